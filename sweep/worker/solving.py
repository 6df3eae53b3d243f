"""What a worker does: operate some plants on some paths."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np

from clusters.worker import one_line
from scenario_gen.forecasts.base import Arrays
from solvers.storage import Storage
from sweep.worker.batch import Batch, Solved
from sweep.worker.life import Life
from sweep.worker.life_source import LifeSource
from sweep.worker.path_source import FittedInputs, PathSource, prepared_tables
from sweep.worker.sizes import once_for_all_sizes
from sweep.worker.together import solve_together
from sweep.worker.unit import Unit

_last_source: dict[str, tuple[PathSource, LifeSource | None]] = {}


def solve_batch(shared: FittedInputs, fitted: Mapping[str, Arrays], batch: Batch) -> Solved:
    """A row that fails is reported, and the others carry on. Path 0 is checked rule by rule."""
    return once_for_all_sizes(batch, partial(_solve, shared, fitted))


def _solve(shared: FittedInputs, fitted: Mapping[str, Arrays], batch: Batch) -> Solved:
    source, lives = sources(shared, fitted, batch)
    rows = _Rows(batch)
    if lives:
        _solve_lives(lives, shared, batch, rows)
    else:
        _solve_periods(source, solve_together(source, batch, rows.solved, rows.seconds), rows)
    return rows.finished()


def forget_source() -> None:
    _last_source.clear()


def _solve_periods(source: PathSource, batch: Batch, rows: _Rows) -> None:
    inputs = source.shared.inputs
    tables = {key: prepared_tables(own.extensions, inputs) for key, own in batch.methods.items()}
    for path, wanted in zip(batch.paths.tolist(), batch.wanted, strict=True):
        units = np.flatnonzero(wanted).tolist()
        try:
            _, view = source.market(path)
        except Exception as error:
            rows.fail(units, path, error)
            continue
        views = {key: replace(view, tables=own) if own else view for key, own in tables.items()}
        for unit in units:
            started = perf_counter()
            try:
                view = views[batch.units[unit][0]]
                rows.add(unit, path, rows.unit(unit).row(view, inputs, checked=path == 0))
            except Exception as error:
                rows.fail([unit], path, error)
            rows.seconds[unit] += perf_counter() - started


def _solve_lives(source: LifeSource, shared: FittedInputs, batch: Batch, rows: _Rows) -> None:
    """Paths, then years, then plants, so that all plants share a year's prices and forecast."""
    ageing = {
        key: (own.lifetime, own.lifetime.law(shared.inputs.frames(own.lifetime)))
        for key, own in batch.methods.items()
        if own.lifetime
    }
    for path, wanted in zip(batch.paths.tolist(), batch.wanted, strict=True):
        living, year = np.flatnonzero(wanted).tolist(), 0
        lives: dict[int, Life] = {}
        while living:
            try:
                market = source.year(path, year)
            except Exception as error:
                rows.fail(living, path, error)
                break
            going_on = []
            for unit in living:
                key, started = batch.units[unit][0], perf_counter()
                try:
                    if unit not in lives:
                        lives[unit] = Life(rows.unit(unit), *ageing[key])
                    view = source.with_tables(market, key, batch.methods[key].extensions)
                    lives[unit].live(view, market.inputs, checked=path == 0)
                    if lives[unit].over:
                        rows.add(unit, path, lives.pop(unit).row())
                    else:
                        going_on.append(unit)
                except Exception as error:
                    rows.fail([unit], path, error, f" (in year {year + 1})")
                rows.seconds[unit] += perf_counter() - started
            living, year = going_on, year + 1


class _Rows:
    """Gathers a batch's rows, failures and times."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._units: dict[int, Unit] = {}
        self._groups: dict[tuple[tuple[str, ...], float], list[tuple[Any, ...]]] = {}
        self.solved, self.seconds = Solved(), [0.0] * len(batch.units)

    def unit(self, place: int) -> Unit:
        if place not in self._units:
            key, storage = self._batch.units[place]
            method = self._batch.methods[key]
            self._units[place] = Unit(method.strategy, method.solver, Storage(**storage))
        return self._units[place]

    def add(self, unit: int, path: int, totals: Mapping[str, Any]) -> None:
        lifetime = self._batch.methods[self._batch.units[unit][0]].lifetime
        alike = tuple(totals), lifetime.years if lifetime else 0
        self._groups.setdefault(alike, []).append((unit, path, *totals.values()))

    def fail(self, units: list[int], path: int, error: Exception, when: str = "") -> None:
        self.solved.failures += [(unit, path, one_line(error) + when) for unit in units]

    def finished(self) -> Solved:
        self.solved.unit_seconds = np.array(self.seconds)
        for (names, _), group in self._groups.items():
            columns = zip(("unit", "path", *names), zip(*group, strict=True), strict=True)
            self.solved.totals.append({name: np.array(values) for name, values in columns})
        return self.solved


def sources(
    shared: FittedInputs, fitted: Mapping[str, Arrays], batch: Batch
) -> tuple[PathSource, LifeSource | None]:
    """A worker's next task is usually on the same paths, whose forecasts may have been costly."""
    key = repr((batch.source_key, sorted(fitted)))
    if key not in _last_source:
        forget_source()
        # Once glibc has freed a block this large, it keeps smaller ones for reuse. Otherwise every
        # solve waits for the system to map its temporary arrays again.
        np.empty(16 << 20, np.uint8)
        source = PathSource(
            shared, batch.seed, batch.scenarios, batch.forecast, fitted, batch.scaling
        )
        # The lives of one source differ in nothing that moves prices.
        lifetime = next(iter(batch.methods.values())).lifetime
        _last_source[key] = source, LifeSource(source, lifetime) if lifetime else None
    source, lives = _last_source[key]
    if len(source.memory) > source.MOST_REMEMBERED:
        source.memory.clear()
    return source, lives
