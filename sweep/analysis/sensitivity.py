"""How much each axis moves a figure."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from sweep.analysis.figures import sign, summary_column
from sweep.analysis.selection import Where, cases
from sweep.analysis.sobol import factor_indices
from sweep.errors import InputError

if TYPE_CHECKING:
    from sweep.runs.run import Run

_MAX_LEVELS = 15
_BANDS = 5
_EFFECTS = pl.Schema({"axis": pl.String, "level": pl.String, "cases": pl.Int64, "mean": pl.Float64})
_INDICES = pl.Schema(
    {
        "axis": pl.String,
        "first_order": pl.Float64,
        "total": pl.Float64,
        "method": pl.String,
        "moves_with": pl.String,
    }
)


def effects(run: Run, *, by: str | None = None, where: Where = None) -> pl.DataFrame:
    """The `mean` of a figure over the `cases` at each `level` of each `axis`.

    A numeric axis of more than 15 values is cut into five bands of equally many cases.
    """
    return _effects(_figure_by_axes(run, summary_column(run, by), where), run.axes)


def sensitivity(run: Run, *, by: str | None = None, where: Where = None) -> pl.DataFrame:
    """A row for each axis, largest `swing` first, which is what a tornado chart shows.

    `worst` and `best` are the means at `worst_level` and `best_level`, as `effects` gives them.
    `first_order` and `total` are Sobol indices found by `method`, or null where the cases do not
    allow them. Axes that cannot be told apart name each other in `moves_with`, and share indices.
    """
    column = summary_column(run, by)
    table = _figure_by_axes(run, column, where)
    ordered = _effects(table, run.axes).sort(pl.col("mean") * sign(column), maintain_order=True)
    swings = ordered.group_by("axis").agg(
        worst_level=pl.col("level").first(),
        worst=pl.col("mean").first(),
        best_level=pl.col("level").last(),
        best=pl.col("mean").last(),
        swing=(pl.col("mean").last() - pl.col("mean").first()).abs(),
    )
    indices = pl.DataFrame(list(_indices(table, _factors(run))), _INDICES, orient="row")
    return swings.join(indices, on="axis", how="left").sort(
        "swing", "axis", descending=[True, False], nulls_last=True
    )


def _figure_by_axes(run: Run, column: str, where: Where) -> pl.DataFrame:
    if column in run.axes:
        raise InputError(f"{column} is an axis; name a figure, such as annual_profit or irr")
    return cases(run, where).select(*run.axes, figure=pl.col(column).cast(pl.Float64)).collect()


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


def _effects(table: pl.DataFrame, axes: Sequence[str]) -> pl.DataFrame:
    rows = []
    figure = pl.col("figure")
    for axis in axes:
        level, labels = levels_of(table[axis])
        means = (
            table.select(figure, level)
            .group_by("level")
            .agg(cases=pl.len(), mean=pl.when(figure.null_count() == 0).then(figure.mean()))
        )
        rows += [(axis, labels[at], count, mean) for at, count, mean in means.sort("level").rows()]
    return pl.DataFrame(rows, _EFFECTS, orient="row")


def _label(lowest: Any, highest: Any) -> str:
    if lowest != highest:
        return " to ".join(f"{float(f'{end:.3g}'):.10g}" for end in (lowest, highest))
    if isinstance(lowest, float):
        return f"{float(f'{lowest:.6g}'):.10g}"
    return "not set" if lowest is None else str(lowest)


def _factors(run: Run) -> list[dict[str, Sequence[Any]]]:
    """Each factor's values, under the names of their columns."""
    names = iter(run.axes)
    return [
        {next(names): values for values in factor.columns.values()} for factor in run.study.factors
    ]


def _indices(
    table: pl.DataFrame, factors: Sequence[Mapping[str, Sequence[Any]]]
) -> Iterator[tuple]:
    figure = table["figure"].to_numpy()
    if len(figure) < 2 or np.isnan(figure).any() or np.ptp(figure) <= 1e-12 * abs(figure[0]):
        return
    codes, levels = zip(*(_locate(table, factor) for factor in factors), strict=True)
    shape = [code.max() + 1 for code in codes]
    if math.prod(map(int, shape)) != len(figure):
        return  # a partial run, or a filter that cuts across the axes
    values = np.full(shape, np.nan)
    values[codes] = figure
    if np.isnan(values).any():
        return
    for dimension, factor in enumerate(factors):
        names = list(factor)
        for index in factor_indices(values, dimension, levels[dimension], len(names)):
            group = [names[column] for column in index.columns]
            for axis in group:
                others = ", ".join(name for name in group if name != axis)
                yield axis, index.first_order, index.total, index.method, others or None


def _locate(
    table: pl.DataFrame, factor: Mapping[str, Sequence[Any]]
) -> tuple[np.ndarray, np.ndarray | None]:
    """Each case's level of a factor, from 0; and the levels' values, if all are real numbers.

    Such levels keep the factor's order, which is what a Saltelli design is known by.
    """
    names = list(factor)
    if len(names) > 1 and all(table.schema[name] == pl.Float64 for name in names):
        designed = pl.DataFrame(factor, dict.fromkeys(names, pl.Float64), strict=False)
        present = designed.unique(maintain_order=True).join(
            table, on=names, how="semi", maintain_order="left"
        )
        levels = present.to_numpy()
    else:
        present, levels = table.select(names).unique(), None
    located = table.select(names).join(
        present.with_row_index("level"),
        on=names,
        how="left",
        nulls_equal=True,
        maintain_order="left",
    )
    return located["level"].to_numpy(), levels
