"""Holding a reading against the file's other columns of times."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from scenario_gen.calendar import Ints
from scenario_gen.errors import DataError
from scenario_gen.gaps import local_time
from scenario_gen.readers.clocks import DAY_S, named_clock
from scenario_gen.readers.counters import numbered_periods
from scenario_gen.readers.keys import Keys
from scenario_gen.readers.local_time import offsets_s
from scenario_gen.readers.names import quoted, words
from scenario_gen.readers.stack import Stack
from scenario_gen.readers.steps import Intervals
from scenario_gen.readers.time_columns import LOCAL, TimeColumns, is_absolute, marked
from scenario_gen.readers.written_times import column_stamps

_SLACK_S = 60
"""An end may be written as 00:59."""
_FARTHEST_S = 16 * 3600


@dataclass(frozen=True)
class Objection:
    column: str
    fits_ends: bool
    """Whether the column would agree if the times read were the ends of their intervals."""
    problem: str | None
    """How they differ. None if the column may simply be on a clock that nothing names."""


def objection(
    stack: Stack, times: TimeColumns, rows: Ints, read: Intervals, zones: list[str], source: Keys
) -> Objection | None:
    """The first column that disagrees with the intervals `read` from `rows` of the table.

    `zones` are the clocks that an unlabelled column may be on: the market's, and that of the
    times read.
    """
    length_s = 60 * read.minutes
    said = source.timezone or times.zone or named_clock(stack.label(times.stamp))
    stated = bool(said) or is_absolute(stack, times.stamp)
    for name in times.others:
        own = named_clock(stack.label(name))
        if numbered := not times.hour and numbered_periods(stack, name):
            number, period_s = numbered
            if len(number) < len(stack.frame) or (stated and not own):
                continue
            compare = partial(_off_period, (number - number.min())[rows] * period_s, period_s)
            sides = [0] if number.min() else [0, 1]  # hours from 0 may just restate the stamps
        else:
            try:
                stamps = column_stamps(stack, name, source, zones[0] if zones else None)
            except DataError:
                continue
            offset_s = stamps.offset_s[rows]
            own = own if np.isnan(offset_s).any() else "UTC"
            if not (own or marked(name) or LOCAL.search(words(name))):
                continue
            shown_s = stamps.wall_s[rows] - np.nan_to_num(offset_s).astype(np.int64)
            compare = partial(_off_stamp, shown_s)
            sides = {"start": [0], "end": [1], None: [0, 1]}[marked(name)]
        if not (clocks := [own] if own else zones):
            continue
        now, as_ends = (
            [
                compare(read.start_s + (side - back) * length_s, clock)
                for clock in clocks
                for side in sides
            ]
            for back in (0, 1)
        )
        off_s = min(now, key=np.count_nonzero)
        if not off_s.any() or not _in_step(off_s):
            continue
        at = int(np.flatnonzero(off_s)[0])
        says, starts = stack.frame[name][int(rows[at])], local_time(read.start_s[at], clocks[0])
        problem = (
            f"{read.place(at)}: column {quoted(name)} says {quoted(says)}, but by column "
            f"{quoted(times.stamp)} the interval starts at {starts}"
        )
        fits_ends = not all(map(np.any, as_ends))
        return Objection(name, fits_ends, problem if own or not stated else None)
    return None


def _off_stamp(wall_s: Ints, utc_s: Ints, zone: str) -> Ints:
    """How far each time is ahead of the instant that it should show.

    Rows at a clock change are let off, since files write them in several ways.
    """
    before, after = (offsets_s(utc_s + hours * 3600, zone) for hours in (-2, 2))
    off_s = wall_s - utc_s - before
    return np.where((np.abs(off_s) <= _SLACK_S) | (before != after), 0, off_s)


def _off_period(opens_s: Ints, length_s: int, utc_s: Ints, zone: str) -> Ints:
    """Likewise for periods that open so far into their day, but for the day of a clock change."""
    before, after = (offsets_s(utc_s + days * DAY_S, zone) for days in (-1, 1))
    off_s = opens_s - (utc_s + before) % DAY_S // length_s * length_s
    return np.where(before != after, 0, (off_s + DAY_S // 2) % DAY_S - DAY_S // 2)


def _in_step(off_s: Ints) -> bool:
    """Whether a column follows the rows' time, as the time of an auction or an export does not."""
    values, counts = np.unique(np.round(off_s / 300) * 300, return_counts=True)
    commonest = np.argsort(counts)[-3:]
    usual_s = values[commonest[-1]]
    return bool(counts[commonest].sum() >= 0.9 * len(off_s) and abs(usual_s) <= _FARTHEST_S)
