"""Columns that count the hours or periods of a day, known by their cells."""

import re

import polars as pl

from scenario_gen.calendar import Ints
from scenario_gen.readers.hours import parse_label, period_minutes
from scenario_gen.readers.keys import Keys
from scenario_gen.readers.names import matches, named, words
from scenario_gen.readers.stack import Stack, mostly
from scenario_gen.readers.stamps import is_dated
from scenario_gen.readers.units import QUANTITY, is_price

INTERVAL = r".*(interval|quart|viertel|cuarto|kwa|period).*"
NODE_NAME = (
    "(p?node|(bidding|price)?(zone|area)|(settlement)?(location|point)|hub|region|country|market"
    "|geo)(name|id|code)?|mapcode"
)
HOUR_NAME = re.compile(
    r"hour|stunde|period|\b(he|hb|hr|h|hora|heure|ora|uur|time|tid|interval|sp|isp|mtu|quarter"
    r"|efa|block)\b"
)


def day_counter(stack: Stack, wanted: str | None) -> str | None:
    """In a table without dates, the column whose labels run through a day."""
    for name in matches(wanted, stack.columns) if wanted else stack.columns[:4]:
        cells = stack.frame[name].head(5000).drop_nulls().cast(pl.String).unique()
        labels = [label for cell in cells if (label := parse_label(cell))]
        values = sorted({label.value for label in labels})
        if not holds_labels(stack, name) or len(values) < 2:
            continue
        if any(label.kind != "number" for label in labels):
            return name
        counted = values[0] <= 1 and len(values) >= 0.9 * values[-1]
        if wanted or (counted and period_minutes(values[-1] + 1 - values[0])):
            return name
    return None


def holds_labels(stack: Stack, name: str) -> bool:
    cells = stack.sample(name)
    if len(cells) > 60 and not any(map(parse_label, cells.gather_every(len(cells) // 12))):
        return False
    labels = sum(parse_label(cell) is not None for cell in cells)
    return 2 * labels >= len(cells) > 0 and not is_price(stack.label(name))


def is_named_hours(stack: Stack, name: str) -> bool:
    if mostly(stack.sample(name).str.contains(r"\d:\d\d|\d\s*[-–]\s*\d|(?i)^h|\d[時时시]")):
        return True
    return bool(HOUR_NAME.search(words(name))) and not QUANTITY.search(words(name))


def _whole(name: str) -> pl.Expr:
    text = pl.col(name).cast(pl.String)
    return text.str.extract(r"^(\d{1,3})(?:[.,]0+)? ?[*ABab]?$").cast(pl.Int64, strict=False)


def numbered_periods(stack: Stack, name: str) -> tuple[Ints, int] | None:
    """A column's numbers and their periods' length in seconds, if they run through whole days."""
    number = stack.frame.select(_whole(name)).to_series().drop_nulls().to_numpy()
    if len(number) < 0.9 * len(stack.frame) or number.min() > 1 or QUANTITY.search(words(name)):
        return None
    length_s = 60 * period_minutes(number.max() + 1 - number.min())
    return (number, length_s) if length_s else None


def counts_periods(stack: Stack, stamp: str, name: str) -> bool:
    """Whether a column counts from 0 or 1 through the periods of a day, and no further."""
    number = _whole(name)
    dates = stack.frame[stamp].forward_fill()
    days = (
        stack.frame.with_columns(dates)
        .filter(is_dated(dates))
        .group_by(stamp)
        .agg(low=number.min(), high=number.max(), distinct=number.drop_nulls().n_unique())
    )
    fullest = (
        days.drop_nulls("high").sort("high", "distinct").tail(1).select("low", "high", "distinct")
    )
    return any(
        low <= 1 and distinct >= 0.9 * high and period_minutes(high + 1 - low)
        for low, high, distinct in fullest.rows()
    ) and not QUANTITY.search(words(name))


def splits_hours(stack: Stack, stamp: str, hour: str, name: str, source: Keys) -> bool:
    """Whether a column numbers the intervals within each hour."""
    held = set(stack.frame.select(_whole(name).drop_nulls().unique()).to_series())
    if not held or max(held) > 12 or stack.frame[hour].n_unique() > 30:
        return False
    if named(INTERVAL, [name]):
        return "period" not in words(name) or len(held) > 1
    split = stack.frame.n_unique([stamp, hour, name]) / stack.frame.n_unique([stamp, hour])
    return held == {1, 2, 3, 4} and split > 3.5 and not (source.node or named(NODE_NAME, [name]))
