"""What the report is about: the best choice, or a named case, among a run's ranked choices."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import polars as pl

from sweep.analysis.averages import counted, quantile, whole_mean
from sweep.analysis.choosing import Decision, matching
from sweep.analysis.figures import currency, ranking_column, sign, stopped_short, worth_column
from sweep.analysis.selection import Where, conditions
from sweep.analysis.turning import turns
from sweep.planning.setup import MarketSetup
from sweep.reporting import wording
from sweep.reporting.axes import Axes
from sweep.reporting.colours import Colours
from sweep.runs.figures import RESULTS, base_figure
from sweep.runs.outcomes import RATES, outcome
from sweep.runs.run import Run
from sweep.runs.summary import HEADLINE, LEVELS, summarise
from sweep.search.best import best_row
from sweep.study.errors import InputError
from sweep.study.kinds import assumed_axes
from sweep.study.schema import Case

MOST_CASES = 20_000
"""The most cases that are ranked and listed, which bounds the size of the file."""
_MOST_CHOICES, _LEADERS = 200, 8

Row = Mapping[str, Any]


class Subject:
    """An *outcome* is one path under one set of assumptions. Ranges pool a choice's outcomes."""

    def __init__(self, run: Run, where: Where = None, case_id: str | None = None) -> None:
        self.run, self.is_named, self.currency = run, case_id is not None, currency(run)
        self.axes = Axes(run, self.currency)
        self.column = ranking_column(run, None, where)
        """The column of `summary` that ranks the choices."""
        self.field = self.decision = Decision(run, self.column, where)
        """`field` has every selected case. `decision` has those that the subject competes with."""
        self.where = [*conditions(run, where), self.field.competes]
        named = None if case_id is None else self._case_row(case_id)
        if named is not None:
            same = matching(named, assumed_axes(run.study))
            self.decision = Decision(run, self.column, [*conditions(run, where), same])
        self.assumed = self.decision.assumed
        self.ranked = self.decision.ranked(_MOST_CHOICES if self.assumed else MOST_CASES)
        is_mean_rate = self.column in (f"{rate}_mean" for rate in RATES)
        self.extreme = typical_column(base_figure(self.column)) if is_mean_rate else self.column
        """The column whose ends over a choice's cases are its `worst` and `best`."""
        if self.assumed and is_mean_rate:
            own = self.decision.joined(
                self.decision.cases, self.ranked[["rank", *self.decision.chosen]]
            )
            self.ranked = self.ranked.update(
                own.group_by("rank").agg(self._ends()).collect(), "rank"
            )
        standing = run.record.standing
        self.has_won = bool(
            standing
            and standing.winner is not None
            and not (self.is_named or conditions(run, where))
            and not (run.ledger.missing_rows or run.record.is_deciding)
        )
        """Whether it is the winner of a search or a race that has finished."""
        self.fresh: pl.Expr | None = None
        """Drops the rows on which a winner was chosen, since they hold its luck."""
        self.leaders = self.ranked.head(_LEADERS)
        first = self.ranked.row(0, named=True)
        self.best: dict[str, Any] = named or self._case_row(first["case_id"]) | first
        """Its means, beside the settings of its case under the middle assumptions."""
        if self.has_won:
            self._take_fresh_figures()
        self.weight = self.decision.outcome_weight if self.assumed else None
        """Of a row of `outcomes`; None where all count equally."""
        self.outcome_count: int = self.over_outcomes(pl.len())
        self.financed = "npv_mean" in self.best
        self.profit = (
            "annual_added_profit" if "annual_added_profit_mean" in self.best else "annual_profit"
        )
        self.contracted = "annual_revenue_mean" in self.best
        """Whether the owner receives something other than the market's profit."""
        self.income = "annual_revenue" if self.contracted else self.profit
        self.figure = base_figure(self.column)
        """The figure whose spread is shown."""
        if self.figure not in HEADLINE:
            self.figure = "npv" if self.financed else self.profit
        self.noun = "choice" if self.assumed else "case"
        self.name = (
            "the case" if self.is_named or self.ranked.height < 2 else f"the best {self.noun}"
        )
        self.name = "the plant" if self.assumed and self.ranked.height < 2 else self.name
        self.outcome_noun = "outcome" if self.assumed else "path"

    @cached_property
    def case(self) -> Case:
        return self.run.case(self.best["case_id"])

    @cached_property
    def setup(self) -> MarketSetup:
        return self.run.replay.setup(self.run.case_number(self.best["case_id"]))

    @cached_property
    def case_count(self) -> int:
        """How many of the selected cases have results."""
        return self.field.selected.select(pl.len()).collect().item()

    @property
    def measure(self) -> str:
        """What the choices are ranked by, in words, such as "mean IRR"."""
        return self.name_of(self.column)

    def name_of(self, column: str) -> str:
        return self.axes.name(column) if column in self.run.axes else wording.statistic_name(column)

    @property
    def averaged(self) -> str:
        """A figure whose mean can be trusted: not a rate that some paths lack."""
        lacking = self.figure in RATES and self.column != f"{self.figure}_mean"
        return base_figure(worth_column(self.column)) if lacking else self.figure

    @property
    def hurdle(self) -> float | None:
        """The value of the ranking's column above which a case pays, where all have the same."""
        figure = base_figure(self.column)
        if self.case.finance is None or figure not in ("irr", "project_irr", "npv", "project_npv"):
            return None
        if figure not in RATES:
            return 0.0
        varies = "finance.discount_rate" in self.run.study.columns
        return None if varies else self.case.finance.discount_rate

    @cached_property
    def turning_points(self) -> pl.DataFrame:
        return turns(self.field, self.best, self.axes.level)

    @cached_property
    def parts(self) -> list[str]:
        """The columns of `results` that sum to `profit`."""
        return RESULTS.parts(name for name in self._columns if name not in self.run.axes)

    @cached_property
    def colours(self) -> Colours:
        return Colours(self.parts)

    def outcomes(self, choice: Row | None = None) -> pl.LazyFrame:
        """The rows of `results` of a choice, by default the subject, each with its `weight`."""
        choice = choice or self.best
        if self.assumed:
            return self._unbiased(self.decision.outcomes(choice))
        own = self.run.scan("results").filter(pl.col("case_id") == choice["case_id"])
        return self._unbiased(own.with_columns(weight=1.0))

    def over_outcomes(self, statistic: pl.Expr, choice: Row | None = None) -> Any:
        return self.outcomes(choice).select(statistic).collect().item()

    def mean(self, values: pl.Expr, choice: Row | None = None) -> float:
        return self.over_outcomes(whole_mean(values.cast(pl.Float64), self.weight), choice)

    def value(self, figure: str) -> pl.Expr:
        """A figure in `outcomes`, as the summary counts it."""
        return outcome(figure, self._columns)

    def spreads(self, figure: str, choices: pl.DataFrame) -> pl.DataFrame:
        """Each choice's `low`, `typical` and `high`. The ends hold the middle 80% of outcomes.

        What is typical of a rate is its median, and of any other figure its mean.
        """
        typical = pl.col(typical_column(figure))
        if not self.assumed:
            return choices.select(low=f"{figure}_q10", typical=typical, high=f"{figure}_q90")
        places = choices.select(*self.decision.chosen, typical=typical).with_row_index("place")
        low, high = (quantile(self.value(figure), LEVELS[q], self.weight) for q in ("q10", "q90"))
        rows = self.decision.joined(self.decision.outcomes(), places)
        ends = rows.group_by("place").agg(low=low, typical=pl.first("typical"), high=high)
        return ends.sort("place").drop("place").collect()

    def spread(self, figure: str) -> tuple[float, float, float]:
        """`spreads` of the subject."""
        low, high = (quantile(self.value(figure), LEVELS[q], self.weight) for q in ("q10", "q90"))
        ends = self.outcomes().select(low=low, high=high).collect().row(0)
        return ends[0], self.best[typical_column(figure)], ends[1]

    def by_path(self, figure: str, choice: Row) -> pl.DataFrame:
        """A choice's `path` and `value`, averaged over the assumptions."""
        mean = whole_mean(self.value(figure), self.weight)
        return self.outcomes(choice).group_by("path").agg(value=mean).sort("path").collect()

    def amount(self, value: float | None) -> str:
        return wording.amount(value, self.currency)

    def text(self, column: str, value: float | None) -> str:
        if column in self.run.axes:
            return self.axes.value(column, value, 3)
        return wording.figure_text(column, value, self.currency)

    def gap(self, value: float) -> str:
        """A difference in the ranking's column."""
        if self.column in self.run.axes:
            return self.text(self.column, abs(value))
        return wording.difference_text(self.column, abs(value), self.currency)

    def heading(self, column: str, text: str | None = None) -> str:
        """A figure's label, with its currency if it is money."""
        text = wording.capital(text or wording.name_of(column))
        return wording.in_currency(text, column, self.currency)

    def differences(self, choice: Row) -> str:
        """Another choice, by the settings in which it differs from the subject."""
        axes = [axis for axis in self.decision.chosen if choice[axis] != self.best[axis]]
        return self.axes.combination(choice, axes) or "the same settings"

    @cached_property
    def middle_case(self) -> str:
        """The one case that stands for the subject where they cannot all be shown."""
        assumptions = self.axes.combination(self.best, self.assumed[:4])
        return f"the middle case, {self.best['case_id']} ({assumptions})"

    def ranked_names(self, choices: pl.DataFrame) -> Sequence[str]:
        """Each choice's rank, and the first few of the settings in which they differ."""
        axes = [axis for axis in self.decision.chosen if choices[axis].n_unique() > 1][:4]
        return [
            f"#{marked_rank(row)}  {self.axes.combination(row, axes)}"
            for row in choices.iter_rows(named=True)
        ]

    @cached_property
    def _columns(self) -> list[str]:
        return self.run.scan("results").collect_schema().names()

    def _take_fresh_figures(self) -> None:
        own = best_row(self.run).drop("case_id", *self.run.axes).row(0, named=True)
        if own["paths"] >= self.best["paths"]:
            return
        path, won = pl.col("path"), matching(self.best, self.decision.chosen)
        self.fresh = ~won | (path > path.max().over("case_id") - own["paths"])
        cases = summarise(self._unbiased(self.decision.results(self.best)).collect(), self.run.axes)
        self.best |= own | cases.select(self._ends()).row(0, named=True)

    def _ends(self) -> list[pl.Expr]:
        values = counted(pl.col(self.extreme), self.decision.weight)
        worst, best = (values.min(), values.max())[:: sign(self.extreme)]
        return [worst.alias("worst"), best.alias("best")]

    def _unbiased(self, rows: pl.LazyFrame) -> pl.LazyFrame:
        return rows if self.fresh is None else rows.filter(self.fresh)

    def _case_row(self, case_id: str) -> dict[str, Any]:
        found = self.field.selected.filter(pl.col("case_id") == case_id).collect()
        if found.is_empty():
            among = " among those selected" if self.field.where else ""
            raise InputError(
                f"this run has no finished case {case_id!r}{among}; `sweep show` lists them"
            )
        return found.with_columns(stopped_short(found.columns)).row(0, named=True)


def typical_column(figure: str) -> str:
    """A rate's mean is pulled about by a few paths, so people are shown its median."""
    return f"{figure}_q50" if figure in RATES else f"{figure}_mean"


def is_estimated(row: Row) -> bool:
    """Whether some of a case's or a choice's rows were estimated from a sample, and not solved."""
    return bool(row.get("estimated_mean"))


def marked_rank(row: Row) -> str:
    return f"{row['rank']}{'†' * row['stopped_short']}{' ≈' * is_estimated(row)}"
