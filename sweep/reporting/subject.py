"""What the report is about: the best choice, or a named case, among a run's ranked choices."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import polars as pl

from sweep.analysis.choosing import Decision, matching
from sweep.analysis.figures import currency, ranking_column, stopped_short
from sweep.analysis.selection import Where, conditions
from sweep.analysis.sensitivity import sensitivity
from sweep.analysis.turning import turns
from sweep.planning.setup import MarketSetup
from sweep.reporting import wording
from sweep.reporting.wording import clipped, setting, with_unit
from sweep.runs.figures import base_figure
from sweep.runs.outcomes import outcome
from sweep.runs.run import Run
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
        self.figure = base_figure(ranking_column(run, None, where))
        self.mean = f"{self.figure}_mean"
        self.field = self.decision = Decision(run, self.mean, where)
        """`field` has every selected case. `decision` has those that the subject competes with."""
        self.where = [*conditions(run, where), self.field.competes]
        named = None if case_id is None else self._case_row(case_id)
        if named is not None:
            same = matching(named, assumed_axes(run.study))
            self.decision = Decision(run, self.mean, [*conditions(run, where), same])
        self.assumed = self.decision.assumed
        self.ranked = self.decision.ranked(_MOST_CHOICES if self.assumed else MOST_CASES)
        self.leaders = self.ranked.head(_LEADERS)
        first = self.ranked.row(0, named=True)
        self.best: dict[str, Any] = named or self._case_row(first["case_id"]) | first
        """Its means, beside the settings of its case under the middle assumptions."""
        self.outcome_count: int = self.rows(self.best).select(pl.len()).collect().item()
        self.financed = "npv_mean" in self.best
        self.profit = (
            "annual_added_profit" if "annual_added_profit_mean" in self.best else "annual_profit"
        )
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
    def hurdle(self) -> float | None:
        """The value of the figure above which a case pays, where all have the same."""
        if self.case.finance is None:
            return None
        if self.figure != "irr":
            return 0.0
        varies = "finance.discount_rate" in self.run.study.columns
        return None if varies else self.case.finance.discount_rate

    @cached_property
    def sensitivity(self) -> pl.DataFrame:
        return sensitivity(self.run, by=self.mean, where=self.where)

    @cached_property
    def drivers(self) -> pl.DataFrame:
        """The rows of `sensitivity` for the axes that move the figure.

        Of axes that move together, the one with the largest swing stands for all.
        """
        group = pl.concat_list("axis", pl.col("moves_with").fill_null("").str.split(", "))
        return self.sensitivity.filter(pl.col("swing") > 0, group.list.sort().is_first_distinct())

    @cached_property
    def turning_points(self) -> pl.DataFrame:
        return turns(self.field)

    @cached_property
    def parts(self) -> list[str]:
        """The columns of `results` that sum to `profit`."""
        names = self.run.scan("results").collect_schema().names()
        return [name for name in names if name.startswith("profit_") and name not in self.run.axes]

    def rows(self, choice: Row, table: str = "results") -> pl.LazyFrame:
        """A choice's outcomes, or their years."""
        if self.assumed:
            return self.decision.results(choice, table)
        return self.run.scan(table).filter(pl.col("case_id") == choice["case_id"])

    def value(self, figure: str) -> pl.Expr:
        """A figure in `rows`, as the summary counts it."""
        return outcome(figure, self.run.scan("results").collect_schema().names()).alias("value")

    def span(self, figure: str, choice: Row | None = None) -> tuple[float, float]:
        """The ends of the middle 80% of outcomes."""
        choice = choice or self.best
        if not self.assumed:
            return choice[f"{figure}_q10"], choice[f"{figure}_q90"]
        values = self.rows(choice).select(self.value(figure)).collect().to_series()
        return tuple(values.quantile(level, "linear") for level in (0.1, 0.9))  # type: ignore[return-value]

    def by_path(self, figure: str, choice: Row) -> pl.DataFrame:
        """A choice's `path` and `value`, averaged over the assumptions."""
        means = self.rows(choice).group_by("path").agg(self.value(figure).mean())
        return means.sort("path").collect()

    def amount(self, value: float | None) -> str:
        return wording.amount(value, self.currency)

    def text(self, figure: str, value: float | None) -> str:
        return wording.figure_text(figure, value, self.currency)

    def heading(self, column: str, text: str | None = None) -> str:
        """A figure's label, with its currency if it is money."""
        return wording.in_currency(text or wording.label(column), column, self.currency)

    def choice_name(self, choice: Row, axes: list[str]) -> str:
        return " · ".join(
            with_unit(a, clipped(setting(choice[a], 4), 20), self.currency, True) for a in axes
        )

    @cached_property
    def leader_names(self) -> list[str]:
        """Each leader's rank, and the first few of the settings in which the leaders differ."""
        axes = [axis for axis in self.decision.chosen if self.leaders[axis].n_unique() > 1][:3]
        return [
            f"#{row['rank']}{'†' * row['stopped_short']}  {self.choice_name(row, axes)}"
            for row in self.leaders.iter_rows(named=True)
        ]

    def _case_row(self, case_id: str) -> dict[str, Any]:
        found = self.field.selected.filter(pl.col("case_id") == case_id).collect()
        if found.is_empty():
            among = " among those selected" if self.field.where else ""
            raise InputError(
                f"this run has no finished case {case_id!r}{among}; `sweep show` lists them"
            )
        return found.with_columns(stopped_short(found.columns)).row(0, named=True)
