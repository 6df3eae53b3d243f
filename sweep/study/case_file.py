"""Cases listed in a file: a setting in each column and a case in each row."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

from scenario_gen.readers.names import named
from scenario_gen.readers.table import read_table
from sweep.study.errors import InputError, as_input_error
from sweep.study.factor import Factor

_REMARKS = (
    "(remark|comment|note|description|label|bemerkung|kommentar|commentaire|comentario)(s|en|e)?"
    "|(case)?(id|no|nr|number)|case(name)?"
)
"""Columns that are there for the reader, and set nothing."""


def read_cases(path: Path) -> Factor:
    """The file as one factor. Its headers are left for the study's loader to resolve and check."""
    with as_input_error("design.cases_file"):
        table = read_table(path)
    table = table.drop(named(_REMARKS, table.columns))
    if not table.columns:
        raise InputError(
            f"{path.name} names no setting; head each column with one, such as power_mw"
        )
    for column in table:
        if len(blanks := column.is_null().arg_true()):
            raise InputError(
                f"{path.name}: case {blanks[0] + 1} has no {column.name}; "
                "give every setting a value in every row"
            )
    repeats = (~table.to_struct().is_first_distinct()).arg_true()
    if len(repeats):
        raise InputError(f"{path.name}: case {repeats[0] + 1} repeats an earlier row; remove it")
    keys = [re.sub(r"\s+", "_", name.lower()) for name in table.columns]
    if len(set(keys)) < len(keys):
        raise InputError(f"{path.name} names a setting twice; keep one column for each")
    columns = {key: list(map(_value, column)) for key, column in zip(keys, table, strict=True)}
    return Factor(columns, path.name)


def _value(cell: Any) -> Any:
    """A cell as TOML would give it. A column may mix words and numbers, as in `all` and `2`."""
    if not isinstance(cell, str):
        return cell
    if cell.lower() in ("true", "false"):
        return cell.lower() == "true"
    if re.fullmatch(r"-?\d+", cell):
        return int(cell)
    if re.fullmatch(r"-?(\d*\.\d+|0,\d+)", cell):
        return float(cell.replace(",", "."))
    with suppress(ValueError):
        return date.fromisoformat(cell.removesuffix(" 00:00:00"))
    return cell
