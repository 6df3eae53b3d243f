"""What a table says of its rows' times: their clock, what they mark, and how long they last."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from scenario_gen.calendar import Floats, Ints
from scenario_gen.errors import DataError
from scenario_gen.readers.clocks import DAY_S, named_clock, parse_clock
from scenario_gen.readers.hours import parse_label
from scenario_gen.readers.keys import Keys
from scenario_gen.readers.names import named, quoted, words
from scenario_gen.readers.periods import DayTimes, closing_midnights, read_day_times
from scenario_gen.readers.reading import STEPS_MINUTES
from scenario_gen.readers.stack import PLAIN, Stack
from scenario_gen.readers.stamps import Flags, Stamps, distinct_cells, parse_stamps, range_minutes
from scenario_gen.readers.time_columns import TimeColumns, marked

LOOSE_CLOCK = r"\b(cet|mez|eet|wet)\b"
"""Names of standard time that are often used for the local time of the whole year."""
_ENDS = re.compile(
    r"\D*((hour|interval|period)s? ending|end of (each |the )?(hour|interval|period)"
    r"|ende des (intervalls|zeitraums))\D*"
)


def column_clock(stack: Stack, times: TimeColumns) -> list[str]:
    """What a column of zones says of all rows at once, unless that is one plain UTC offset."""
    if times.zone is None:
        return []
    cells = stack.frame[times.zone].cast(pl.String).drop_nulls().unique()
    if len(cells) != 1 or not (zone := named_clock(cells[0])):
        return []
    fixed = parse_clock(f"00:00 {cells[0]}") and not re.search(LOOSE_CLOCK, words(cells[0]))
    return [] if fixed and zone != "UTC" else [cells[0]]


def column_stamps(stack: Stack, column: str, source: Keys, zone: str | None) -> Stamps:
    order, usual = source.date_order, stack.layout.date_order
    return parse_stamps(stack.frame[column], stack.place, order=order, usual_order=usual, zone=zone)


def day_times(
    stack: Stack, times: TimeColumns, valued: Flags, source: Keys, zone: str | None
) -> DayTimes:
    """Each row's time as written. Its length is 0 unless a range or a column of ends shows it."""
    stamps, column = column_stamps(stack, times.stamp, source, zone), times.hour or times.stamp
    marks: str | None = source.stamps or stack.layout.stamps or marked(column)
    if not marks and any(_ENDS.fullmatch(words(t)) for t in [*stack.titles, stack.label(column)]):
        marks = "end"
    settled = not marks and _is_settlement_time(times, stamps)
    marks = "end" if settled else marks
    if times.hour:
        day = read_day_times(stack, times, stamps.day_s, valued, marks, zone)
    else:
        day = DayTimes(stamps, "start" if stamps.minutes.any() else marks, stamps.repeat & ~valued)
    second, offset_s, repeat = day.stamps.second, day.stamps.offset_s, day.stamps.repeat
    second[closing_midnights(stack, stamps.day_s, second, day.marks)] = DAY_S
    marks = day.marks or ("end" if second.max() == DAY_S and second.min() > 0 else None)
    for name in times.flags:
        flags = stack.frame[name].cast(pl.String).str.contains(r"(?i)^(y|yes|true|1)$")
        if 2 * flags.sum() < len(flags) or stack.layout is not PLAIN:
            repeat = repeat | flags.fill_null(False).to_numpy()
    unsaid = np.isnan(stamps.offset_s).all() and not source.timezone
    if times.zone and unsaid and not column_clock(stack, times):
        offset_s = np.where(np.isnan(offset_s), _offsets_s(stack, times.zone, zone), offset_s)
    minutes = day.stamps.minutes
    if times.end and not minutes.any() and marks in (None, "start"):
        minutes = _minutes_to(stack, times.end, day.stamps, source, zone, dated=not times.hour)
    if not 60 < np.median(minutes) <= 25 * 60:  # 01:00 - 03:00 is no block when the clock changes
        minutes = np.where(np.isin(minutes, STEPS_MINUTES) | (minutes == 1), minutes, 0)
    if marks is None and minutes.any():
        marks = "start"
    written = replace(day.stamps, offset_s=offset_s, repeat=repeat, minutes=minutes.clip(0))
    note = (
        f"{quoted(times.stamp)} was read as the end of each interval, as in Australia's market. If "
        'it is the start, set stamps = "start"'
    )
    return DayTimes(written, marks, day.void, note if settled else day.note)


def _is_settlement_time(times: TimeColumns, stamps: Stamps) -> bool:
    """Whether times are headed as AEMO heads its ends, and do not start at midnight."""
    opens = stamps.wall_s.min() % DAY_S == 0 or stamps.minutes.any()
    return not (times.hour or times.end or opens) and bool(named("settlementdate", [times.stamp]))


def _minutes_to(
    stack: Stack, column: str, starts: Stamps, source: Keys, zone: str | None, dated: bool
) -> Ints:
    """The minutes from each start to the time in a column of ends; 0 if that cannot be read."""
    if not dated:
        cells, index = distinct_cells(stack.frame[column].cast(pl.String).fill_null(""))
        labels = [parse_label(cell) for cell in cells]
        end_s = np.array([x.value if x and x.kind == "clock" else np.nan for x in labels])
        return range_minutes(starts.second.astype(float), end_s[index])
    try:
        ends = column_stamps(stack, column, source, zone)
    except DataError:
        return starts.minutes
    apart_s = ends.wall_s - starts.wall_s - np.nan_to_num(ends.offset_s - starts.offset_s)
    minutes = (apart_s // 60).astype(np.int64)
    return minutes + (minutes % 5 == 4)


def _offsets_s(stack: Stack, column: str, zone: str | None) -> Floats:
    """Each row's UTC offset, from a column that holds `EDT`, `+02:00`, `2` or nothing."""
    cells, index = distinct_cells(stack.frame[column].cast(pl.String).fill_null(""))
    signed = [re.sub(r"^(?=\d\d?$)", "+", cell.removesuffix(".0")) for cell in cells]
    clocks = [parse_clock(f"00:00 {cell}".strip(), zone) for cell in signed]
    if None in clocks:
        raise DataError(
            f"{stack.place(int((index == clocks.index(None)).argmax()))}: "
            f"{quoted(cells[clocks.index(None)])} in column {quoted(column)} is not a UTC offset; "
            "set the file's `timezone` to the clock of its times"
        )
    return np.array([clock and clock.offset_s for clock in clocks], dtype=float)[index]
