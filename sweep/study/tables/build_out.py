"""A build-out: the power of the market's other batteries, year by year."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import polars as pl

from scenario_gen.errors import DataError
from scenario_gen.readers.names import choices, words
from sweep.study.tables.year_table import YearTable

_MW = {"mw": 1.0, "gw": 1000.0}
_ADDITIONS = {"new", "added", "additions", "addition", "growth", "zubau"}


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
