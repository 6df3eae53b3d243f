"""When each row's interval starts, in UTC, and how long it lasts."""

import re
from dataclasses import dataclass, replace

import numpy as np

from scenario_gen.calendar import Floats, Ints
from scenario_gen.errors import DataError
from scenario_gen.gaps import count, some
from scenario_gen.readers.blocks import as_blocks, block_minutes
from scenario_gen.readers.clocks import DAY_S, named_clock, standard_offset_s
from scenario_gen.readers.counters import INTERVAL
from scenario_gen.readers.cross_check import objection
from scenario_gen.readers.keys import Keys
from scenario_gen.readers.local_time import midnights_s, offsets_s, winter_offset_s
from scenario_gen.readers.names import named, quoted, words
from scenario_gen.readers.numbers import Place
from scenario_gen.readers.periods import no_zone
from scenario_gen.readers.placing import Placed, Rows, place_ends, place_rows
from scenario_gen.readers.reading import STEPS_MINUTES
from scenario_gen.readers.stack import PART, PLAIN, Stack
from scenario_gen.readers.steps import Intervals, interval_minutes
from scenario_gen.readers.time_columns import TimeColumns
from scenario_gen.readers.written_times import LOOSE_CLOCK, column_clock, day_times


@dataclass(frozen=True, eq=False)
class Timed:
    intervals: Intervals
    clock: str | None
    """The zone in which stamps without an offset were read, if there were any."""
    notes: list[str]
    rows: Ints
    """Each interval's row in the table."""

    def holding(self, values: Floats, place: Place) -> "Timed":
        """The same times, for other rows' values."""
        rows = self.rows
        own = replace(self.intervals, values=values[rows], place=lambda at: place(rows[at]))
        return replace(self, intervals=own)


def time_rows(
    stack: Stack,
    times: TimeColumns,
    values: Floats,
    source: Keys,
    layout_zone: str | None,
    market_zone: str | None,
) -> Timed:
    """Place the rows on the first clock named by the study, a heading or column, the layout, a
    title, or else on the market's."""
    ends = [times.end] if times.hour and times.end else []
    headings = [*map(stack.label, [*times.names, *ends]), *column_clock(stack, times)]
    titles = [title for title in stack.titles if not re.search(r"(?<![-+\d])\d\d?:\d\d", title)]
    usual = stack.layout.clock
    said = source.timezone or _first_clock(headings)
    said = said or (usual(stack) if callable(usual) else usual) or layout_zone
    zone = said or _first_clock(titles) or market_zone
    valued = ~np.isnan(values)
    day = day_times(stack, times, valued, source, zone)
    offset_s, naive = day.stamps.offset_s, np.isnan(day.stamps.offset_s)
    if naive.any() and zone is None:
        raise no_zone(stack)
    wall_s, notes = _on_the_step(stack, day.stamps.wall_s, source)
    local = bool(naive.all()) and zone == (layout_zone or market_zone) and not source.typical_year
    if not day.stamps.minutes.any() and (late_s := _late_s(wall_s, day.marks, local)):
        wall_s = wall_s - late_s
        notes.append(
            f"{stack.name}: every time is {abs(late_s) // 60} minutes "
            f"{'after' if late_s > 0 else 'before'} a whole step, and was put on that step."
        )
    notes += [f"{stack.name}: {day.note}."] if day.note else []
    if naive.any() and not said and market_zone not in (None, zone):
        title = next(title for title in titles if named_clock(title))
        notes.append(f"{stack.name}: times were read in {zone}, as it says {quoted(title)}.")

    part = stack.frame[PART].to_numpy().astype(np.int64)
    minutes, marks = day.stamps.minutes, day.marks
    zones = list(dict.fromkeys(filter(None, [layout_zone, market_zone, zone])))
    # A mix of local times and offsets is spaced by the clock, on which both are comparable.
    time_s = wall_s if naive.any() else wall_s - offset_s.astype(np.int64)
    length = 0 if minutes.any() else block_minutes(time_s, times.daily)
    if length and (found := as_blocks(wall_s, offset_s, length, marks == "end", zones)):
        (wall_s, minutes), marks = found, marks and "start"
        notes.append(
            f"{stack.name}: its rows are {length // 60} hours apart, so each value was taken for "
            f"the block that {'ends' if day.marks == 'end' else 'starts'} at its time."
        )
    elif not minutes.all() and minutes.max() <= 60:
        spaced = interval_minutes(time_s, valued, part, stack.place, ending=marks == "end")
        minutes = np.where(minutes > 0, minutes, spaced)
    elif not minutes.all():
        raise DataError(f"{stack.place(int(minutes.argmin()))}: its block has no end; correct it")

    if (blocks := naive & (minutes > 60)).any():  # an hour more or less where the clock changes
        opens_s, ends_s = (midnights_s(wall_s + n, str(zone)) for n in (0, 60 * minutes))
        offset_s = np.where(blocks, wall_s - opens_s, offset_s)
        minutes = np.where(blocks, (ends_s - opens_s) // 60, minutes)
    rows = Rows(wall_s, offset_s, values, part, day.stamps.repeat, day.void, stack.place)
    forced, check_zone = stack.layout is PLAIN, layout_zone or zone
    if marks == "end" or (marks == "end_if_finer" and minutes.min() < 60):
        placed = place_ends(rows, minutes, zone, check_zone, forced)
    else:
        placed = place_rows(rows, zone, check_zone, forced)
    kept, place = placed.rows, stack.place
    intervals = Intervals(placed.utc_s, minutes[kept], values[kept], lambda row: place(kept[row]))

    if other := objection(stack, times, kept, intervals, zones, source):
        if other.fits_ends and day.marks is None:
            as_ends = source.model_copy(update={"stamps": "end"})
            timed = time_rows(stack, times, values, as_ends, layout_zone, market_zone)
            note = f"its times are the ends of their intervals, as {quoted(other.column)} shows"
            return replace(timed, notes=[f"{stack.name}: {note}.", *timed.notes])
        if other.problem and not (source.time_column and source.timezone and source.stamps):
            raise DataError(
                f"{other.problem}. Correct or remove `time_column`, `timezone` and `stamps`. To "
                "trust one column over the other, set all three: `time_column`, the file's "
                "`timezone` and `stamps`"
            )
        notes += [f"{other.problem}."] if other.problem else []
    if day.marks is None:
        _refuse_unmarked_ends(stack, wall_s, minutes)
    if forced and not source.timezone and naive.any():
        _check_standard_time(
            stack, [*headings, *titles], column_clock(stack, times), placed, str(zone)
        )
    notes += _notes(stack, times, wall_s, placed, zone, check_zone)
    return Timed(intervals, zone if naive.any() or times.hour else None, notes, kept)


def _first_clock(labels: list[str]) -> str | None:
    return next((zone for label in labels if (zone := named_clock(label))), None)


def _on_the_step(stack: Stack, wall_s: Ints, source: Keys) -> tuple[Ints, list[str]]:
    """The times without the seconds or minutes by which they are stamped late, and a note."""
    if stack.layout.stamps == "within_hour" and not source.stamps and (wall_s % 3600).any():
        note = "each value is taken for the hour in which it is stamped"
        return wall_s // 3600 * 3600, [f"{stack.name}: {note}."]
    if not (wall_s % 60).any():
        return wall_s, []
    off_s = (wall_s + 150) % 300 - 150
    off_s = np.where(np.abs(off_s) < 60, off_s, wall_s % 60)
    note = f"times up to {np.abs(off_s).max()} seconds off their step were put on it"
    return wall_s - off_s, [f"{stack.name}: {note}."]


def _late_s(wall_s: Ints, marks: str | None, local: bool) -> int:
    """How far all times lie into their steps, as those at ten past each hour do.

    Unless they are `local`, a quarter or half of an hour may be due to the market's UTC offset.
    """
    step_s = int(np.diff(np.unique(wall_s)).min(initial=DAY_S))
    if step_s / 60 not in STEPS_MINUTES or np.ptp(wall_s % step_s):
        return 0
    late_s = int(wall_s[0] % step_s)
    if late_s % 900 == 0 and not local:
        return 0
    return late_s - step_s if marks == "end" and 2 * late_s > step_s else late_s


def _refuse_unmarked_ends(stack: Stack, wall_s: Ints, minutes: Ints) -> None:
    first = int(wall_s.argmin())
    late_s = wall_s[first] % DAY_S - 60 * minutes[first]  # an hour where spring skips midnight
    if late_s in (0, 3600) and wall_s.max() % DAY_S == 0:
        raise DataError(
            f"{stack.name} runs from one step after midnight to midnight, as files do whose times "
            'mark the end of each interval; set stamps = "end", or stamps = "start" if they do not'
        ).asking("stamps", ("end", "start"))


def _check_standard_time(
    stack: Stack, labels: list[str], of_every_row: list[str], placed: Placed, zone: str
) -> None:
    """`EST` or `CET` may mean local time, or standard time all year."""
    for label in labels:
        offset = standard_offset_s(label) if named_clock(label) is None else None
        if label in of_every_row and re.fullmatch(LOOSE_CLOCK, words(label)):
            offset = winter_offset_s(zone)
        shifted = offset is not None and (offsets_s(placed.utc_s, zone) != offset).any()
        if shifted or (len(placed.skipped) and re.search(LOOSE_CLOCK, words(label))):
            raise DataError(
                f"{stack.name} says {quoted(label)}, which may or may not follow summer time; set "
                f'the file\'s `timezone` to "{zone}" if it does, or else to a fixed offset, such '
                'as "Etc/GMT+5" for EST or "Etc/GMT-1" for CET'
            ).asking(
                "file_timezone", (zone, f"Etc/GMT{-(offset or winter_offset_s(zone)) // 3600:+}")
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
    if times.interval and not named(INTERVAL, [times.interval]):
        notes.append(f"{stack.name}: {quoted(times.interval)} was read as the quarter of the hour.")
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
