"""Finding, naming and filling the missing steps of a series."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from scenario_gen.calendar import Floats, Ints

LONGEST_INTERPOLATION_H = 3
"""Beyond this a straight line would erase a daily peak, which is what storage earns from."""


def runs(flags: NDArray[np.bool_]) -> Ints:
    """`(runs, 2)`: where each run of true flags starts, and where it stops (exclusive)."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def interpolate_short(values: Floats, step_minutes: int) -> Floats:
    """A copy with a straight line through each short gap that has a value on both sides."""
    missing = np.isnan(values)
    lengths = np.diff(runs(missing)).ravel()
    short = np.repeat(lengths * step_minutes <= 60 * LONGEST_INTERPOLATION_H, lengths)
    steps, known = np.flatnonzero(missing)[short], np.flatnonzero(~missing)
    filled = values.copy()
    if len(known):
        filled[steps] = np.interp(steps, known, values[known], left=np.nan, right=np.nan)
    return filled


def name_gaps(missing_s: Ints, step_minutes: int, timezone: str) -> str:
    """Name the runs among missing steps, given in seconds since 1970, on a zone's clock."""
    firsts = np.flatnonzero(np.diff(missing_s, prepend=missing_s[0]) != 60 * step_minutes)
    lengths = np.diff(firsts, append=len(missing_s))
    return some(
        [
            f"{local_time(missing_s[first], timezone)} ({duration(int(length) * step_minutes)})"
            for first, length in zip(firsts[:5], lengths[:5], strict=True)
        ],
        total=len(firsts),
    )


def local_time(seconds: int | np.integer, timezone: str) -> str:
    return f"{datetime.fromtimestamp(int(seconds), ZoneInfo(timezone)):%Y-%m-%d %H:%M %Z}"


def duration(minutes: int) -> str:
    if minutes % 60:
        return f"{minutes} min"
    return f"{minutes // 60} h" if minutes % 1440 else count(minutes // 1440, "day")


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def some(items: Sequence[object], limit: int = 5, total: int | None = None) -> str:
    """The first few items, and how many more there are."""
    shown = [str(item) for item in items[:limit]]
    more = (len(items) if total is None else total) - len(shown)
    return ", ".join(shown) + (f" and {more:,} more" if more else "")
