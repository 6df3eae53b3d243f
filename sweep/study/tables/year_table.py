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

_YEAR_WORDS = {"year", "years", "yr", "age", "jahr", "annee", "ano", "anno", "jaar"}
_YEAR = re.compile(r"(?i)(?:year|yr|y|cy|fy|cal)?[ -]*(\d{1,4})(?:[.,]0+)?")
REMARKS = {"note", "notes", "remark", "remarks", "comment", "comments", "source"}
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
    def read(cls, path: Path, sheet: str | None) -> YearTable:
        table = read_table(path, sheet=sheet, heading=_heads_years)
        named = [name for name in table.columns if _heads_years(name)]
        if not named:
            raise DataError(
                f"{path.name} has no column `year`, only {choices(table.columns)}; give a row "
                "for each year, with the year in a column of that name"
            )
        years = [_year(cell, row, path.name) for row, cell in enumerate(table[named[0]])]
        others = [own for own in table.drop(named[0]) if own.null_count() < len(own)]
        return cls(path.name, np.array(years), pl.DataFrame(others))

    def place(self, row: int, column: str) -> str:
        return f"{self.file}, row {row + 1} of the data (year {self.years[row]}), {quoted(column)}"

    def check_distinct(self, rows: Ints) -> None:
        ordered = rows[np.argsort(self.years[rows], kind="stable")]
        for row in ordered[1:][np.diff(self.years[ordered]) == 0]:
            raise DataError(f"{self.place(row, 'year')}: an earlier row has this year; keep one")

    def shares(self, column: str, most: float, kind: str) -> Floats:
        """A column of numbers from 0 to `most`, with NaN for blanks."""
        cells = self.cells[column]
        if not cells.dtype.is_numeric():
            texts = cells.cast(pl.String)
            row = int(unreadable(texts).arg_max() or 0)
            wanted = f"a {kind}, such as 0.95"
            if percent := re.fullmatch(r"(\d+(?:[.,]\d+)?)\s*%", texts[row] or ""):
                share = float(percent[1].replace(",", ".")) / 100
                wanted = f"a {kind} such as {share:g}, and not a percent"
            raise DataError(f"{self.place(row, column)} is {quoted(texts[row])}; give {wanted}")
        values = cells.cast(pl.Float64).to_numpy()
        for row in np.flatnonzero((values < 0) | (values > most)).tolist():
            value = values[row]
            wanted = f"such as {value / 100:g}, and not a percent" if value > 0 else "of 0 or more"
            raise DataError(f"{self.place(row, column)} is {value:g}; give a {kind} {wanted}")
        return values


def _heads_years(cell: str) -> bool:
    """Whether it is a heading such as "End of year", and not "365 cycles a year" or a title."""
    said = words(cell).split()
    return len(said) <= 4 and bool(_YEAR_WORDS & set(said)) and not re.search(r"(?i)\d|cycl", cell)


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
