"""The choices, each averaged over the assumptions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import polars as pl

from sweep.analysis.differences import paired
from sweep.analysis.figures import path_values, ranking_column, sign, stopped_short
from sweep.analysis.levels import whole_mean
from sweep.analysis.ranking import against_best, check_top, in_order, listed
from sweep.analysis.selection import Where, cases, rows_of
from sweep.study.kinds import assumed_axes

if TYPE_CHECKING:
    from sweep.runs.run import Run

_AVERAGED = ("_mean", "_chance", "_share", "_per_mw")
_COLUMNS_AT_ONCE, _MEDIAN_SAMPLE = 12, 5000
"""These bound the memory that millions of cases take."""
DIGITS = 12
"""Averages are compared to this many digits, so that rounding decides no tie."""


def choices(
    run: Run, *, by: str | None = None, where: Where = None, top: int | None = None
) -> pl.DataFrame:
    """A row for each combination of the choices, best first, averaged over the assumptions.

    A choice is an axis that you decide, such as the size. An assumption is one that you do not,
    such as a cost. `case_id` is the choice's case under its middle assumptions. `worst` and `best`
    are the ends of `by` over its `cases`, and the columns on ties are those of `rank`. Cases with
    perfect foresight are left out, unless there are no others.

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
    return Decision(run, ranking_column(run, by), where).ranked(top)


def matching(row: Mapping[str, Any], axes: Sequence[str]) -> pl.Expr:
    """Selects the rows that have `row`'s values on those axes."""
    return pl.all_horizontal(True, *(pl.col(axis).eq_missing(row[axis]) for axis in axes))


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

    def results(
        self, choice: Mapping[str, Any] | None = None, table: str = "results"
    ) -> pl.LazyFrame:
        """The rows of a table that belong to the cases, or to those of one choice."""
        own = True if choice is None else matching(choice, self.chosen)
        return rows_of(self.run, table, self.where).filter(self.competes, own)

    def by_choice(self, *figures: pl.Expr, **named: pl.Expr) -> pl.LazyFrame:
        """Aggregates of each choice's cases, beside its axes and the `number` of its first."""
        groups = self.cases.with_row_index("number").group_by(self.chosen or [pl.lit(0)])
        return groups.agg(pl.min("number"), *figures, **named)

    @cached_property
    def count(self) -> int:
        each = self.by_choice() if self.assumed else self.cases
        return each.select(pl.len()).collect().item()

    def order(self, top: int | None) -> pl.DataFrame:
        """The best choices' `rank`, axes and mean `score`."""
        score = whole_mean(pl.col(self.column).cast(pl.Float64)).round_sig_figs(DIGITS)
        each, better = self.by_choice(score=score), pl.col("score") * sign(self.column)
        if not self.assumed:
            each = self.cases.select(*self.chosen, score=self.column).with_row_index("number")
        if top is not None:
            each = each.top_k(top, by=[better, "number"], reverse=[False, True])
        each = each.sort(better, "number", descending=[True, False], nulls_last=True)
        return each.select(
            pl.int_range(1, pl.len() + 1).alias("rank"), *self.chosen, "score"
        ).collect()

    def leaders(self, top: int | None) -> pl.DataFrame:
        """`choices`, without the columns on ties."""
        figure = pl.col(self.column).cast(pl.Float64)
        if not self.assumed:
            rows = listed(self.cases, in_order(self.cases, self.column, top=top))
            return rows.with_columns(cases=pl.lit(1, pl.UInt32), worst=figure, best=figure)
        table, schema = self.order(top).drop("score"), self.cases.collect_schema()
        own = self.joined(self.cases, table)
        worst, best = (figure.min(), figure.max())[:: sign(self.column)]
        means = [name for name in schema if name.endswith(_AVERAGED) or name == self.column]
        wanted = [
            *(pl.min("paths"), pl.len().alias("cases")),
            *(whole_mean(pl.col(name)) for name in means if name not in self.run.axes),
            *(stopped_short(schema).any(), worst.alias("worst"), best.alias("best")),
        ]
        for start in range(0, len(wanted), _COLUMNS_AT_ONCE):
            found = own.group_by("rank").agg(wanted[start : start + _COLUMNS_AT_ONCE]).collect()
            table = table.join(found, on="rank", maintain_order="left")
        step = min(table["cases"]) // _MEDIAN_SAMPLE + 1
        middle = _middle_cases(own, figure * sign(self.column), step)
        return middle.join(table, on="rank").sort("rank")

    def ranked(self, top: int | None) -> pl.DataFrame:
        table, figure = self.leaders(top), pl.col(self.column)
        value = path_values(self.column, self.run.scan("results").collect_schema().names())
        order = table.select(
            "case_id",
            "rank",
            other=pl.col("case_id").first(),
            rivals=pl.lit(self.count - 1),
            gap_to_best=figure.round_sig_figs(DIGITS) - figure.first().round_sig_figs(DIGITS),
        )

        def measure(pairs: pl.DataFrame) -> pl.DataFrame:
            assert value is not None
            ids = pl.concat([pairs["case_id"], pairs["other"].head(1)]).implode()
            if self.assumed:
                names = table.filter(pl.col("case_id").is_in(ids)).select("case_id", *self.chosen)
                rows = self.results().select(*self.chosen, "path", value.alias("value"))
                rows = self.joined(rows, names)
            else:
                rows = self.run.scan("results").filter(pl.col("case_id").is_in(ids))
                rows = rows.select("case_id", "path", value.alias("value"))
            means = rows.group_by("case_id", "path").agg(whole_mean(pl.col("value")))
            return paired(means.collect().lazy(), pairs)

        return table.hstack(against_best(self.run, order, None if value is None else measure))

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


def _middle_cases(ranked: pl.LazyFrame, figure: pl.Expr, step: int) -> pl.DataFrame:
    """Each `rank`'s `case_id` with the median figure, of two the lower, in one case in `step`."""
    scored = ranked.select("rank", "case_id", score=figure.fill_null(-float("inf")))
    sample = scored.filter(pl.col("case_id").hash(0) % step == 0).collect()
    middle = pl.col("score") == pl.col("score").quantile(0.5, "lower").over("rank")
    return sample.filter(middle).group_by("rank").agg(pl.min("case_id"))
