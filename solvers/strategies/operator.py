"""Operating a plant on a path: the gates in their order, delivery, and settlement."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solvers.arrays import Floats
from solvers.engine import Engine
from solvers.errors import SettingsError, SolveError
from solvers.markets.beliefs import SOURCES, forecast_names
from solvers.markets.position import Position
from solvers.markets.products import REGULATION
from solvers.markets.settlement import Operation, settle
from solvers.markets.venue import Venue
from solvers.markets.view import SPREAD, MarketView
from solvers.problem.final_soc import final_band
from solvers.problem.plant import Plant
from solvers.problem.violations import ramp_room, violations
from solvers.strategies import real_time
from solvers.strategies.checks import check
from solvers.strategies.first_gate import first_gate
from solvers.strategies.later_gates import later_gates
from solvers.strategies.own import own_gate
from solvers.strategies.policy import policy
from solvers.strategies.settings import Strategy
from solvers.strategies.trader import Trader

NO_STORE = Plant(charge_mw=0.0, discharge_mw=0.0, energy_mwh=0.0, max_mwh=0.0)
_STAGES = {"net": real_time.net, "additive": real_time.additive, "policy": policy}
_STAGE_FORECASTS = {"net": (SPREAD,), "additive": ("real_time",)}
_REGULATION = tuple(own.name for own in REGULATION)


def forecasts(settings: Strategy, series: Collection[str]) -> tuple[str, ...]:
    """The series to forecast, of those that a study has. Raises if a needed one is missing."""
    first, last = settings.first_market, settings.last_stage(series)
    if first not in series:
        raise SettingsError('strategy.market is "real_time", so give prices.real_time')
    if settings.preset.stage == "chosen" and not last:
        if settings.preset.priced:
            raise SettingsError(
                f"{settings.name} needs prices.real_time, to settle awards that the store cannot "
                "deliver; to settle them at day-ahead prices, give that series again"
            )
        if settings.real_time != "net":
            raise SettingsError(
                f'strategy.real_time is "{settings.real_time}", so give prices.real_time'
            )
    if last == "imbalance" and not any(name in series for name in SOURCES):
        raise SettingsError(
            "the strategy hybrid needs [generation], with wind or solar output or the weather; "
            "`sweep init hybrid` writes an example"
        )
    if settings.regulation_headroom == "strict" and set(series).isdisjoint(_REGULATION):
        raise SettingsError(
            "strategy.regulation_headroom is set, so give prices.regulation_up or "
            "prices.regulation_down"
        )
    seen = ["real_time"] if settings.is_own else []
    beside = (name for name in (*_REGULATION, "load", *seen) if name in series)
    return (first, *_STAGE_FORECASTS.get(last or "", ()), *beside, *forecast_names(series))


@dataclass(frozen=True, eq=False)
class Operator:
    """One plant run by one strategy. It is made once, and then operated on many paths."""

    settings: Strategy
    plant: Plant
    engine: Engine

    def check(self, market: MarketView) -> None:
        """Raise `SettingsError` for what cannot be done. Called on history, without forecasts."""
        check(self.trader(market))

    def operate(self, market: MarketView, checked: bool = False) -> Operation:
        """With `checked`, raise `SolveError` if what is done breaks a rule of the plant."""
        trader = self.trader(market)
        operation = _operate(trader, checked)
        if trader.venue.impact:
            operation = _no_worse_than_taking(trader, operation, checked)
        return _beside_generation(trader, operation) if trader.venue.generation else operation

    def trader(self, market: MarketView) -> Trader:
        settings, plant = self.settings, self.plant
        # The entry keeps both objects alive, so that their ids are not used again.
        venue, _ = market.for_path(
            (id(market.tables), id(settings)), lambda: (_venue(settings, market), settings)
        )
        if venue.generation and plant.max_mwh == plant.min_mwh * plant.leak(1.0):
            # `time_shared` would otherwise let energy pass through a store that holds none.
            plant = replace(plant, charge_mw=0.0, discharge_mw=0.0)
        return Trader(settings, plant, self.engine, venue, *self._bounds)

    @cached_property
    def _bounds(self) -> tuple[Floats, Floats]:
        band = final_band(self.plant, self.settings.final_soc, self.settings.final_soc_tolerance)
        bounds = np.array([[0.0], [0.0], [self.plant.initial_mwh], [band.low_mwh], [band.high_mwh]])
        bounds.setflags(write=False)
        return bounds[:3], bounds[3:]


def _venue(settings: Strategy, market: MarketView) -> Venue:
    throughout = settings.reserve_headroom and settings.reserve_headroom == "throughout"
    return Venue(
        market,
        settings.first_market,
        settings.last_stage(market.actual),
        settings.reserve_limit_share,
        throughout,
        settings.regulation_headroom == "strict",
    )


def _operate(trader: Trader, checked: bool) -> Operation:
    venue = trader.venue
    bidder = trader.day_by_day(venue.steps(venue.first).days) if venue.binds_days else trader
    if trader.settings.is_own:
        position = own_gate(bidder, forecasts(trader.settings, venue.market.actual))
    else:
        position = first_gate(bidder)
    if trader.settings.preset.stage == "chosen":
        sold_mw, bought_mw = position.sold_mw, position.bought_mw
        position.columns.append(lambda: {"award_mw": sold_mw - bought_mw})
    if venue.binds_days:
        later_gates(bidder, position)
    if venue.last in _STAGES:
        _STAGES[venue.last](bidder if venue.reserves else trader, position)
    if venue.last != "imbalance" and not venue.holds_no_position:
        if venue.uncertain or position.gave_way or (venue.rules.sessions and not venue.last):
            trader.deliver(position)
        if venue.first == "real_time":
            marketed_mw = position.plan.marketed_mw(trader.done(position).output_mw)
            position.bought_mw, position.sold_mw = (-marketed_mw).clip(0), marketed_mw.clip(0)
    if trader.plant.limits and trader.plant.limits.ramps and (venue.uncertain or position.gave_way):
        problem = trader.done(position)
        missed = [room < -1e-6 * problem.size for *_, room in ramp_room(problem, position.plan)]
        position.totals["ramp_breaches"] = int(np.any(missed, axis=0).sum()) if missed else 0
    if checked:
        _check_rules(trader, position)
    operation = settle(venue, trader.plant, position, lambda: trader.done(position))
    if venue.impact:  # so far it holds what the move of the price was assumed to earn
        operation.totals["expected_profit"] += operation.profit - operation.totals["profit_impact"]
    return operation


def _check_rules(trader: Trader, position: Position) -> None:
    problem = trader.done(position)
    broken = violations(
        problem, position.plan.widened(len(problem.reserves)) if problem.site else position.plan
    )
    if position.gave_way:  # an unforeseen limit of the site cuts power at once, and offers midway
        broken.pop("offer_holds_for_its_block", None)
    if position.totals.get("ramp_breaches"):
        broken.pop("ramp", None)
    if broken:
        raise SolveError(
            f"the schedule breaks {' and '.join(broken)}, so its result is withheld; "
            'solver.engine = "pyomo" may solve it'
        )


def _no_worse_than_taking(trader: Trader, operation: Operation, checked: bool) -> Operation:
    """Coarse steps or a short horizon can lose to the price-taker, whom foresight may copy."""
    venue, impact = trader.venue, trader.venue.impact
    if not impact or impact.method == "taker" or not venue.market.sees_future:
        return operation
    tables = {**venue.market.tables, "price_impact": replace(impact, method="taker")}
    taking = _venue(trader.settings, replace(venue.market, tables=tables))
    taken = _operate(trader._replace(venue=taking), checked)
    if taken.profit <= operation.profit:
        return operation
    expected = operation.totals["expected_profit"]
    taken.totals["expected_profit"] = taken.profit if impact.method == "exact" else expected
    taken.totals["gap"] = max(taken.totals["gap"], operation.totals["gap"])
    return taken


def _beside_generation(trader: Trader, operation: Operation) -> Operation:
    """Add what the store earns over the same site without it."""
    venue = trader.venue

    def without_store() -> Operation:
        market, unused = venue.market, ("reserves", "price_impact", "strategy")
        tables = {name: own for name, own in market.tables.items() if name not in unused}
        actual = {name: own for name, own in market.actual.items() if name not in _REGULATION}
        name = "self_schedule" if trader.settings.is_own else trader.settings.name
        settings = trader.settings.model_copy(update={"horizon_days": 1, "name": name})
        alone = _venue(settings, replace(market, actual=actual, tables=tables))
        nothing = np.zeros((3, 1))
        return _operate(
            Trader(settings, NO_STORE, trader.engine, alone, nothing, nothing[:2]), False
        )

    rules = replace(venue.rules, balancing_share=0.0)
    key = (
        NO_STORE,
        venue.first,
        venue.last,
        venue.generation,
        venue.connection,
        rules,
        trader.engine,
    )
    baseline, totals = venue.market.for_path(key, without_store), operation.totals
    totals["gap"] = max(totals["gap"], baseline.totals["gap"])
    totals["added_profit"] = operation.profit - baseline.profit
    totals["baseline_profit"] = baseline.profit
    for name in ("imbalance_cost", "curtailed_mwh"):
        if name in baseline.totals:
            totals[f"baseline_{name}"] = baseline.totals[name]
    return operation
