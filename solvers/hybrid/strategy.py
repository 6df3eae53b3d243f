"""Trade wind, solar and a store together, and compare that with the plants alone."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace

from solvers.engine import Engine
from solvers.errors import SettingsError
from solvers.hybrid.beliefs import SOURCES, Beliefs, forecast_names
from solvers.hybrid.kernel import solve_stage
from solvers.hybrid.portfolio import Rules, Site
from solvers.hybrid.settlement import Settlement
from solvers.hybrid.stage import Solve
from solvers.hybrid.trading import Trader
from solvers.markets.view import MarketView
from solvers.operation import Operation, settle
from solvers.problem.final_soc import check_reachable
from solvers.problem.plant import Band, Plant
from solvers.schedule import Schedule
from solvers.strategies.base import HORIZON_KEYS, Operator
from solvers.strategies.settings import Strategy

NO_STORE = Plant(charge_mw=0.0, discharge_mw=0.0, energy_mwh=0.0, max_mwh=0.0)


class HybridStrategy(Operator):
    keys = HORIZON_KEYS
    tables = ("generation", "markets")

    @classmethod
    def forecasts(cls, settings: Strategy, series: Collection[str]) -> tuple[str, ...]:
        if not any(name in series for name in SOURCES):
            raise SettingsError(
                "the strategy hybrid needs [generation], with wind or solar output or the weather; "
                "`sweep init hybrid` writes an example"
            )
        if "real_time" in series:
            raise SettingsError(
                "the strategy hybrid does not read prices.real_time; to settle imbalance at those "
                "prices, give them as markets.imbalance_surplus and markets.imbalance_shortfall"
            )
        return forecast_names(series)

    def check(self, market: MarketView) -> None:
        super().check(market)
        limit, plant = market.tables["generation"].grid_limit_mw, self.plant
        connected = replace(
            plant,
            charge_mw=min(plant.charge_mw, limit),
            discharge_mw=min(plant.discharge_mw, limit),
        )
        windows = market.actual["day_ahead"].steps.windows(self.settings.horizon_days, True)
        try:
            check_reachable(connected, self.end, windows)
        except SettingsError as error:
            raise SettingsError(f"with generation.grid_limit_mw at {limit:g}, {error}") from None

    def operate(self, market: MarketView) -> Operation:
        site, rules = market.tables["generation"], market.tables.get("markets", Rules())
        alone = replace(rules, balancing_share=0.0)
        baseline = market.for_path(
            ("without a store", site, alone, self.engine),
            lambda: self._run(market, NO_STORE, Band(0.0, 0.0), site, alone).totals,
        )
        plant = self.plant
        if plant.max_mwh == plant.min_mwh and not plant.self_discharge_per_h * plant.min_mwh:
            # `time_shared` would otherwise let energy pass through a store that holds none.
            plant = replace(plant, charge_mw=0.0, discharge_mw=0.0)
        operation = self._run(market, plant, self.end, site, rules)
        totals = {
            **operation.totals,
            "gap": max(operation.totals["gap"], baseline["gap"]),
            "added_profit": _profit(operation.totals) - _profit(baseline),
            "baseline_profit": _profit(baseline),
            "baseline_imbalance_cost": baseline["imbalance_cost"],
            "baseline_curtailed_mwh": baseline["curtailed_mwh"],
        }
        return replace(operation, totals=totals)

    def _run(
        self, market: MarketView, plant: Plant, end: Band, site: Site, rules: Rules
    ) -> Operation:
        beliefs, solve = market.for_path(Beliefs, lambda: Beliefs(market)), _solver(self.engine)
        horizon_days = 1 if plant is NO_STORE else self.settings.horizon_days
        outcome = Trader(plant, site, rules, beliefs, solve).trade(
            market.windows("day_ahead", horizon_days), end
        )
        books, done = Settlement(outcome, beliefs, rules), outcome.done
        gap = getattr(solve, "gap", 0.0)
        schedule = Schedule(done.charge_mw, done.discharge_mw, done.stored_mwh, gap)
        return settle(plant, schedule, beliefs.steps.step_h, books.totals(), lambda: books.columns)


def _solver(engine: Engine) -> Solve:
    if type(engine) is Engine:
        return solve_stage
    from solvers.hybrid.model import ModelSolver
    from solvers.models.engine import PyomoEngine

    assert isinstance(engine, PyomoEngine)
    return ModelSolver(engine)


def _profit(totals: Mapping[str, float]) -> float:
    return sum(value for name, value in totals.items() if name.startswith("profit_"))
