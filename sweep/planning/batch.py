"""What a worker does: operate some plants on some paths."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from clusters.worker import one_line
from scenario_gen.calendar import Floats, Ints
from scenario_gen.forecasts.base import Arrays
from scenario_gen.forecasts.settings import Forecast
from scenario_gen.paths.settings import Scenarios
from solvers.solver import Solver
from solvers.storage import Storage
from solvers.strategies.settings import Strategy
from sweep.planning.scene import Scene, World, make_operator, prepared_tables
from sweep.planning.shared_bids import solve_shared_bids
from sweep.study.extension import Extension

_BOOKS_KEPT = 300
"""More than the units in a block, so that bids which serve all paths are made once a worker."""


class Method(NamedTuple):
    strategy: Strategy
    solver: Solver
    extensions: Mapping[str, Extension]


@dataclass(frozen=True, eq=False)
class Batch:
    """A *unit* is a plant with a method. Each is operated on the paths that `wanted` marks."""

    scene_key: str
    seed: int
    scenarios: Scenarios
    forecast: Forecast
    methods: Mapping[str, Method]
    units: Sequence[tuple[str, Mapping[str, Any]]]
    """The key of its method, and its `[storage]` settings."""
    paths: Ints
    wanted: NDArray[np.bool_]
    """`(paths, units)`"""


@dataclass(eq=False)
class Solved:
    totals: list[dict[str, NDArray[Any]]] = field(default_factory=list)
    """Columns of rows, for each set of totals. `unit` is the place in the batch."""
    failures: list[tuple[int, int, str]] = field(default_factory=list)
    """Unit, path and reason."""
    unit_seconds: Floats = field(default_factory=lambda: np.zeros(0))


_last_scene: dict[str, Scene] = {}


def solve_batch(world: World, fitted: Mapping[str, Arrays], batch: Batch) -> Solved:
    """A row that fails is reported, and the others carry on."""
    scene = _scene(world, fitted, batch)
    tables = {
        key: prepared_tables(method.extensions, world.inputs)
        for key, method in batch.methods.items()
    }
    operators: dict[int, Any] = {}
    rows: dict[tuple[str, ...], list[tuple[Any, ...]]] = {}
    solved, seconds = Solved(), [0.0] * len(batch.units)
    batch = solve_shared_bids(scene, batch, solved, seconds)
    for path, wanted in zip(batch.paths.tolist(), batch.wanted, strict=True):
        shared = scene.view(scene.path(path))
        views = {key: replace(shared, tables=own) if own else shared for key, own in tables.items()}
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


def forget_scene() -> None:
    _last_scene.clear()


def _scene(world: World, fitted: Mapping[str, Arrays], batch: Batch) -> Scene:
    """A worker's next task is usually in the same scene, whose forecasts may have been costly."""
    key = repr((batch.scene_key, sorted(fitted)))
    scene = _last_scene.get(key)
    if scene is None:
        forget_scene()
        scene = _last_scene[key] = Scene(world, batch.seed, batch.scenarios, batch.forecast, fitted)
    if len(scene.memory) > _BOOKS_KEPT:
        scene.memory.clear()
    return scene
