"""How much each axis moves a figure."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from sweep.analysis.differences import paired, with_interval
from sweep.analysis.figures import path_values, sign, summary_column
from sweep.analysis.levels import factors_of, levels_of, whole_mean
from sweep.analysis.sampled import without_luck
from sweep.analysis.selection import Where, cases, rows_of
from sweep.analysis.sobol import factor_indices, standardise
from sweep.study.errors import InputError

if TYPE_CHECKING:
    from sweep.runs.run import Run

_ERROR_RATE = 0.05
_CLEAR_ERRORS = 20
"""A swing of this many of the cases' own standard errors needs no test."""
_EFFECTS = pl.Schema({"axis": pl.String, "level": pl.String, "cases": pl.Int64, "mean": pl.Float64})
_SWINGS = pl.Schema(
    {"axis": pl.String}
    | {"worst_level": pl.String, "worst": pl.Float64, "best_level": pl.String, "best": pl.Float64}
    | {"swing": pl.Float64, "has_effect": pl.Boolean}
)
_INDICES = pl.Schema(
    {"axis": pl.String, "first_order": pl.Float64, "total": pl.Float64}
    | {"method": pl.String, "moves_with": pl.String}
)
Factor = Mapping[str, Sequence[Any]]


def effects(run: Run, *, by: str | None = None, where: Where = None) -> pl.DataFrame:
    """The `mean` of a figure over the `cases` at each `level` of each `axis`.

    A numeric axis of more than 15 values is cut into five bands of equally many cases. Where
    several settings are drawn together, each one's means are adjusted for the others' draws.

    Args:
        run: An open run.
        by: The figure to judge by, as for `rank`.
        where: The cases to keep, as for `rank`.

    >>> run = sweep.open_run("example/runs/study")  # made as in help(sweep)
    >>> sweep.effects(run, by="npv").filter(axis="duration_h").height
    3
    """
    tables = [_bands(*each) for each in _levels(run, _figures(run, summary_column(run, by), where))]
    return pl.concat([_EFFECTS.to_frame(), *(t.select(_EFFECTS.names()) for t in tables)])


def sensitivity(run: Run, *, by: str | None = None, where: Where = None) -> pl.DataFrame:
    """How much each axis moves a figure: a row for each, largest `swing` first.

    `worst` and `best` are the means at `worst_level` and `best_level`, as `effects` gives them.
    Where the draws or the paths cannot tell the swing from zero, `has_effect` is false, the swing
    is 0, and no level is named.

    `first_order` and `total` are Sobol indices found by `method`, or null where the cases do not
    allow them. Axes that cannot be told apart name each other in `moves_with`, and share indices.

    Args:
        run: An open run.
        by: The figure to judge by, as for `rank`.
        where: The cases to keep, as for `rank`.

    >>> run = sweep.open_run("example/runs/study")  # made as in help(sweep)
    >>> sweep.sensitivity(run, by="annual_profit")["axis"][0]
    'duration_h'
    """
    column = summary_column(run, by)
    table, rows = _figures(run, column, where), []
    for axis, levels in _levels(run, table):
        bands = _bands(axis, levels).sort(pl.col("mean") * sign(column), maintain_order=True)
        if bands.is_empty():
            continue
        worst, best = bands.row(0, named=True), bands.row(-1, named=True)
        swing = None if bands["mean"].has_nulls() else abs(best["mean"] - worst["mean"])
        if swing is None or _is_clear(run, column, where, bands, swing):
            ends = (worst["level"], worst["mean"], best["level"], best["mean"])
            rows.append((axis, *ends, swing, None if swing is None else True))
        else:
            rows.append((axis, None, None, None, None, 0.0, False))
    indices = pl.DataFrame(list(_indices(table, factors_of(run))), _INDICES, orient="row")
    return (
        pl.DataFrame(rows, _SWINGS, orient="row")
        .join(indices, on="axis", how="left")
        .select(pl.exclude("has_effect"), "has_effect")
        .sort("swing", "axis", descending=[True, False], nulls_last=True)
    )


def _figures(run: Run, column: str, where: Where) -> pl.LazyFrame:
    if column in run.axes:
        raise InputError(f"{column} is an axis; name a figure, such as annual_profit or irr")
    return cases(run, where).select(*run.axes, figure=pl.col(column).cast(pl.Float64))


def _levels(run: Run, table: pl.LazyFrame) -> Iterator[tuple[str, pl.DataFrame]]:
    """For each axis, the `cases` and their mean `figure` at each level of its factor."""
    for factor in factors_of(run):
        names = list(factor)
        means = (
            table.with_row_index("first")
            .group_by(names)
            .agg(pl.min("first"), whole_mean(pl.col("figure")), cases=pl.len())
            .sort("first")
            .collect()
        )
        for axis, figure in without_luck(means.select(names), means["figure"]).items():
            yield axis, means.with_columns(figure)


def _bands(axis: str, levels: pl.DataFrame) -> pl.DataFrame:
    """The rows of `effects` for one axis, with the axis's `values` in each."""
    level, labels = levels_of(levels[axis])
    figure, count = pl.col("figure"), pl.col("cases").cast(pl.Int64)
    mean = pl.when(figure.null_count() == 0).then((figure * count).sum() / count.sum())
    bands = levels.group_by(level).agg(count.sum(), mean=mean, values=pl.col(axis)).sort("level")
    return bands.with_columns(axis=pl.lit(axis), level=pl.Series(labels, dtype=pl.String))


def _is_clear(run: Run, column: str, where: Where, bands: pl.DataFrame, swing: float) -> bool:
    """Whether the gap from the first of the bands to the last is more than the paths' luck."""
    if swing <= 1e-10 * abs(bands["mean"][0]):
        return False
    selected, results = cases(run, where), rows_of(run, "results", where)
    value, error = path_values(column, results.collect_schema().names()), f"{column[:-5]}_se"
    if value is None or selected.select(pl.max("paths")).collect().item() < 2:
        return True
    if error in selected.collect_schema():
        usual = selected.select(pl.mean(error)).collect().item()
        if usual is not None and swing > _CLEAR_ERRORS * usual:
            return True
    axis, values = pl.col(bands["axis"][0]), bands["values"]
    worst, best = (axis.is_in(values[end].implode(), nulls_equal=True) for end in (0, -1))
    means = results.filter(worst | best).group_by("path", case_id=best).agg(value=value.mean())
    gap = paired(means.collect().lazy(), pl.DataFrame({"case_id": [True], "other": [False]}))
    # Of many equal levels, two always differ by luck; Bonferroni's rule allows for that.
    return not with_interval(gap, _ERROR_RATE / math.comb(bands.height, 2))["tied"].item()


def _indices(table: pl.LazyFrame, factors: Sequence[Factor]) -> Iterator[tuple]:
    figure = pl.col("figure")
    ends = table.select(pl.len(), nulls=figure.null_count(), low=figure.min(), high=figure.max())
    count, nulls, low, high = ends.collect().row(0)
    if count < 2 or nulls or high - low <= 1e-12 * abs(low):
        return
    present, levels = zip(*(_present(table, factor) for factor in factors), strict=True)
    if math.prod(map(len, present)) != count:
        return  # a partial run, or a filter that cuts across the axes
    values = np.full(list(map(len, present)), np.nan)
    for batch in table.collect_batches():
        codes = (
            batch.join(
                own.with_row_index("level"),
                on=own.columns,
                how="left",
                nulls_equal=True,
                maintain_order="left",
            )["level"].to_numpy()
            for own in present
        )
        values[tuple(codes)] = batch["figure"].to_numpy()
    if np.isnan(values).any():
        return
    standardise(values)
    for dimension, factor in enumerate(factors):
        names = list(factor)
        for index in factor_indices(values, dimension, levels[dimension], len(names)):
            group = [names[column] for column in index.columns]
            for axis in group:
                others = ", ".join(name for name in group if name != axis)
                yield axis, index.first_order, index.total, index.method, others or None


def _present(table: pl.LazyFrame, factor: Factor) -> tuple[pl.DataFrame, np.ndarray | None]:
    """The levels of a factor that the cases have; and their values, if all are real numbers.

    Such levels keep the factor's order, which is what a Saltelli design is known by.
    """
    names = list(factor)
    present = table.select(names).unique().collect()
    if len(names) < 2 or any(dtype != pl.Float64 for dtype in present.dtypes):
        return present.sort(names), None
    designed = pl.DataFrame(factor, present.schema, strict=False).unique(maintain_order=True)
    present = designed.join(present, on=names, how="semi", nulls_equal=True, maintain_order="left")
    return present, present.to_numpy()
