"""The two passes over prices: describing every year, and solving those of the sample."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from time import perf_counter
from typing import NamedTuple

import numpy as np

from clusters.worker import one_line
from scenario_gen.calendar import Floats, Ints
from scenario_gen.forecasts.base import Arrays
from solvers.markets.figures import STEPS
from solvers.markets.settlement import Operation
from solvers.markets.view import MarketView
from solvers.storage import Storage
from sweep.worker.batch import Batch, Method
from sweep.worker.inputs import Inputs
from sweep.worker.life import use_of
from sweep.worker.life_source import YearMarket
from sweep.worker.path_source import FittedInputs, prepared_tables
from sweep.worker.sample.proxies import Proxies
from sweep.worker.solving import sources
from sweep.worker.threads import one_thread
from sweep.worker.unit import Unit

TOTAL, MOMENTS, STRESS, CAPACITY = "total.", "moments.", "stress", "capacity"
"""The arrays of a solved year. Each total's name follows `TOTAL`. Where a total is known day by
day, `MOMENTS` has its weighted products with the proxies: all that a regression needs of it."""
BASELINE = "baseline_profit"
_FLOWS = {
    "cycles": ("discharge_mw", "called_up_mw"),
    "output_mwh": ("output_mw",),
    "curtailed_mwh": ("curtailed_mw",),
}
"""Totals that are shared out among the days in proportion to these columns."""


class SolvedYear(NamedTuple):
    products: Floats
    """`(proxies, proxies)`: the weighted products of the year's proxies with each other."""
    units: list[Arrays | str]
    """What each unit gave, or why it failed."""
    seconds: float
    """Spent on the units."""


class _Years:
    def __init__(self, shared: FittedInputs, fitted: Mapping[str, Arrays], batch: Batch) -> None:
        self._source, self._lives = sources(shared, fitted, batch)
        sees_future, recent = self._source.forecaster.sees_future, batch.forecast.scenario_count
        self.proxies = Proxies(shared.inputs.history, sees_future, recent)

    def market(self, path: int, year: int) -> YearMarket:
        if self._lives:
            return self._lives.year(path, year)
        return YearMarket(*self._source.market(path), self._source.shared.inputs)

    def view(self, market: YearMarket, key: str, method: Method) -> MarketView:
        if self._lives:
            return self._lives.with_tables(market, key, method.extensions)
        return replace(market.view, tables=prepared_tables(method.extensions, market.inputs))


@one_thread
def describe_paths(
    shared: FittedInputs, fitted: Mapping[str, Arrays], batch: Batch, years: int
) -> list[Arrays]:
    """For each of the batch's paths, its part of a `Population`."""
    source, described = _Years(shared, fitted, batch), []
    for path in batch.paths.tolist():
        sums, periods = [], []
        for year in range(years):
            market = source.market(path, year)
            sums.append(source.proxies.of(market.path).sum(axis=1))
            periods.append(market.inputs.years)
        described.append({"sums": np.array(sums), "periods": np.array(periods)})
    return described


@one_thread
def solve_year(
    shared: FittedInputs,
    fitted: Mapping[str, Arrays],
    batch: Batch,
    year: int,
    capacities: list[float],
    checked: bool,
) -> SolvedYear:
    """Solve a year of the batch's one path, for each unit at its capacity."""
    source = _Years(shared, fitted, batch)
    market = source.market(int(batch.paths[0]), year)
    proxies = source.proxies.of(market.path).astype(np.float64)
    # A day's error grows with its size, and a rich year is drawn more often than a lean one.
    weighted = proxies / (proxies[0] * proxies[0].mean())
    views = {key: source.view(market, key, own) for key, own in batch.methods.items()}
    found: list[Arrays | str] = []
    started = perf_counter()
    for (key, storage), capacity in zip(batch.units, capacities, strict=True):
        method, view = batch.methods[key], views[key]
        try:
            unit = Unit(method.strategy, method.solver, Storage(**storage))
            if method.lifetime and (year or not market.inputs.whole_years):
                unit = unit.repeating
            operation = unit.operate(view, capacity, checked)
            days = _by_day(unit, view, key, operation)
            found.append(
                _of_the_year(unit, method, view, market.inputs, operation, capacity)
                | {MOMENTS + name: weighted @ values for name, values in days.items()}
            )
        except Exception as error:
            found.append(one_line(error))
    return SolvedYear(weighted @ proxies.T, found, perf_counter() - started)


def _of_the_year(
    unit: Unit,
    method: Method,
    view: MarketView,
    inputs: Inputs,
    operation: Operation,
    capacity: float,
) -> Arrays:
    totals, stress = operation.totals, np.zeros(0)
    if life := method.lifetime:
        use = use_of(unit, operation, capacity, life.availability / inputs.years)
        stress = life.law(inputs.frames(life)).stress(use)
    elif inputs.season_weights is not None or not (inputs.whole_years or unit.repeating is unit):
        totals = unit.row(view, inputs)
    named = {TOTAL + name: np.array(value) for name, value in totals.items()}
    return {**named, STRESS: stress, CAPACITY: np.array(capacity)}


def _by_day(unit: Unit, view: MarketView, key: str, operation: Operation) -> dict[str, Floats]:
    bounds, totals = view.actual["day_ahead"].steps.day_bounds, operation.totals
    steps, nothing = operation.steps(), np.zeros(len(bounds) - 1)
    days = {name: _daily(steps[name], bounds) for name in STEPS.parts(steps)}
    for name in _FLOWS.keys() & totals.keys():
        own = (_daily(steps[c], bounds) / len(steps[c]) for c in _FLOWS[name] if c in steps)
        shape = sum(own, nothing)
        days[name] = shape * totals[name] / (shape.sum() or 1.0)
    if BASELINE in totals:
        days[BASELINE] = view.for_path(("days without a store", key), lambda: _alone(unit, view))
    names = [name for name in totals if name in days or STEPS.parts([name])]
    left = {name: totals[name] - days.get(name, nothing).sum() for name in names}
    return {name: days.get(name, nothing) + left[name] / len(nothing) for name in names}


def _alone(unit: Unit, view: MarketView) -> Floats:
    """The site's profit on each day without a store."""
    bounds = view.actual["day_ahead"].steps.day_bounds
    profit = np.zeros(len(bounds) - 1)
    # A class of the user's own need not work without a store. The year's total is then spread
    # evenly, which only makes the prediction worse.
    with suppress(Exception):
        steps = replace(unit, storage=Storage(power_mw=0, energy_mwh=0)).operate(view).steps()
        profit += sum(_daily(steps[name], bounds) for name in STEPS.parts(steps))
    return profit


def _daily(values: Floats, bounds: Ints) -> Floats:
    return np.add.reduceat(values, bounds[:-1] * len(values) // bounds[-1])
