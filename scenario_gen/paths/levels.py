"""The level of each fitted year, and the level from which the coming years start.

A year's *level* is the mean of a daily figure, with its dearest twentieth of days capped, since a
few spikes say little about the next year. The figure is the spread after losses for energy, and the
mean size of its price for a reserve. Spikes stay in the paths, as what a year adds to its level.
"""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scenario_gen.calendar import Floats, Ints
from scenario_gen.market import Market
from scenario_gen.paths.multipliers import Factor, daily_spread, multiply, reserve_series
from scenario_gen.paths.period import NEARLY_A_YEAR_DAYS, date_numbers, years_later
from scenario_gen.paths.settings import Scenarios

EFFICIENCY = 0.86
LATEST_DAYS = 120
LATEST_WEIGHT = 0.85
"""The power of the latest days' ratio to their year that carries into the next year."""
FEWEST_DAYS = 60
"""A shorter part of a year has no level of its own."""


class FittedYear(NamedTuple):
    days: slice
    whole: bool


def fitted_years(history: Market, start: date | None, end: date | None) -> list[FittedYear]:
    """The years of a fit, in order. They are counted back from its last day."""
    days, dates = history.calendar.days, history.calendar.dates
    first, after = max(start or date.min, days[0]), min(end or date.max, days[-1]) + timedelta(1)
    turns = [max(years_later(after, -n), first) for n in range(after.year - first.year + 1, -1, -1)]
    edges = dates.searchsorted(np.array(turns, "datetime64[D]")).tolist()
    return [
        FittedYear(slice(a, b), (stop - opens).days >= NEARLY_A_YEAR_DAYS and b - a > 180)
        for (opens, stop), (a, b) in zip(pairwise(turns), pairwise(edges), strict=True)
        if b - a >= FEWEST_DAYS
    ]


class YearLevels(NamedTuple):
    """Those of energy or of one reserve, as shares of their mean over the fitted days."""

    of_year: Floats
    evening: Floats
    """`(days,)`: the factor that brings each day of the history to that mean."""


@dataclass(frozen=True, eq=False)
class Levels:
    """Energy starts at its latest level, and drifts back to that of all the fitted years.

    Each reserve keeps the ratio to energy that it had in the last twelve months, because a
    market that has saturated does not return to its earlier prices.
    """

    energy: YearLevels
    reserves: dict[str, YearLevels]
    whole: Floats
    """The energy levels of the whole years."""
    start: float
    """The first coming year's, as a share of the mean."""
    persistence: float

    @classmethod
    def of(cls, settings: Scenarios, history: Market) -> Levels | None:
        """None where the fit has no two years to compare."""
        return cls._of(history, settings.fit_start, settings.fit_end, settings.year_persistence)

    @classmethod
    @lru_cache(maxsize=4)
    def _of(
        cls, history: Market, start: date | None, end: date | None, kept: float
    ) -> Levels | None:
        years = fitted_years(history, start, end)
        if len(years) < 2 or not years[-1].whole:
            return None
        dates = date_numbers(history.calendar.days)
        worth = daily_spread(history.clock("day_ahead"), EFFICIENCY).clip(0)
        if (energy := _year_levels(worth, years, dates)) is None:
            return None
        sizes = {n: np.abs(history.clock(n)).mean(axis=1) for n in reserve_series(history)}
        found = {n: _year_levels(np.nan_to_num(own), years, dates) for n, own in sizes.items()}
        whole = [year.whole for year in years]
        latest = _latest_ratio([worth[year.days] for year in years if year.whole])
        return cls(
            energy,
            {name: own for name, own in found.items() if own},
            energy.of_year[whole],
            float(energy.of_year[-1] * latest**LATEST_WEIGHT),
            kept,
        )

    def apply(self, path: Market, year: int | Ints, evened: bool) -> Market:
        """A path at the level of a coming year, counted from 0: one, or one for each day.

        Unless they are `evened`, the real years behind the paths keep their differences.
        """
        drift = self.start ** (self.persistence**year)

        def factor(own: YearLevels) -> Factor:
            level = drift * own.of_year[-1] / self.energy.of_year[-1]
            return level * own.evening[path.origins] if evened else level

        reserves = {name: factor(own) for name, own in self.reserves.items()}
        return multiply(path, factor(self.energy), instead=reserves)


def _level(daily: Floats) -> float:
    return float(np.minimum(daily, np.quantile(daily, 0.95)).mean())


def _year_levels(daily: Floats, years: list[FittedYear], dates: Ints) -> YearLevels | None:
    """None if some year has no level. A part of a year is compared with its season in the last."""
    last, levels = years[-1].days, []
    for days, whole in years:
        level = _level(daily[days])
        if not whole and len(alike := daily[last][np.isin(dates[last], dates[days])]):
            level *= _level(daily[last]) / (_level(alike) or np.inf)
        levels.append(level)
    if min(levels) <= 0:
        return None
    starts = np.array([year.days.start for year in years])
    year_of = np.maximum(starts.searchsorted(np.arange(len(daily)), "right") - 1, 0)
    shares = np.array(levels) / np.mean(np.take(levels, year_of[starts[0] : last.stop]))
    return YearLevels(shares, 1 / shares[year_of])


def _latest_ratio(years: list[Floats]) -> float:
    """How the latest days stand to their year, beyond what is usual for their season.

    The usual is the earlier years' mean, drawn towards 1 as if by one more year. A single year
    cannot tell a trend from a season.
    """
    ratios = np.array([_level(own[-LATEST_DAYS:]) / _level(own) for own in years])
    if len(years) < 2 or not ratios.all():
        return 1.0
    *earlier, last = np.log(ratios)
    return float(np.exp(last - sum(earlier) / len(years)))
