"""What a worker does: operate some plants on some paths."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from clusters.worker import one_line
from scenario_gen.forecasts.base import Arrays
from solvers.storage import Storage
from sweep.worker.batch import Batch, Solved
from sweep.worker.path_source import FittedInputs, PathSource, make_operator, prepared_tables
from sweep.worker.shared_bids import solve_shared_bids

_BOOKS_KEPT = 300
"""More than the units in a block, so that bids which serve all paths are made once a worker."""


_last_source: dict[str, PathSource] = {}


def solve_batch(shared: FittedInputs, fitted: Mapping[str, Arrays], batch: Batch) -> Solved:
    """A row that fails is reported, and the others carry on."""
    source = _source(shared, fitted, batch)
    tables = {
        key: prepared_tables(method.extensions, shared.inputs)
        for key, method in batch.methods.items()
    }
    operators: dict[int, Any] = {}
    rows: dict[tuple[str, ...], list[tuple[Any, ...]]] = {}
    solved, seconds = Solved(), [0.0] * len(batch.units)
    batch = solve_shared_bids(source, batch, solved, seconds)
    for path, wanted in zip(batch.paths.tolist(), batch.wanted, strict=True):
        view = source.view(source.path(path))
        views = {key: replace(view, tables=own) if own else view for key, own in tables.items()}
        for unit in np.flatnonzero(wanted).tolist():
            key, storage = batch.units[unit]
            started = perf_counter()
            try:
                if unit not in operators:
                    strategy, solver, _ = batch.methods[key]
                    operators[unit] = make_operator(strategy, solver, Storage(**storage))
                totals = operators[unit].operate(views[key]).totals
                rows.setdefault(tuple(totals), []).append((unit, path, *totals.values()))
            except Exception as error:
                solved.failures.append((unit, path, one_line(error)))
            seconds[unit] += perf_counter() - started
    solved.unit_seconds = np.array(seconds)
    for names, group in rows.items():
        columns = zip(("unit", "path", *names), zip(*group, strict=True), strict=True)
        solved.totals.append({name: np.array(values) for name, values in columns})
    return solved


def forget_source() -> None:
    _last_source.clear()


def _source(shared: FittedInputs, fitted: Mapping[str, Arrays], batch: Batch) -> PathSource:
    """A worker's next task is usually on the same paths, whose forecasts may have been costly."""
    key = repr((batch.source_key, sorted(fitted)))
    source = _last_source.get(key)
    if source is None:
        forget_source()
        source = _last_source[key] = PathSource(
            shared, batch.seed, batch.scenarios, batch.forecast, fitted
        )
    if len(source.memory) > _BOOKS_KEPT:
        source.memory.clear()
    return source
