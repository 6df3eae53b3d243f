"""Which case is best, and which others the paths cannot tell from it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

import polars as pl

from sweep.analysis.differences import differences, in_parts, with_interval
from sweep.analysis.figures import path_values, ranking_column, sign, stopped_short, unknown_column
from sweep.analysis.selection import Where, cases
from sweep.study.errors import InputError

if TYPE_CHECKING:
    from sweep.runs.run import Run

ERROR_RATE = 0.05


def rank(
    run: Run,
    *,
    by: str | None = None,
    where: Where = None,
    group_by: str | Sequence[str] | None = None,
    top: int | None = None,
) -> pl.DataFrame:
    """The cases, best first: `rank`, the columns of `summary`, and a comparison with the best.

    `gap_to_best` is this case less the best. `gap_low` and `gap_high` bound it at 95%, allowing for
    the number of rivals. `ties_best` is true for the best, and where those bounds include zero. It
    is null where that cannot be judged: on one path, or by a statistic that is not a mean.
    `stopped_short` marks a case in which a solve's gap is above 0.1%.

    Args:
        run: An open run.
        by: A figure (`irr`) or a column of `summary` (`npv_q10`). By default IRR, or annual profit
            without finance. Where some cash flows have several rates of return, a bare rate ranks
            by its NPV.
        where: The cases to keep: text such as `"irr>=0.05"`, a Polars expression, a list of those,
            or a dictionary of columns' values.
        group_by: Axes within each of whose values the cases are ranked.
        top: How many cases to keep, in each group.

    >>> run = sweep.open_run("example/runs/study")  # made as in help(sweep)
    >>> ranked = sweep.rank(run, by="annual_profit", where={"forecast": "recent_days"}, top=1)
    >>> ranked["duration_h"].item()
    4.0
    """
    column = ranking_column(run, by)
    groups = list(dict.fromkeys([group_by] if isinstance(group_by, str) else group_by or ()))
    for name in groups:
        if name not in run.axes:
            raise unknown_column(name, run.axes, "axis")
    check_top(top)
    summary = cases(run, where)
    order = in_order(summary, column, groups, top)
    results = run.scan("results")
    value = path_values(column, results.collect_schema().names())
    measure = None if value is None else partial(differences, results, value)
    return listed(summary, order).hstack(against_best(run, order, measure))


def check_top(top: int | None) -> None:
    if top is not None and top < 1:
        raise InputError(f"top is {top}; give 1 or more")


def in_order(
    summary: pl.LazyFrame, column: str, groups: Sequence[str] = (), top: int | None = None
) -> pl.DataFrame:
    """`case_id`, `rank`, the group's best as `other`, its count of `rivals`, and `gap_to_best`."""

    def in_group(expression: pl.Expr) -> pl.Expr:
        return expression.over(groups) if groups else expression

    score = pl.col(column).cast(pl.Float64)
    rivals = in_group(pl.len().cast(pl.Int64) - 1)
    if top is not None and not groups:
        # Only the leaders are held, however many cases there are.
        rivals = pl.lit(summary.select(pl.len()).collect().item() - 1, pl.Int64)
        summary = summary.select("case_id", column).with_row_index("number")
        summary = summary.top_k(top, by=[score * sign(column), "number"], reverse=[False, True])
        summary = summary.sort("number")
    return (
        summary.sort(score * -sign(column), nulls_last=True, maintain_order=True)
        .select(
            "case_id",
            rank=in_group(pl.int_range(1, pl.len() + 1)),
            other=in_group(pl.col("case_id").first()),
            rivals=rivals,
            gap_to_best=score - in_group(score.first()),
        )
        .with_row_index("place")
        .filter(True if top is None else pl.col("rank") <= top)
        .sort(pl.col("place").min().over("other"), "rank")
        .collect()
    )


def listed(summary: pl.LazyFrame, order: pl.DataFrame) -> pl.DataFrame:
    """The rows of `summary` in that order, between `rank` and `stopped_short`."""
    rows = summary.filter(pl.col("case_id").is_in(order["case_id"].implode())).collect()
    rows = order.select("rank", "case_id").join(rows, on="case_id", maintain_order="left")
    return rows.with_columns(stopped_short(rows.columns))


def against_best(
    run: Run, order: pl.DataFrame, measure: Callable[[pl.DataFrame], pl.DataFrame] | None
) -> pl.DataFrame:
    """The gap to the best, and its bounds. `measure` gives the `differences` of some pairs."""
    paths = run.scan("summary").select(pl.col("paths").max()).collect().item() or 0
    if measure is None or paths < 2 or order.is_empty():
        unknown = pl.lit(None, pl.Float64)
        equal = pl.when(pl.col("gap_to_best") == 0).then(True)
        table = order.with_columns(low=unknown, high=unknown, tied=equal)
    else:
        table = pl.concat(map(measure, in_parts(order, paths)))
        # Among many equal cases one always leads by luck; Bonferroni's rule allows for that.
        table = with_interval(table, ERROR_RATE / table["rivals"].clip(1))
    return table.select(
        "gap_to_best",
        gap_low="low",
        gap_high="high",
        ties_best=pl.when(pl.col("rank") == 1).then(True).otherwise("tied"),
    )
