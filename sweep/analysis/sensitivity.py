"""How much each axis moves a figure."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from sweep.analysis.averages import whole_mean
from sweep.analysis.differences import paired, strata_of, with_interval
from sweep.analysis.figures import sign, summary_column, tested_values
from sweep.analysis.levels import Wording, factors_of, levels_of, move_together, spelt
from sweep.analysis.sampled import without_luck
from sweep.analysis.selection import Where, cases, rows_of
from sweep.analysis.shared_paths import are_uneven, on_shared_paths, shared_rows
from sweep.analysis.sobol import factor_indices, standardise
from sweep.runs.figures import base_figure
from sweep.study.axis_columns import case_weight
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
    several settings are drawn together, each one's means are adjusted for the others' draws. Axes
    that move together have a level for each of their combinations. Means allow for
    `design.weights`, and are over the paths that all the cases share.

    Args:
        run: An open run.
        by: The figure to judge by, as for `rank`.
        where: The cases to keep, as for `rank`.

    >>> run = sweep.open_run("example/runs/study")  # made as in help(sweep)
    >>> sweep.effects(run, by="npv").filter(axis="duration_h").height
    3
    """
    tables = _effects(run, _figures(run, summary_column(run, by, where), where), spelt)
    return pl.concat([_EFFECTS.to_frame(), *(t.select(_EFFECTS.names()) for t in tables)])


def sensitivity(run: Run, *, by: str | None = None, where: Where = None) -> pl.DataFrame:
    """How much each axis moves a figure: a row for each, largest `swing` first.

    `worst` and `best` are the means at `worst_level` and `best_level`, as `effects` gives them.
    Where the draws or the paths cannot tell the swing from zero, `has_effect` is false, the swing
    is 0, and no level is named. The first is a test at 1% of a polynomial fit to the draws, and the
    second one at 5% of the gap, path by path.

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
    return swings(run, summary_column(run, by, where), where)


def swings(run: Run, column: str, where: Where, words: Wording = spelt) -> pl.DataFrame:
    """`sensitivity`, with levels named by `words`."""
    table, rows = _figures(run, column, where), []
    for levels in _effects(run, table, words):
        bands = levels.sort(pl.col("mean") * sign(column), maintain_order=True)
        if bands.is_empty():
            continue
        worst, best = bands.row(0, named=True), bands.row(-1, named=True)
        axis = best["axis"]
        swing = None if bands["mean"].has_nulls() else abs(best["mean"] - worst["mean"])
        if swing is None or _is_clear(run, column, where, bands, swing):
            ends = (worst["level"], worst["mean"], best["level"], best["mean"])
            rows.append((axis, *ends, swing, None if swing is None else True))
        else:
            rows.append((axis, None, None, None, None, 0.0, False))
    indices = pl.DataFrame(list(_indices(run, table)), _INDICES, orient="row")
    return (
        pl.DataFrame(rows, _SWINGS, orient="row")
        .join(indices, on="axis", how="left")
        .select(pl.exclude("has_effect"), "has_effect")
        .sort("swing", "axis", descending=[True, False], nulls_last=True)
    )


def _figures(run: Run, column: str, where: Where) -> pl.LazyFrame:
    if column in run.axes:
        raise InputError(f"{column} is an axis; name a figure, such as annual_profit or irr")
    even = on_shared_paths(run, cases(run, where), column)
    return even.select(*run.axes, figure=pl.col(column).cast(pl.Float64))


def _effects(run: Run, table: pl.LazyFrame, words: Wording) -> Iterator[pl.DataFrame]:
    """The rows of `effects` for each axis, with the `values` of its factor's axes in each."""
    weight = case_weight(run.study)
    for factor in factors_of(run):
        names = list(factor)
        means = (
            table.with_row_index("first")
            .group_by(names)
            .agg(
                pl.min("first"),
                whole_mean(pl.col("figure"), weight),
                cases=pl.len().cast(pl.Int64),
                weight=pl.len() if weight is None else weight.sum(),
            )
            .sort("first")
            .collect()
        )
        for axis, figure in without_luck(means.select(names), means["figure"]).items():
            keys = [axis]
            if move_together(run, factor) and means[axis].n_unique() < means.height:
                keys = names
                level = pl.int_range(means.height, eager=True).alias("level")
                labels = [words(row) for row in means.select(names).iter_rows(named=True)]
            else:
                level, labels = levels_of(means[axis], words)
            bands = means.with_columns(figure).group_by(level)
            mean = whole_mean(pl.col("figure"), pl.col("weight"))
            found = bands.agg(pl.sum("cases"), mean=mean, values=pl.struct(keys)).sort("level")
            yield found.with_columns(axis=pl.lit(axis), level=pl.Series(labels, dtype=pl.String))


def _is_clear(run: Run, column: str, where: Where, bands: pl.DataFrame, swing: float) -> bool:
    """Whether the gap from the first of the bands to the last is more than the paths' luck."""
    if swing <= 1e-10 * abs(bands["mean"][0]):
        return False
    selected, results = cases(run, where), rows_of(run, "results", where)
    value = tested_values(column, results.collect_schema().names())
    if value is None or selected.select(pl.max("paths")).collect().item() < 2:
        return True
    if (error := f"{base_figure(column)}_se") in selected.collect_schema():
        usual = selected.select(pl.mean(error)).collect().item()
        if usual is not None and swing > _CLEAR_ERRORS * usual:
            return True
    if are_uneven(run, selected):
        results = shared_rows(run, selected)
    mean, sides = whole_mean(value, case_weight(run.study)), []
    for end in (0, -1):
        own = bands["values"][end].struct.unnest()
        rows = results.join(own.lazy(), on=own.columns, how="semi", nulls_equal=True)
        sides.append(rows.group_by("path").agg(value=mean).with_columns(case_id=bool(end)))
    means = pl.concat(sides).drop_nulls().collect()
    gap = paired(means.lazy(), pl.DataFrame({"case_id": [True], "other": [False]}), strata_of(run))
    # Of many equal levels, two always differ by luck; Bonferroni's rule allows for that.
    return not with_interval(gap, _ERROR_RATE / math.comb(bands.height, 2))["tied"].item()


def _indices(run: Run, table: pl.LazyFrame) -> Iterator[tuple]:
    figure, factors = pl.col("figure"), factors_of(run)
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
    weights = [
        None
        if (own := case_weight(run.study, each.columns)) is None
        else each.select(own)[:, 0].to_numpy()
        for each in present
    ]
    standardise(values, weights)
    for dimension, factor in enumerate(factors):
        names = list(factor)
        for index in factor_indices(values, weights, dimension, levels[dimension], len(names)):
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
