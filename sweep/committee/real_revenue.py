"""Reading a file of the revenue that real batteries made in each month."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from scenario_gen.errors import DataError
from scenario_gen.readers.dates import parse_dates
from scenario_gen.readers.names import choices, quoted, words
from scenario_gen.readers.numbers import parse_numbers
from scenario_gen.readers.table import read_table
from scenario_gen.readers.units import currencies

_MONTH_WORDS = {"month", "monat", "mois", "mes", "date", "period", "time"}
_SIZES = {"kw": 1000.0, "mw": 1.0}
_SPANS = {
    **dict.fromkeys(("year", "yr", "annum", "annual", "annualised", "annualized"), "year"),
    **dict.fromkeys(("month", "mo", "monthly"), "month"),
    "day": "day",
}
_NUMBERED = re.compile(r"(?i)(\d{4})[-/. m]?(\d\d?)|(\d\d?)[-/. ](\d{4})")
_NAMED = re.compile(r"([a-z]{3,9}) (\d{4}|\d\d)|(\d{4}) ([a-z]{3,9})")
_DATE = re.compile(r"\d{1,4}[-/. ](\d\d?|[A-Za-z]{3,9})[-/. ]\d{1,4}|\d{8}$")
_EXAMPLE = "such as revenue_per_kw_year or revenue_per_mw_month"


@dataclass(frozen=True, eq=False)
class RealRevenue:
    months: pl.DataFrame
    """`month`, as 2024-02, and `real`, in the file's unit."""
    size: str
    """A key of `_SIZES`."""
    span: str
    """What a figure is stated for: a year, a month or a day."""
    currencies: set[str]

    @property
    def sizes_per_mw(self) -> float:
        return _SIZES[self.size]

    @classmethod
    def read(cls, path: Path) -> RealRevenue:
        table = read_table(path)
        revenues = {name: unit for name in table.columns if (unit := _unit(name))}
        times = [name for name in table.columns if _MONTH_WORDS & {*words(name).split()}]
        times = sorted(
            (own for own in times if own not in revenues), key=lambda n: words(n) != "month"
        )
        if len(revenues) != 1 or not times:
            raise DataError(
                f"{path.name} has the columns {choices(table.columns)}; give one called month, and "
                f"one of revenue whose heading says its unit, {_EXAMPLE}"
            )
        ((column, (size, span)),) = revenues.items()

        def place(row: int) -> str:
            return f"{path.name}, row {row + 1} of the data"

        real = parse_numbers(table[column], place)
        months = _months(table[times[0]], place)
        frame = pl.DataFrame({"month": months, "real": real}).drop_nulls().sort("month")
        return cls(frame, size, span, currencies([column]))


def _unit(heading: str) -> tuple[str, str] | None:
    said = words(re.sub("(?i)([km])w", r" \1w ", heading).lower()).split()
    sizes, spans = {*said} & {*_SIZES}, [_SPANS[word] for word in said if word in _SPANS]
    # "Monthly revenue, $/kW-year" is for a year: the last word on time is the unit's.
    return (sizes.pop(), spans[-1]) if len(sizes) == 1 and spans and "h" not in said else None


def _months(cells: pl.Series, place: Callable[[int], str]) -> list[str]:
    """A date stands for its month. Of two ways to read dates, one gives each row its own month."""
    texts = [_as_date(cell, place(row)) for row, cell in enumerate(cells)]
    readings, refusals = [], []
    for order in ("day_first", "month_first"):
        try:
            days = parse_dates(texts, lambda text: place(texts.index(text)), order, None)
            readings.append([f"{day:%Y-%m}" for day in days])
        except DataError as error:
            refusals.append(str(error).partition(": ")[0])
    if not readings:
        raise DataError(f"{refusals[0]} has no month that can be read; write one such as 2024-02")
    months = max(readings, key=lambda own: len(set(own)))
    for row, month in enumerate(months):
        if month in months[:row]:
            raise DataError(f"{place(row)}: an earlier row is for {month}; give one row a month")
    return months


def _as_date(cell: object, place: str) -> str:
    text = "" if cell is None or isinstance(cell, float) else str(cell).strip()
    if found := _NUMBERED.fullmatch(text):
        year, month = sorted((int(own) for own in found.groups() if own), reverse=True)
        return f"{year}-{month:02}-01"
    if found := _NAMED.fullmatch(words(text)):
        digits, name = sorted(own for own in found.groups() if own)
        return f"1 {name} {digits}"
    if found := _DATE.match(text):
        return found[0]
    shown = "a blank" if cell is None else quoted(cell)
    raise DataError(f"{place}: {shown} is not a month; write one such as 2024-02")
