"""Years unlike the fitted ones: a random factor on each year's prices, with a mean of 1.

With volatility σ and persistence ρ, a year's deviation is x[y] = ρ·x[y-1] + σ·ε[y], from x[0] = 0.
Its factor is exp(x[y] − var(x[y])/2). Without the last term, uncertainty itself would be profit.
"""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise
from math import sqrt

import numpy as np

from scenario_gen.calendar import Floats
from scenario_gen.market import Market
from scenario_gen.paths.multipliers import Factor, multiply, reserve_series
from scenario_gen.paths.period import NEARLY_A_YEAR_DAYS, years_later
from scenario_gen.paths.settings import Scenarios
from scenario_gen.paths.strata import Strata

USUAL_VOLATILITY = 0.45
"""About the yearly log change of a battery's day-ahead value, over many markets."""
USUAL_WEIGHT = 6
"""The usual volatility counts as this many observed changes, since a few years cannot fix one."""
LARGEST_CHANGE = 0.9
"""A larger log change counts as this: one storm says little about the years to come."""
RESERVE_CORRELATION = 0.8
"""Between the shocks to energy and to reserves. It is assumed: scarcity lifts both."""


@dataclass(frozen=True)
class YearFactors:
    energy_volatility: float
    reserve_volatility: float
    persistence: float

    @classmethod
    def of(cls, settings: Scenarios, history: Market) -> YearFactors | None:
        """None where every year's factor is 1."""
        if not (given := settings.year_volatility):
            return None
        if given != "fitted":
            return cls(given, given, settings.year_persistence)
        years = _fitted_years(history, settings.fit_start, settings.fit_end)
        ordered = np.sort(history.clock("day_ahead"), axis=1)
        slots = max(1, ordered.shape[1] // 12)
        two_hour_spread = ordered[:, -slots:].mean(axis=1) - ordered[:, :slots].mean(axis=1)
        paid = np.zeros(len(ordered))
        for name in reserve_series(history):
            paid += np.nan_to_num(history.clock(name)).clip(0).mean(axis=1)
        return cls(_shrunk(two_hour_spread, years), _shrunk(paid, years), settings.year_persistence)

    def draw(self, seed: int, index: int, years: int) -> Floats:
        """`(years, 2)`: one path's factors on energy and on reserve prices."""
        return np.stack([self.strata(seed, years).factors(index)] * 2, axis=1)

    def strata(self, seed: int, years: int) -> Strata:
        variance = np.cumsum(self.persistence ** (2 * np.arange(years)))
        deviations = self.energy_volatility * np.sqrt(variance)
        return Strata(seed, tuple(deviations.tolist()), self.persistence)

    def describe(self, history: Market) -> str:
        reserves = f" ({self.reserve_volatility:.2f} for reserves)" * bool(reserve_series(history))
        return (
            "The range includes years unlike the data: each year's prices have a random factor, "
            f"with a yearly volatility of {self.energy_volatility:.2f}{reserves}. It leaves out "
            "any trend, and a crisis like Europe's of 2021 and 2022."
        )


def scaled(path: Market, energy: Factor, reserves: Factor) -> Market:
    return multiply(path, energy, instead=dict.fromkeys(reserve_series(path), reserves))


def _fitted_years(history: Market, start: date | None, end: date | None) -> list[slice]:
    """The whole years of the fit, counted back from its last day."""
    days, dates = history.calendar.days, history.calendar.dates
    first, after = max(start or date.min, days[0]), min(end or date.max, days[-1]) + timedelta(1)
    turns = [years_later(after, -back) for back in range(after.year - first.year + 2)]
    edges = dates.searchsorted(np.array([max(turn, first) for turn in turns], "datetime64[D]"))
    return [slice(a, b) for b, a in pairwise(edges.tolist()) if b - a >= NEARLY_A_YEAR_DAYS]


def _shrunk(daily: Floats, years: list[slice]) -> float:
    """The root mean square of the yearly log changes of a daily figure, drawn towards the usual."""
    means = [mean for year in years if (mean := daily[year].mean()) > 0]
    changes = np.abs(np.diff(np.log(means))).clip(max=LARGEST_CHANGE)
    squares = USUAL_WEIGHT * USUAL_VOLATILITY**2 + float((changes**2).sum())
    return sqrt(squares / (USUAL_WEIGHT + len(changes)))
