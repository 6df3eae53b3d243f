"""An outlook: how prices move over the years, as multipliers on the study's own."""

from __future__ import annotations

from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

import numpy as np
import polars as pl

from scenario_gen.errors import DataError
from scenario_gen.market import Market
from scenario_gen.paths.multipliers import multiply, reserve_series
from scenario_gen.readers.names import choices, fold, quoted, words
from sweep.finance.settings import MAX_YEARS
from sweep.study.tables.year_table import YearTable

LARGEST_MULTIPLIER = 10
"""A larger number is taken for a percent."""
_FILLER = {"multiplier", "factor", "x"}


def read_outlook(path: Path, sheet: str | None, history: Market) -> pl.DataFrame:
    """`year`, ascending, and multipliers under `price`, `spread` or a series' name."""
    table = YearTable.read(path, sheet)
    table.check_distinct(np.arange(len(table.years)))
    calendar_years = table.years >= 1900
    odd = (calendar_years != calendar_years[0]) | (~calendar_years & (table.years > MAX_YEARS))
    for row in np.flatnonzero(odd).tolist():
        raise DataError(
            f"{table.place(row, 'year')}: give calendar years such as 2030 in every row, or "
            "years of the life, from 1"
        )
    known = {"price": "price", "spread": "spread"}
    known |= {series.removeprefix("reserve_"): series for series in reserve_series(history)}
    spellings = {fold(name): series for own, series in known.items() for name in (own, series)}
    columns = {}
    for heading in table.cells.columns:
        plain = "".join(word for word in words(heading).split() if word not in _FILLER)
        if (name := spellings.get(fold(heading)) or spellings.get(plain)) is None:
            close = get_close_matches(plain, known, 1)
            raise DataError(
                f"{table.file}, header: the column {quoted(heading)} is not known"
                f"{f' (did you mean {quoted(close[0])}?)' if close else ''}; beside `year`, this "
                f"study's outlook can have {choices(list(known))}"
            )
        if name in columns:
            raise DataError(f"{table.file}, header: {quoted(heading)} repeats a column; keep one")
        columns[name] = values = table.shares(heading, LARGEST_MULTIPLIER, "multiplier")
        for row in np.flatnonzero(np.isnan(values)).tolist():
            raise DataError(
                f"{table.place(row, heading)} has no number; give a multiplier, which is 1 for "
                "the study's own prices"
            )
    if not columns:
        raise DataError(f"{table.file} has no multipliers; add one of {choices(list(known))}")
    return pl.DataFrame({"year": table.years, **columns}).sort("year")


@dataclass(frozen=True, eq=False)
class Outlook:
    multipliers: list[dict[str, float]]
    """For each year of a life."""

    @classmethod
    def of(cls, frame: pl.DataFrame, file: str, first_year: int | None) -> Outlook:
        """Interpolated between the file's years, and held after its last."""
        opens = frame["year"][0]
        first = (first_year or opens) if opens > MAX_YEARS else 1
        if first < opens:
            raise DataError(
                f'{file}, row 1 of the data, "year" is {opens}, but the life begins in year '
                f"{first}; add a row for {first}"
                + (", or change lifetime.first_year" if opens > MAX_YEARS else "")
            )
        years, given = first + np.arange(MAX_YEARS), frame["year"].to_numpy()
        columns = {own.name: np.interp(years, given, own.to_numpy()) for own in frame.drop("year")}
        return cls(pl.DataFrame(columns).to_dicts())

    def apply(self, path: Market, year: int) -> Market:
        """A path at the prices of a year, counted from 0."""
        own = self.multipliers[year]
        return multiply(path, own.get("price", 1.0), own.get("spread", 1.0), own)
