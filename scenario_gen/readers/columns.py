"""Which columns tell the time, and which holds the values."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from difflib import get_close_matches

import polars as pl

from scenario_gen.errors import DataError
from scenario_gen.readers.clocks import named_clock
from scenario_gen.readers.dates import DATE
from scenario_gen.readers.header import UNNAMED
from scenario_gen.readers.hours import hour_columns, parse_label
from scenario_gen.readers.keys import Keys
from scenario_gen.readers.names import choices, matches, named, quoted, words
from scenario_gen.readers.numbers import BLANK
from scenario_gen.readers.stack import PART, Stack
from scenario_gen.readers.stamps import is_dated
from scenario_gen.readers.units import PRICE, QUANTITY

START = re.compile(r"start|begin|\b(von|from|anfang|debut|inicio|desde|hb)\b")
END = re.compile(
    r"\b(end|ending|ended|ende|bis|to|until|fin|hasta|he)\b"
    r"|(hour|interval|period|time)end|\bend(time|date|zeit)"
)
_TIME_NAME = re.compile(
    r"time|date|datum|zeit|fecha|epoch|unix|\b(ts|day|tag|data|utc|start|end)\b"
)
_HOUR_NAME = re.compile(
    r"hour|stunde|period|\b(he|hb|hr|h|hora|heure|ora|uur|time|tid|interval|sp|isp|mtu|quarter)\b"
)
_NOT_DELIVERY = re.compile(r"publi|creat|updat|issue|modif|retriev|export|download|auction|trade")
_DATE_PARTS = ("year|jahr|ano|annee", "month|monat|mes|mois", "day|tag|dia|jour")
_INDEX = r"(unnamed\d*|index|indexlevel\d|id|.*nodeid|ptid|no|nr|row|week|weekday|dayofweek)?"
_BLOCK = r"^([A-Za-z_ ]*?)[_ ]?([01][0-9]|2[0-3])(?:_| ?[-–] ?)([01][0-9]|2[0-4])$"
_SAMPLE_ROWS = 300


class NoTable(DataError):
    """A sheet that is not a table of the series, which a workbook or an archive may well hold."""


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
    wide: tuple[str, ...] = ()
    """The columns of a file with a row a day."""

    @property
    def names(self) -> list[str]:
        return [name for name in (self.stamp, self.hour, self.interval, self.minute) if name]


def sample(column: pl.Series) -> pl.Series:
    """Cells that are not blank, from all over a column, as text."""
    cells = column.drop_nulls()
    spread = cells.gather_every(len(cells) // _SAMPLE_ROWS + 1).cast(pl.String)
    text = pl.concat([cells.head(30).cast(pl.String), spread])
    return text.filter(~text.str.contains(BLANK))


def _mostly(flags: pl.Series) -> bool:
    return 2 * flags.sum() >= len(flags) > 0


def with_blocks(stack: Stack) -> Stack:
    """Split a column of products such as `POS_00_04` into the product and its hours."""
    for name in stack.columns:
        found = sample(stack.frame[name])
        if _mostly(found.str.contains(_BLOCK) & found.str.contains("[A-Za-z_]")):
            cells = pl.col(name).str
            hours = cells.replace(_BLOCK, "${2}:00-${3}:00").alias(f"hours of {name}")
            product = cells.extract(_BLOCK, 1).replace("", None)
            frame = stack.frame.with_columns(hours, product)
            return replace(stack, frame=frame if frame[name].count() else frame.drop(name))
    return stack


def with_dates(stack: Stack) -> Stack:
    """Add a column of dates where they stand in three columns, or in a title."""
    frame, names = stack.frame, stack.columns
    if any(_mostly(is_dated(sample(frame[name]), numbers=False)) for name in names):
        return stack
    parts = [found[0] for pattern in _DATE_PARTS if (found := named(pattern, names))]
    if len(parts) == 3:
        fields = pl.col(parts).cast(pl.String).str.strip_suffix(".0")
        dated = frame.with_columns(date=pl.concat_str(fields, separator="-")).drop(parts)
        return replace(stack, frame=dated)
    titled = [
        [cell for cell in part.titles if re.match(DATE + "( 00:00:00)?$", cell)]
        for part in stack.parts
    ]
    if hour_columns(names) and all(len(dates) == 1 for dates in titled):
        dates = pl.Series("date", [dates[0] for dates in titled]).gather(frame[PART])
        return replace(stack, frame=frame.with_columns(dates))
    return stack


def find_time_columns(stack: Stack, source: Keys) -> TimeColumns:
    stamp = _stamp_column(stack, source)
    others = [name for name in stack.columns if name != stamp]
    if wide := hour_columns(others):
        return TimeColumns(stamp, wide=tuple(others[index] for index in wide))
    if _has_time_of_day(stack.frame[stamp]):
        ends = [
            name
            for name in others
            if END.search(words(name))
            and named_clock(name) == named_clock(stamp)
            and is_dated(stack.frame[name]).sum() >= is_dated(stack.frame[stamp]).sum()
        ]
        return TimeColumns(stamp, end=ends[0] if ends and not END.search(words(stamp)) else None)
    hours = [name for name in others if name != source.column and _holds_hours(stack, name)]
    if not hours:
        raise NoTable(
            f"{stack.name} has dates in column {quoted(stamp)} but no time of day, and prices "
            'must be hourly or finer. If a column holds the hours, name it "hour"'
        )
    finer = named(r".*(interval|quarter)(number|no)?", hours)
    hours.sort(key=lambda name: (name in finer, bool(END.search(words(name)))))
    interval = next((name for name in finer if name != hours[0]), None)
    minute = next(iter(named("min|minutes?|minuto", others)), None)
    end = next((name for name in hours[1:] if END.search(words(name))), None)
    return TimeColumns(stamp, hours[0], interval, minute, end)


def _stamp_column(stack: Stack, source: Keys) -> str:
    frame, names = stack.frame, stack.columns
    if source.time_column is not None:
        return pick(source.time_column, names, "time_column", stack.name)
    if known := named(stack.layout.time, names):
        return known[0]
    dated = [name for name in names if _mostly(is_dated(sample(frame[name]), numbers=False))]
    # A bare number is a time only in a column that is named like one, or comes first.
    likely = [name for name in names if _TIME_NAME.search(words(name))] or names[:1]
    dated += [
        name for name in likely if name not in dated and _mostly(is_dated(sample(frame[name])))
    ]
    if not dated:
        raise NoTable(
            f"{stack.name} has no column of dates and times, such as 2024-01-31 13:00; its "
            f"columns are {choices(names, 12)}"
        )

    def merit(name: str) -> tuple[bool, ...]:
        cells = sample(frame[name])
        absolute = cells.str.contains(r"\d:\d\d.*(Z|[-+]\d\d:?\d\d)$").any()
        return (
            not _NOT_DELIVERY.search(words(name)),
            _has_time_of_day(frame[name]),
            not END.search(words(name)),
            named_clock(name) == "UTC" or absolute,
            named_clock(name) == "UTC",
            bool(START.search(words(name))),
        )

    merits = {name: merit(name) for name in dated}
    best = [name for name in dated if merits[name] == max(merits.values())]
    rivals = [name for name in names if name in dated and merits[name][:3] == merits[best[0]][:3]]
    between = names[names.index(rivals[0]) : names.index(rivals[-1])] if rivals[1:] else []
    if any(name not in dated for name in between):  # tables side by side, each with its times
        best = rivals
    if not all(frame[name].equals(frame[best[0]]) for name in best):
        raise DataError(
            f"{stack.name} has several columns of times; set `time_column` to the one that tells "
            f"when each interval starts: {choices(best)}"
        )
    return best[0]


def _has_time_of_day(column: pl.Series) -> bool:
    cells = sample(column)
    cells = cells.filter(is_dated(cells))
    if cells.str.contains(r"^\d{5}([.,]\d+)?$").all():
        return cells.str.contains(r"[.,]0*[1-9]").any()
    clock = cells.str.replace(DATE, "").str.replace(r"(Z|[-+]\d\d:?\d\d)$", "")
    return clock.str.replace(r"(?i)12:00(:00)? ?AM", "").str.contains("[1-9]").any()


def _holds_hours(stack: Stack, name: str) -> bool:
    cells = sample(stack.frame[name])
    labels = [label for cell in cells if (label := parse_label(cell))]
    if 2 * len(labels) < len(cells) or not labels or PRICE.search(words(name)):
        return False
    if _mostly(cells.str.contains(r"\d:\d\d|\d\s*[-–]\s*\d|(?i)^h")):
        return True
    return bool(_HOUR_NAME.search(words(name))) and not QUANTITY.search(words(name))


def number_columns(stack: Stack, times: TimeColumns) -> list[str]:
    """The columns that could hold values. An empty one counts, lest another win by default."""
    if times.wide:
        return list(times.wide)
    found = []
    for name in stack.columns:
        if name in times.names:
            continue
        cells = sample(stack.frame[name])
        timed = is_dated(cells, numbers=False) | cells.str.contains(r"^\d+:\d\d")
        numeric = cells.str.contains(r"^(EUR|USD|GBP)?[-+−–($€£' ]*[.,]?\d") & ~timed
        if _mostly(numeric) or (cells.is_empty() and not UNNAMED.fullmatch(name)):
            found.append(name)
    return found


def value_column(stack: Stack, numbers: list[str], wanted: str | None) -> str:
    """The column that the study names, or the only one that can be the price."""
    if wanted is not None:
        others = [name for name in stack.columns if name not in numbers]
        if not matches(wanted, numbers) and (text := matches(wanted, others)):
            raise DataError(
                f"column {quoted(text[0])} of {stack.name} does not hold values; set `column` to "
                f"one of {choices(numbers)}"
            )
        return pick(wanted, numbers, "column", stack.name)
    candidates = named(stack.layout.value, numbers)
    if stack.layout.value and not candidates and len(numbers) > 1:
        candidates = numbers
    candidates = candidates or [name for name in numbers if not _is_beside_the_point(stack, name)]
    if not candidates:
        raise NoTable(
            f"{stack.name} has no column of numbers; its columns are {choices(stack.columns)}"
        )
    priced = [name for name in candidates if PRICE.search(words(stack.label(name)))]
    rest = [name for name in candidates if name not in priced]
    if len(priced) == 1 and all(QUANTITY.search(words(stack.label(name))) for name in rest):
        return priced[0]
    if len(candidates) > 1:
        raise DataError(
            f"{stack.name} has several columns of numbers; set `column` to one of "
            f"{choices(candidates)}"
        )
    return candidates[0]


def _is_beside_the_point(stack: Stack, name: str) -> bool:
    """Whether a column numbers the rows, restates their time, or is an empty one for remarks."""
    if named("|".join([_INDEX, *_DATE_PARTS, "hour|minute|remarks?|comments?|notes?"]), [name]):
        return True
    counts = stack.frame[name].head(50).cast(pl.Int64, strict=False).diff().slice(1)
    return name == "column 1" and counts.abs().eq_missing(1).all()


def pick(wanted: str, names: list[str], key: str, where: str) -> str:
    """The one name that `wanted` means, or an error that lists the choices."""
    found = matches(wanted, names)
    if len(found) == 1:
        return found[0]
    noun = "node" if key == "node" else "column"
    if found:
        raise DataError(
            f"{quoted(wanted)} fits several {noun}s of {where}; set `{key}` to one of "
            f"{choices(found)}"
        )
    near = get_close_matches(wanted.casefold(), [name.casefold() for name in names], 10)
    names = sorted(names, key=lambda name: name.casefold() not in near)
    remedy = f"set `{key}` to one of {choices(names)}" if names else "it has none with numbers"
    raise NoTable(f"{where} has no {noun} {quoted(wanted)}; {remedy}")
