"""What the report is about: a run's ranked cases, and the best of them."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import polars as pl

from sweep.analysis.figures import default_figure
from sweep.analysis.ranking import rank
from sweep.analysis.selection import cases
from sweep.analysis.sensitivity import sensitivity
from sweep.planning.setup import MarketSetup
from sweep.reporting.wording import clipped, setting, with_unit
from sweep.runs.outcomes import outcome
from sweep.runs.run import Run
from sweep.study.schema import Case

MOST_CASES = 20_000
"""The most cases that are ranked and listed, which bounds the size of the file."""
_LEADERS = 8


class Subject:
    """Perfect foresight is a bound, not a choice, so it competes only where nothing else does."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.figure = default_figure(run)
        self.mean = f"{self.figure}_mean"
        self.forecast_axis = next(
            (name for name, key in run.study.axes.items() if key == "forecast.method"), None
        )
        self.where: pl.Expr | None = None
        """Selects the cases that compete, where some do not."""
        self.bounds: pl.DataFrame | None = None
        """The ranked cases that do not."""
        if self.forecast_axis:
            perfect = pl.col(self.forecast_axis).eq_missing("perfect")
            if run.scan("summary").select(perfect.n_unique()).collect().item() == 2:
                self.where = ~perfect
                self.bounds = rank(run, by=self.mean, where=perfect, top=MOST_CASES // 2)
        bounds = 0 if self.bounds is None else self.bounds.height
        self.ranked = rank(run, by=self.mean, where=self.where, top=MOST_CASES - bounds)
        self.listed_count = self.ranked.height + bounds
        self.best: dict[str, Any] = self.ranked.row(0, named=True)
        self.leaders = self.ranked.head(_LEADERS)
        self.financed = "npv_mean" in self.best
        self.profit = (
            "annual_added_profit" if "annual_added_profit_mean" in self.best else "annual_profit"
        )

    @cached_property
    def case(self) -> Case:
        return self.run.case(self.best["case_id"])

    @cached_property
    def setup(self) -> MarketSetup:
        return self.run.replay.setup(self.run.case_number(self.best["case_id"]))

    @cached_property
    def case_count(self) -> int:
        """How many cases have results."""
        return self.run.scan("summary").select(pl.len()).collect().item()

    @property
    def competing(self) -> pl.LazyFrame:
        return cases(self.run, self.where)

    @property
    def hurdle(self) -> float | None:
        """The value of the figure above which the best case pays."""
        if self.case.finance is None:
            return None
        return self.case.finance.discount_rate if self.figure == "irr" else 0.0

    @cached_property
    def drivers(self) -> pl.DataFrame:
        """The rows of `sensitivity` for the axes that move the figure.

        Of axes that move together, the one with the largest swing stands for all.
        """
        table = sensitivity(self.run, by=self.mean, where=self.where)
        group = pl.concat_list("axis", pl.col("moves_with").fill_null("").str.split(", "))
        return table.filter(pl.col("swing") > 0, group.list.sort().is_first_distinct())

    @cached_property
    def parts(self) -> list[str]:
        """The columns of `results` that sum to `profit`."""
        names = self.run.scan("results").collect_schema().names()
        return [name for name in names if name.startswith("profit_") and name not in self.run.axes]

    def outcomes(self, case_id: str, figure: str) -> pl.DataFrame:
        """One case's `path` and `value`, as the summary counts it."""
        results = self.run.scan("results")
        value = outcome(figure, results.collect_schema().names()).alias("value")
        return results.filter(pl.col("case_id") == case_id).select("path", value).collect()

    @cached_property
    def leader_names(self) -> list[str]:
        """Each leader's rank, and the first few of the settings in which the leaders differ."""
        axes = [axis for axis in self.run.axes if self.leaders[axis].n_unique() > 1][:3]
        return [
            f"#{row['rank']}  "
            + " · ".join(with_unit(axis, clipped(setting(row[axis], 4), 20)) for axis in axes)
            for row in self.leaders.iter_rows(named=True)
        ]
