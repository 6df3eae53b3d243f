"""Choosing cases by conditions such as `duration_h >= 2`."""

from __future__ import annotations

import difflib
import operator
import re
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import polars as pl

from sweep.finance.figures import APPRAISED
from sweep.runs.figures import base_figure
from sweep.study.errors import InputError

if TYPE_CHECKING:
    from sweep.runs.run import Run

Where = str | pl.Expr | Mapping[str, Any] | Sequence[str | pl.Expr] | None
"""Conditions on `summary`, all of which must hold: text, Polars expressions, or columns' values."""

_CONDITION = re.compile(r"\s*([\w.]+)\s*(<=|>=|!=|==?|<|>)\s*(.+?)\s*", re.DOTALL)
_ORDER = {"<": operator.lt, "<=": operator.lt, ">": operator.gt, ">=": operator.gt}
# A range's 0.82666… is matched by the six digits that a table shows of it.
_SAME = 5e-6
_FINANCE = {"loss_chance", "debt_breach_chance", *(figure.name for figure in APPRAISED)}


def cases(run: Run, where: Where = None) -> pl.LazyFrame:
    """The rows of `summary` that meet `where`. Conditions that no case meets are an error."""
    summary = run.scan("summary")
    if not (wanted := conditions(run, where)):
        return summary
    summary = summary.filter(wanted)
    try:
        count = summary.select(pl.len()).collect().item()
    except pl.exceptions.PolarsError as error:
        raise InputError(f"cannot apply the condition: {str(error).splitlines()[0]}") from None
    if not count:
        raise InputError(f"no finished case meets {where!r}; `sweep show` lists the cases")
    return summary


def conditions(run: Run, where: Where) -> list[pl.Expr]:
    return _conditions(where, run.scan("summary").collect_schema())


def rows_of(run: Run, table: str, where: Where = None) -> pl.LazyFrame:
    """The rows of any table that belong to the cases that meet `where`."""
    rows, wanted = run.scan(table), conditions(run, where)
    if all(set(condition.meta.root_names()) <= {"case_id", *run.axes} for condition in wanted):
        return rows.filter(True, *wanted)
    return rows.join(run.scan("summary").filter(wanted).select("case_id"), on="case_id", how="semi")


def unknown_column(name: str, known: Collection[str], kind: str) -> InputError:
    if base_figure(name) in _FINANCE and "npv_mean" not in known and kind != "axis":
        return InputError(f"{name} needs a [finance] table, and this study has none")
    short = sorted({column.removesuffix("_mean") for column in known})
    if nearest := difflib.get_close_matches(name, short, n=1):
        return InputError(f"this run has no {kind} {name!r}; did you mean {nearest[0]}?")
    return InputError(f"this run has no {kind} {name!r}; it has {', '.join(short) or 'none'}")


def _conditions(where: Where, schema: pl.Schema) -> list[pl.Expr]:
    if where is None:
        return []
    if isinstance(where, Mapping):
        return [
            _condition(name, "=", value if isinstance(value, list | tuple) else [value], schema)
            for name, value in where.items()
        ]
    items = [where] if isinstance(where, str | pl.Expr) else where
    return [item if isinstance(item, pl.Expr) else _parse(item, schema) for item in items]


def _parse(text: str, schema: pl.Schema) -> pl.Expr:
    match = _CONDITION.fullmatch(text)
    if match is None:
        raise InputError(
            f"cannot read the condition {text!r}; write one such as duration_h=2,4 or 'irr>=0.05'"
        )
    name, relation, rest = match.groups()
    values = [part.strip().strip("'\"") for part in rest.split(",")]
    if not schema[_column(name, schema)].is_numeric():
        values.append(rest)  # a name may itself hold commas or quotes
    return _condition(name, relation, values, schema)


def _column(name: str, schema: pl.Schema) -> str:
    table, _, key = name.rpartition(".")
    for column in (name, f"{name}_mean", table if key in ("name", "method") else key):
        if column in schema:
            return column
    raise unknown_column(name, schema.names(), "column")


def _condition(name: str, relation: str, values: Sequence[Any], schema: pl.Schema) -> pl.Expr:
    name = _column(name, schema)
    column, dtype = pl.col(name), schema[name]
    if dtype.is_numeric():
        numbers = [_number(name, value) for value in values]
        tolerance = _SAME if dtype.is_float() else 0
        equal = pl.any_horizontal(
            False, *((column - n).abs() <= tolerance * abs(n) for n in numbers)
        )
    elif relation in _ORDER:
        raise InputError(f"{name} is not a number, so {relation} does not apply; use = or !=")
    else:
        texts = [str(value).lower() if dtype == pl.Boolean else str(value) for value in values]
        equal = column.cast(pl.String).is_in(texts)
    if relation not in _ORDER:
        return ~equal.fill_null(False) if relation == "!=" else equal
    if len(numbers) > 1:
        raise InputError(f"{name} {relation} takes one number, written with a decimal point")
    beyond = _ORDER[relation](column, numbers[0])
    return beyond | equal if relation.endswith("=") else beyond & ~equal


def _number(name: str, value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} is a number, and {value!r} is not; give one condition at a time, "
            "with shares as fractions such as 0.05"
        ) from None
