"""A build-out: the power of the market's other batteries, year by year."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import polars as pl

from scenario_gen.calendar import Floats
from scenario_gen.data_file import Frames
from scenario_gen.errors import DataError
from scenario_gen.readers.names import choices, quoted, words
from sweep.finance.settings import MAX_YEARS
from sweep.study.tables.fleet import Fleet
from sweep.study.tables.year_table import YearTable, over_a_life

_MW = {"mw": 1.0, "gw": 1000.0}
_ADDITIONS = {"new", "added", "additions", "addition", "growth", "zubau"}
_FARTHEST = 20, 1000
"""A fleet that is so many times smaller than today's, or larger, is in another unit."""


def read_build_out(path: Path, sheet: str | None) -> pl.DataFrame:
    """`year` and `mw`, in the file's order."""
    table = YearTable.read(path, sheet, large=True)
    table.check_years()
    said = {heading: set(words(heading).split()) for heading in table.cells.columns}
    powers = [name for name, own in said.items() if own & _MW.keys() and not own & _ADDITIONS]
    if len(powers) != 1:
        raise DataError(
            f"{table.file}, header: "
            + (
                f"each of {choices(powers)} could be `mw`; keep one, and give each case a file"
                if powers
                else f"there is no column `mw`{f', only {choices(list(said))}' * bool(said)}; "
                "give the whole fleet's power in each year under that name"
            )
        )
    [heading], wanted = powers, "the whole fleet's power, such as 8000"
    unit = min(_MW[word] for word in said[heading] & _MW.keys())
    values = (table if unit == 1 else YearTable.read(path, sheet)).numbers(heading, wanted)
    for row in np.flatnonzero(~(values > 0)).tolist():
        found = "has no number" if np.isnan(values[row]) else f"is {values[row]:g}"
        raise DataError(f"{table.place(row, heading)} {found}; give {wanted}")
    return pl.DataFrame({"year": table.years, "mw": unit * values})


def fleet_ratios(fleet: Fleet, frames: Frames, first_year: int | None, ahead: float) -> Floats:
    """`(years of a life,)`: the fleet as a multiple of `now_mw`.

    The life's first year lies `ahead` years after the twelve months of `now_mw`.
    """
    if (file := fleet.build_out) is None:
        grown = (1 + (fleet.growth_per_year or 0)) ** (ahead + np.arange(MAX_YEARS))
        return np.minimum(grown, (fleet.limit_mw or np.inf) / fleet.now_mw)
    frame = frames[file]
    for row, (year, mw) in enumerate(frame.iter_rows()):
        if not fleet.now_mw / _FARTHEST[0] <= mw <= fleet.now_mw * _FARTHEST[1]:
            if mw < fleet.now_mw and year < (first_year or 0) and frame["mw"].max() >= fleet.now_mw:
                continue  # the fleet's early history
            raise DataError(
                f"{file.file}, row {row + 1} of the data (year {year}), {quoted('mw')} is {mw:g}, "
                f"and fleet.now_mw is {fleet.now_mw:g}; give the whole fleet's power, in MW in both"
            )
    return over_a_life(frame, file.file, first_year)["mw"] / fleet.now_mw
