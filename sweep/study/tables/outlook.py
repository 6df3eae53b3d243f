"""An outlook: how prices move over the years, as multipliers on the study's own or as levels."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

import numpy as np
import polars as pl

from scenario_gen.calendar import Floats
from scenario_gen.errors import DataError
from scenario_gen.market import Market
from scenario_gen.paths.multipliers import daily_spread, multiply, reserve_series, shift
from scenario_gen.paths.settings import Scenarios
from scenario_gen.readers.names import choices, fold, quoted, words
from sweep.study.tables.year_table import YearTable, over_a_life

LARGEST_MULTIPLIER = 10
"""A larger number is taken for a percent or a level."""
LIKE_A_RATE = 0.2
"""A multiplier up to this may be meant as a rate of growth."""
_FILLER = {"multiplier", "factor", "x"}
_LEVEL = "level of "
"""Begins the name of a column of levels, in the frame."""
_PER_HOUR = re.compile(
    r"(?: (?:in )?(?:eur|usd|gbp|aud|chf|cad))?(?: per)? mw ?(?:per )?h(?:our)?$"
)
_ENERGY = ("price", "spread")


def _heading(column: str) -> str:
    """What a file calls a column of the frame."""
    name = column.removeprefix(_LEVEL)
    unit = "_per_mwh" if name in _ENERGY else "_per_mw_h"
    return name.removeprefix("reserve_") + unit * (name != column)


def read_outlook(path: Path, sheet: str | None, history: Market) -> pl.DataFrame:
    """`year`, ascending, and multipliers or levels of `price`, `spread` and reserves' series."""
    table = YearTable.read(path, sheet)
    table.check_years()
    names = [*_ENERGY, *reserve_series(history)]
    known = [_heading(prefix + name) for prefix in ("", _LEVEL) for name in names]
    spellings = {fold(own): name for name in names for own in (_heading(name), name)}
    columns: dict[str, Floats] = {}
    for heading in table.cells.columns:
        said = " ".join(word for word in words(heading).split() if word not in _FILLER)
        name = spellings.get(fold(heading)) or spellings.get(fold(said))
        if is_level := name is None:
            name = spellings.get(fold(_PER_HOUR.sub("", said)))
        if name is None:
            close = get_close_matches(said, known, 1)
            raise DataError(
                f"{table.file}, header: the column {quoted(heading)} is not known"
                f"{f' (did you mean {quoted(close[0])}?)' if close else ''}; beside `year`, this "
                f"study's outlook can have {choices(known)}"
            )
        if name in columns or _LEVEL + name in columns:
            raise DataError(
                f"{table.file}, header: {quoted(heading)} repeats a column, as a multiplier or as "
                "a level; keep one"
            )
        read = _levels if is_level else _multipliers
        columns[_LEVEL * is_level + name] = read(table, heading, name)
    if not columns:
        raise DataError(f"{table.file} has only years; add one of {choices(known)}")
    return pl.DataFrame({"year": table.years, **columns}).sort("year")


def _multipliers(table: YearTable, heading: str, name: str) -> Floats:
    level = f". A level in money goes under {quoted(_heading(_LEVEL + name))}"
    values = table.shares(heading, LARGEST_MULTIPLIER, "multiplier", level)
    for row in np.flatnonzero(np.isnan(values)).tolist():
        raise DataError(
            f"{table.place(row, heading)} has no number; give a multiplier, which is 1 for "
            "the study's own prices"
        )
    if name == "price" and 0 < values.max() <= LIKE_A_RATE:
        raise DataError(
            f"{table.place(row := int(values.argmax()), heading)} is {values[row]:g}, and no year "
            "has more, which looks like rates of growth; give multipliers on the study's own "
            "prices, so that 2% a year is 1, 1.02, 1.04 and so on"
        )
    return values


def _levels(table: YearTable, heading: str, name: str) -> Floats:
    wanted = f"the year's mean, {'above 0 and ' * (name in _ENERGY)}in the study's currency"
    values = table.numbers(heading, wanted)
    for row in np.flatnonzero(np.isnan(values) | ((values <= 0) & (name in _ENERGY))).tolist():
        found = "has no number" if np.isnan(values[row]) else f"is {values[row]:g}"
        raise DataError(f"{table.place(row, heading)} {found}; give {wanted}")
    return values


def own_level(path: Market, name: str) -> float:
    """The period's mean of what a column of levels states."""
    if name == "spread":
        return float(daily_spread(path.clock("day_ahead")[path.first_day :]).mean())
    return float(path.period("day_ahead" if name == "price" else name).mean())


@dataclass(frozen=True, eq=False)
class Outlook:
    file: str
    multipliers: dict[str, Floats]
    levels: dict[str, Floats]
    """Both are `(years of a life,)`, under `price`, `spread` or a reserve's series."""

    @classmethod
    def of(cls, frame: pl.DataFrame, file: str, first_year: int | None) -> Outlook:
        """Interpolated between the file's years, and held after its last."""
        columns = over_a_life(frame, file, first_year)
        levels = {n.removeprefix(_LEVEL): own for n, own in columns.items() if n.startswith(_LEVEL)}
        return cls(file, {n: own for n, own in columns.items() if not n.startswith(_LEVEL)}, levels)

    @property
    def columns(self) -> dict[str, Floats]:
        return self.multipliers | self.levels

    def apply(self, path: Market, year: int, scenarios: Scenarios) -> Market:
        """A path at the prices of a year, counted from 0.

        The multipliers of `scenarios` are in the path already, and apply on top of a level too.
        """
        factors = {name: float(own[year]) for name, own in self.multipliers.items()}
        for name in sorted(self.levels, key=lambda name: name == "spread"):
            wanted = float(self.levels[name][year]) * scenarios.price_multiplier
            found = own_level(path, name)
            if name == "spread":
                wanted *= scenarios.spread_multiplier
                found *= factors.get("price", 1.0)
            if name in _ENERGY:
                if found <= 0 < wanted:
                    raise DataError(
                        f"{self.file}, {quoted(_heading(_LEVEL + name))}: the study's own mean "
                        f"{name} is {found:.3g}, which no factor turns into {wanted:g}; remove it"
                    )
                factors[name] = wanted / found if wanted else 0.0
            elif wanted * found >= 0 and 2 * abs(found) > np.abs(path.period(name)).mean():
                factors[name] = wanted / found
            else:  # prices of both signs nearly cancel, so a factor would blow them up
                path, factors[name] = shift(path, name, wanted - found), 1.0
        return multiply(path, factors.get("price", 1.0), factors.get("spread", 1.0), factors)

    def doubts(self, history: Market, years: int) -> Iterator[str]:
        """Notes on columns that may hold another kind of number than their heading says."""
        for name, own in self.multipliers.items():
            where, own = f"{self.file}: {quoted(_heading(name))}", own[:years]
            low = own.min() if name in _ENERGY else own[1:].max(initial=0)
            if 0 < low <= LIKE_A_RATE and (name in _ENERGY or own[0] <= LIKE_A_RATE):
                yield (
                    f"{where} holds multipliers, and not rates of growth: {low:g} leaves "
                    f"{low:.0%} of the study's own prices."
                )
            elif own[0] > 3:
                yield (
                    f"{where} holds multipliers, so the life starts at {own[0]:g} times the "
                    f"study's own prices. A level goes under {quoted(_heading(_LEVEL + name))}."
                )
        for name, own in self.levels.items():
            found = own_level(history, name)
            if found > 0 and not found / 8 <= own[0] <= found * 8:
                yield (
                    f"{self.file}: {quoted(_heading(_LEVEL + name))} holds levels, and starts at "
                    f"{own[0]:g} where the study's own prices have {found:.3g}. A multiplier goes "
                    f"under {quoted(_heading(name))}."
                )
