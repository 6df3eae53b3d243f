"""Price curves whose rows have no dates, but a year and an hour of that year."""

from dataclasses import replace

import numpy as np
import polars as pl

from scenario_gen.errors import DataError
from scenario_gen.readers.cells import LINE
from scenario_gen.readers.counters import HOUR_NAME
from scenario_gen.readers.names import named, quoted, words
from scenario_gen.readers.stack import PART, Stack

_HOURS, _LEAP_HOURS, _BEFORE_LEAP_DAY = 8760, 8784, 59 * 24
_YEAR = r"^(19|2[01])\d\d(\.0)?$"


def with_year_hours(stack: Stack) -> Stack:
    """Add a column of times to such a table. Its years may run down, or across as headings."""
    if len(stack.frame) < _HOURS:
        return stack
    long = _years_down(stack)
    years = named("year|yr|jahr|annee|ano|anno|jaar", long.columns)
    hours = [name for name in long.columns if _counts_hours(long, name)]
    if len(years) != 1 or len(hours) != 1:
        return stack
    year, hour = (_numbers(long, name) for name in (years[0], hours[0]))
    hour -= min(np.nanmin(hour), 1)
    odd = ~((year >= 1900) & (year < 2200) & (hour >= 0) & (year % 1 == 0) & (hour % 1 == 0))
    opens = (np.where(odd, 0, year - 1970).astype(np.int64)).astype("datetime64[Y]")
    opens_h, closes_h = (own.astype("datetime64[h]").astype(np.int64) for own in (opens, opens + 1))
    for row in np.flatnonzero(odd | (hour >= closes_h - opens_h)).tolist():
        raise DataError(
            f"{long.place(row)}: {quoted(years[0])} and {quoted(hours[0])} name no hour of a year; "
            "correct the row or remove it"
        )
    short = (closes_h - opens_h == _LEAP_HOURS) & ~np.isin(year, year[hour >= _HOURS])
    hour += 24 * (short & (hour >= _BEFORE_LEAP_DAY))
    times = pl.Series("start", 3_600_000 * (opens_h + hour.astype(np.int64))).cast(
        pl.Datetime("ms")
    )
    note = f"{stack.name} has no dates; its hours were counted from each 1 January, 24 to a day."
    frame = long.frame.drop(*years, *hours).with_columns(times)
    return replace(long, frame=frame, notes=(*long.notes, note))


def _numbers(stack: Stack, column: str) -> np.ndarray:
    return stack.frame[column].cast(pl.Float64, strict=False).to_numpy(writable=True)


def _counts_hours(stack: Stack, column: str) -> bool:
    if not HOUR_NAME.search(words(column)):
        return False
    return bool(np.isin([2, _HOURS - 1], _numbers(stack, column)).all())


def _years_down(stack: Stack) -> Stack:
    """A column for each year, as one column. A heading of mere numbers is read as a first row."""
    frame, (first, *others) = stack.frame, stack.columns
    headings = pl.Series(stack.columns)
    if not headings[1:].str.contains(_YEAR).all():
        headings, frame = pl.Series(map(str, frame.select(stack.columns).row(0))), frame[1:]
    if not (
        others and headings[1:].str.contains(_YEAR).all() and HOUR_NAME.search(words(headings[0]))
    ):
        return stack
    columns = (
        frame.select(LINE, PART, hour=first, year=pl.lit(year), price=pl.col(name).cast(pl.String))
        for name, year in zip(others, headings[1:], strict=True)
    )
    beyond = pl.col("hour").cast(pl.Float64, strict=False) >= _HOURS
    long = pl.concat(columns).filter(~(beyond & pl.col("price").is_null()).fill_null(False))
    return replace(stack, frame=long)
