"""Operating a plant on a path: one loop over the gates, then delivery and settlement.

A bidder is handed what is known at its gate and the positions so far. Only `clear`, `deliver` and
`settle` see what really happens.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from solvers.engine import Engine
from solvers.errors import InfeasibleError
from solvers.markets.bids import Submission, then
from solvers.markets.clearing import bring_up_to, clear
from solvers.markets.delivery import check_rules, deliver
from solvers.markets.information import Information
from solvers.markets.positions import Positions
from solvers.markets.products import CURTAILING_TIE, DAY_AHEAD, REAL_TIME, REGULATION, TIE
from solvers.markets.publishing import information
from solvers.markets.settlement import Operation, settle
from solvers.markets.timetable import Deadline, Stage, Style
from solvers.markets.venue import Venue
from solvers.markets.view import MarketView
from solvers.problem.final_soc import final_band
from solvers.problem.plant import Plant
from solvers.strategies import real_time
from solvers.strategies.auctions import auction
from solvers.strategies.checks import check, why_infeasible
from solvers.strategies.first_gate import after_refusals, first_gate
from solvers.strategies.hybrid import step
from solvers.strategies.own import is_asked, own_gate
from solvers.strategies.pricing import with_prices
from solvers.strategies.settings import Strategy
from solvers.strategies.trader import Trader

Bidder = Callable[[Trader, Information, Positions], Submission]
BIDDERS: dict[Stage, Bidder] = {
    "first": first_gate,
    "ahead": after_refusals,
    "auction": auction,
    "step": step,
    "net": real_time.net,
    "additive": real_time.additive,
    "policy": real_time.policy,
}
_BASELINE = {
    "imbalance_cost": "baseline_imbalance_cost",
    "curtailed_mwh": "baseline_curtailed_mwh",
    "profit_grid_fees": "baseline_grid_fees",
}
NO_STORE = Plant(charge_mw=0.0, discharge_mw=0.0, energy_mwh=0.0, max_mwh=0.0)


@dataclass(frozen=True, eq=False)
class Operator:
    """One plant run by one strategy. It is made once, and then operated on many paths."""

    settings: Strategy
    plant: Plant
    engine: Engine

    def check(self, market: MarketView) -> None:
        """Raise `SettingsError` for what cannot be done. Called on history, without forecasts."""
        check(self.trader._replace(plant=self.plant), self.venue(market))

    def operate(self, market: MarketView, checked: bool = False) -> Operation:
        """With `checked`, raise `SolveError` if what is done breaks a rule of the plant."""
        venue = self.venue(market)
        plant, trader = self.plant, self.trader
        if venue.timetable.generation and plant.max_mwh == plant.min_mwh * plant.leak(1.0):
            # `time_shared` would otherwise let energy pass through a store that holds none.
            plant = replace(plant, charge_mw=0.0, discharge_mw=0.0)
        if venue.timetable.generation:
            trader = trader._replace(plant=_thrifty(plant, 2 * CURTAILING_TIE))
        try:
            positions = trade(trader, venue)
        except InfeasibleError as error:
            raise InfeasibleError(f"{error}: {why_infeasible(plant, venue)}") from None
        deliver(venue, plant, positions)
        if checked:
            check_rules(venue, plant, trader.end, positions)
        operation = settle(venue, plant, positions)
        if venue.impact and venue.impact.method != "taker" and market.sees_future:
            operation = self._no_worse_than_taking(venue, operation, checked)
        if venue.timetable.generation and self.plant is not NO_STORE:
            self._add_baseline(venue, operation)
        return operation

    def takes_paths_together(self, market: MarketView) -> bool:
        """Whether paths that share a forecast can be laid end to end, and operated as one."""
        return (
            self.venue(market).timetable.style.last in ("net", "additive")
            and type(self.engine) is Engine
            and self.settings.horizon_days == 1
            and (self.trader.end == self.plant.initial_mwh).all()
            and set(market.actual) == {"day_ahead", "real_time"}
            and not (market.tables or self.plant.limits)
        )

    def venue(self, market: MarketView) -> Venue:
        style = self._styles["real_time" in market.actual]
        if style.day_by_day and "real_time" in market.actual and market.tables["strategy"].rebids:
            style = style._replace(last="net")
        return Venue.of(style, market)

    @cached_property
    def trader(self) -> Trader:
        band = final_band(self.plant, self.settings.final_soc, self.settings.final_soc_tolerance)
        bounds = np.array([[0.0], [0.0], [self.plant.initial_mwh], [band.low_mwh], [band.high_mwh]])
        bounds.setflags(write=False)
        plant, wear = _thrifty(self.plant, TIE), self.plant.wear_cost_per_mwh
        return Trader(self.settings, plant, self.engine, bounds[:3], bounds[3:], wear)

    @cached_property
    def _styles(self) -> list[Style]:
        """Without real-time prices, and with them."""
        settings, headroom = self.settings, self.settings.reserve_headroom
        style = Style(
            REAL_TIME if settings.first_market == "real_time" else DAY_AHEAD,
            None,
            settings.horizon_days,
            bool(settings.bidding),
            settings.preset.stage == "chosen",
            settings.is_own,
            self.plant.ramp_h,
            settings.reserve_limit_share,
            headroom and headroom == "throughout",
            settings.regulation_headroom == "strict",
        )
        return [style._replace(last=settings.last_stage(own)) for own in ((), ["real_time"])]

    def _no_worse_than_taking(self, venue: Venue, operation: Operation, checked: bool) -> Operation:
        """Coarse steps or a short horizon can lose to the price-taker, whom foresight may copy."""
        market, impact = venue.market, venue.impact
        assert impact
        taker = venue.kept("taker", partial(replace, impact, method="taker"))
        taken = self.operate(
            replace(market, tables={**market.tables, "price_impact": taker}), checked
        )
        if taken.profit <= operation.profit:
            return operation
        expected = operation.totals["expected_profit"]
        taken.totals["expected_profit"] = taken.profit if impact.method == "exact" else expected
        taken.totals["gap"] = max(taken.totals["gap"], operation.totals["gap"])
        return taken

    def _add_baseline(self, venue: Venue, operation: Operation) -> None:
        """Add what the store earns over the same site without it."""
        market, timetable = venue.market, venue.timetable

        def without_store() -> tuple[float, dict[str, float]]:
            unused = "reserves", "price_impact", "strategy", *(own.name for own in REGULATION)
            tables = {name: own for name, own in market.tables.items() if name not in unused}
            actual = {name: own for name, own in market.actual.items() if name not in unused}
            settings = self.settings.model_copy(update={"horizon_days": 1})
            if settings.is_own:
                name = "quantity_bids" if timetable.style.last else "self_schedule"
                settings = settings.model_copy(update={"name": name, "real_time": "net"})
            alone = replace(market, actual=actual, tables=tables)
            done = Operator(settings, NO_STORE, self.engine).operate(alone)
            return done.profit, done.totals

        style, rules = timetable.style, replace(timetable.rules, balancing_share=0.0)
        key = (
            style.first,
            style.last,
            timetable.generation,
            timetable.connection,
            rules,
            self.engine,
        )
        (profit, baseline), totals = market.for_path(key, without_store), operation.totals
        totals["gap"] = max(totals["gap"], baseline["gap"])
        totals["added_profit"], totals["baseline_profit"] = operation.profit - profit, profit
        totals |= {own: baseline[name] for name, own in _BASELINE.items() if name in baseline}


def trade(trader: Trader, venue: Venue) -> Positions:
    """Take the gates in their order, each for all days at once.

    Under `hybrid`, a calm evening can leave a store that is stronger than its connection short.
    The next day then starts lower than it was bid, so the gates are taken again from there.
    """
    timetable, starts_mwh = venue.timetable, None
    while True:
        positions = Positions(trader.plant.initial_mwh, starts_mwh)
        for deadline in timetable.deadlines:
            known = information(venue, deadline)
            bring_up_to(venue, deadline, positions)
            bid = _bidder(venue, deadline)(trader, known, positions)
            if deadline.reserves:
                bid = then(bid, partial(with_prices, trader, known, positions))
            clear(venue, known, bid, positions)
        if (starts_mwh := positions.other_starts_mwh(1e-10 * trader.plant.max_mwh)) is None:
            return positions


def _bidder(venue: Venue, deadline: Deadline) -> Bidder:
    timetable = venue.timetable
    if timetable.style.day_by_day and is_asked(
        own := venue.market.tables["strategy"], timetable, deadline
    ):
        return partial(own_gate, own)
    on_scenarios = deadline.stage == "first" and timetable.style.on_scenarios
    if on_scenarios and not (timetable.reserves or timetable.connection.has_series):
        return partial(_once_for_the_forecast, venue)
    return BIDDERS[deadline.stage]


def _thrifty(plant: Plant, tie: float) -> Plant:
    """The plant as it is planned for: among equally good plans, it moves least energy.

    The added wear is far below any price, and above what wasting energy saves at a cost of `tie`.
    """
    wasted = 1 / (plant.charge_efficiency * plant.discharge_efficiency) - 1
    return replace(plant, wear_cost_per_mwh=plant.wear_cost_per_mwh + tie * (wasted + 0.5))


def _once_for_the_forecast(
    venue: Venue, trader: Trader, known: Information, positions: Positions
) -> Submission:
    """Bids on scenarios are costly, and serve every path and real-time stage of one forecast."""
    timetable, settings = known.timetable, trader.settings
    key = (
        trader.plant, trader.engine, timetable.style.first, settings.bidding, settings.horizon_days,
        trader.end.tobytes(), timetable.connection, timetable.fixes_midnights,
        np.asarray(known.span).tobytes(),
    )  # fmt: skip
    return venue.market.for_forecast(key, partial(first_gate, trader, known, positions))
