"""An axis's values as a few labelled levels."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from math import prod
from typing import TYPE_CHECKING, Any

import polars as pl

if TYPE_CHECKING:
    from sweep.runs.run import Run

_MAX_LEVELS = 15
_BANDS = 5
_MAX_COMBINATIONS = 30
Wording = Callable[[Mapping[str, Any]], str]
"""Names the values of one axis, or of several that move together."""


def spelt(values: Mapping[str, Any]) -> str:
    """A value as the study gives it, or several with their axes."""

    def text(value: Any) -> str:
        if isinstance(value, float):
            return f"{float(f'{value:.6g}'):.10g}"
        return "not set" if value is None else str(value)

    if len(values) == 1:
        return text(*values.values())
    return ", ".join(f"{axis}={text(value)}" for axis, value in values.items())


def factors_of(run: Run) -> list[dict[str, Sequence[Any]]]:
    """Each factor's values, under the names of their columns."""
    names = iter(run.axes)
    return [
        {next(names): values for values in factor.columns.values()} for factor in run.study.factors
    ]


def move_together(run: Run, factor: Mapping[str, Sequence[Any]]) -> bool:
    """Whether a factor's axes take a few combinations, so that none can be judged on its own."""
    combinations = len(set(map(repr, zip(*factor.values(), strict=True))))
    crossed = prod(len(set(map(repr, values))) for values in factor.values())
    if len(factor) < 2 or combinations > _MAX_COMBINATIONS or combinations == crossed:
        return False
    design, keys = run.study.design, [run.study.axes[axis] for axis in factor]
    drawn = all(key in design.assumptions for key in keys) and all(
        type(value) is float for values in factor.values() for value in values
    )
    return not drawn


def levels_of(values: pl.Series, words: Wording = spelt) -> tuple[pl.Series, list[str]]:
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
    ends = levels.select("lowest", "highest").rows()
    return found["level"], [_label(values.name, low, high, words) for low, high in ends]


def level_in(table: pl.LazyFrame, axis: str, words: Wording = spelt) -> tuple[pl.Expr, list[str]]:
    """`levels_of` for a table too large to hold: an expression for each row's level."""
    values = table.select(pl.col(axis).unique(maintain_order=True)).collect().to_series()
    level, labels = levels_of(values, words)
    return pl.col(axis).replace_strict(values, level, default=None), labels


def _label(axis: str, lowest: Any, highest: Any, words: Wording) -> str:
    if lowest == highest:
        return words({axis: lowest})
    low, high = (float(f"{end:.3g}") for end in (lowest, highest))
    return f"{words({axis: low})} to {words({axis: high})}"
