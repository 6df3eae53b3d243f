"""Rows that are hours apart and state no end: each is a block that lasts until the next is due."""

from collections.abc import Sequence

import numpy as np

from scenario_gen.calendar import Floats, Ints
from scenario_gen.readers.local_time import midnights_s, offsets_s

_LENGTHS_H = (2, 3, 4, 6, 8, 12)
_SUMMER_TIMES = ("Europe/Paris", "America/New_York", "Australia/Sydney")
"""Where no clock is known, blocks in UTC still shift on the dates of one of these."""


def block_minutes(time_s: Ints, daily: bool) -> int:
    """The usual time between rows, if it is that of blocks, and else 0."""
    spacings, counts = np.unique(np.diff(np.unique(time_s)), return_counts=True)
    hours = spacings[counts.argmax()] / 3600 if len(counts) else 0
    return int(60 * hours) if hours in _LENGTHS_H or (daily and hours == 24) else 0


def as_blocks(
    wall_s: Ints, offset_s: Floats, minutes: int, ending: bool, zones: Sequence[str]
) -> tuple[Ints, Ints] | None:
    """Each block's start as written, and its minutes. None if the rows keep to no clock's blocks.

    A block in local time is given its length by the clock. One with a UTC offset is given its true
    length, an hour more or less where the clock that the blocks follow is changed.
    """
    length_s = 60 * minutes
    if np.isnan(offset_s).any():
        regular = not np.ptp(wall_s % length_s)
        return (wall_s - length_s * ending, np.full(len(wall_s), minutes)) if regular else None
    utc_s = wall_s - offset_s.astype(np.int64)
    for zone in (*zones, "UTC", *_SUMMER_TIMES):
        local_s = utc_s + offsets_s(utc_s, zone)
        # A block that is due in the hour that spring skips starts when the clock has been changed.
        before_s = utc_s + offsets_s(utc_s - 1, zone)
        phase_s = int(np.median(local_s % length_s))
        local_s = np.where(local_s % length_s == phase_s, local_s, before_s)
        if (local_s % length_s == phase_s).all():
            apart_s = midnights_s(local_s + (-length_s if ending else length_s), zone) - utc_s
            return wall_s + apart_s * ending, np.abs(apart_s) // 60
    return None
