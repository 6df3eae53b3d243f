"""The settings of one case: a study in which every key has one value."""

from __future__ import annotations

from typing import Any, Self

from pydantic import Field, model_validator

from scenario_gen.forecasts.settings import Forecast
from scenario_gen.paths.settings import GIVEN_PATHS, Scenarios
from scenario_gen.prices import Prices, SeriesSource
from scenario_gen.role import Role
from scenario_gen.table import Table
from solvers.solver import Solver
from solvers.storage import Storage
from solvers.strategies.settings import Strategy
from sweep.finance.settings import Finance
from sweep.presets import presets
from sweep.study.tables.extension import Extension
from sweep.study.tables.fleet import Fleet
from sweep.study.tables.generation import Generation
from sweep.study.tables.grid import GridTable
from sweep.study.tables.lifetime import Lifetime
from sweep.study.tables.markets import Markets
from sweep.study.tables.own_strategy import OwnStrategy
from sweep.study.tables.price_impact import PriceImpact
from sweep.study.tables.reserves import Reserves, ReserveTable, check_names


class StorageTable(Storage):
    """The plant. Losses and costs that are not named are zero."""

    preset: str | None = Field(
        None,
        description="A technology whose storage and finance settings fill in those not given.",
        json_schema_extra={"enum": [*presets()]},
    )


class Case(Table):
    seed: int = Field(0, ge=0, lt=2**53, description="Decides every random draw.")
    prices: Prices
    scenarios: Scenarios = Field(default_factory=Scenarios)
    forecast: Forecast = Field(default_factory=Forecast)
    strategy: Strategy = Field(default_factory=Strategy)
    storage: StorageTable
    reserves: dict[str, ReserveTable] = Field({}, description="Reserves, each under a name.")
    grid: GridTable | None = None
    price_impact: PriceImpact | None = None
    generation: Generation | None = None
    markets: Markets | None = None
    lifetime: Lifetime | None = None
    fleet: Fleet | None = None
    finance: Finance | None = None
    solver: Solver = Field(default_factory=Solver)

    @model_validator(mode="before")
    @classmethod
    def _years_of_a_life_differ(cls, given: Any) -> Any:
        scenarios = given.get("scenarios") if isinstance(given, dict) else None
        if not isinstance(scenarios, dict) or given.get("lifetime") is None:
            return given
        if scenarios.get("method", "history") in GIVEN_PATHS:
            return given
        return {**given, "scenarios": {"year_volatility": "fitted", **scenarios}}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_names(self.reserves)
        if self.fleet and self.lifetime is None:
            raise ValueError(
                "[fleet] lowers prices from year to year, so it needs [lifetime]; add it"
            )
        limit = self.grid and self.grid.export_limit_mw
        if self.finance and self.finance.connection_cost_per_kw and isinstance(limit, Table):
            raise ValueError(
                "finance.connection_cost_per_kw needs one number in grid.export_limit_mw, and not "
                "a series; put the connection's cost in finance.fixed_investment"
            )
        return self

    def extensions(self) -> dict[str, Extension]:
        tables = {name: table for name, table in self if isinstance(table, Extension)}
        if self.strategy.is_own:
            tables["strategy"] = OwnStrategy(name=self.strategy.name, options=self.strategy.options)
        if self.reserves:
            tables["reserves"] = Reserves(named=self.reserves, timezone=self.prices.timezone)
        return tables

    def series(self) -> dict[str, tuple[SeriesSource, Role]]:
        """Every series that history holds."""
        found = self.prices.series()
        for table in self.extensions().values():
            found |= table.series()
        return found
