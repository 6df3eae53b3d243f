"""What a run's finished paths say of each choice, averaged over the assumptions."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.special import stdtrit

from scenario_gen.calendar import Floats, Ints
from sweep.analysis.differences import strata_of
from sweep.analysis.figures import CHANCES, is_average, is_median_rate, over_paths
from sweep.planning.goal import choice_numbers, deciding_paths
from sweep.runs import statistics
from sweep.runs.figures import base_figure
from sweep.runs.run import Run
from sweep.runs.summary import LEVELS
from sweep.study.axis_columns import case_weight

ERROR_RATE = 0.015
"""Of each bound. It is small since a race looks many times, and profits are skewed."""
_RESAMPLES, _FEWEST_RESAMPLED = 48, 32
_NEGLIGIBLE = 1e-20


class Evidence:
    """A column is judged on a choice's first `count` paths."""

    def __init__(self, run: Run) -> None:
        self.run, self.summary = run, run.summary()
        self.choice_of = choice_numbers(run.study)
        self.budget = deciding_paths(run.record.work)
        paths = self.summary["paths"].to_numpy()
        self._first_row = np.cumsum(paths) - paths
        self._known: dict[str, Floats | None] = {}

        order, sizes = np.argsort(self.choice_of, kind="stable"), np.bincount(self.choice_of)
        places = np.arange(sizes.max())
        self.cases: Ints = order[(np.cumsum(sizes) - sizes)[:, None] + places % sizes[:, None]]
        """`(choices, assumptions)`"""
        own = case_weight(run.study)
        weights = np.ones(len(order)) if own is None else self.summary.select(own)[:, 0].to_numpy()
        weights = weights[self.cases] * (places < sizes[:, None])
        weights *= weights > _NEGLIGIBLE * weights.max()
        self._weights = weights / weights.sum(axis=1, keepdims=True)

    @cached_property
    def most(self) -> int:
        """The most paths that any choice is judged on."""
        return int(self.budget.max())

    def figures(self, column: str, choices: Ints, count: int) -> Floats:
        """`(choices,)`. A column that paths do not give, such as an axis, is that of `summary`."""
        if (values := self._block(column, choices, count)) is None:
            own = self.summary[column].cast(pl.Float64).to_numpy()[self.cases[choices]]
            return _averaged(own, self._weights[choices])
        return _statistic(column)(values, self._weights[choices])

    def doubts(self, column: str, choices: Ints, count: int, less: int | None = None) -> Floats:
        """How far each figure may be out, or its gap to the choice `less`, for want of paths."""
        if column in self.run.axes:
            return np.zeros(len(choices))
        both = choices if less is None else np.r_[choices, less]
        values, weights = self._block(column, both, count), self._weights[both]
        mean = is_average(column)
        if values is None or count < (2 if mean else _FEWEST_RESAMPLED):
            return np.full(len(choices), np.inf)
        strata = strata_of(self.run) if mean else None
        if mean:
            each = _averaged(values, weights[..., None])
        else:
            picks = np.random.default_rng(count).integers(count, size=(_RESAMPLES, count))
            each = np.column_stack([_statistic(column)(values[..., p], weights) for p in picks])
        each = each if less is None else each[:-1] - each[-1]
        error = statistics.standard_error(each, strata) if mean else each.std(axis=1, ddof=1)
        doubt = -stdtrit(statistics.freedom(count, strata), ERROR_RATE) * error
        if column in CHANCES:  # what no path has shown yet may still be this likely
            doubt = np.maximum(doubt, 1 - ERROR_RATE ** (1 / count))
        return doubt

    def npv_at(self, chance: float, choices: Ints, count: int) -> Floats:
        """The NPV that is 0 or more exactly where `loss_chance` is at most `chance`."""
        values = self._block("npv_mean", choices, count)
        assert values is not None
        return _pooled(values, self._weights[choices], chance)[1]

    def _block(self, column: str, choices: Ints, count: int) -> Floats | None:
        """`(choices, assumptions, paths)`. A case with fewer paths, such as history, repeats."""
        if (values := self._values(column)) is None:
            return None
        cases = self.cases[choices]
        length = np.minimum(self.budget[cases], count)
        paths = np.arange(length.max()) % length[..., None]
        return values[self._first_row[cases][..., None] + paths]

    def _values(self, column: str) -> Floats | None:
        if column not in self._known:
            results = self.run.scan("results")
            found = over_paths(column, results.collect_schema().names())
            self._known[column] = (
                None if found is None else results.select(found[0]).collect()[:, 0].to_numpy()
            )
        return self._known[column]


def _averaged(values: Floats, weights: Floats) -> Floats:
    """Over the assumptions. One without weight may lack the figure."""
    return (np.where(weights > 0, values, 0) * weights).sum(axis=1)


def _statistic(column: str) -> Callable[[Floats, Floats], Floats]:
    """From a block and its weights, each choice's figure as `choices` gives it."""
    if is_median_rate(column):
        return lambda values, weights: np.mean(_pooled(values, weights, 0.5), axis=0)
    level = {f"{base_figure(column)}_{kind}": at for kind, at in LEVELS.items()}.get(column)

    def statistic(values: Floats, weights: Floats) -> Floats:
        rows = values.reshape(-1, values.shape[-1])
        if is_average(column):
            each = statistics.mean(rows)
        elif level is None:
            each = statistics.tail_mean(np.sort(rows))
        else:
            each = statistics.quantile(np.sort(rows), level)
        return _averaged(each.reshape(weights.shape), weights)

    return statistic


def _pooled(values: Floats, weights: Floats, level: float) -> NDArray[np.float64]:
    """`(2, choices)`: the outcomes at which the running weight reaches `level`, and passes it."""
    count, flat = values.shape[-1], values.reshape(len(values), -1)
    order = np.argsort(flat, axis=1, kind="stable")
    reached = np.take_along_axis(weights.repeat(count, axis=1), order, 1).cumsum(axis=1) / count
    places = [(reached < level + edge).sum(axis=1) for edge in (-1e-12, 1e-12)]
    ordered = np.take_along_axis(flat, order, 1)
    return ordered[np.arange(len(flat)), np.minimum(places, flat.shape[1] - 1)]
