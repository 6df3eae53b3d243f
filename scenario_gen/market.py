"""Series on a market calendar. History is a `Market`, and so is every path."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import gcd, lcm

import numpy as np

from scenario_gen.calendar import Calendar, Floats, Grid, Ints
from scenario_gen.role import Role

SPREAD = "real_time_spread"
"""The name of a derived series: the real-time price less the day-ahead price."""


@dataclass(frozen=True, eq=False)
class Series:
    values: Floats
    """`(steps,)` over the whole calendar. It holds NaN only where its role is `sparse`."""
    step_minutes: int
    role: Role


@dataclass(frozen=True, eq=False)
class Market:
    """Whole days of every series, up to the period's end.

    The period valued runs from `first_day` to the calendar's last day. Earlier days are there for
    forecasts to learn from. Each series has its own step, and `real_time`'s divides `day_ahead`'s.
    """

    calendar: Calendar
    series: Mapping[str, Series]
    first_day: int = 0
    notes: tuple[str, ...] = ()
    """What was done to the data, such as gaps filled or days skipped, a sentence each."""
    currency: str | None = None
    """As the day-ahead file states it."""
    origins: Ints | None = None
    """`(days,)`: in a synthetic path, the day of the history that stands behind each day."""

    @property
    def period_days(self) -> int:
        return len(self.calendar) - self.first_day

    def __getitem__(self, name: str) -> Series:
        if name in self.series:
            return self.series[name]
        if name not in self._differences:
            self._differences[name] = self._difference(name)
        return self._differences[name]

    def grid(self, name: str) -> Grid:
        return self.calendar.grid(self[name].step_minutes)

    def period(self, name: str) -> Floats:
        """`(steps,)`: a series over the period."""
        return self[name].values[self.grid(name).bounds[self.first_day] :]

    def clock(self, name: str) -> Floats:
        """`(days, slots)`: a series over the whole calendar, on the 24-hour clock."""
        return self.grid(name).to_clock(self[name].values)

    def with_values(self, values: Mapping[str, Floats]) -> Market:
        """A copy in which the named series have other values, over the whole calendar."""
        changed = {name: replace(self.series[name], values=new) for name, new in values.items()}
        return replace(self, series={**self.series, **changed})

    def parts(self, name: str) -> tuple[str, ...]:
        """The series that a difference is made of, as `excess_name` takes them. Else empty."""
        if name in self.series:
            return ()
        if name == SPREAD:
            return "real_time", "day_ahead"
        known = "|".join(map(re.escape, sorted(self.series, key=len, reverse=True)))
        found = tuple(re.findall(f"(?:^| less | or )({known})(?=$| less | or )", name))
        if not found or excess_name(*found) != name:
            raise KeyError(name)
        return found

    def is_side_price(self, name: str) -> bool:
        """Whether it is a series with blanks, or a difference other than the real-time spread.

        Not every forecast method can learn these, and no study waits for their history.
        """
        return name != SPREAD and (name not in self.series or self.series[name].role.sparse)

    def _difference(self, name: str) -> Series:
        parts = first, *bases = [self.series[part] for part in self.parts(name)]
        blanks = first.role.sparse or bool(bases and all(base.role.sparse for base in bases))
        role = replace(first.role, lag_days=max(own.role.lag_days for own in parts), sparse=blanks)
        step = gcd(*(own.step_minutes for own in parts))
        return Series(difference([own.values for own in parts]), step, role)

    @cached_property
    def _differences(self) -> dict[str, Series]:
        return {}


def excess_name(name: str, *bases: str) -> str:
    """Names a series less the first of `bases` that has a price in each step.

    >>> excess_name("intraday_2", "intraday_1", "day_ahead")
    'intraday_2 less intraday_1 or day_ahead'
    """
    return f"{name} less {' or '.join(bases) or 0}"


def difference(parts: Sequence[Floats]) -> Floats:
    """The first of `(..., steps)` less the first other that is not blank, on steps that fit all."""
    steps = lcm(*(own.shape[-1] for own in parts))
    first, *bases = (own.repeat(steps // own.shape[-1], axis=-1) for own in parts)
    base = bases.pop() if bases else 0.0
    for preferred in reversed(bases):
        base = np.where(np.isnan(preferred), base, preferred)
    return first - base
