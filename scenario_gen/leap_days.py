"""Leap years of 8,760 hours, as the models behind price curves write them."""

from __future__ import annotations

from calendar import isleap
from dataclasses import replace
from datetime import UTC, date, datetime

import numpy as np

from scenario_gen.gaps import runs, some
from scenario_gen.readers.reading import Reading

_CLOCKS_APART_S = 14 * 3600
"""The file's midnight may lie this far from that of UTC."""


def with_leap_days(reading: Reading) -> Reading:
    """Fill a gap of just 29 February, or of a leap year's 31 December, with the day before."""
    steps, values = 1440 // reading.step_minutes, reading.values
    gaps = runs(np.isnan(values))
    filled: dict[date, int] = {}
    for start in gaps[(np.diff(gaps).ravel() == steps) & (gaps[:, 0] >= steps), 0].tolist():
        start_s = reading.start_s + 60 * reading.step_minutes * start
        day = datetime.fromtimestamp(start_s + _CLOCKS_APART_S, UTC).date()
        if isleap(day.year) and (day.month, day.day) in ((2, 29), (12, 31)):
            filled[day] = start
    # A year that lacks both has a real gap.
    years = [day.year for day in filled]
    if not (filled := {day: at for day, at in filled.items() if years.count(day.year) == 1}):
        return reading
    values = values.copy()
    for start in filled.values():
        values[start : start + steps] = values[start - steps : start]
    note = f"{reading.origin} lacks a leap year's extra day, so the day before stands in for "
    return replace(reading, values=values, notes=(*reading.notes, f"{note}{some([*filled])}."))
