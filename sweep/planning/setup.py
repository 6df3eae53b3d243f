"""A setup: everything that decides a case's operation except its plant."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import ceil
from typing import Any

from pydantic import BaseModel

from scenario_gen.forecasts.base import Forecaster, forecaster_type
from scenario_gen.market import Market
from scenario_gen.paths.base import PathGenerator, generator_type
from scenario_gen.paths.levels import Levels
from scenario_gen.paths.period import period_years
from scenario_gen.paths.settings import MULTIPLIERS
from scenario_gen.paths.year_factors import YearFactors
from solvers.strategies.needs import forecasts
from sweep.planning.corrections.marks import marks
from sweep.study.digest import digest
from sweep.study.schema import Case
from sweep.study.tables.lifetime import PRICE_KEYS
from sweep.worker.batch import Method
from sweep.worker.inputs import REVISION, Inputs
from sweep.worker.scaling import Scaling
from sweep.worker.sizes import takes_any_size
from sweep.worker.trend import Trend

PLANT_KEYS = ("storage.initial_soc", "storage.max_cycles_per_year")
"""Settings of the plant that have a place in a setup's key."""


def keys_read(case: Case) -> dict[str, set[str]]:
    """The keys that this case's methods read, in the tables where that depends on the method."""
    return {
        "scenarios": {"method", *generator_type(case.scenarios).keys, *MULTIPLIERS}
        | case.scenarios.year_keys(),
        "forecast": {"method", *forecaster_type(case.forecast).keys},
        "strategy": {"name", *case.strategy.preset.keys},
        "lifetime": case.lifetime.keys_read() if case.lifetime else set(),
    }


def forecast_series(case: Case, history: Market) -> tuple[str, ...]:
    """The series that are forecast, for bidding or to draw paths from."""
    names = forecasts(case.strategy, history.series)
    for table in case.extensions().values():
        names += table.forecasts(history.series)
    if generator_type(case.scenarios).follows_forecast:
        drawn: Any = generator_type(case.scenarios)(case.scenarios, history, {})
        names = (*names, *drawn.series)
    return tuple(dict.fromkeys(names))


@dataclass(frozen=True, eq=False)
class MarketSetup:
    """Its keys hash only what is read, so cases that differ in nothing else share their work."""

    case: Case
    """The first case with this setup."""
    inputs: Inputs
    plant_keys: frozenset[str] = frozenset()
    """Those of `PLANT_KEYS` that the study gives to any of its plants."""
    curve: bool | None = None
    """Whether its period was taken for a curve, where it has been run before."""

    @cached_property
    def fit_key(self) -> str:
        """Names the fitted path generator."""
        scenarios = self.case.scenarios
        return digest(
            self.inputs.digest, self._read(scenarios, {"method", *generator_type(scenarios).keys})
        )

    @cached_property
    def source_key(self) -> str:
        """Names the paths and the forecasts of them."""
        case, keys = self.case, keys_read(self.case)
        scenarios = self._read(case.scenarios, keys["scenarios"])
        forecast = self._read(case.forecast, keys["forecast"])
        more: list[Any] = []
        if case.lifetime:
            more = [self._read(case.lifetime, keys["lifetime"] & PRICE_KEYS)]
        elif self.inputs.season_weights is not None:
            more = ["weighted by season"]
        more += self._scaling_read()
        return digest(REVISION, self.inputs.digest, case.seed, scenarios, forecast, *more)

    def _scaling_read(self) -> list[Any]:
        """Nothing for a study that has no fleet, bounds, levels or curve."""
        case, scaling = self.case, self.scaling
        life, history, read = case.lifetime, self.inputs.history, dict[str, Any]()
        if life and case.fleet:
            read["fleet"] = [self._read(case.fleet), life.first_year]
        if scaling.bounds:
            read["bounds"] = repr(scaling.bounds)
        if self.levels:
            read["levels"] = case.scenarios.year_persistence
        if scaling.curve:
            drawn = not generator_type(case.scenarios).keeps_dates
            recut = life and (life.outlook or scaling.curve_years(history) != period_years(history))
            if drawn or recut or case.fleet or case.scenarios.year_volatility == "fitted":
                read["curve"] = [scaling.calendar_years, scaling.first_year]
        return [read] if read else []

    @cached_property
    def method_key(self) -> str:
        """Names how the plant is operated on those paths."""
        case = self.case
        strategy = self._read(case.strategy, keys_read(case)["strategy"])
        tables = {name: self._read(table) for name, table in case.extensions().items()}
        more: list[Any] = []
        if case.lifetime:
            more = [self._read(case.lifetime, case.lifetime.keys_read() - PRICE_KEYS)]
            more += [case.lifetime.named_years]
        elif not self.inputs.whole_years and self._may_end_elsewhere:
            more = ["annualised without its starting energy"]
        more += [mark.what for mark in marks(case, self.inputs.history) if mark.solved_anew]
        if "storage.max_cycles_per_year" in self.plant_keys:
            more += ["a yearly cap spent where it earns most"]
        if case.markets and case.strategy.name != "hybrid":
            # A penalty that is given applies to every strategy, even at its default value.
            more += sorted(case.markets.model_fields_set)
        return digest(strategy, tables, self._read(case.solver), *more)

    @cached_property
    def scaling(self) -> Scaling:
        return Scaling.of(self.case, self.inputs.history, self.curve)

    @cached_property
    def levels(self) -> Levels | None:
        return self.scaling.levels(self.case.scenarios, self.inputs.history)

    @cached_property
    def year_factors(self) -> YearFactors | None:
        history = self.inputs.history
        return YearFactors.of(self.case.scenarios, history, self.levels, self.scaling.curve)

    @cached_property
    def trend(self) -> Trend | None:
        life = self.case.lifetime
        return Trend.of(life, self.scaling, self.case.scenarios, self.inputs) if life else None

    @property
    def method(self) -> Method:
        case = self.case
        tables = case.extensions()
        return Method(case.strategy, case.solver, tables, case.lifetime, takes_any_size(case))

    @property
    def _may_end_elsewhere(self) -> bool:
        """Whether some plant may have a `Unit.repeating` of its own."""
        strategy = self.case.strategy
        loose = strategy.final_soc == "free" or strategy.final_soc_tolerance > 0
        return not isinstance(strategy.final_soc, str) or (
            loose and "storage.initial_soc" in self.plant_keys
        )

    @property
    def key(self) -> str:
        return digest(self.source_key, self.method_key)

    def make_generator(self) -> PathGenerator:
        scenarios = self.case.scenarios
        return generator_type(scenarios)(
            scenarios, self.inputs.history, self.inputs.frames(scenarios)
        )

    def periods(self) -> list[Inputs]:
        """What is forecast and solved at a time: the whole period, or each year of a life."""
        case = self.case
        if case.lifetime is None:
            return [self.inputs]
        return self._life_spans[: ceil(case.lifetime.years)]

    @cached_property
    def _life_spans(self) -> list[Inputs]:
        return self.scaling.life_spans(self.inputs, self.case.scenarios)

    def forecaster(self, period: Inputs | None = None) -> Forecaster:
        """The forecaster, not yet fitted."""
        forecast, inputs = self.case.forecast, period or self.inputs
        return forecaster_type(forecast)(
            forecast, inputs.history, self.case.seed, inputs.frames(forecast)
        )

    def _read(self, table: BaseModel, keys: set[str] | None = None) -> list[Any]:
        settings = table.model_dump(mode="json", include=keys, exclude_defaults=True)
        return [settings, self.inputs.file_digests(table, keys)]


def kind(setup: MarketSetup) -> str:
    """Names the settings that decide how long a row takes."""
    case = setup.case
    methods = case.scenarios.method, case.forecast.method, case.forecast.scenario_count
    return repr((methods, setup.method_key, setup.inputs.digest))
