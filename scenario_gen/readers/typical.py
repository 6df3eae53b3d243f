"""Values that have no dates, and a typical year, which is laid over any year by calendar day."""

from dataclasses import replace
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from scenario_gen.calendar import Ints
from scenario_gen.errors import DataError
from scenario_gen.gaps import count, local_time
from scenario_gen.readers.cells import LINE
from scenario_gen.readers.clocks import DAY_S
from scenario_gen.readers.keys import Keys
from scenario_gen.readers.local_time import winter_offset_s
from scenario_gen.readers.numbers import BLANK
from scenario_gen.readers.reading import STEPS_MINUTES, Reading, check_steps
from scenario_gen.readers.rows import SUMMARY
from scenario_gen.readers.stack import Stack

_YEARS = {365: 2001, 366: 2000}
"""By its days, the year in which a typical one is kept."""
_LEAP_DAY = 59


def with_steps(stack: Stack, source: Keys, zone: str | None) -> Stack:
    """Add a column of times to a table that has none, whose rows are consecutive steps."""
    cells = pl.col(stack.columns).cast(pl.String)
    numbered = pl.any_horizontal(cells.str.contains(r"^\W*\d"))
    summary = pl.any_horizontal(cells.str.contains(SUMMARY).fill_null(False))
    row = pl.int_range(pl.len())
    frame = stack.frame.filter(row <= row.filter(numbered & ~summary).max())
    # A line of words, such as a further heading, is no step, though a blank one is a gap.
    said = pl.any_horizontal((~cells.str.contains(BLANK)).fill_null(False))
    above = row < row.filter(numbered).min()
    again = pl.any_horizontal(pl.col(n).cast(pl.String).eq_missing(n) for n in stack.columns)
    frame = frame.filter(~(said & above | again & ~numbered.fill_null(False)).fill_null(False))
    if frame.is_empty():
        return stack
    # A year's count of rows tells the step, except that `start` may begin two years of hours.
    steps = STEPS_MINUTES if source.typical_year else (60,)
    years = {days * 1440 // minutes: (days, minutes) for days in _YEARS for minutes in steps}
    index = np.arange(len(frame))
    if len(frame) not in years and len(stack.columns) == len(stack.parts) == 1:
        index = (frame[LINE] - frame[LINE][0]).to_numpy().astype(np.int64)  # a blank line is a gap
    days, minutes = years.get(index[-1] + 1, (365, 0))
    if not (minutes := source.step_minutes or minutes):
        raise DataError(
            f"{stack.name} has {count(index[-1] + 1, 'value')} with no dates, and a year has 8,760 "
            "hours; set `step_minutes` to the length of a step, such as 60"
        ).asking("step_minutes", map(str, reversed(STEPS_MINUTES)))
    check_steps(len(index), minutes, stack.name)
    if zone is None and not (source.start and source.start.tzinfo):
        raise DataError(
            f"{stack.name} has no dates; set `timezone` to the clock on which it starts, such as "
            '"Europe/Berlin" or "UTC"'
        ).asking("timezone")
    if start := source.start:
        start_s = int(
            (start if start.tzinfo else start.replace(tzinfo=ZoneInfo(str(zone)))).timestamp()
        )
        since = local_time(start_s, zone or "UTC")
    else:
        start_s = _new_year_s(days) - winter_offset_s(str(zone))
        since = f"midnight on 1 January, in standard time in {zone}"
    times = pl.Series("start (UTC)", 1000 * (start_s + 60 * minutes * index))
    note = f"{stack.name} has no dates; its rows were read as {minutes}-minute steps from {since}."
    dated = frame.with_columns(times.cast(pl.Datetime("ms", "UTC")))
    return replace(stack, frame=dated, notes=(*stack.notes, note))


def as_typical(reading: Reading, zone: str) -> Reading:
    """One year of values, by calendar day in standard time. Of several years, the last counts."""
    step_s, offset_s = 60 * reading.step_minutes, winter_offset_s(zone)
    shift_s = offset_s - (reading.start_s + offset_s) % step_s
    known = np.flatnonzero(~np.isnan(reading.values))
    year = np.full((366, DAY_S // step_s), np.nan)
    day, second = _day_and_second(reading.start_s + shift_s + step_s * known)
    year[day, second // step_s] = reading.values[known]
    if np.isnan(leap := year[_LEAP_DAY]).any():
        # Months cut from several years on another clock leave a few hours on 29 February.
        for beside in year[_LEAP_DAY - 1], year[_LEAP_DAY + 1]:
            np.copyto(beside, leap, where=np.isnan(beside))
        year = np.delete(year, _LEAP_DAY, axis=0)
    note = (
        f"{reading.origin} is a typical year, laid over the period by calendar day. This weather "
        "is not that of the prices, so any link between the two, such as low prices on windy "
        "days, is lost."
    )
    start_s = _new_year_s(len(year)) - shift_s
    notes = (*reading.notes, note)
    return replace(reading, start_s=start_s, values=year.ravel(), notes=notes, typical=True)


def laid_over(reading: Reading, start_s: int, stop_s: int) -> Reading:
    """A typical year on real dates, covering a span. A missing 29 February repeats the 28th."""
    if not reading.typical:
        return reading
    step_s = 60 * reading.step_minutes
    year = reading.values.reshape(-1, DAY_S // step_s)
    start_s -= (start_s - reading.start_s) % step_s
    shift_s = _new_year_s(len(year)) - reading.start_s
    day, second = _day_and_second(np.arange(start_s, stop_s, step_s) + shift_s)
    day = day - ((day >= _LEAP_DAY) & (len(year) == 365))
    return replace(reading, start_s=start_s, values=year[day, second // step_s], typical=False)


def _day_and_second(wall_s: Ints) -> tuple[Ints, Ints]:
    """Each time's day of the year, from 0 and as if every year had 366, and its time of day."""
    months = wall_s.astype("datetime64[s]").astype("datetime64[M]")
    day, second = np.divmod(wall_s - months.astype("datetime64[s]").astype(np.int64), DAY_S)
    before = np.cumsum([0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30])
    return before[months.astype(np.int64) % 12] + day, second


def _new_year_s(days: int) -> int:
    return int(datetime(_YEARS[days], 1, 1, tzinfo=UTC).timestamp())
