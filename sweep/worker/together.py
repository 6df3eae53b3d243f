"""Laying a batch's paths end to end, where they are short and all drawn from one forecast.

A day takes the kernel about a microsecond, and the calls around it a hundred.
"""

from __future__ import annotations

from dataclasses import replace
from time import perf_counter
from typing import cast

import numpy as np

from clusters.worker import one_line
from scenario_gen.calendar import Ints
from scenario_gen.forecasts.prediction import Prediction
from scenario_gen.paths.forecast import ForecastDraws, draw
from solvers.markets.view import MarketView, Track
from solvers.storage import Storage
from sweep.worker.batch import Batch, Solved
from sweep.worker.path_source import PathSource
from sweep.worker.unit import Unit

MOST_STEPS = 1000
"""On longer paths the kernel outweighs the calls around it, and many at once would fill memory."""


def solve_together(source: PathSource, batch: Batch, solved: Solved, seconds: list[float]) -> Batch:
    """Add the rows that can be solved this way to `solved`, and return a batch of the others."""
    inputs = source.shared.inputs
    if (
        not isinstance(source.shared.generator, ForecastDraws)
        or "real_time" not in inputs.history.series
        or len(inputs.history.period("real_time")) > MOST_STEPS
        or source.scenarios.adjust(inputs.history) is not inputs.history
        or source.year_factors
    ):
        return batch
    left, views = batch.wanted.copy(), dict[bytes, MarketView]()
    for place, (key, storage) in enumerate(batch.units):
        strategy, solver, extensions, *_ = batch.methods[key]
        paths, started = batch.paths[batch.wanted[:, place]], perf_counter()
        try:
            unit = Unit(strategy, solver, Storage(**storage))
            shares = unit.operator.takes_paths_together(source.view(inputs.history))
            if extensions or len(paths) < 2 or not shares:
                continue
            if paths[0] == 0:
                unit.operate(source.market(0)[1], checked=True)
            if paths.tobytes() not in views:
                views = {paths.tobytes(): together(source, paths)}
            totals = {"unit": place, "path": paths, **unit.row(views[paths.tobytes()], inputs)}
            solved.totals.append({name: np.full(len(paths), own) for name, own in totals.items()})
        except Exception as error:
            solved.failures += [(place, path, one_line(error)) for path in paths.tolist()]
        left[:, place] = False
        seconds[place] += perf_counter() - started
    rest = left.any(axis=1)
    return replace(batch, paths=batch.paths[rest], wanted=left[rest])


def together(source: PathSource, paths: Ints) -> MarketView:
    """Those paths as one market."""
    history = source.shared.inputs.history
    market, actual = source.view(history), {}
    for name, (_, steps) in market.actual.items():
        drawn = draw(history, name, cast(Prediction, market.outlook(name)), source.seed, paths)
        actual[name] = Track(drawn.ravel(), steps)
    return replace(market, actual=actual, paths=len(paths))
