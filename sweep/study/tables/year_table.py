"""Reading a table with a row for each year, with messages that name the cell."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from scenario_gen.calendar import Floats, Ints
from scenario_gen.errors import DataError
from scenario_gen.readers.names import choices, quoted, words
from scenario_gen.readers.numbers import unreadable
from scenario_gen.readers.table import read_table
from sweep.finance.settings import MAX_YEARS

_YEAR_WORDS = {"year", "years", "yr", "age", "jahr", "annee", "ano", "anno", "jaar"}
_YEAR = re.compile(
    r"(?i)(?:year|yr|y|cy|fy|cal)?[ -]*(\d{1,4})(?:[.,]0+|(?<=\d{4}) ?[aef]|-01-01[ T0:.]*)?"
)
"""A year may be marked as actual, estimated or forecast, or be written as its first day."""
_REMARKS = {"note", "notes", "remark", "remarks", "comment", "comments", "source"}
"""The headings of columns that are not read."""
_START = ("bol", "cod")
"""What suppliers call year 0: the beginning of life, and the commercial operation date."""


@dataclass(frozen=True, eq=False)
class YearTable:
    file: str
    years: Ints
    """In the file's order."""
    cells: pl.DataFrame
    """The other columns."""

    @classmethod
    def read(cls, path: Path, sheet: str | None, large: bool = False) -> YearTable:
        table = read_table(path, sheet=sheet, heading=_heads_years, large=large)
        named = [name for name in table.columns if _heads_years(name)]
        if not named:
            raise DataError(
                f"{path.name} has no column `year`, only {choices(table.columns)}; give a row "
                "for each year, with the year in a column of that name"
            )
        labels, cells = table[named[0]], table.drop(named[0])
        if cells.width and all(map(_is_year, cells.columns)) and not any(map(_is_year, labels)):
            labels, cells = pl.Series(cells.columns), _turned(labels, cells, path.name)
        years = [_year(cell, row, path.name) for row, cell in enumerate(labels)]
        read = [name for name in cells.columns if words(name) not in _REMARKS]
        return cls(path.name, np.array(years), cells.select(cells[name] for name in read))

    def place(self, row: int, column: str) -> str:
        return f"{self.file}, row {row + 1} of the data (year {self.years[row]}), {quoted(column)}"

    def check_distinct(self, rows: Ints) -> None:
        ordered = rows[np.argsort(self.years[rows], kind="stable")]
        for row in ordered[1:][np.diff(self.years[ordered]) == 0]:
            raise DataError(f"{self.place(row, 'year')}: an earlier row has this year; keep one")

    def check_years(self) -> None:
        """Each year stands once, and all are calendar years or all are years of the life."""
        self.check_distinct(np.arange(len(self.years)))
        dated = self.years >= 1900
        odd = (dated != dated[0]) | (~dated & (self.years > MAX_YEARS))
        for row in np.flatnonzero(odd).tolist():
            raise DataError(
                f"{self.place(row, 'year')}: give calendar years such as 2030 in every row, or "
                "years of the life, from 1"
            )

    def numbers(self, column: str, wanted: str, share: str | None = None) -> Floats:
        """A column, with NaN for blanks. `share` names its numbers, if a percent could be one."""
        cells = self.cells[column]
        texts, numbers = cells.cast(pl.String), cells.cast(pl.Float64, strict=False)
        if (lost := numbers.is_null() & cells.is_not_null() | numbers.is_infinite()).any():
            worst = unreadable(texts)
            row = (worst if worst.any() else lost).arg_true()[0]
            if share and (percent := re.fullmatch(r"(\d+(?:[.,]\d+)?)\s*%", texts[row] or "")):
                value = float(percent[1].replace(",", ".")) / 100
                wanted = f"a {share} such as {value:g}, and not a percent"
            raise DataError(f"{self.place(row, column)} is {quoted(texts[row])}; give {wanted}")
        return numbers.to_numpy()

    def shares(self, column: str, most: float, kind: str, if_large: str = "") -> Floats:
        """A column of numbers from 0 to `most`, with NaN for blanks."""
        values = self.numbers(column, f"a {kind}, such as 0.95", kind)
        for row in np.flatnonzero((values < 0) | (values > most)).tolist():
            value = values[row]
            wanted = f"such as {value / 100:g}, and not a percent{if_large}"
            wanted = wanted if value > 0 else "of 0 or more, and not a rate of change"
            raise DataError(f"{self.place(row, column)} is {value:g}; give a {kind} {wanted}")
        return values


def over_a_life(frame: pl.DataFrame, file: str, first_year: int | None) -> dict[str, Floats]:
    """Each column but `year`, for every year of a life: interpolated, and held after the last."""
    row = frame["year"].arg_min() or 0
    opens, frame = frame["year"][row], frame.sort("year")
    first = (first_year or opens) if opens > MAX_YEARS else 1
    if first < opens:
        raise DataError(
            f'{file}, row {row + 1} of the data, "year" is {opens}, but the life begins in year '
            f"{first}; add a row for {first}"
            + (", or change lifetime.first_year" if opens > MAX_YEARS else "")
        )
    years, given = first + np.arange(MAX_YEARS), frame["year"].to_numpy()
    return {own.name: np.interp(years, given, own.to_numpy()) for own in frame.drop("year")}


def _heads_years(cell: str) -> bool:
    """Whether it is a heading such as "End of year", and not "365 cycles a year" or a title."""
    said = words(cell).split()
    return len(said) <= 4 and bool(_YEAR_WORDS & set(said)) and not re.search(r"(?i)\d|cycl", cell)


def _is_year(cell: object) -> bool:
    found = _YEAR.fullmatch(str(cell).strip())
    return not MAX_YEARS < int(found[1]) < 1900 if found else str(cell).lower() in _START


def _turned(labels: pl.Series, cells: pl.DataFrame, file: str) -> pl.DataFrame:
    """A table whose years run across, with its rows as columns."""
    if labels.has_nulls() or labels.is_duplicated().any():
        raise DataError(f"{file} has its years across; give each row a name of its own")
    return cells.transpose(column_names=labels.cast(pl.String))


def _year(cell: object, row: int, file: str) -> int:
    text = "" if cell is None else str(cell).strip()
    if found := _YEAR.fullmatch(text):
        return int(found[1])
    if text.lower() in _START:
        return 0
    raise DataError(
        f'{file}, row {row + 1} of the data, "year" is {quoted(text) if text else "blank"}; '
        "give every row its year, as a whole number"
    )
