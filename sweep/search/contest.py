"""The choices of a search or a race after a round: which meet the limits, and which leads."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from scenario_gen.calendar import Floats, Ints
from sweep.analysis.figures import goal_column, is_money, is_rate, sign
from sweep.analysis.goal import choice_table, limit_columns
from sweep.analysis.levels import spelt
from sweep.runs.figures import base_figure, figure
from sweep.runs.run import Run
from sweep.search.evidence import Evidence
from sweep.study.errors import InputError

FORECAST, BOUND = "forecast.method", "perfect"
_WORTHS = ("npv", "equity_npv", "project_npv")
Flags = NDArray[np.bool_]


class Contest:
    """Arrays have an entry for each choice. Each is judged on its `used` paths alone."""

    def __init__(self, run: Run) -> None:
        assert run.record.standing
        self.run, self.standing, self.evidence = run, run.record.standing, Evidence(run)
        try:
            self.column, self.limits = goal_column(run), limit_columns(run)
        except InputError as error:
            raise InputError(f"{run.study.name}: in [design], {error}") from None
        self.used = np.array(self.standing.used)
        self.choices = choice_table(run.study)

    def each(self, find: Callable[[Ints, int], Floats], counts: Ints | None = None) -> Floats:
        """Apply `find` to each group of choices that have equally many paths."""
        counts = self.used if counts is None else counts
        found = np.empty(len(counts))
        for count in np.unique(counts).tolist():
            own = np.flatnonzero(counts == count)
            found[own] = find(own, count)
        return found

    def figures(self, column: str) -> Floats:
        return self.each(lambda own, count: self.evidence.figures(column, own, count))

    @cached_property
    def competes(self) -> Flags:
        """Perfect foresight is a bound, not a choice: it competes only where nothing else does."""
        real = np.ones(len(self.used), bool)
        for axis, key in self.run.study.axes.items():
            if key == FORECAST and axis in self.choices:
                real = self.choices[axis].ne_missing(BOUND).to_numpy(writable=True)
        real |= not real.any()
        real[list(self.standing.rejected)] = False
        return real

    @cached_property
    def scores(self) -> Floats:
        """The figure, with the sign that makes more of it better."""
        return sign(self.column) * self.figures(self.column)

    @cached_property
    def slacks(self) -> list[Floats]:
        """For each limit, how far inside it and its margin each choice is."""
        pairs = zip(self.limits, self.standing.margins, strict=True)
        return [limit.slack(self.figures(name)) - margin for (limit, name), margin in pairs]

    @cached_property
    def meets(self) -> Flags:
        inside = (slack >= 0 for slack in self.slacks)
        return np.all([self.competes, np.isfinite(self.scores), *inside], axis=0)

    @cached_property
    def leader(self) -> int | None:
        """Of the choices that meet the limits and have the most paths, the best."""
        own = np.flatnonzero(self.meets)
        return int(own[np.lexsort((-self.scores[own], -self.used[own]))[0]]) if len(own) else None

    @cached_property
    def gaps(self) -> Floats:
        """Each score less the leader's, on the paths that they share."""
        assert self.leader is not None

        def gap(own: Ints, count: int) -> Floats:
            found = self.evidence.figures(self.column, np.r_[own, self.leader], count)
            return sign(self.column) * (found[:-1] - found[-1])

        return self.each(gap, np.minimum(self.used, self.used[self.leader]))

    @cached_property
    def tolerance(self) -> float:
        """A share of the leader's investment, or of its figure; failing that, of a usual one."""
        sizes = [np.abs(self.scores)]
        if base_figure(self.column) in _WORTHS and is_money(self.column):
            sizes.insert(0, self.figures("investment_mean"))
        for size in np.nan_to_num(sizes):
            if own := (0 if self.leader is None else size[self.leader]) or np.median(size):
                return self.run.study.design.tolerance * float(own)
        return 0.0

    def named(self, choice: int) -> str:
        varied = self.choices.select(own for own in self.choices if own.n_unique() > 1)
        return described(varied[choice]) if varied.width else "the one choice"

    def lead(self) -> str:
        """For the progress display."""
        if self.leader is None:
            return "nothing meets the limits yet"
        value = amount(self.column, sign(self.column) * self.scores[self.leader])
        return f"{self.named(self.leader)} leads, with {label(self.column)} {value}"


def described(choice: pl.DataFrame) -> str:
    return ", ".join(f"{own.name} {spelt({own.name: own[0]})}" for own in choice)


def label(column: str) -> str:
    return own.label if (own := figure(column)) else column


def amount(column: str, value: float | None) -> str:
    if value is None or not np.isfinite(value):
        return "none"
    if is_rate(column):
        return f"{value:.2%}"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value + 0.0:.4g}"
