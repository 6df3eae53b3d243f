"""An axis's values as a few labelled levels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import polars as pl

if TYPE_CHECKING:
    from sweep.runs.run import Run

_MAX_LEVELS = 15
_BANDS = 5


def factors_of(run: Run) -> list[dict[str, Sequence[Any]]]:
    """Each factor's values, under the names of their columns."""
    names = iter(run.axes)
    return [
        {next(names): values for values in factor.columns.values()} for factor in run.study.factors
    ]


def levels_of(values: pl.Series) -> tuple[pl.Series, list[str]]:
    """Each value's level, from 0, and the levels' labels. Many numbers are cut into bands."""
    numeric = values.dtype.is_numeric()
    value = key = pl.col("value")
    if numeric and values.n_unique() > _MAX_LEVELS:
        key = (value.rank("min").cast(pl.Int64) - 1) * _BANDS // pl.len()
    keyed = values.to_frame("value").with_columns(key=key)
    levels = keyed.group_by("key", maintain_order=True).agg(
        lowest=value.min() if numeric else value.first(),
        highest=value.max() if numeric else value.first(),
    )
    levels = (levels.sort("key") if numeric else levels).with_row_index("level")
    found = keyed.join(levels, on="key", how="left", nulls_equal=True, maintain_order="left")
    return found["level"], [_label(*ends) for ends in levels.select("lowest", "highest").rows()]


def level_in(table: pl.LazyFrame, axis: str) -> tuple[pl.Expr, list[str]]:
    """`levels_of` for a table too large to hold: an expression for each row's level."""
    values = table.select(pl.col(axis).unique(maintain_order=True)).collect().to_series()
    level, labels = levels_of(values)
    return pl.col(axis).replace_strict(values, level, default=None), labels


def whole_mean(values: pl.Expr) -> pl.Expr:
    """The mean, or null where any value is."""
    return pl.when(values.null_count() == 0).then(values.mean())


def _label(lowest: Any, highest: Any) -> str:
    if lowest != highest:
        return " to ".join(f"{float(f'{end:.3g}'):.10g}" for end in (lowest, highest))
    if isinstance(lowest, float):
        return f"{float(f'{lowest:.6g}'):.10g}"
    return "not set" if lowest is None else str(lowest)
