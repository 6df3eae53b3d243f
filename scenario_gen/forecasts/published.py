"""A series as a model reads it: hourly, and only as far as it was published."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from scenario_gen.calendar import DAY_MINUTES, Floats, Ints
from scenario_gen.market import Market

WEEK = 7
LIMIT = 8.0
"""The largest scaled value, about 1,500 units: a jump after a flat week must not swamp a fit."""


@dataclass(frozen=True, eq=False)
class Scale:
    """The transform `asinh((value − level) / unit)`: like a logarithm, but defined below zero."""

    level: Floats
    unit: Floats

    @classmethod
    def of(cls, rows: Floats) -> Scale:
        """A scale `(rows, 1)` for each of `(rows, values)`, which spikes barely move."""
        level = np.median(rows, axis=1, keepdims=True)
        off = np.abs(rows - level)
        # The median deviation is zero where most values are equal, as solar output's are.
        unit = np.maximum(2 * np.median(off, axis=1), off.mean(axis=1) / 2)[:, None]
        return cls(level, np.maximum(unit, 1e-6 * (1 + np.abs(level))))

    def __getitem__(self, rows: slice) -> Scale:
        return Scale(self.level[rows], self.unit[rows])

    def apply(self, values: Floats) -> Floats:
        return np.clip(np.arcsinh((values - self.level) / self.unit), -LIMIT, LIMIT)

    def undo(self, scaled: Floats) -> Floats:
        return self.level + self.unit * np.sinh(np.clip(scaled, -LIMIT, LIMIT))


@dataclass(frozen=True, eq=False)
class Published:
    """One series of a market. Each method answers for `days`, as of their own gate closures."""

    market: Market
    name: str

    @property
    def lag(self) -> int:
        return self.market[self.name].role.lag_days

    @property
    def first_usable_day(self) -> int:
        """The first day with a published week behind it."""
        return self.lag + WEEK - 1

    @cached_property
    def clock(self) -> Floats:
        """`(days, slots)` over the whole calendar."""
        return self.market.clock(self.name)

    @cached_property
    def slots_an_hour(self) -> int:
        """How many slots a model takes as one: the most that fit in an hour and tile the day."""
        step = self.market[self.name].step_minutes
        return max(n for n in range(1, max(60 // step, 1) + 1) if DAY_MINUTES % (n * step) == 0)

    @cached_property
    def hourly(self) -> Floats:
        """`(days, hours)` over the whole calendar."""
        if self.slots_an_hour == 1:
            return self.clock
        return self.clock.reshape(len(self.clock), -1, self.slots_an_hour).mean(axis=2)

    @cached_property
    def weekday(self) -> Ints:
        """`(days,)` over the whole calendar, from 0 on Monday."""
        return (self.market.calendar.dates.astype(np.int64) + 3) % WEEK

    @cached_property
    def weekend(self) -> NDArray[np.bool_]:
        """`(days,)` over the whole calendar."""
        return ~np.is_busday(self.market.calendar.dates)

    def last_week(self, days: Ints) -> Ints:
        """`(days, 7)`: the last seven days published, the latest last."""
        return np.maximum(days[:, None] - self.lag + np.arange(1 - WEEK, 1), 0)

    def week_before(self, days: Ints) -> Ints:
        """`(days,)`: the same weekday a week earlier, or the day before it if it was skipped."""
        dates = self.market.calendar.dates
        found = np.searchsorted(dates, dates[days] - np.timedelta64(WEEK, "D"), side="right") - 1
        return np.maximum(np.minimum(found, days - self.lag), 0)

    def scale(self, days: Ints) -> Scale:
        """Each day's scale, from its last published week, so a model follows the market's level."""
        return Scale.of(self.hourly[self.last_week(days)].reshape(len(days), -1))

    def bounds(self, days: Ints) -> tuple[Floats, Floats]:
        """The least and the most that each of `(days, slots)` can be."""
        latest = days - self.lag
        least = np.minimum.accumulate(self.clock.min(axis=1))[latest, None]
        most = np.maximum.accumulate(self.clock.max(axis=1))[latest, None]
        # Records do get broken, but sinh would turn a rare error into a price beyond any cap.
        low, high = least - (most - least) / 2, most + (most - least) / 2
        kind = self.market[self.name].role.kind
        if kind == "capacity_price":
            low, high = np.maximum(low, 0), np.maximum(high, 0)
        elif kind == "quantity":
            # A net load may be negative, and an output share never passes 1.
            low = np.where(least >= 0, np.maximum(low, 0), low)
            high = np.where(most <= 1, np.minimum(high, 1), high)
        still, value = self.still(days), self.clock[latest]
        return np.where(still, value, low), np.where(still, value, high)

    def still(self, days: Ints) -> NDArray[np.bool_]:
        """`(days, slots)`: where a week has passed without a change, as for solar at night."""
        week = self.clock[self.last_week(days).T]
        return (week == week[-1]).all(axis=0)
