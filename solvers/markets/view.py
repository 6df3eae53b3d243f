"""One path: what happens, and what was foreseen. No strategy is handed it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from solvers.arrays import Floats
from solvers.problem.windows import Steps

Value = TypeVar("Value")
SPREAD = "real_time_spread"
"""The real-time price less the day-ahead price, which can be forecast like any series."""
MINUTES = "_product_minutes"
"""Ends the name of a series that tells for how long each of an auction's trades holds."""


def excess(name: str, *bases: str) -> str:
    """Names a series less the first of `bases` that has a price, which can be forecast too."""
    return f"{name} less {' or '.join(bases) or 0}"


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
    """What happens over the period."""
    predict: Callable[[str], Foreseen]
    sees_future: bool = False
    past: Mapping[str, Track] = field(default_factory=dict)
    """The days before the period."""
    tables: Mapping[str, Any] = field(default_factory=dict)
    """What the study's further tables prepared for the strategy, by table name."""
    path_memory: dict[Hashable, Any] = field(default_factory=dict)
    forecast_memory: dict[Hashable, Any] = field(default_factory=dict)
    """Outlives the view where several paths have one forecast."""
    paths: int = 1
    """With more than one, `actual` has that many paths end to end, which share the forecast."""

    def outlook(self, name: str) -> Foreseen:
        return self.for_forecast(("outlook", name), lambda: self.predict(name))

    def since_first_day(self, name: str) -> Track:
        """A series with the days before the period."""
        values, steps = self.actual[name]
        if name not in self.past or not self.past[name].steps.days:
            return Track(values, steps)
        earlier, before = self.past[name]
        bounds = np.concatenate([before.day_bounds[:-1], len(earlier) + steps.day_bounds])
        slot = np.concatenate([before.slot, steps.slot])
        return Track(np.concatenate([earlier, values]), Steps(steps.step_h, bounds, slot))

    def for_path(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """Compute once what all cases on this path share. It may not refer back to the view."""
        return remembered(self.path_memory, key, make)

    def for_forecast(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """Compute once what depends on the forecast and not on what happens."""
        return remembered(self.forecast_memory, key, make)


def remembered(memory: dict[Hashable, Any], key: Hashable, make: Callable[[], Value]) -> Value:
    if key not in memory:
        memory[key] = make()
    return memory[key]
