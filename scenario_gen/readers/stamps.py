"""A column of time stamps, as written: the date, the time of day and any UTC offset."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
from numpy.typing import NDArray

from scenario_gen.calendar import Floats, Ints
from scenario_gen.errors import DataError
from scenario_gen.readers.clocks import DAY_S, Clock, parse_clock
from scenario_gen.readers.dates import DATE, FIRST_YEAR, LAST_YEAR, parse_dates
from scenario_gen.readers.names import quoted
from scenario_gen.readers.numbers import Place

Flags = NDArray[np.bool_]
_EPOCH = date(1970, 1, 1)
_SPREADSHEET_EPOCH_DAYS = 25_569
_SPREADSHEET = r"^[2-7][0-9]{4}([.,][0-9]+)?$"
_UNIX = r"^([0-9]{9,10}([0-9]{3}){0,3}(\.0+)?|1\.[0-9]+[eE]\+?(09|9|12|15|18))$"
_RANGE = r"\s+(?:-|–|—|to|bis)\s+"
_TIGHT_RANGE = r"(\d:\d\d)[-–](\d\d?:\d\d)$"


@dataclass(frozen=True, eq=False)
class Stamps:
    """Each array is `(rows,)`."""

    day_s: Ints
    """The date's midnight, in seconds since 1970 as if the clock were UTC."""
    second: Ints
    offset_s: Floats
    """NaN where the stamp has none."""
    minutes: Ints
    """The interval's length where the stamp is a range, and else 0."""
    repeat: Flags
    """The rows marked as the second pass of the hour that autumn repeats."""

    @property
    def wall_s(self) -> Ints:
        return self.day_s + self.second


def is_dated(column: pl.Series, numbers: bool = True) -> pl.Series:
    """Which cells look like a stamp. `numbers` admits spreadsheet days and Unix times."""
    if column.dtype == pl.Datetime:
        return column.is_not_null()
    pattern = f"{DATE}|{_SPREADSHEET}|{_UNIX}" if numbers else DATE
    text = column.cast(pl.String)
    dated = text.str.contains(pattern)
    return (dated if numbers else dated & ~text.str.contains(r"^[0-9]*\.?[0-9]*$")).fill_null(False)


def parse_stamps(
    column: pl.Series,
    place: Place,
    *,
    order: str | None = None,
    usual_order: str | None = None,
    zone: str | None = None,
) -> Stamps:
    """Read a column in which every cell must be a stamp."""
    if column.null_count():
        raise DataError(f"{place(column.is_null().arg_true()[0])} has no time; add it")
    if isinstance(column.dtype, pl.Datetime):
        wall = column.dt.replace_time_zone(None).dt.epoch("ms").to_numpy() / 1000
        offset = wall - column.dt.epoch("ms").to_numpy() / 1000
        return _from_seconds(wall, offset if column.dtype.time_zone else np.nan, column, place)
    text = column.cast(pl.String)
    if text.str.contains(_SPREADSHEET).all():
        days = text.str.replace(",", ".").cast(pl.Float64).to_numpy() - _SPREADSHEET_EPOCH_DAYS
        # Five decimals, which is what a spreadsheet often shows, are 0.9 s; three are 86 s.
        return _from_seconds(np.round(days * 1440) * 60, np.nan, column, place)
    if text.str.contains(_UNIX).all() and not text.str.contains(DATE).all():
        count = text.cast(pl.Float64).to_numpy()
        return _from_seconds(count / 1000.0 ** ((np.log10(count) - 8) // 3), 0, column, place)
    return _from_text(text, place, order, usual_order, zone)


def _from_seconds(
    wall: Floats, offset_s: Floats | float, column: pl.Series, place: Place
) -> Stamps:
    years = 1970 + wall / (365.2425 * DAY_S)
    if (outside := (years < FIRST_YEAR) | (years > LAST_YEAR + 1)).any():
        raise _not_a_time(column.cast(pl.String), int(outside.argmax()), place)
    day, second = np.divmod(np.round(wall).astype(np.int64), DAY_S)
    none = np.zeros_like(day)
    return Stamps(day * DAY_S, second, np.round(none + offset_s), none, none > 0)


def _from_text(
    text: pl.Series, place: Place, order: str | None, usual: str | None, zone: str | None
) -> Stamps:
    """A million stamps have few distinct dates and times of day, so each is parsed only once."""
    starts = text
    if text.str.contains(r"[^ -~]").any():
        starts = text.str.normalize("NFKC")
    # In `13:00-14:00` the second time changes from row to row, as a UTC offset would not.
    if starts.head(1000).str.extract(_TIGHT_RANGE, 2).n_unique() > 3:
        starts = starts.str.replace(_TIGHT_RANGE, "${1} - ${2}")
    ends = None
    if starts.str.contains(_RANGE).any():
        halves = starts.str.replace(_RANGE, "\x00").str.split_exact("\x00", 1)
        starts, ends = halves.struct.unnest().get_columns()

    dates = starts.str.extract(DATE, 0)
    if dates.null_count():
        raise _not_a_time(text, dates.is_null().arg_true()[0], place)
    distinct, index = distinct_cells(dates)
    days = parse_dates(distinct, lambda day: place(dates.index_of(day) or 0), order, usual)
    day_s = np.array([(day - _EPOCH).days * DAY_S for day in days])[index]

    second, offset_s, repeat = _clocks(starts.str.strip_prefix(dates), zone)
    if np.isnan(second).any():
        raise _not_a_time(text, int(np.isnan(second).argmax()), place)
    minutes = np.zeros_like(day_s)
    if ends is not None:
        end_s, end_offset_s, _ = _clocks(ends.fill_null("?").str.replace(DATE, ""), zone)
        minutes = range_minutes(second, end_s - np.nan_to_num(end_offset_s - offset_s))
    return Stamps(day_s, second.astype(np.int64), offset_s, minutes, repeat > 0)


def _clocks(text: pl.Series, zone: str | None) -> Floats:
    """`(3, rows)`: the fields of each `Clock`, or NaN where the text is not one."""
    distinct, index = distinct_cells(text.str.strip_chars_start("Tt _,:-./|@;"))
    clocks = [parse_clock(clock, zone) if clock else Clock(0) for clock in distinct]
    table = np.array([clock or (None, None, None) for clock in clocks], dtype=float)
    return table[index].T


def range_minutes(start_s: Floats, end_s: Floats) -> Ints:
    """The length, by the clock, of intervals between two times of day; 0 where it is unknown."""
    apart_s = np.where(end_s - start_s == DAY_S, DAY_S, (end_s - start_s) % DAY_S)
    minutes = np.nan_to_num(apart_s // 60).astype(np.int64)
    return minutes + (minutes % 5 == 4)  # 00:00 - 00:59


def distinct_cells(column: pl.Series) -> tuple[list[str], Ints]:
    """A column's distinct cells in order of appearance, and each row's index among them."""
    distinct = column.unique(maintain_order=True)
    index = column.replace_strict(distinct, pl.int_range(len(distinct), eager=True))
    return distinct.to_list(), index.to_numpy()


def _not_a_time(text: pl.Series, row: int, place: Place) -> DataError:
    return DataError(
        f"{place(row)}: {quoted(text[row])} in column {quoted(text.name)} is not a date and time; "
        "write it like 2024-01-31 13:00"
    )
