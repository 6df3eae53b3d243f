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
from solvers.markets.bids import Submission
from solvers.markets.clearing import bring_up_to, clear
from solvers.markets.delivery import check_rules, deliver
from solvers.markets.information import Information
from solvers.markets.positions import Positions
from solvers.markets.products import DAY_AHEAD, REAL_TIME, REGULATION
from solvers.markets.publishing import information
from solvers.markets.settlement import Operation, settle
from solvers.markets.timetable import Stage, Style
from solvers.markets.venue import Venue
from solvers.markets.view import MarketView
from solvers.problem.final_soc import final_band
from solvers.problem.plant import Plant
from solvers.strategies import real_time
from solvers.strategies.auctions import auction
from solvers.strategies.checks import check
from solvers.strategies.first_gate import first_gate
from solvers.strategies.hybrid import step
from solvers.strategies.needs import forecasts as forecasts
from solvers.strategies.own import own_gate
from solvers.strategies.settings import Strategy
from solvers.strategies.trader import Trader

Bidder = Callable[[Trader, Information, Positions], Submission]
BIDDERS: dict[Stage, Bidder] = {
    "first": first_gate,
    "auction": auction,
    "step": step,
    "net": real_time.net,
    "additive": real_time.additive,
    "policy": real_time.policy,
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
        venue = self.venue(market)
        check(self._trader_at(venue), venue)

    def operate(self, market: MarketView, checked: bool = False) -> Operation:
        """With `checked`, raise `SolveError` if what is done breaks a rule of the plant."""
        venue = self.venue(market)
        trader = self._trader_at(venue)
        positions = trade(trader, venue)
        deliver(venue, trader.plant, positions)
        if checked:
            check_rules(venue, trader.plant, trader.end, positions)
        operation = settle(venue, trader.plant, positions)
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
        return Venue.of(self._styles["real_time" in market.actual], market)

    @cached_property
    def trader(self) -> Trader:
        band = final_band(self.plant, self.settings.final_soc, self.settings.final_soc_tolerance)
        bounds = np.array([[0.0], [0.0], [self.plant.initial_mwh], [band.low_mwh], [band.high_mwh]])
        bounds.setflags(write=False)
        return Trader(self.settings, self.plant, self.engine, bounds[:3], bounds[3:])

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

    def _trader_at(self, venue: Venue) -> Trader:
        plant = self.plant
        if venue.timetable.generation and plant.max_mwh == plant.min_mwh * plant.leak(1.0):
            # `time_shared` would otherwise let energy pass through a store that holds none.
            return self.trader._replace(plant=replace(plant, charge_mw=0.0, discharge_mw=0.0))
        return self.trader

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
            name = "self_schedule" if self.settings.is_own else self.settings.name
            settings = self.settings.model_copy(update={"horizon_days": 1, "name": name})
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
        for name in ("imbalance_cost", "curtailed_mwh"):
            if name in baseline:
                totals[f"baseline_{name}"] = baseline[name]


def trade(trader: Trader, venue: Venue) -> Positions:
    """Take the gates in their order, each for all days at once.

    Under `hybrid`, a calm evening can leave a store that is stronger than its connection short.
    The next day then starts lower than it was bid, so the gates are taken again from there.
    """
    timetable, starts_mwh = venue.timetable, None
    bidders = BIDDERS
    if timetable.style.day_by_day:
        own = venue.market.tables["strategy"]
        stages: list[Stage] = ["first", "auction", "net"] if own.rebids else ["first"]
        bidders = BIDDERS | dict.fromkeys(stages, partial(own_gate, own))
    elif timetable.style.on_scenarios and not timetable.reserves:
        bidders = BIDDERS | {"first": partial(_once_for_the_forecast, venue)}
    held = (
        trader.day_by_day(timetable.series["day_ahead"].days)
        if timetable.fixes_midnights
        else trader
    )
    while True:
        positions = Positions(trader.plant.initial_mwh, starts_mwh)
        for deadline in timetable.deadlines:
            known = information(venue, deadline)
            bring_up_to(venue, deadline, positions)
            who = held if deadline.revises or deadline.stage == "first" else trader
            clear(venue, known, bidders[deadline.stage](who, known, positions), positions)
        if (starts_mwh := positions.other_starts_mwh(1e-10 * trader.plant.max_mwh)) is None:
            return positions


def _once_for_the_forecast(
    venue: Venue, trader: Trader, known: Information, positions: Positions
) -> Submission:
    """Bids on scenarios are costly, and serve every path and real-time stage of one forecast."""
    timetable, settings = known.timetable, trader.settings
    key = (
        trader.plant, trader.engine, timetable.style.first, settings.bidding, settings.horizon_days,
        trader.end.tobytes(), timetable.connection, timetable.fixes_midnights,
    )  # fmt: skip
    return venue.market.for_forecast(key, partial(first_gate, trader, known, positions))
