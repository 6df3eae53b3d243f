"""Which real day stands behind each day of a synthetic path.

A year of the path follows one real year, so that paths differ as real years do. Within that year,
fortnights are resampled inside stretches of eight weeks, which keeps seasons, weekdays and runs
of similar days. Every real day is drawn equally often on average, so rare spikes keep their weight.

Drawing freely would often put a fortnight straight after its own copy, and a forecast that reads
the path's past would then foresee its spikes. So a stretch is crossed twice instead, each time
taking one fortnight from every pair: it comes up never, once, or twice half a stretch apart.
"""

from __future__ import annotations

from copy import copy
from datetime import date
from math import ceil

import numpy as np

from scenario_gen.calendar import Ints
from scenario_gen.errors import DataError
from scenario_gen.market import Market

LEAD_IN_DAYS = 35
"""How long before the period a path turns synthetic, so that forecasts read days of its kind."""
STRETCH_WEEKS = 8
SHORTEST_REPEATING_WEEKS = 5
"""A stretch that the data's end cuts shorter is only reordered: its copies would be too close."""
YEAR_DAYS = 365.2425
_STAND_IN_DAYS = 14
_WEEKDAY_STRIDE = 10**7


class DaySampler:
    """Draws days from `pool` for the `targets`. Both hold indices into the history's calendar."""

    def __init__(self, history: Market, fit_start: date | None, fit_end: date | None) -> None:
        days = history.calendar.days
        ordinal = np.array([day.toordinal() for day in days])
        self.pool = _fitted_days(days, fit_start, fit_end)
        self._ordinal = ordinal[self.pool]
        self.first, self.last = days[self.pool[0]], days[self.pool[-1]]
        self.years = max(1, ceil(((self.last - self.first).days - 6) / YEAR_DAYS))

        opens = ordinal[history.first_day]
        targets = np.flatnonzero(ordinal >= opens - LEAD_IN_DAYS)
        twins = _twins(ordinal[targets], self._ordinal)
        found = (twins >= 0).any(axis=1)
        lacking = targets[~found & (targets >= history.first_day)]
        if len(lacking):
            raise DataError(
                f"paths are fitted on {self.first} to {self.last}, which has no day in the season "
                f"of {days[lacking[0]]}; widen scenarios.fit_start and scenarios.fit_end, or "
                "shorten the period"
            )
        # A lead-in whose season was not fitted stays real.
        start = 0 if found.all() else np.flatnonzero(~found)[-1] + 1
        self.targets: Ints = targets[start:]
        self._twins = twins[start:]
        self._lead_in = history.first_day - int(self.targets[0])
        self._choices = (self._twins >= 0).sum(axis=1)
        self._columns = np.argsort(self._twins < 0, axis=1, kind="stable")
        elapsed = np.maximum(ordinal[self.targets] - opens, 0)
        self._period_year = (elapsed / YEAR_DAYS).astype(np.int64)
        self._key = self._ordinal % 7 * _WEEKDAY_STRIDE + self._ordinal
        self._by_weekday = np.argsort(self._key)
        self._sorted_key = self._key[self._by_weekday]
        self._place = np.argsort(self._by_weekday)
        self._target_ordinal = ordinal[self.targets]
        self._own: Ints | None = None

    def keeping_years(self) -> DaySampler:
        """A sampler whose every year follows itself, or else the nearest that was fitted."""
        away = np.abs(self._ordinal[self._twins] - self._target_ordinal[:, None])
        nearest = np.where(self._twins < 0, np.inf, away).argmin(axis=1)
        sampler = copy(self)
        sampler._own = self._twins[np.arange(len(nearest)), nearest]
        return sampler

    def draw(self, seed: int, index: int, rng: np.random.Generator) -> Ints:
        """`(targets,)`: the position in `pool` of the day behind each target."""
        twins = self._follow_years(seed, index, rng) if self._own is None else self._own
        return self._resample_weeks(twins, rng)

    def _dealt(self, seed: int, index: int) -> Ints:
        """`(years of the period,)`: the real year, counted from 0, that each year follows.

        Each run of `years` paths deals out all the years in a random order. That can only shrink
        the error of a mean, so a standard error that assumes independent paths is on the safe side.
        """
        deal, turn = divmod(index, self.years)
        dealer = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(deal, 0)))
        return dealer.random((self._period_year[-1] + 1, self.years)).argsort(axis=1)[:, turn]

    def _follow_years(self, seed: int, index: int, rng: np.random.Generator) -> Ints:
        """Each target's twin in the real year that this path follows."""
        dealt = self._dealt(seed, index)
        level = ((dealt + rng.random(len(dealt))) / self.years)[self._period_year]
        rows = np.arange(len(self.targets))
        choice = np.minimum((level * self._choices).astype(np.int64), self._choices - 1)
        column = self._columns[rows, choice]
        # The lead-in is what really came before the period's first day, where the data has it.
        opening = column[self._lead_in]
        column[: self._lead_in][self._twins[: self._lead_in, opening] >= 0] = opening
        return self._twins[rows, column]

    def _resample_weeks(self, days: Ints, rng: np.random.Generator) -> Ints:
        """Replace each day by one of its weekday and stretch, as the module's docstring says."""
        length = 7 * STRETCH_WEEKS
        elapsed = self._ordinal[days] - self._ordinal[0] + rng.integers(length)
        stretch, into = np.divmod(elapsed, length)
        opens = self._key[days] - into
        first = np.searchsorted(self._sorted_key, opens)
        weeks = np.searchsorted(self._sorted_key, opens + length) - first
        week, half = self._place[days] - first, weeks // 2
        again = week >= weeks - half
        pair, second_week = np.divmod(np.where(again, week - (weeks - half), week), 2)
        coins = rng.integers(2, size=(stretch.max() + 1, 2, STRETCH_WEEKS))
        coin = np.where(
            weeks >= SHORTEST_REPEATING_WEEKS,
            coins[stretch, again.astype(np.int64), pair],
            coins[stretch, 0, pair] ^ again,
        )
        # A short stretch may end in a pair of single weeks, and then in a week with no partner,
        # which the middle one takes.
        block_weeks = np.where(2 * pair + 1 < half, 2, 1)
        taken = 4 * pair + second_week + block_weeks * coin
        taken = np.where(~again & (week >= half), weeks - 1, taken)
        return self._by_weekday[first + taken]

    def describe(self, drawn: str) -> str:
        """What the spread over paths includes, where `drawn` is what varies."""
        fitted = f"Fitted on {len(self.pool):,} days, {self.first} to {self.last}."
        span_years = ((self.last - self.first).days + 1) / YEAR_DAYS
        if span_years < 1.5:
            return f"{fitted} The spread includes {drawn}."
        return (
            f"{fitted} The spread includes how those {round(span_years, 1):g} years differ, and "
            f"{drawn}."
        )


def _fitted_days(days: tuple[date, ...], start: date | None, end: date | None) -> Ints:
    inside = np.flatnonzero([(start or date.min) <= day <= (end or date.max) for day in days])
    if not len(inside):
        raise DataError(
            "scenarios.fit_start and scenarios.fit_end leave no day to fit on; the data up to the "
            f"period's end runs from {days[0]} to {days[-1]}"
        )
    return inside


def _twins(targets: Ints, pool: Ints) -> Ints:
    """`(targets, years)`: where in `pool` the same weekday lies whole years away, or -1.

    Both arguments are ascending day numbers. Columns run from the earliest year to the latest.
    """
    earliest, latest = (pool[0] - targets[-1]) / YEAR_DAYS, (pool[-1] - targets[0]) / YEAR_DAYS
    years = np.arange(np.floor(earliest), np.ceil(latest) + 1)
    wanted = targets[:, None] + 7 * np.rint(years * YEAR_DAYS / 7).astype(np.int64)

    def find(days: Ints) -> Ints:
        place = np.minimum(np.searchsorted(pool, days), len(pool) - 1)
        return np.where(pool[place] == days, place, -1)

    twins = find(wanted)
    for away in range(7, _STAND_IN_DAYS + 1, 7):
        for shift in (-away, away):
            lacking = (twins < 0).all(axis=1)
            twins[lacking] = find(wanted[lacking] + shift)
    return twins
