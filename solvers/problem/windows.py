"""Steps, days, and the rolling windows in which a period is optimised."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from solvers.arrays import Flags, Floats, Ints

Horizon = int | Literal["all"]
LONGEST_DAYS = 7
"""The furthest that it is worth looking on one day's forecast."""


@dataclass(frozen=True, eq=False)
class Windows:
    """Consecutive optimisations. Each keeps its first steps and hands on the stored energy.

    Their data lies end to end in one *laid-out* array, which repeats the look-ahead.
    """

    step_h: float
    bounds: Ints
    """`(windows + 1,)`: window `w` is `bounds[w]:bounds[w + 1]` of the laid-out array."""
    kept: Ints
    """`(windows + 1,)`: it settles the steps `kept[w]:kept[w + 1]` of the period."""
    source: Ints | None = None
    """`(laid out,)`: the step whose forecast stands in each place; None if each is its own."""
    first_day: np.ndarray | None = None
    """`(laid out,)`: whether each place is in its window's first day; None if all are."""
    day_bounds: Ints | None = None
    """`(days + 1,)`: the period's midnights; None if each window keeps one day."""

    @classmethod
    def single(cls, steps: int, step_h: float) -> Windows:
        bounds = np.array([0, steps])
        return cls(step_h, bounds, bounds)

    @classmethod
    def over(cls, firsts: Ints, stops: Ints, step_h: float) -> Windows:
        """Separate windows, each on the steps `first:stop` of the period."""
        source, bounds = ranges(firsts, stops)
        return cls(step_h, bounds, bounds, source)

    def __len__(self) -> int:
        return len(self.bounds) - 1

    def lay_out(self, values: Floats) -> Floats:
        """Turn a forecast `(..., steps)` into `(..., laid out)`."""
        return values if self.source is None else np.take(values, self.source, axis=-1)

    def places(self, which: Ints) -> tuple[Ints, Ints]:
        """Where some windows lie in the laid-out array, and their bounds among those places."""
        return ranges(self.bounds[which], self.bounds[which + 1])

    def put(self, which: Ints, values: Floats, into: Floats) -> None:
        """Write the values of some windows, whose numbers ascend, to their laid-out places."""
        breaks = np.flatnonzero(which[1:] - which[:-1] > 1)
        if len(breaks) > 20:
            into[:, self.places(which)[0]] = values
            return
        done = 0
        for first, last in zip(
            which[np.append(0, breaks + 1)], which[np.append(breaks, -1)], strict=True
        ):
            start, stop = self.bounds[first], self.bounds[last + 1]
            into[:, start:stop], done = values[:, done : done + stop - start], done + stop - start

    def totals(self, values: Floats) -> Floats:
        """`(..., windows)`: the sum of laid-out values in each."""
        return np.add.reduceat(values, self.bounds[:-1], axis=-1)

    @cached_property
    def step(self) -> Ints:
        """`(laid out,)`: the step of the period that each place is a plan for."""
        return ranges(self.kept[:-1], self.kept[:-1] + np.diff(self.bounds))[0]

    @cached_property
    def is_kept(self) -> Flags:
        """`(laid out,)`: whether each place is settled, and not only looked ahead to."""
        return self.step < np.repeat(self.kept[1:], np.diff(self.bounds))

    @property
    def midnights(self) -> Ints:
        return self.kept if self.day_bounds is None else self.day_bounds


def changes(values: Ints) -> Flags:
    """Where a value differs from the one before, as the first does."""
    new = np.ones(len(values), bool)
    np.not_equal(values[1:], values[:-1], out=new[1:])
    return new


def ranges(firsts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """The numbers in several ranges, end to end, and each range's bounds among them."""
    bounds = np.concatenate([[0], np.cumsum(stops - firsts)])
    return np.arange(bounds[-1]) + np.repeat(firsts - bounds[:-1], stops - firsts), bounds


@dataclass(frozen=True, eq=False)
class Steps:
    """Whole days cut into steps of one length."""

    step_h: float
    day_bounds: Ints
    """`(days + 1,)`, from 0: day `d` is the steps `day_bounds[d]:day_bounds[d + 1]`."""
    slot: Ints
    """`(steps,)`: each step's place on the 24-hour clock, in steps since midnight."""
    _windows: dict[tuple[Horizon, bool], Windows] = field(default_factory=dict, repr=False)

    @classmethod
    def regular(cls, days: int, step_h: float = 1.0) -> Steps:
        a_day = round(24 / step_h)
        return cls(step_h, np.arange(days + 1) * a_day, np.tile(np.arange(a_day), days))

    @property
    def minutes(self) -> int:
        return round(60 * self.step_h)

    @property
    def days(self) -> int:
        return len(self.day_bounds) - 1

    @cached_property
    def day(self) -> Ints:
        """`(steps,)`: each step's day."""
        return np.repeat(np.arange(self.days), np.diff(self.day_bounds))

    def repeated(self, times: int) -> Steps:
        """These days that many times over, as for several paths end to end."""
        if times == 1:
            return self
        firsts = len(self.slot) * np.arange(times)[:, None] + self.day_bounds[:-1]
        bounds = np.append(firsts, times * len(self.slot))
        return Steps(self.step_h, bounds, np.tile(self.slot, times))

    def finer(self, times: int) -> Steps:
        """The same days with each step cut in that many."""
        slot = (times * self.slot[:, None] + np.arange(times)).ravel()
        return Steps(self.step_h / times, times * self.day_bounds, slot)

    def first_in(self, slot: int) -> Ints:
        """`(days,)`: the first step in that slot or later. A negative slot is on the day before."""
        if slot < 0:
            return np.concatenate([[0], self.first_in(slot + round(24 / self.step_h))[:-1]])
        steps = np.where(self.slot >= slot, np.arange(len(self.slot)), len(self.slot))
        return np.minimum(np.minimum.reduceat(steps, self.day_bounds[:-1]), self.day_bounds[1:])

    def windows(self, horizon_days: Horizon, sees_future: bool) -> Windows:
        """Optimise `horizon_days` and keep the first, or with "all" solve the period at once.

        A later day's forecast does not exist yet when a window is solved, so without foresight
        the first day's stands in for it, slot by slot, and "all" rolls on with a week in view.
        """
        if horizon_days == "all" and not sees_future:
            horizon_days = LONGEST_DAYS
        if (horizon_days, sees_future) not in self._windows:
            self._windows[horizon_days, sees_future] = self._cut(horizon_days, sees_future)
        return self._windows[horizon_days, sees_future]

    def _cut(self, horizon_days: Horizon, sees_future: bool) -> Windows:
        if horizon_days == 1:
            return Windows(self.step_h, self.day_bounds, self.day_bounds)
        if horizon_days == "all":
            kept, stops = self.day_bounds[[0, -1]], self.day_bounds[-1:]
        else:
            kept = self.day_bounds
            stops = kept[np.minimum(np.arange(self.days) + horizon_days, self.days)]
        sources, first_days = [], []
        for day, stop in enumerate(stops):
            start, midnight = self.day_bounds[day : day + 2]
            source = np.arange(start, stop)
            first_days.append(source < midnight)
            if not sees_future:
                # The running maximum keeps the autumn day's repeated hour in order for the search.
                slots = np.maximum.accumulate(self.slot[start:midnight])
                same_slot = np.searchsorted(slots, self.slot[midnight:stop])
                source[midnight - start :] = start + np.minimum(same_slot, len(slots) - 1)
            sources.append(source)
        bounds = np.concatenate([[0], np.cumsum(stops - kept[:-1])])
        source, first_day = np.concatenate(sources), np.concatenate(first_days)
        return Windows(self.step_h, bounds, kept, source, first_day, self.day_bounds)
