"""Which columns tell the time: by their headings where those are known, else by their cells."""

import re
from dataclasses import dataclass, replace

import polars as pl

from scenario_gen.errors import DataError, NoTable
from scenario_gen.readers.clocks import ZONE_CELL, named_clock
from scenario_gen.readers.counters import (
    HOUR_NAME,
    counts_periods,
    holds_labels,
    is_named_hours,
    numbered_periods,
    splits_hours,
)
from scenario_gen.readers.dates import DATE
from scenario_gen.readers.hours import hour_columns
from scenario_gen.readers.keys import Keys
from scenario_gen.readers.names import choices, named, pick, quoted, words
from scenario_gen.readers.stack import Stack, mostly
from scenario_gen.readers.stamps import is_dated
from scenario_gen.readers.units import PER_MW_H, find_unit

DATE_PARTS = ("year|jahr|ano|annee|rok|年", "month|monat|mes|mois|月", "day|tag|dia|jour|日")
LOCAL = re.compile(r"\b(local|lokal|ortszeit)")
_START = re.compile(
    r"start|begin|開始|开始|\b(von|from|anfang|debut|inicio|inizio|desde|od|van|fra|hb)\b"
)
_END = re.compile(
    r"\b(end|ending|ended|ende|bis|to|until|fin|fine|fim|hasta|koniec|konec|he)\b|\b(do|tot|till?)$"
    r"|(hour|interval|period|time|utc|gmt)end|\bend(time|date|zeit)|終了|结束"
)
_TIME_NAME = re.compile(
    r"time|date|datum|zeit|fecha|epoch|unix|\b(ts|day|tag|data|utc|start|end|interval)\b"
)
_NOT_DELIVERY = re.compile(
    r"publi|creat|updat|issue|modif|retriev|export|download|auction|trade|\b(gate|run)"
)
_ZONE_NAME = r".*(timezone|zeitzone|tids?zon|tijdzone|zonahoraria|fuseau|fuso).*|tz|(utc|gmt)offset"
_BLOCK = r"^([A-Za-z_ ]*?)[_ ]?([01][0-9]|2[0-3])(?:_| ?[-–] ?)([01][0-9]|2[0-4])$"


@dataclass(frozen=True)
class TimeColumns:
    stamp: str
    """The dates, with or without a time of day."""
    hour: str | None = None
    interval: str | None = None
    """The number of the interval within the hour."""
    minute: str | None = None
    end: str | None = None
    """When each interval ends, written as its start is."""
    zone: str | None = None
    """Each row's time zone or UTC offset."""
    others: tuple[str, ...] = ()
    """Further columns that tell the same rows' time."""
    wide: tuple[str, ...] = ()
    """The columns of a file with a row a day."""
    flags: tuple[str, ...] = ()
    """The columns that mark the hour that autumn repeats."""
    daily: bool = False
    """Whether a row may stand for a whole day."""

    @property
    def names(self) -> list[str]:
        """The columns from which a row's time is put together."""
        return [name for name in (self.stamp, self.hour, self.interval, self.minute) if name]

    @property
    def used(self) -> list[str]:
        return list(dict.fromkeys(filter(None, [*self.names, *self.others, self.end, self.zone])))

    def rest(self, stack: Stack) -> list[str]:
        """The columns that say nothing of the time."""
        taken = set(self.used)
        return [name for name in stack.columns if name not in taken]


def marked(heading: str) -> str | None:
    """Whether a heading says that its times are each interval's `start` or its `end`."""
    said = words(heading)
    return "start" if _START.search(said) else "end" if _END.search(said) else None


def with_dates(stack: Stack) -> Stack:
    """Give columns of their own to hours in a product's name, and to dates in parts."""
    frame = stack.frame
    for name in stack.worded:
        held, cells = stack.sample(name), pl.col(name).str
        if mostly(held.str.contains(_BLOCK) & held.str.contains("[A-Za-z_]")):  # POS_00_04
            hours = cells.replace(_BLOCK, "${2}:00-${3}:00").alias(f"hours of {name}")
            frame = frame.with_columns(hours, cells.extract(_BLOCK, 1).replace("", None))
            stack = replace(stack, frame=frame if frame[name].count() else frame.drop(name))
            break
    frame, names = stack.frame, stack.columns
    if any(mostly(is_dated(stack.sample(name), numbers=False)) for name in stack.worded):
        return stack
    parts = [found[0] for pattern in DATE_PARTS if (found := named(pattern, names))]
    if len(parts) == 3:
        fields = pl.col(parts).cast(pl.String).str.strip_suffix(".0")
        dated = frame.with_columns(date=pl.concat_str(fields, separator="-")).drop(parts)
        return replace(stack, frame=dated)
    return stack


def dated_columns(stack: Stack) -> list[str]:
    """A bare number is a time only in a column that is named like one, or comes first in order."""
    named_so = [name for name in stack.columns if _TIME_NAME.search(words(name))]
    if not named_so and stack.columns:
        first = stack.frame[stack.columns[0]].head(30).cast(pl.String).drop_nulls()
        named_so = [first.name] if first.is_sorted() or first.is_sorted(descending=True) else []
    return [
        name
        for name in stack.columns
        if name in named_so or name in stack.worded
        if mostly(is_dated(stack.sample(name), numbers=name in named_so))
    ]


def find_time_columns(stack: Stack, source: Keys) -> TimeColumns:
    dated = dated_columns(stack)
    stamp = _stamp_column(stack, dated, source)
    rest = [name for name in stack.columns if name not in (stamp, source.column)]
    zones = [name for name in rest if _holds_zones(stack, name)]
    zone = min(zones, key=lambda name: marked(name) == "end", default=None)
    if not source.hour_column and (wide := hour_columns(stack.columns)):
        return TimeColumns(stamp, zone=zone, wide=tuple(stack.columns[index] for index in wide))
    flags = tuple(named("repeat(ed)?hour(flag)?|dstflag", stack.columns))
    # Tables side by side each have their own times.
    others = [
        name
        for name in dated
        if name != stamp and _has_time_of_day(stack, name) and not _NOT_DELIVERY.search(words(name))
        if marked(name) == "end"
        or is_absolute(stack, name)
        or not _apart(stack, dated, stamp, name)
    ]
    if source.hour_column or not _has_time_of_day(stack, stamp):
        times = _with_hours(stack, stamp, [n for n in rest if n not in zones + others], source)
        return replace(times, zone=zone, others=(*times.others, *others, *zones), flags=flags)
    hours = [name for name in rest if HOUR_NAME.search(words(name)) and holds_labels(stack, name)]
    hours = [name for name in hours if numbered_periods(stack, name) is not None]
    ends = [
        name
        for name in others
        if marked(name) == "end" != marked(stamp)
        and (named_clock(name), is_absolute(stack, name))
        == (named_clock(stamp), is_absolute(stack, stamp))
    ]
    end = ends[0] if ends else None
    return TimeColumns(stamp, end=end, zone=zone, others=(*others, *hours, *zones), flags=flags)


def _stamp_column(stack: Stack, dated: list[str], source: Keys) -> str:
    if source.time_column is not None:
        return pick(source.time_column, stack.columns, "time_column", stack.name, dated)
    if known := named(stack.layout.time, stack.columns):
        return known[0]
    if not dated:
        raise NoTable(
            f"{stack.name} has no column of dates and times, such as 2024-01-31 13:00; its "
            f"columns are {choices(stack.columns, 12)}. If its rows are consecutive steps, set "
            "`start` to the first one's date, or for weather or a load, set `typical_year`"
        ).asking("start")
    merits = {
        name: (
            not _NOT_DELIVERY.search(words(name)),
            _has_time_of_day(stack, name),
            is_absolute(stack, name),
            marked(name) != "end",
            named_clock(stack.label(name)) == "UTC",
            bool(named_clock(stack.label(name)) or LOCAL.search(words(name))),
            marked(name) == "start",
        )
        for name in dated
    }
    best = [name for name in dated if merits[name] == max(merits.values())]
    rivals = [name for name in dated if merits[name][:4] == merits[best[0]][:4]]
    if _apart(stack, dated, rivals[0], rivals[-1]):
        best = rivals
    if not all(stack.frame[name].equals(stack.frame[best[0]]) for name in best):
        raise DataError(
            f"{stack.name} has several columns of times; set `time_column` to the one that tells "
            f"when each interval starts: {choices(best)}"
        ).asking("time_column", best)
    return best[0]


def _apart(stack: Stack, dated: list[str], one: str, other: str) -> bool:
    first, last = sorted(map(stack.columns.index, (one, other)))
    between = [name for name in stack.columns[first:last] if name not in dated]
    return any(mostly(stack.sample(name).str.contains(r"^\W*\d")) for name in between)


def is_absolute(stack: Stack, name: str) -> bool:
    """Whether a column's times are in UTC or carry their offset from it."""
    cells = stack.sample(name)
    with_offset = cells.str.contains(r"\d:\d\d.*(Z|[-+]\d\d:?\d\d)$|^\d{10}(\d{3})*$")
    return with_offset.any() or named_clock(stack.label(name)) == "UTC"


def _holds_zones(stack: Stack, name: str) -> bool:
    cells = stack.sample(name)
    if name not in stack.worded:
        return bool(named(_ZONE_NAME, [name]))
    zones = cells.filter(cells.str.contains(ZONE_CELL))
    by_cells = 5 * len(zones) > 4 * len(cells) and set(zones) - {"WEST", "WET", "EST"}  # or places
    return len(cells) > 0 and bool(by_cells or named(_ZONE_NAME, [name]))


def _has_time_of_day(stack: Stack, name: str) -> bool:
    cells = stack.sample(name)
    cells = cells.filter(is_dated(cells))
    if cells.str.contains(r"^\d{5}([.,]\d+)?$").all():
        return cells.str.contains(r"[.,]0*[1-9]").any()
    clock = cells.str.replace(DATE, "").str.replace(r"(Z|[-+]\d\d:?\d\d)$", "")
    return clock.str.replace(r"(?i)12:00(:00)? ?AM", "").str.contains("[1-9]").any()


def _with_hours(stack: Stack, stamp: str, rest: list[str], source: Keys) -> TimeColumns:
    """Where several columns number the day's periods, such as hours and quarters, the finest."""
    labelled = [name for name in rest if holds_labels(stack, name)]
    hours = [name for name in labelled if is_named_hours(stack, name)]
    numeric = [n for n in rest if n not in hours and mostly(stack.sample(n).str.contains(r"\d"))]
    spare = [name for name in labelled if name in numeric and numeric != [name]]
    hours += [name for name in spare if counts_periods(stack, stamp, name)][: len(numeric) - 1]
    if source.hour_column:
        hour = pick(source.hour_column, rest, "hour_column", stack.name, hours or labelled)
    elif hours:
        rows = {name: stack.frame.n_unique([stamp, name]) for name in hours}
        finest = [name for name in hours if 1.5 * rows[name] > max(rows.values())]
        paired = len(dated_columns(stack)) > 1  # a date and an hour on each of two clocks
        hour = min(
            finest,
            key=lambda name: (
                paired and named_clock(name) != named_clock(stamp),
                bool(named(".*(interval|quarter).*", [name])),
                marked(name) == "end",
            ),
        )
    elif _pays_by_the_day(stack, rest, source):
        return TimeColumns(stamp, daily=True)
    else:
        advice = f". If a column holds the hours, set `hour_column` to it: {choices(spare)}"
        error = NoTable(
            f"{stack.name} has dates in column {quoted(stamp)} but no time of day, and prices "
            f"must be hourly or finer{advice if spare else ''}"
        )
        raise error.asking("hour_column", spare) if spare else error
    finer = [
        n for n in [*hours, *spare] if n != hour and splits_hours(stack, stamp, hour, n, source)
    ]
    minute = next(iter(named("min|minutes?|minuto|minuta", rest)), None)
    others = tuple(name for name in hours if name != hour)
    end = next((name for name in others if marked(name) == "end" != marked(hour)), None)
    return TimeColumns(
        stamp, hour, finer[0] if finer and not minute else None, minute, end, None, others
    )


def _pays_by_the_day(stack: Stack, names: list[str], source: Keys) -> bool:
    """Whether the table has a reserve's prices, which alone may come a row a day."""
    units = (find_unit(source.unit, stack.label(name), stack.titles, False) for name in names)
    return any(unit.name == PER_MW_H for unit in units)
