"""Joining paths and forecasts to the strategies that act on them."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, ClassVar

from scenario_gen.calendar import Ints
from scenario_gen.forecasts.base import Arrays, Forecaster, forecaster_type
from scenario_gen.forecasts.settings import Forecast
from scenario_gen.market import Market
from scenario_gen.paths.base import PathGenerator
from scenario_gen.paths.levels import Levels
from scenario_gen.paths.multipliers import bound, multiply
from scenario_gen.paths.period import year_of_day
from scenario_gen.paths.settings import Scenarios
from scenario_gen.paths.strata import Strata
from scenario_gen.paths.year_factors import YearFactors
from solvers.markets.view import Foreseen, MarketView, Track
from solvers.problem.windows import Steps
from solvers.solver import Solver
from solvers.storage import Storage
from solvers.strategies.operator import Operator
from solvers.strategies.settings import Strategy
from sweep.study.tables.extension import Extension
from sweep.worker.inputs import Inputs
from sweep.worker.scaling import Scaling


def make_operator(strategy: Strategy, solver: Solver, storage: Storage) -> Operator:
    return Operator(strategy, storage.plant(), solver.make_engine())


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


def _no_forecast(name: str) -> Foreseen:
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
    scaling: Scaling = field(default_factory=Scaling)
    memory: dict[Hashable, Any] = field(default_factory=dict)
    """Forecasts and bids, where they are the same on every path."""
    MOST_REMEMBERED: ClassVar[int] = 300
    """More than the units in a block, so that bids which serve all paths are made once a worker."""

    @cached_property
    def forecaster(self) -> Forecaster:
        inputs = self.shared.inputs
        return forecaster_type(self.forecast)(
            self.forecast, inputs.history, self.seed, inputs.frames(self.forecast), self.fitted
        )

    def path(self, index: int) -> Market:
        return self._bounded(self._with_year_factors(self._drawn(index), index))

    def market(self, index: int) -> tuple[Market, MarketView]:
        """A path, and that path as a strategy meets it."""
        return self.moved(index, partial(self._with_year_factors, index=index))

    def moved(self, index: int, move: Callable[[Market], Market]) -> tuple[Market, MarketView]:
        """Like `market`, with `move` changing the prices in place of the yearly factors."""
        path = known = self._bounded(move(self._drawn(index)))
        if self._generator.follows_forecast:
            known = self._bounded(move(self._adjusted_history))
        return path, self._view(path, known)

    def view(self, path: Market) -> MarketView:
        """History, or a path that has no yearly factors, as a strategy meets it."""
        one_forecast = self._generator.follows_forecast or path is self.shared.inputs.history
        return self._view(path, self._adjusted_history if one_forecast else path)

    @cached_property
    def levels(self) -> Levels | None:
        return self.scaling.levels(self.scenarios, self.shared.inputs.history)

    @cached_property
    def year_factors(self) -> YearFactors | None:
        history = self.shared.inputs.history
        return YearFactors.of(self.scenarios, history, self.levels, self.scaling.curve)

    def strata(self, years: int) -> Strata | None:
        return self.scaling.strata(self.seed, self.scenarios, self.year_factors, years)

    def _drawn(self, index: int) -> Market:
        path = self._generator.path(self.seed, index)
        same = path is self.shared.inputs.history
        return self._adjusted_history if same else self.scenarios.adjust(path)

    def _with_year_factors(self, path: Market, index: int) -> Market:
        if self._strata is None:
            return path
        if self.levels:
            path = self.levels.apply(path, self._year_of_day, evened=True)
        return multiply(path, self._strata.factors(index)[self._year_of_day])

    def _bounded(self, path: Market) -> Market:
        return bound(path, *self.scaling.bounds) if self.scaling.bounds else path

    @cached_property
    def _strata(self) -> Strata | None:
        return self.strata(int(self._year_of_day[-1]) + 1)

    @cached_property
    def _year_of_day(self) -> Ints:
        return year_of_day(self.shared.inputs.history)

    def _view(self, path: Market, known: Market) -> MarketView:
        """`known` is what the forecast reads."""
        one_forecast = known is self._adjusted_history
        return replace(
            self._layout.view(path),
            predict=partial(self.forecaster.predict, known),
            sees_future=self.forecaster.sees_future,
            forecast_memory=self.memory if one_forecast else {},
        )

    @cached_property
    def _generator(self) -> PathGenerator:
        generator = self.shared.generator
        if self.scaling.curve and not self.scaling.in_a_life:  # a life fits each year on its own
            generator = generator.on_a_curve()
        return generator.following(self.forecaster)

    @cached_property
    def _adjusted_history(self) -> Market:
        return self.scenarios.adjust(self.shared.inputs.history)

    @cached_property
    def _layout(self) -> PeriodSteps:
        return PeriodSteps(self.shared.inputs.history)
