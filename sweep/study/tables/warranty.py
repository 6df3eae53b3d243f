"""A supplier's warranty: the capacity left after each year, at each number of cycles a year."""

from __future__ import annotations

import re
from math import ceil
from pathlib import Path

import numpy as np
import polars as pl

from scenario_gen.calendar import Floats, Ints
from scenario_gen.errors import DataError
from scenario_gen.readers.names import quoted, words
from solvers.ageing.cells import Renewal
from solvers.ageing.laws import Warranty
from sweep.finance.settings import MAX_YEARS
from sweep.study.tables.year_table import YearTable

_CAPACITY_WORDS = {"capacity", "soh", "retention", "health"}
_NUMBER = re.compile(r"\d{1,2}(?:[,. '’]\d{3})(?!\d)|\d+(?:[.,]\d+)?(?:[eE]\+?\d+)?")
_FEWEST_CYCLES = 10
"""A smaller number in a heading is more likely cycles a day than cycles a year."""


def read_warranty(path: Path, sheet: str | None) -> pl.DataFrame:
    """`year`, ascending from 0, and a column of capacities for each number of cycles a year."""
    table = YearTable.read(path, sheet)
    headings = table.cells.columns
    if not headings:
        raise DataError(f"{table.file} has only years; add the capacity left, under a heading 365")
    for row in np.flatnonzero(table.years > MAX_YEARS).tolist():
        raise DataError(f"{table.place(row, 'year')}: give the cells' age in years, from 0 or 1")
    table.check_distinct(np.arange(len(table.years)))
    order = np.argsort(table.years)
    _check_no_hole(table, order)
    columns = {}
    for heading in headings:
        cycles = _cycles_per_year(heading, table.file, alone=len(headings) == 1)
        if cycles in columns:
            raise DataError(f"{table.file}, header: {quoted(heading)} repeats a column; keep one")
        columns[cycles] = _capacities(table, heading, order)
    years = np.union1d([0], table.years)
    if len(years) < 2:
        raise DataError(f"{table.file} has only year 0; add the years that follow")
    return pl.DataFrame({"year": years, **{repr(c): columns[c] for c in sorted(columns)}})


def warranty_law(frame: pl.DataFrame, file: str, renewal: Renewal) -> Warranty:
    """Raises `DataError` where cells would outlive the table."""
    years, capacity = frame["year"].to_numpy(), frame.drop("year").to_numpy()
    bought = [0.0, renewal.life_years]
    if renewal.kind == "replace":
        bought += [year - 1 for year in renewal.named_years if renewal.allowed(year)]
    oldest = np.diff(sorted(bought)).max()
    retired = renewal.kind != "augment" and capacity[-1].max() <= renewal.end_of_life_capacity
    if oldest > years[-1] and not retired:
        raise DataError(
            f'{file}, last row, "year" is {years[-1]}, but the cells may run for {oldest:g} years; '
            f"add the years up to {ceil(oldest)}, or lower lifetime.years"
        )
    return Warranty(years.astype(float), np.array(frame.columns[1:], dtype=float), capacity)


def _check_no_hole(table: YearTable, order: Ints) -> None:
    """A table may list every fifth year, but a short gap among single years is a slip."""
    years = table.years[order]
    gaps = np.diff(years)
    for place in np.flatnonzero((gaps == 2) | (gaps == 3)):
        beside = [*gaps[max(place - 1, 0) : place], *gaps[place + 1 : place + 2]]
        if beside and max(beside) == 1:
            raise DataError(
                f"{table.place(order[place + 1], 'year')} follows year {years[place]}, so year "
                f"{years[place] + 1} is missing; add it"
            )


def _cycles_per_year(heading: str, file: str, alone: bool) -> float:
    numbers, named = _NUMBER.findall(heading), set(words(heading).split())
    if not numbers and alone and named & _CAPACITY_WORDS:
        return 0.0
    if len(numbers) == 1 and not re.match(r"(?i)div/0|column \d", heading):
        grouped = re.fullmatch(r"[1-9]\d?\D\d{3}", numbers[0])
        cycles = float(re.sub(r"\D", "", numbers[0]) if grouped else numbers[0].replace(",", "."))
        if named & {"day", "d", "daily", "tag"} or "cpd" in heading.lower():
            return 365 * cycles
        if cycles >= _FEWEST_CYCLES or not cycles:
            return cycles
    raise DataError(
        f"{file}, header: the column {quoted(heading)} is not known; head each column with its "
        'cycles a year, such as 365, or with "1.5 cycles a day"'
    )


def _capacities(table: YearTable, heading: str, order: Ints) -> Floats:
    """From year 0. A column that ends early, as heavy cycling often does, is continued straight."""
    values, years = table.shares(heading, 1.0, "share")[order], table.years[order]
    given = np.flatnonzero(~np.isnan(values))
    if not (years[given] > 0).any():
        raise DataError(f"{table.place(order[-1], heading)} is blank; give the capacity left")
    for place in np.flatnonzero(np.isnan(values[: given[-1]]) & (years[: given[-1]] > 0)):
        raise DataError(f"{table.place(order[place], heading)} is blank; give the capacity left")
    for place in given[1:][np.diff(values[given]) > 0]:
        raise DataError(
            f"{table.place(order[place], heading)} is {values[place]:g}, more than the year "
            "before; give the share of capacity that is left, without augmentation"
        )
    points = {0: 1.0} | dict(zip(years[given].tolist(), values[given].tolist(), strict=True))
    (before, higher), (last, lowest) = list(points.items())[-2:]
    every = np.union1d([0], years)
    beyond = np.maximum(every - last, 0) * (higher - lowest) / (last - before)
    return np.maximum(np.interp(every, list(points), list(points.values())) - beyond, 0)
