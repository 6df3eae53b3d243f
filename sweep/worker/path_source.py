"""Joining paths and forecasts to the strategies that act on them."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

from scenario_gen.forecasts.base import Arrays, Forecaster, forecaster_type
from scenario_gen.forecasts.settings import Forecast
from scenario_gen.market import Market
from scenario_gen.paths.base import PathGenerator
from scenario_gen.paths.settings import Scenarios
from solvers.markets.view import MarketView, Outlook, Track
from solvers.problem.windows import Steps
from solvers.solver import Solver
from solvers.storage import Storage
from solvers.strategies.base import Operator
from solvers.strategies.settings import Strategy
from sweep.study.tables.extension import Extension
from sweep.worker.inputs import Inputs


def make_operator(strategy: Strategy, solver: Solver, storage: Storage) -> Operator:
    return strategy.operator(strategy, storage.plant(), solver.make_engine())


def prepared_tables(extensions: Mapping[str, Extension], inputs: Inputs) -> dict[str, Any]:
    return {
        name: table.prepare(inputs.history, inputs.frames(table))
        for name, table in extensions.items()
    }


class PeriodSteps:
    """A history's steps before and during the period, which all its paths share."""

    def __init__(self, history: Market) -> None:
        self._steps: dict[int, tuple[Steps, Steps]] = {}
        for minutes in {series.step_minutes for series in history.series.values()}:
            grid, first = history.calendar.grid(minutes), history.first_day
            start, step_h = grid.bounds[first], minutes / 60
            self._steps[minutes] = (
                Steps(step_h, grid.bounds[: first + 1], grid.slot[:start]),
                Steps(step_h, grid.bounds[first:] - start, grid.slot[start:]),
            )

    def view(self, path: Market) -> MarketView:
        """The path without a forecast."""
        past, actual = {}, {}
        for name, series in path.series.items():
            before, during = self._steps[series.step_minutes]
            start = len(before.slot)
            past[name] = Track(series.values[:start], before)
            actual[name] = Track(series.values[start:], during)
        return MarketView(actual, _no_forecast, past=past)


def _no_forecast(name: str) -> Outlook:
    raise LookupError(f"{name} is not forecast while settings are being checked")


@dataclass(frozen=True, eq=False)
class FittedInputs:
    """What many tasks share, and so is sent to each node once."""

    inputs: Inputs
    generator: PathGenerator


@dataclass(frozen=True, eq=False)
class PathSource:
    """Paths, and one forecast method's view of them."""

    shared: FittedInputs
    seed: int
    scenarios: Scenarios
    forecast: Forecast
    fitted: Mapping[str, Arrays]
    memory: dict[Hashable, Any] = field(default_factory=dict)
    """Forecasts and bids, where they are the same on every path."""

    @cached_property
    def forecaster(self) -> Forecaster:
        inputs = self.shared.inputs
        return forecaster_type(self.forecast)(
            self.forecast, inputs.history, self.seed, inputs.frames(self.forecast), self.fitted
        )

    def path(self, index: int) -> Market:
        return self.scenarios.adjust(self._generator.path(self.seed, index))

    def view(self, path: Market) -> MarketView:
        one_forecast = self._generator.follows_forecast or path is self.shared.inputs.history
        known = self._adjusted_history if one_forecast else path
        return replace(
            self._layout.view(path),
            predict=partial(self.forecaster.predict, known),
            sees_future=self.forecaster.sees_future,
            forecast_memory=self.memory if one_forecast else {},
        )

    @cached_property
    def _generator(self) -> PathGenerator:
        return self.shared.generator.following(self.forecaster)

    @cached_property
    def _adjusted_history(self) -> Market:
        return self.scenarios.adjust(self.shared.inputs.history)

    @cached_property
    def _layout(self) -> PeriodSteps:
        return PeriodSteps(self.shared.inputs.history)
