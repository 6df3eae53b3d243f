"""A choice's yearly accounts and its sources of income, averaged over its cases."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache

import polars as pl

from sweep.analysis.averages import whole_mean
from sweep.reporting.subject import Row, Subject
from sweep.runs.valuation import Valuation
from sweep.runs.years import solved_years

MOST_VALUED = 256
"""Cases are valued one by one. Beyond so many, the middle case stands for its choice."""


class Books:
    def __init__(self, subject: Subject, choice: Row) -> None:
        self._subject, self._choice = subject, choice
        self.is_whole = choice.get("cases", 1) <= MOST_VALUED
        """Whether the accounts are over all the choice's cases, or only its middle one."""

    @cached_property
    def cases(self) -> list[tuple[Valuation, float]]:
        """Each case, with its share of the weight."""
        subject = self._subject
        rows = subject.outcomes(self._choice)
        if not self.is_whole:
            rows = rows.filter(case_id=self._choice["case_id"])
        each = rows.group_by("case_id").agg(pl.sum("weight"), pl.min("path")).sort("case_id")
        shares = each.with_columns(pl.col("weight") / pl.sum("weight")).collect().rows()
        return [(_from(Valuation.of(subject.run, case), path), own) for case, own, path in shares]

    def statement(self) -> pl.DataFrame:
        return self._by_year(Valuation.statement)

    def loan(self) -> pl.DataFrame:
        """`statement` over all the paths, fresh or not, since the loan is sized on them all."""
        if self._subject.fresh is None:
            return self.statement()
        return self._by_year(lambda own: Valuation.of(self._subject.run, own.case_id).statement())

    def revenue(self) -> pl.DataFrame:
        """A column for each source of income, by `year`. A life that has ended earns nothing."""
        subject = self._subject
        if subject.financed:
            return self._by_year(Valuation.revenue)
        lives = subject.outcomes(self._choice).select(
            "case_id", "path", pl.col("weight") / pl.sum("weight")
        )
        years = subject.run.scan("years").join(lives, on=["case_id", "path"])
        sums = years.group_by("year").agg((pl.col(subject.parts) * pl.col("weight")).sum())
        return sums.sort("year").collect()

    @cached_property
    def annual(self) -> dict[str, float]:
        """The parts of `annual_revenue` where there are contracts, and else of `annual_profit`.

        Each is a mean over lives of their own yearly means, as those two figures are.
        """
        subject, parts = self._subject, dict[str, float]()
        if subject.contracted:
            for valuation, share in self.cases:
                for name, value in valuation.annual_revenue().items():
                    parts[name] = parts.get(name, 0.0) + share * value
            return parts
        yearly = (whole_mean(pl.col(p) / pl.col("years"), subject.weight) for p in subject.parts)
        means = (mean.alias(part) for mean, part in zip(yearly, subject.parts, strict=True))
        parts = subject.outcomes(self._choice).select(means).collect().row(0, named=True)
        rest = self._choice["annual_profit_mean"] - sum(parts.values())
        return parts | {"whole_year": rest} if abs(rest) > 1e-9 * _size(parts) else parts

    def _by_year(self, table: Callable[[Valuation], pl.DataFrame]) -> pl.DataFrame:
        figures = pl.exclude("year")
        each = [table(valuation).with_columns(figures * share) for valuation, share in self.cases]
        return pl.concat(each, how="diagonal").group_by("year").agg(figures.sum()).sort("year")


@lru_cache(maxsize=1)
def books_of(subject: Subject) -> Books:
    return Books(subject, subject.best)


def _from(valuation: Valuation, path: int) -> Valuation:
    """The case on that path and the later ones."""
    kept = pl.col("path") >= path
    if (rows := valuation.rows.filter(kept)).height == valuation.rows.height:
        return valuation
    by_year = None if valuation.by_year is None else valuation.by_year.filter(kept)
    years = None if by_year is None else solved_years(rows, by_year)
    return replace(valuation, rows=rows, by_year=by_year, years=years, strata=())


def _size(parts: dict[str, float]) -> float:
    return sum(map(abs, parts.values()))
