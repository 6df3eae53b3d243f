"""Series on a market calendar. History is a `Market`, and so is every path."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from scenario_gen.calendar import Calendar, Floats, Grid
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

    @property
    def period_days(self) -> int:
        return len(self.calendar) - self.first_day

    def __getitem__(self, name: str) -> Series:
        return self._spread if name == SPREAD else self.series[name]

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

    @cached_property
    def _spread(self) -> Series:
        day_ahead, real_time = self.series["day_ahead"], self.series["real_time"]
        finer = day_ahead.step_minutes // real_time.step_minutes
        return replace(real_time, values=real_time.values - np.repeat(day_ahead.values, finer))
