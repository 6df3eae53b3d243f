"""What a forecast gives."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scenario_gen.calendar import Floats, Ints
from scenario_gen.market import Market


@dataclass(frozen=True, eq=False)
class Prediction:
    """One series over the period, each day as it was foreseen at that day's gate closure."""

    expected: Floats
    """`(steps,)`: the point forecast, which bids without scenarios rest on."""
    make_scenarios: Callable[[], tuple[Floats, Floats]]
    """Called only for strategies that bid on scenarios."""
    draw: Callable[[Ints], Floats] | None = None
    """Numbered draws `(draws, steps)` from the distribution, where the scenarios only sample it."""

    @classmethod
    def certain(cls, path: Market, name: str) -> Prediction:
        """The series itself, as its one scenario."""
        actual = path.period(name)
        return cls(actual, lambda: (actual[None], np.ones((path.period_days, 1))))

    @cached_property
    def scenarios(self) -> tuple[Floats, Floats]:
        """Values `(scenarios, steps)`, and each day's probabilities `(days, scenarios)`."""
        return self.make_scenarios()


def joined_scenarios(spans: Sequence[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """The scenarios of spans of days that follow each other.

    A span with fewer scenarios than others is filled up with copies that have no probability.
    """
    places = np.arange(max(len(values) for values, _ in spans))
    return (
        np.hstack([values[places % len(values)] for values, _ in spans]),
        np.vstack([np.pad(own, ((0, 0), (0, len(places) - own.shape[1]))) for _, own in spans]),
    )
