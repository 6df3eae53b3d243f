"""Solving a batch's rows many paths at a time, where all paths are drawn from one forecast."""

from __future__ import annotations

from dataclasses import replace
from time import perf_counter
from typing import Any, cast

import numpy as np

from clusters.worker import one_line
from scenario_gen.calendar import Floats, Ints
from scenario_gen.forecasts.prediction import Prediction
from scenario_gen.paths.forecast import ForecastDraws, draw
from solvers.markets.view import MarketView
from solvers.storage import Storage
from solvers.strategies.many_paths import can_operate_many, operate_many
from sweep.worker.batch import Batch, Solved
from sweep.worker.path_source import PathSource
from sweep.worker.unit import Unit, per_year, without_wear

MOST_STEPS = 1000
"""On longer paths the kernel outweighs the calls around it, and many at once would fill memory."""


def solve_shared_bids(
    source: PathSource, batch: Batch, solved: Solved, seconds: list[float]
) -> Batch:
    """Add the rows that can be solved this way to `solved`, and return a batch of the others."""
    history = source.shared.inputs.history
    if (
        not isinstance(source.shared.generator, ForecastDraws)
        or "real_time" not in history.series
        or len(history.period("real_time")) > MOST_STEPS
        or source.scenarios.adjust(history) is not history
        or source.year_factors
    ):
        return batch
    market, left = source.view(history), batch.wanted.copy()
    prices: list[Floats] = []
    for unit, (key, storage) in enumerate(batch.units):
        strategy, solver, extensions, *_ = batch.methods[key]
        own, started = batch.wanted[:, unit], perf_counter()
        try:
            plant = Unit(strategy, solver, Storage(**storage))
            if extensions or not own.any() or not can_operate_many(plant.operator, market):
                continue
            if own[0] and batch.paths[0] == 0:
                plant.operator.operate(source.market(0)[1], checked=True)
            prices = prices or drawn_prices(source, batch.paths)
            totals = _totals(plant, market, [series[own] for series in prices])
            if plant.repeating is not plant:
                again = _totals(plant.repeating, market, [series[own] for series in prices])
                totals |= per_year(again, source.shared.inputs.years)
            place = {"unit": np.full(own.sum(), unit), "path": batch.paths[own]}
            solved.totals.append({**place, **totals})
        except Exception as error:
            solved.failures += [(unit, path, one_line(error)) for path in batch.paths[own].tolist()]
        left[:, unit] = False
        seconds[unit] += perf_counter() - started
    rest = left.any(axis=1)
    return replace(batch, paths=batch.paths[rest], wanted=left[rest])


def _totals(unit: Unit, market: MarketView, prices: list[Floats]) -> dict[str, Any]:
    totals = operate_many(unit.operator, market, *prices).totals
    return totals if unit.storage.wear_cost_paid else without_wear(totals)


def drawn_prices(source: PathSource, paths: Ints) -> list[Floats]:
    """Day-ahead and real-time prices `(paths, steps)` over the period."""
    history = source.shared.inputs.history
    market = source.view(history)
    return [
        draw(history, name, cast(Prediction, market.outlook(name)), source.seed, paths)
        for name in ("day_ahead", "real_time")
    ]
