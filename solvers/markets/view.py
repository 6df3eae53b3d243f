"""One path as a strategy meets it: what happens, and what was foreseen."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, TypeVar

from solvers.arrays import Floats
from solvers.problem.windows import Horizon, Steps, Windows

Value = TypeVar("Value")
SPREAD = "real_time_spread"
"""The real-time price less the day-ahead price, which can be forecast like any series."""


class Track(NamedTuple):
    values: Floats
    """`(steps,)`"""
    steps: Steps


class Foreseen(Protocol):
    """A series over the period, each day as it was foreseen at that day's gate closure."""

    @property
    def expected(self) -> Floats:
        """`(steps,)`"""

    @property
    def scenarios(self) -> tuple[Floats, Floats]:
        """Values `(scenarios, steps)`, and each day's probabilities `(days, scenarios)`."""


@dataclass(frozen=True, eq=False)
class MarketView:
    actual: Mapping[str, Track]
    """What happens over the period. A decision may read only what is published by its time."""
    predict: Callable[[str], Foreseen]
    sees_future: bool = False
    past: Mapping[str, Track] = field(default_factory=dict)
    """The days before the period."""
    tables: Mapping[str, Any] = field(default_factory=dict)
    """What the study's further tables prepared for the strategy, by table name."""
    path_memory: dict[Hashable, Any] = field(default_factory=dict)
    forecast_memory: dict[Hashable, Any] = field(default_factory=dict)
    """Outlives the view where several paths have one forecast."""

    def outlook(self, name: str) -> Foreseen:
        return self.for_forecast(("outlook", name), lambda: self.predict(name))

    def windows(self, name: str, horizon_days: Horizon) -> Windows:
        steps = self.actual["real_time" if name == SPREAD else name].steps
        return steps.windows(horizon_days, self.sees_future)

    def expected(self, name: str, horizon_days: Horizon) -> Floats:
        """`(laid out,)`: the forecast that each window is optimised on."""
        return self.for_forecast(
            ("expected", name, horizon_days),
            lambda: self.windows(name, horizon_days).lay_out(self.outlook(name).expected),
        )

    def for_path(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """Compute once what all cases on this path and forecast share."""
        return _remembered(self.path_memory, key, make)

    def release(self) -> None:
        """Forget what `for_path` kept. It refers back to this view, so a path's arrays would
        otherwise pile up until Python next searched for garbage."""
        self.path_memory.clear()

    def for_forecast(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """Compute once what depends on the forecast and not on what happens."""
        return _remembered(self.forecast_memory, key, make)


def _remembered(memory: dict[Hashable, Any], key: Hashable, make: Callable[[], Value]) -> Value:
    if key not in memory:
        memory[key] = make()
    return memory[key]
