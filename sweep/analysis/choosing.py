"""The choices, each averaged over the assumptions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import polars as pl

from sweep.analysis.averages import counted, quantile, whole_mean
from sweep.analysis.figures import (
    is_average,
    is_median_rate,
    path_values,
    ranking_column,
    sign,
    stopped_short,
    tested_values,
)
from sweep.analysis.goal import limit_columns, matching, tier
from sweep.analysis.ranking import against_best, check_top, in_order, listed, with_limits
from sweep.analysis.selection import Where, cases, rows_of
from sweep.analysis.shared_paths import are_uneven, with_luck
from sweep.runs.figures import base_figure
from sweep.runs.outcomes import outcome
from sweep.study.axis_columns import case_weight
from sweep.study.kinds import assumed_axes

if TYPE_CHECKING:
    from sweep.runs.run import Run

_COLUMNS_AT_ONCE, _MEDIAN_SAMPLE = 12, 5000
"""These bound the memory that millions of cases take."""
DIGITS = 12
"""Averages are compared to this many digits, so that rounding decides no tie."""


def choices(
    run: Run, *, by: str | None = None, where: Where = None, top: int | None = None
) -> pl.DataFrame:
    """A row for each combination of the choices, best first, averaged over the assumptions.

    A choice is an axis that you decide, such as the size. An assumption is one that you do not,
    such as a cost; its values count as `design.weights` says. `case_id` is the choice's case under
    its middle assumptions. `worst` and `best` are the ends of `by` over its `cases`, and the
    columns on ties are those of `rank`. `irr_q50` is the median over all paths and assumptions.
    Cases with perfect foresight are left out, unless there are no others. With
    `design.subject_to`, the choices whose averages meet it come first.

    Args:
        run: An open run.
        by: The figure to judge by, as for `rank`.
        where: The cases to keep, as for `rank`.
        top: How many choices to keep.

    >>> run = sweep.open_run("example/runs/study")  # made as in help(sweep)
    >>> sorted(sweep.choices(run, by="npv")["duration_h"])
    [1.0, 2.0, 4.0]
    """
    check_top(top)
    return Decision(run, ranking_column(run, by, where), where).ranked(top)


class Decision:
    """Some cases of a run, seen as choices under assumptions, and judged by a summary `column`."""

    def __init__(self, run: Run, column: str, where: Where = None) -> None:
        self.run, self.column, self.where = run, column, where
        self.selected = cases(run, where)
        self.competes = pl.lit(True)
        """Perfect foresight is a bound, not a choice: it competes only where nothing else does."""
        self.has_bounds = False
        for axis in (name for name, key in run.study.axes.items() if key == "forecast.method"):
            real = pl.col(axis).ne_missing("perfect")
            if self.selected.select(real.any() & ~real.all()).collect().item():
                self.competes, self.has_bounds = real, True
        self.cases = self.selected.filter(self.competes)
        self._assumed = assumed_axes(run.study)
        self.assumed = [axis for axis in self._assumed if self.varies(axis)]
        self.chosen = [axis for axis in run.axes if axis not in self._assumed]
        self.weight = case_weight(run.study, self.assumed)
        """Of a row of any table, for averages over the assumptions; None where all are equal."""

    def results(
        self, choice: Mapping[str, Any] | None = None, table: str = "results"
    ) -> pl.LazyFrame:
        """The rows of a table that belong to the cases, or to those of one choice."""
        own = True if choice is None else matching(choice, self.chosen)
        return rows_of(self.run, table, self.where).filter(self.competes, own)

    def outcomes(self, choice: Mapping[str, Any] | None = None) -> pl.LazyFrame:
        """`results`, with the `weight` of each row: its case's, shared among the case's paths."""
        own = pl.lit(1.0) if self.weight is None else self.weight
        paths = pl.len().over("case_id") if self._paths_vary_with_assumptions else 1
        return self.results(choice).with_columns(weight=own / paths)

    @cached_property
    def outcome_weight(self) -> pl.Expr | None:
        """That column of `outcomes`; None where each choice's rows are all equal."""
        equal = self.weight is None and not self._paths_vary_with_assumptions
        return None if equal else pl.col("weight")

    def by_choice(self, *figures: pl.Expr, **named: pl.Expr) -> pl.LazyFrame:
        """Aggregates of each choice's cases, beside its axes and the `number` of its first."""
        return self._grouped(self.cases, *figures, **named)

    def mean(self, column: str) -> pl.Expr:
        """For `by_choice`: a column of `summary`, averaged over the assumptions."""
        return whole_mean(pl.col(column).cast(pl.Float64), self.weight).alias(column)

    def means(self, *columns: str) -> pl.DataFrame:
        """Each choice's axes, its fewest `paths`, and those columns over the assumptions."""
        return self._averages(columns, pl.min("paths")).sort("number").drop("number").collect()

    def by_path(self, column: str | None = None) -> pl.LazyFrame | None:
        """Each choice's axes, `path` and mean `value` there; None unless the column is a mean."""
        if (value := path_values(column or self.column, self._result_names)) is None:
            return None
        mean = whole_mean(value, self.weight)
        return self.results().group_by(*self.chosen, "path").agg(value=mean)

    def tested(self) -> pl.Expr | None:
        """What ties are judged on: an aggregate of one path's `results` over the assumptions."""
        if (value := tested_values(self.column, self._result_names)) is None:
            return None
        if not is_median_rate(self.column):
            return whole_mean(value, self.weight)
        return quantile(value.fill_null(-float("inf")), 0.5, self.weight).pipe(
            lambda median: pl.when(median.is_finite()).then(median)
        )

    @cached_property
    def count(self) -> int:
        each = self.by_choice() if self.assumed else self.cases
        return each.select(pl.len()).collect().item()

    @cached_property
    def is_uneven(self) -> bool:
        return are_uneven(self.run, self.cases)

    @cached_property
    def lucky(self) -> pl.LazyFrame:
        """`cases`, with the `luck` of having only some of the paths that the leading choice has."""
        if not self.is_uneven:
            return self.cases.with_columns(luck=0.0)
        each = self._averages([self.column], effort=pl.sum("paths"))
        order = ["effort", pl.col(self.column) * sign(self.column), -pl.col("number").cast(int)]
        leader = each.sort(order, descending=True, nulls_last=True).head(1).collect()
        references = self.cases.filter(matching(leader.row(0, named=True), self.chosen))
        references = references.unique(self.assumed) if self.assumed else references.head(1)
        return with_luck(self.run, self.cases, self.column, references, self.assumed)

    def order(self, top: int | None) -> pl.DataFrame:
        """The best choices' `rank`, axes and `score`: the figure, less the luck of their paths.

        Where the study has limits, `meets_limits` follows.
        """
        order = self._order(top)
        limited = [(pl.col("tier") < 2).alias("meets_limits")] * bool(self.run.study.design.limits)
        return order.with_columns(limited).drop("tier")

    def _order(self, top: int | None) -> pl.DataFrame:
        score, better = pl.col(self.column) - pl.col("luck"), pl.col("score") * sign(self.column)
        if self.assumed:
            columns = [self.column, *(name for _, name in limit_columns(self.run))]
            each = self._averages(columns, self.mean("luck"), cases=self.lucky)
            each = each.with_columns(self._tier, score=score.round_sig_figs(DIGITS))
        else:
            each = self.lucky.select(*self.chosen, self._tier, score=score).with_row_index("number")
        keys, down = ["tier", better, "number"], [False, True, False]
        if top is not None:
            each = each.top_k(top, by=keys, reverse=[not own for own in down])
        each = each.sort(keys, descending=down, nulls_last=True)
        rank = pl.int_range(1, pl.len() + 1).alias("rank")
        return each.select(rank, *self.chosen, "score", "tier").collect()

    @cached_property
    def _tier(self) -> pl.Expr:
        return tier(self.run, self.column, self.where)

    def leaders(self, top: int | None) -> pl.DataFrame:
        """`choices`, with the `gap_to_best` and a `tier`, but without the other columns on ties."""
        figure = pl.col(self.column).cast(pl.Float64)
        if not self.assumed:
            levelled = self.lucky.with_columns(figure - pl.col("luck"), self._tier)
            order = in_order(levelled, self.column, top=top)
            rows = listed(self.cases.with_columns(self._tier), order).with_columns(
                cases=pl.lit(1, pl.UInt32), worst=figure, best=figure
            )
            return rows.with_columns(order["gap_to_best"])
        order, schema = self._order(top), self.cases.collect_schema()
        table, score = order.drop("score"), pl.col("score")
        own, likely = self.joined(self.cases, table), counted(figure, self.weight)
        worst, best = (likely.min(), likely.max())[:: sign(self.column)]
        figures = [name for name in schema if name not in self.run.axes]
        medians = [name for name in figures if is_median_rate(name)]
        asked = [self.column, *(name for _, name in limit_columns(self.run))]
        means = [n for n in figures if (is_average(n) or n in asked) and n not in medians]
        wanted = [
            *(pl.min("paths"), pl.len().alias("cases")),
            *(self.mean(name) for name in means if name != "paths"),
            *(stopped_short(schema).any(), worst.alias("worst"), best.alias("best")),
        ]
        outcomes = self.joined(self.outcomes(), table)
        batches = [
            (own, wanted[start : start + _COLUMNS_AT_ONCE])
            for start in range(0, len(wanted), _COLUMNS_AT_ONCE)
        ]
        for source, batch in (*batches, *((outcomes, [self._pooled(name)]) for name in medians)):
            found = source.group_by("rank").agg(batch).collect()
            table = table.join(found, on="rank", maintain_order="left")
        step = min(table["cases"]) // _MEDIAN_SAMPLE + 1
        middle = middle_cases(own, figure * sign(self.column), self.weight, step)
        gap = order.select(gap_to_best=score - score.first())
        return middle.join(table, on="rank").sort("rank").hstack(gap)

    def ranked(self, top: int | None) -> pl.DataFrame:
        table, tested = self.leaders(top), self.tested()
        order = table.select(
            "case_id",
            "rank",
            "gap_to_best",
            other=pl.col("case_id").first(),
            rivals=pl.lit(self.count - 1),
        )

        def values(ids: pl.Series) -> pl.LazyFrame:
            named = pl.col("case_id").is_in(ids.implode())
            if self.assumed:
                names = table.filter(named).select("case_id", *self.chosen)
                rows = self.joined(self.results().drop("case_id"), names)
            else:
                rows = self.run.scan("results").filter(named)
            return rows.group_by("case_id", "path").agg(value=tested)

        gaps = against_best(self.run, self.column, order, None if tested is None else values)
        return with_limits(self.run, table.drop("gap_to_best").hstack(gaps))

    def varies(self, axis: str) -> bool:
        values = self.cases.select(pl.col(axis))
        first = values.head(1).collect().to_series()
        return len(first) > 0 and bool(
            values.select(pl.col(axis).ne_missing(first[0]).any()).collect().item()
        )

    def joined(self, rows: pl.LazyFrame, some: pl.DataFrame) -> pl.LazyFrame:
        """The rows of some choices, with the further columns that `some` has."""
        if not self.chosen:
            return rows.with_columns(
                pl.lit(column[0], column.dtype).alias(column.name) for column in some
            )
        return rows.join(some.lazy(), on=self.chosen, nulls_equal=True)

    def _grouped(self, cases: pl.LazyFrame, *figures: pl.Expr, **named: pl.Expr) -> pl.LazyFrame:
        groups = cases.with_row_index("number").group_by(self.chosen or [pl.lit(0).alias("all")])
        return groups.agg(pl.min("number"), *figures, **named).drop("all", strict=False)

    def _averages(
        self,
        columns: Sequence[str],
        *more: pl.Expr,
        cases: pl.LazyFrame | None = None,
        **named: pl.Expr,
    ) -> pl.LazyFrame:
        """`by_choice` with columns of `summary`. A median rate is that of all the outcomes."""
        columns = [name for name in dict.fromkeys(columns) if name not in self.chosen]
        medians = [name for name in columns if is_median_rate(name)]
        means = [self.mean(name) for name in columns if name not in medians]
        each = self._grouped(self.cases if cases is None else cases, *means, *more, **named)
        if not medians:
            return each
        pooled = self._grouped(self.outcomes(), *map(self._pooled, medians)).drop("number")
        return self.joined(each, pooled.collect())

    def _pooled(self, column: str) -> pl.Expr:
        rate = outcome(base_figure(column), self._result_names)
        return quantile(rate, 0.5, self.outcome_weight).alias(column)

    @cached_property
    def _result_names(self) -> list[str]:
        return self.run.scan("results").collect_schema().names()

    @cached_property
    def _paths_vary_with_assumptions(self) -> bool:
        if not self.assumed:
            return False
        each = self.by_choice(odd=pl.min("paths") < pl.max("paths"))
        return bool(each.select(pl.col("odd").any()).collect().item())


def middle_cases(
    ranked: pl.LazyFrame, figure: pl.Expr, weight: pl.Expr | None, step: int
) -> pl.DataFrame:
    """Each `rank`'s `case_id` with the median figure, of two the lower, in one case in `step`."""
    own = pl.lit(1.0) if weight is None else weight
    scored = ranked.select("rank", "case_id", score=figure.fill_null(-float("inf")), weight=own)
    sample = scored.filter(pl.col("case_id").hash(0) % step == 0).sort("score").collect()
    reached = pl.col("weight").cum_sum() >= (0.5 - 1e-12) * pl.sum("weight")
    middle = pl.col("score") == pl.col("score").filter(reached).first().over("rank")
    return sample.filter(middle).group_by("rank").agg(pl.min("case_id"))
