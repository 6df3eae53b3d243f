"""Market days, which run from local midnight and last 23, 24 or 25 hours."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from scenario_gen.errors import DataError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
DAY_MINUTES = 1440


@dataclass(frozen=True, eq=False)
class Grid:
    """A calendar cut into steps of one length.

    A *slot* is a place on the 24-hour clock. The spring day lacks some slots and the autumn day
    visits some twice, so models work on `(days, slots)` matrices and convert at the edge.
    """

    step_minutes: int
    bounds: Ints
    """`(days + 1,)`: day `d` is the steps `bounds[d]:bounds[d + 1]`."""
    start_s: Ints
    """`(steps,)`: when each step starts, in seconds since 1970 UTC."""
    slot: Ints
    """`(steps,)`: each step's slot."""

    @property
    def slots(self) -> int:
        return DAY_MINUTES // self.step_minutes

    @cached_property
    def day(self) -> Ints:
        """`(steps,)`: each step's day."""
        return np.repeat(np.arange(len(self.bounds) - 1), np.diff(self.bounds))

    @cached_property
    def step_at(self) -> Ints:
        """`(days, slots)`: the first step in each slot, or a neighbour where it is skipped."""
        steps = np.full((len(self.bounds) - 1, self.slots), -1)
        days_and_slots, first = np.unique(self.day * self.slots + self.slot, return_index=True)
        steps.flat[days_and_slots] = first
        return np.maximum(np.maximum.accumulate(steps, axis=1), self.bounds[:-1, None])

    def to_clock(self, values: Floats) -> Floats:
        """Turn `(steps,)` into `(days, slots)`. No day borrows a value from another."""
        return values[self.step_at]

    def from_clock(self, matrix: Floats, first_day: int = 0) -> Floats:
        """Turn `(..., days, slots)`, whose first row is `first_day`, into `(..., steps)`."""
        steps = slice(self.bounds[first_day], self.bounds[first_day + matrix.shape[-2]])
        cells = (self.day[steps] - first_day) * self.slots + self.slot[steps]
        return np.take(matrix.reshape(*matrix.shape[:-2], -1), cells, axis=-1)


class Calendar:
    """Ascending market days on one clock. Days may be missing where data was skipped."""

    def __init__(self, timezone: str, days: Iterable[date]) -> None:
        self.timezone = timezone
        self.days = tuple(days)
        self._grids: dict[int, Grid] = {}

    def __len__(self) -> int:
        return len(self.days)

    @cached_property
    def dates(self) -> NDArray[np.datetime64]:
        """`(days,)`: the days as NumPy dates."""
        return np.array(self.days, dtype="datetime64[D]")

    def grid(self, step_minutes: int) -> Grid:
        if step_minutes not in self._grids:
            self._grids[step_minutes] = self._cut(step_minutes)
        return self._grids[step_minutes]

    def _cut(self, step_minutes: int) -> Grid:
        zone, step_s = ZoneInfo(self.timezone), 60 * step_minutes

        def midnight_s(day: date) -> int:
            return int(datetime.combine(day, time(), zone).timestamp())

        opens = np.array([midnight_s(day) for day in self.days], dtype=np.int64)
        closes = np.array([midnight_s(day + timedelta(1)) for day in self.days], dtype=np.int64)
        counts, rest = np.divmod(closes - opens, step_s)
        if rest.any():
            raise DataError(
                f"{self.days[rest.argmax()]} in {self.timezone} does not divide into "
                f"{step_minutes}-minute steps; give finer data or another time zone"
            )
        bounds = np.concatenate([[0], np.cumsum(counts)])
        slot = np.arange(bounds[-1]) - np.repeat(bounds[:-1], counts)
        start_s = np.repeat(opens, counts) + slot * step_s
        for day in np.flatnonzero(counts * step_minutes != DAY_MINUTES):
            for step in range(bounds[day], bounds[day + 1]):
                clock = datetime.fromtimestamp(int(start_s[step]), zone)
                slot[step] = (60 * clock.hour + clock.minute) // step_minutes
        return Grid(step_minutes, bounds, start_s, slot)
