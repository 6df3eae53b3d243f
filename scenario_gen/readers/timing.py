"""When each row's interval starts, in UTC, and how long it lasts."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from scenario_gen.calendar import Floats, Ints
from scenario_gen.errors import DataError
from scenario_gen.gaps import count, some
from scenario_gen.readers.clocks import DAY_S, named_clock, parse_clock, standard_offset_s
from scenario_gen.readers.columns import END, START, TimeColumns
from scenario_gen.readers.hours import parse_label
from scenario_gen.readers.keys import Keys
from scenario_gen.readers.local_time import midnights_s, offsets_s
from scenario_gen.readers.names import named, quoted, words
from scenario_gen.readers.periods import DayTimes, closing_midnights, read_day_times
from scenario_gen.readers.placing import Placed, Rows, place_rows
from scenario_gen.readers.stack import PART, PLAIN, Stack
from scenario_gen.readers.stamps import Stamps, distinct_cells, parse_stamps, range_minutes
from scenario_gen.readers.steps import Intervals, interval_minutes
from scenario_gen.zones import zone_in

_ZONE_COLUMN = "timezone|tz|utcoffset"
_ENDS_TITLE = re.compile(r"\D*((hour|interval)s? ending|end of (each |the )?(hour|interval))\D*")


@dataclass(frozen=True, eq=False)
class Timed:
    intervals: Intervals
    clock: str | None
    """The zone in which stamps without an offset were read, if there were any."""
    notes: list[str]


def time_rows(
    stack: Stack,
    times: TimeColumns,
    values: Floats,
    source: Keys,
    layout_zone: str | None,
    market_zone: str | None,
) -> Timed:
    headings = [stack.label(name) for name in times.names]
    titles = [title for title in stack.titles if not re.search(r"(?<![-+\d])\d\d?:\d\d", title)]
    said = source.timezone or _first_clock([*headings, *_zone_cells(stack)])
    usual = stack.layout.clock
    said = said or (usual(stack) if callable(usual) else usual) or layout_zone
    zone = said or _first_clock(titles) or market_zone
    valued = ~np.isnan(values)
    day = _day_times(stack, times, valued, source, zone)
    wall_s, offset_s = day.stamps.wall_s, day.stamps.offset_s
    naive = np.isnan(offset_s)
    if naive.any() and zone is None:
        raise _no_zone(stack)
    notes = []
    if naive.any() and not said and market_zone not in (None, zone):
        title = next(title for title in titles if named_clock(title))
        notes.append(f"{stack.name}: times were read in {zone}, as it says {quoted(title)}.")
    if stack.layout.stamps == "within_hour" and not source.stamps and (wall_s % 3600).any():
        notes.append(f"{stack.name}: each value is taken for the hour in which it is stamped.")
        wall_s = wall_s // 3600 * 3600

    part = stack.frame[PART].to_numpy().astype(np.int64)
    minutes = _stated_minutes(stack, times, day.stamps, source, zone)
    if not minutes.all():
        # A mix of local times and offsets is spaced by the clock, on which both are comparable.
        time_s = wall_s if naive.any() else wall_s - offset_s.astype(np.int64)
        spaced = interval_minutes(time_s, valued, part, stack.place, ending=day.marks == "end")
        minutes = np.where(minutes > 0, minutes, spaced)
    ending = day.marks == "end" or (day.marks == "end_if_finer" and minutes.min() < 60)
    if day.marks is None:
        _refuse_unmarked_ends(stack, wall_s, minutes)

    rows = Rows(wall_s, offset_s, values, part, day.repeat, day.void, stack.place)
    forced = stack.layout is PLAIN
    check_zone = layout_zone or zone
    if ending:
        placed = _place_ends(rows, minutes, zone, check_zone, forced)
    else:
        placed = place_rows(rows, zone, check_zone, forced)
    if forced and not source.timezone and naive.any():
        _check_standard_time(stack, [*headings, *titles], placed, str(zone))
    kept, place = placed.rows, stack.place
    lasting = minutes[kept]
    if (blocks := naive[kept] & (lasting > 60)).any():  # an hour more or less where clocks change
        ends_s = midnights_s(wall_s[kept] + 60 * lasting, str(zone))
        lasting = np.where(blocks, (ends_s - placed.utc_s) // 60, lasting)
    intervals = Intervals(placed.utc_s, lasting, values[kept], lambda row: place(kept[row]))
    notes += _notes(stack, times, wall_s, placed, zone, check_zone)
    return Timed(intervals, zone if naive.any() or times.hour else None, notes)


def _stated_minutes(
    stack: Stack, times: TimeColumns, stamps: Stamps, source: Keys, zone: str | None
) -> Ints:
    """Each row's length, where a range or a column of ends shows it, and else 0."""
    minutes = stamps.minutes
    if times.end and not minutes.any():
        cells = stack.frame[times.end]
        if times.hour:
            distinct, index = distinct_cells(cells.cast(pl.String).fill_null(""))
            labels = [parse_label(cell) for cell in distinct]
            end_s = np.array([x.value if x and x.kind == "clock" else np.nan for x in labels])
            found = range_minutes(stamps.second.astype(float), end_s[index])
        else:
            order = source.date_order, stack.layout.date_order
            ends = parse_stamps(cells, stack.place, order=order[0], usual_order=order[1], zone=zone)
            apart_s = ends.wall_s - stamps.wall_s - np.nan_to_num(ends.offset_s - stamps.offset_s)
            found = np.ceil(apart_s / 300).astype(np.int64) * 5
        minutes = found if 60 < np.median(found) <= 1500 and found.min() > 0 else minutes
    # An hour that spans a clock change looks like a block, as in 01:00 - 03:00.
    return minutes if np.median(minutes) > 60 else np.where(minutes > 60, 0, minutes)


def _first_clock(labels: list[str]) -> str | None:
    return next((zone for label in labels if (zone := named_clock(label))), None)


def _zone_cells(stack: Stack) -> list[str]:
    """The zone, such as `Europe/London`, that a column of time zones gives for every row."""
    columns = [stack.frame[name].cast(pl.String) for name in named(_ZONE_COLUMN, stack.columns)]
    return [cells[0] for cells in columns if cells.n_unique() == 1 and zone_in(cells[0] or "")]


def _no_zone(stack: Stack) -> DataError:
    return DataError(
        f"{stack.name} does not say which clock its times are on; set `timezone`, such as "
        '"Europe/Berlin", "America/New_York" or "UTC"'
    )


def _day_times(
    stack: Stack, times: TimeColumns, valued: np.ndarray, source: Keys, zone: str | None
) -> DayTimes:
    stamps = parse_stamps(
        stack.frame[times.stamp],
        stack.place,
        order=source.date_order,
        usual_order=stack.layout.date_order,
        zone=zone,
    )
    heading = words(times.hour or times.stamp)
    marks: str | None = source.stamps or stack.layout.stamps
    marks = marks or ("start" if START.search(heading) else "end" if END.search(heading) else None)
    if not marks and any(_ENDS_TITLE.fullmatch(words(title)) for title in stack.titles):
        marks = "end"
    if times.hour:
        if zone is None:
            raise _no_zone(stack)
        day = read_day_times(stack, times, stamps.day_s, valued, marks, zone)
    else:
        nothing = np.zeros(len(valued), dtype=bool)
        day = DayTimes(stamps, "start" if stamps.minutes.any() else marks, nothing, nothing)
    day.stamps.second[closing_midnights(stack, stamps.day_s, day.stamps.second, day.marks)] = DAY_S
    if day.marks is None and day.stamps.second.max() == DAY_S and day.stamps.second.min() > 0:
        day = replace(day, marks="end")
    for name in named("repeatedhour(flag)?|dstflag", stack.columns):
        flags = stack.frame[name].cast(pl.String).str.contains(r"(?i)^(y|yes|true|1)$")
        if 2 * flags.sum() < len(flags) or stack.layout is not PLAIN:
            day = replace(day, repeat=day.repeat | flags.fill_null(False).to_numpy())
    if np.isnan(stamps.offset_s).all() and not source.timezone and not _zone_cells(stack):
        for name in named(_ZONE_COLUMN, stack.columns)[:1]:
            stated_s = _stated_offsets_s(stack, name, zone)
            offset_s = np.where(np.isnan(day.stamps.offset_s), stated_s, day.stamps.offset_s)
            day = replace(day, stamps=replace(day.stamps, offset_s=offset_s))
    return day


def _stated_offsets_s(stack: Stack, column: str, zone: str | None) -> Floats:
    """Each row's UTC offset, from a column that holds `EDT`, `+02:00` or nothing."""
    cells, index = distinct_cells(stack.frame[column].cast(pl.String).fill_null(""))
    clocks = [parse_clock(f"00:00 {cell}".strip(), zone) for cell in cells]
    if None in clocks:
        raise DataError(
            f"{stack.place(int((index == clocks.index(None)).argmax()))}: "
            f"{quoted(cells[clocks.index(None)])} in column {quoted(column)} is not a UTC offset; "
            "set the file's `timezone` to the clock of its times"
        )
    return np.array([clock and clock.offset_s for clock in clocks], dtype=float)[index]


def _refuse_unmarked_ends(stack: Stack, wall_s: Ints, minutes: Ints) -> None:
    first = int(wall_s.argmin())
    late_s = wall_s[first] % DAY_S - 60 * minutes[first]  # an hour where spring skips midnight
    if late_s in (0, 3600) and wall_s.max() % DAY_S == 0:
        raise DataError(
            f"{stack.name} runs from one step after midnight to midnight, as files do whose times "
            'mark the end of each interval; set stamps = "end", or stamps = "start" if they do not'
        )


def _place_ends(
    rows: Rows, minutes: Ints, zone: str | None, check_zone: str | None, forced: bool
) -> Placed:
    """Place intervals by their ends, which files write in two ways when the clock changes.

    The hour before the spring change ends at 02:00 on the old clock, or at 03:00 on the new one.
    The way that leaves fewer rows unexplained is the file's.
    """
    by_old_clock = replace(rows, wall_s=rows.wall_s - 60 * minutes)
    found = []
    with suppress(DataError):
        found.append(place_rows(by_old_clock, zone, check_zone, forced))
    if not found or found[0].faults:
        try:
            ends = place_rows(rows, zone, check_zone, forced)
            found.append(replace(ends, utc_s=ends.utc_s - 60 * minutes[ends.rows]))
        except DataError:
            if not found:
                raise
    return min(found, key=lambda placed: placed.faults)


def _check_standard_time(stack: Stack, labels: list[str], placed: Placed, zone: str) -> None:
    """`EST` or `CET` in a heading may mean local time, or standard time all year."""
    for label in labels:
        offset = standard_offset_s(label)
        fixed = offset is not None and named_clock(label) is None
        shifted = fixed and (offsets_s(placed.utc_s, zone) != offset).any()
        unchanging = len(placed.skipped) and re.search(r"\b(cet|mez|eet|wet)\b", words(label))
        if shifted or unchanging:
            raise DataError(
                f"{stack.name} says {quoted(label)}, which may or may not follow summer time; set "
                f'the file\'s `timezone` to "{zone}" if it does, or else to a fixed offset, such '
                'as "Etc/GMT+5" for EST or "Etc/GMT-1" for CET'
            )


def _notes(
    stack: Stack,
    times: TimeColumns,
    wall_s: Ints,
    placed: Placed,
    zone: str | None,
    check_zone: str | None,
) -> list[str]:
    def days(rows: Ints) -> str:
        return some(np.unique((wall_s[rows] // DAY_S).astype("datetime64[D]")).tolist())

    notes = []
    if len(placed.skipped):
        notes.append(
            f"{stack.name}: left out {count(len(placed.skipped), 'value')} in the hour that {zone} "
            f"skips ({days(placed.skipped)}), as in a file forced to 24 hours a day. If its clock "
            'has no summer time, set the file\'s `timezone`, such as "UTC".'
        )
    if len(placed.merged):
        notes.append(
            f"{stack.name}: the hour that {zone} repeats is there only once "
            f"({days(placed.merged)}), so its values were used for both passes."
        )
    if len(placed.reversed):
        notes.append(
            f"{stack.name} runs newest first, so where {zone} shows a time twice "
            f"({days(placed.reversed)}), the upper row was taken as the later one. Sorting in a "
            "spreadsheet swaps the two."
        )
    if len(placed.corrected):
        row = int(placed.corrected[0])
        notes.append(
            f"{stack.place(row)}: {count(len(placed.corrected), 'row')} with a UTC offset that is "
            f"wrong for {check_zone} ({days(placed.corrected)}), such as "
            f"{quoted(stack.frame[times.stamp][row])}, would overlap others and were read by "
            "their local time."
        )
    return notes
