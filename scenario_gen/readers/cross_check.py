"""Holding a reading against the file's other columns of times."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from scenario_gen.calendar import Ints
from scenario_gen.errors import DataError
from scenario_gen.gaps import local_time
from scenario_gen.readers.clocks import named_clock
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
    for name in times.others:
        try:
            stamps = column_stamps(stack, name, source, zones[0] if zones else None)
        except DataError:
            continue
        wall_s, offset_s = stamps.wall_s[rows], stamps.offset_s[rows]
        own = "UTC" if not np.isnan(offset_s).any() else named_clock(stack.label(name))
        marks, shown_s = marked(name), wall_s - np.nan_to_num(offset_s).astype(np.int64)
        if not (clocks := [own] if own else zones) or not (
            own or marks or LOCAL.search(words(name))
        ):
            continue
        sides = {"start": [0], "end": [1], None: [0, 1]}[marks]
        now, as_ends = (
            [
                _differences(shown_s, read.start_s + n * length_s, clock)
                for clock in clocks
                for n in np.subtract(sides, back)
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
        stated = named_clock(stack.label(times.stamp)) or is_absolute(stack, times.stamp)
        fits_ends = not all(map(np.any, as_ends))
        return Objection(name, fits_ends, problem if own or not stated else None)
    return None


def _differences(wall_s: Ints, utc_s: Ints, zone: str) -> Ints:
    """How far each time is ahead of the instant that it should show.

    Rows at a clock change are let off, since files write them in several ways.
    """
    before, after = (offsets_s(utc_s + hours * 3600, zone) for hours in (-2, 2))
    off_s = wall_s - utc_s - before
    return np.where((np.abs(off_s) <= _SLACK_S) | (before != after), 0, off_s)


def _in_step(off_s: Ints) -> bool:
    """Whether a column follows the rows' time, as the time of an auction or an export does not."""
    values, counts = np.unique(np.round(off_s / 300) * 300, return_counts=True)
    commonest = np.argsort(counts)[-3:]
    usual_s = values[commonest[-1]]
    return bool(counts[commonest].sum() >= 0.9 * len(off_s) and abs(usual_s) <= _FARTHEST_S)
