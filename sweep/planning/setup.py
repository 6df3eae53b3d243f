"""A setup: everything that decides a case's operation except its plant."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pydantic import BaseModel

from scenario_gen.forecasts.base import Forecaster, forecaster_type
from scenario_gen.market import Market
from scenario_gen.paths.base import PathGenerator, generator_type
from scenario_gen.paths.settings import MULTIPLIERS
from sweep.digest import digest
from sweep.study.schema import Case
from sweep.worker.inputs import REVISION, Inputs


def keys_read(case: Case) -> dict[str, set[str]]:
    """The keys that this case's methods read, in the tables where that depends on the method."""
    return {
        "scenarios": {"method", *generator_type(case.scenarios).keys, *MULTIPLIERS},
        "forecast": {"method", *forecaster_type(case.forecast).keys},
        "strategy": {"name", *case.strategy.operator.keys},
    }


def forecast_series(case: Case, history: Market) -> tuple[str, ...]:
    """The series that are forecast, for bidding or to draw paths from."""
    names = case.strategy.operator.forecasts(case.strategy, history.series)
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
        return digest(REVISION, self.inputs.digest, case.seed, scenarios, forecast)

    @cached_property
    def method_key(self) -> str:
        """Names how the plant is operated on those paths."""
        case = self.case
        strategy = self._read(case.strategy, keys_read(case)["strategy"])
        tables = {name: self._read(table) for name, table in case.extensions().items()}
        return digest(strategy, tables, self._read(case.solver))

    @property
    def key(self) -> str:
        return digest(self.source_key, self.method_key)

    def make_generator(self) -> PathGenerator:
        scenarios = self.case.scenarios
        return generator_type(scenarios)(
            scenarios, self.inputs.history, self.inputs.frames(scenarios)
        )

    def forecaster(self) -> Forecaster:
        """The forecaster, not yet fitted."""
        forecast, inputs = self.case.forecast, self.inputs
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
