"""Which case is best, and which others the paths cannot tell from it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import polars as pl

from sweep.analysis.differences import in_parts, paired, strata_of, with_interval
from sweep.analysis.figures import (
    is_median_rate,
    ranking_column,
    sign,
    stopped_short,
    tested_values,
)
from sweep.analysis.goal import meets_limits, tier
from sweep.analysis.selection import Where, cases, unknown_column
from sweep.analysis.shared_paths import are_uneven, path_axes, with_luck
from sweep.study.errors import InputError
from sweep.study.kinds import assumed_axes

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
    is null where that cannot be judged: on one path, or by a quantile other than the median IRR.
    `stopped_short` marks a case in which a solve's gap is above 0.1%. A case with fewer paths than
    the leader is placed by its gap on the paths that they share. With `design.subject_to`, the
    cases that meet it come first, and `meets_limits` says which they are.

    Args:
        run: An open run.
        by: A figure (`irr`) or a column of `summary` (`npv_q10`). By default IRR, or annual profit
            without finance, or what a search or a race maximised.
            A bare rate ranks by its NPV where some cash flows have several rates,
            and by its median where some have none. Where a choice changes the site, a bare `npv`
            or `irr` is the whole site's.
        where: The cases to keep: text such as `"irr>=0.05"`, a Polars expression, a list of those,
            or a dictionary of columns' values.
        group_by: Axes within each of whose values the cases are ranked.
        top: How many cases to keep, in each group.

    >>> run = sweep.open_run("example/runs/study")  # made as in help(sweep)
    >>> ranked = sweep.rank(run, by="annual_profit", where={"forecast": "weighted_days"}, top=1)
    >>> ranked["duration_h"].item()
    4.0
    """
    groups = list(dict.fromkeys([group_by] if isinstance(group_by, str) else group_by or ()))
    for name in groups:
        if name not in run.axes:
            raise unknown_column(name, run.axes, "axis")
    check_top(top)
    column, summary = ranking_column(run, by, where, groups), cases(run, where)
    summary = summary.with_columns(tier(run, column, where, not assumed_axes(run.study)))
    order = in_order(levelled(run, summary, column, groups), column, groups, top)
    results = run.scan("results")
    value = tested_values(column, results.collect_schema().names())

    def values(ids: pl.Series) -> pl.LazyFrame:
        own = results.filter(pl.col("case_id").is_in(ids.implode()))
        return own.select("case_id", "path", value=value)

    gaps = against_best(run, column, order, None if value is None else values)
    return with_limits(run, listed(summary, order).hstack(gaps))


def with_limits(run: Run, table: pl.DataFrame) -> pl.DataFrame:
    """A ranking with `meets_limits` in place of its `tier`. What breaks a limit ties nothing."""
    if meets_limits(run) is not None:
        meets = pl.col("tier") < 2
        ties = pl.when(meets).then("ties_best").otherwise(False)
        table = table.with_columns(ties_best=ties, meets_limits=meets)
    return table.drop("tier")


def levelled(
    run: Run, summary: pl.LazyFrame, column: str, groups: Sequence[str] = ()
) -> pl.LazyFrame:
    """`summary`, with the luck of having only some of the leader's paths taken out of `column`."""
    if not are_uneven(run, summary):
        return summary
    on = list(dict.fromkeys([*groups, *path_axes(run)]))
    ordered = summary.sort(
        "paths",
        pl.col(column) * sign(column),
        descending=True,
        nulls_last=True,
        maintain_order=True,
    )
    leaders = ordered.unique(on, keep="first") if on else ordered.head(1)
    lucky = with_luck(run, summary, column, leaders, on)
    return lucky.with_columns(pl.col(column) - pl.col("luck")).drop("luck")


def check_top(top: int | None) -> None:
    if top is not None and top < 1:
        raise InputError(f"top is {top}; give 1 or more")


def in_order(
    summary: pl.LazyFrame, column: str, groups: Sequence[str] = (), top: int | None = None
) -> pl.DataFrame:
    """`case_id`, `rank`, the group's best as `other`, its count of `rivals`, and `gap_to_best`.

    Where `summary` has a `tier`, that comes before the figure.
    """

    def in_group(expression: pl.Expr) -> pl.Expr:
        return expression.over(groups) if groups else expression

    score = pl.col(column).cast(pl.Float64)
    tiers = ["tier"] * ("tier" in summary.collect_schema())
    keys = [*(-pl.col(name) for name in tiers), score * sign(column)]
    rivals = in_group(pl.len().cast(pl.Int64) - 1)
    if top is not None and not groups:
        # Only the leaders are held, however many cases there are.
        rivals = pl.lit(summary.select(pl.len()).collect().item() - 1, pl.Int64)
        summary = summary.select("case_id", column, *tiers).with_row_index("number")
        summary = summary.top_k(top, by=[*keys, "number"], reverse=[*[False] * len(keys), True])
        summary = summary.sort("number")
    return (
        summary.sort(keys, descending=True, nulls_last=True, maintain_order=True)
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
    run: Run, column: str, order: pl.DataFrame, values: Callable[[pl.Series], pl.LazyFrame] | None
) -> pl.DataFrame:
    """The gap to the best, and its bounds. `values` gives some `case_id`s' `path` and `value`."""
    paths = run.scan("summary").select(pl.col("paths").max()).collect().item() or 0
    unknown, equal = pl.lit(None, pl.Float64), pl.col("gap_to_best") == 0
    if values is None or paths < 2 or order.is_empty():
        table = order.with_columns(low=unknown, high=unknown, tied=pl.when(equal).then(True))
    else:
        median, strata, parts = is_median_rate(column), strata_of(run), []
        for pairs in in_parts(order, paths):
            found = values(pl.concat([pairs["case_id"], pairs["other"]]).unique()).collect()
            parts.append(paired((found.drop_nulls() if median else found).lazy(), pairs, strata))
        table = pl.concat(parts)
        # Among many equal cases one always leads by luck; Bonferroni's rule allows for that.
        table = with_interval(table, ERROR_RATE / table["rivals"].clip(1))
        if median:  # the test is on the paths where both have a rate, and bounds no median
            tied = equal | pl.col("tied").fill_null(False)
            table = table.with_columns(low=unknown, high=unknown, tied=tied)
    return table.select(
        "gap_to_best",
        gap_low="low",
        gap_high="high",
        ties_best=pl.when(pl.col("rank") == 1).then(True).otherwise("tied"),
    )
