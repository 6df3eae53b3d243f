"""What the figures in `results` mean to an analysis: their worst value and which way is better."""

from __future__ import annotations

import difflib
from collections.abc import Collection
from typing import TYPE_CHECKING

import polars as pl

from sweep.errors import InputError
from sweep.runs.outcomes import outcome

if TYPE_CHECKING:
    from sweep.runs.run import Run

_LOWER_IS_BETTER = ("loss_chance", "payback_years", "lcos_per_mwh", "investment_mean")
_FINANCE = ("irr", "npv", "mirr", "loss_chance", "payback_years", "lcos_per_mwh")


def path_values(column: str, columns: Collection[str]) -> pl.Expr | None:
    """The values in `results` whose mean is this column of `summary`, if it is a mean."""
    if column == "loss_chance":
        return (pl.col("npv") < 0).cast(pl.Float64)
    figure = column.removesuffix("_mean")
    return outcome(figure, columns) if figure != column and figure in columns else None


def default_figure(run: Run) -> str:
    """IRR; NPV where some case has no investment; without finance, annual profit."""
    summary = run.scan("summary")
    columns = summary.collect_schema().names()
    if "irr_mean" in columns:
        undefined = summary.select(pl.col("irr_mean").null_count()).collect().item()
        return "npv" if undefined else "irr"
    return "annual_added_profit" if "annual_added_profit_mean" in columns else "annual_profit"


def summary_column(run: Run, by: str | None = None) -> str:
    """The column of `summary` that `by` names. A bare figure, such as `irr`, means its mean."""
    schema = run.scan("summary").collect_schema()
    numeric = [name for name, dtype in schema.items() if dtype.is_numeric()]
    by = default_figure(run) if by is None else by
    for name in (by, f"{by}_mean"):
        if name in numeric:
            return name
    raise unknown_column(by, numeric, "figure")


def sign(column: str) -> int:
    """1 where more of a summary column is better, and −1 where less is."""
    lower = column.startswith(_LOWER_IS_BETTER) or column.endswith(("_se", "_null_share"))
    return -1 if lower else 1


def unknown_column(name: str, known: Collection[str], kind: str) -> InputError:
    if name.startswith(_FINANCE) and "npv_mean" not in known and kind != "axis":
        return InputError(f"{name} needs a [finance] table, and this study has none")
    short = sorted({column.removesuffix("_mean") for column in known})
    if nearest := difflib.get_close_matches(name, short, n=1):
        return InputError(f"this run has no {kind} {name!r}; did you mean {nearest[0]}?")
    return InputError(f"this run has no {kind} {name!r}; it has {', '.join(short) or 'none'}")
