"""The three stages: day-ahead bids, intraday sessions, and real time.

The next day's bids are due before this day is over, so they need to know the level at midnight.
The day-ahead stage therefore fixes it, and the later stages return to it. That also makes days
independent, and each later stage is solved for all days at once.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil, floor
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.hybrid.beliefs import Beliefs
from solvers.hybrid.portfolio import Rules, Session, Site
from solvers.hybrid.stage import Plan, Solve, Stage, Terms
from solvers.problem.plant import Band, Plant
from solvers.problem.windows import Windows

TIE = 1e-4
"""A cost for each MWh that is far below any price, and only decides between equal optima."""
IMBALANCE_TIE = 10 * TIE
"""Where imbalance is free, it is still the last resort."""
NO_MW = 1e-7
"""Less than this is rounding, and no bid."""


class Outcome(NamedTuple):
    """Arrays are `(steps,)`, with sales positive."""

    output_mw: Floats
    output_forecast_mw: Floats
    day_ahead_mw: Floats
    bid_mw: dict[str, Floats]
    """By session. A bid in a step that turns out to have no price is void."""
    offered_mw: Floats
    """Balancing energy on offer at the last gate: up is positive."""
    done: Plan


@dataclass(frozen=True, eq=False)
class Trader:
    """One store, or none, on one path."""

    plant: Plant
    site: Site
    rules: Rules
    beliefs: Beliefs
    solve: Solve

    def trade(self, windows: Windows, end: Band) -> Outcome:
        every = np.arange(len(self.beliefs.day_ahead))
        foreseen = self.beliefs.output_mw(self.site, every, np.full(len(every), -1))
        plan = self.day_ahead(foreseen, windows, end)
        sold = _bid(plan.marketed_mw(foreseen))
        midnights = plan.stored_mwh[self.beliefs.steps.day_bounds[1:] - 1]
        planned = starts = np.concatenate([[self.plant.initial_mwh], midnights[:-1]])
        while True:
            days = Days(self, plan.copy(), foreseen.copy(), sold, planned, midnights)
            done = days.run(starts)
            # A store that is stronger than the grid connection can be left short by a calm
            # evening. The next day then starts lower than it was bid, and is run again.
            reached = np.concatenate([planned[:1], done.stored_mwh[days.stops[:-1] - 1]])
            if np.array_equal(reached, starts):
                break
            starts = reached
        output = self.beliefs.output_mw(self.site, every, every)
        offered = days.plan.up_mw - days.plan.down_mw
        return Outcome(output, foreseen, sold, days.bids, offered, done)

    def day_ahead(self, output_mw: Floats, windows: Windows, end: Band) -> Plan:
        """The best plan on the forecasts, a window after the other."""
        price, plan = self.beliefs.day_ahead_forecast, Plan.zeros(len(output_mw))
        terms = self.bidding_terms(slice(None), output_mw, 0.0, price, price, price).table()
        laid_out, level = windows.lay_out(terms.T).T, np.array([self.plant.initial_mwh])
        for w in range(len(windows)):
            own, kept = laid_out[slice(*windows.bounds[w : w + 2])], windows.kept[w : w + 2]
            stage = self.stage(own, np.array([0, len(own)]), level, np.array([end]))
            plan.put(np.arange(*kept), self.solve(stage), slice(kept[1] - kept[0]))
            level = plan.stored_mwh[kept[1:] - 1]
        return plan

    def bidding_terms(
        self,
        at: Ints | slice,
        output_mw: Floats,
        position_mw: Floats | float,
        selling: Floats,
        buying: Floats,
        day_ahead: Floats,
    ) -> Terms:
        """Maximise profit, with `balancing_share` of the power free to seek balancing prices."""
        up, down = (gain[at] for gain in self.balancing_gains(day_ahead))
        share = self.rules.balancing_share
        return Terms(
            output_mw,
            position_mw,
            selling,
            buying,
            up_offer_mw=share * self.plant.discharge_mw * ~np.isnan(up),
            up_offer_gain=np.nan_to_num(up) - 2 * TIE,
            down_offer_mw=share * self.plant.charge_mw * ~np.isnan(down),
            down_offer_gain=np.nan_to_num(down) - 2 * TIE,
            curtailment_cost=TIE / 10,
        )

    def balancing_gains(self, day_ahead: Floats) -> tuple[Floats, Floats]:
        """What a MWh up and a MWh down should earn; NaN where no activation is expected."""
        beliefs, sign = self.beliefs, 1 if self.rules.downward_paid else -1
        up, down = (day_ahead + beliefs.premium(f"balancing_{way}") for way in ("up", "down"))
        return up + beliefs.reserve_band(), sign * down + beliefs.reserve_band()

    @cached_property
    def imbalance_costs(self) -> tuple[Floats, Floats]:
        """What a MWh of surplus, and one of shortfall, should lose against the day-ahead price."""
        beliefs, size = self.beliefs, np.abs(self.beliefs.day_ahead)
        surplus, shortfall = (
            np.where(np.isnan(expected), penalty * size, expected).clip(0) + IMBALANCE_TIE
            for expected, penalty in (
                (-beliefs.premium("imbalance_surplus"), self.rules.surplus_penalty),
                (beliefs.premium("imbalance_shortfall"), self.rules.shortfall_penalty),
            )
        )
        return surplus, shortfall

    def stage(self, terms: Floats, bounds: Ints, start_mwh: Floats, target_mwh: Floats) -> Stage:
        limit, step_h = self.site.grid_limit_mw, self.beliefs.steps.step_h
        return Stage(self.plant, limit, step_h, terms, bounds, start_mwh, target_mwh)


class Days:
    """All days at once, from the day-ahead auction to midnight."""

    def __init__(
        self,
        trader: Trader,
        plan: Plan,
        foreseen_mw: Floats,
        sold_mw: Floats,
        start_mwh: Floats,
        end_mwh: Floats,
    ) -> None:
        self.trader, self.beliefs, self.steps = trader, trader.beliefs, trader.beliefs.steps
        self.firsts, self.stops = self.steps.day_bounds[:-1], self.steps.day_bounds[1:]
        self.plan, self.foreseen_mw = plan, foreseen_mw
        """Each step as it was planned at its latest gate, and the output expected there."""
        self.sold_mw, self.position_mw = sold_mw, sold_mw.copy()
        self.start_mwh, self.end_mwh = start_mwh, end_mwh
        self.bids = {session.name: np.zeros(len(sold_mw)) for session in trader.rules.sessions}

    def run(self, start_mwh: Floats) -> Plan:
        """What is done, where each day truly starts with `start_mwh`."""
        sessions, step_h = self.trader.rules.sessions, self.steps.step_h
        gates = [self._step_at(floor(session.gate_h / step_h + 1e-9)) for session in sessions]
        days, expected_mwh = np.arange(self.steps.days), self.plan.stored_mwh.copy()
        for session, gate in zip(sessions, gates, strict=True):
            if session.gate_h < 0:
                self.intraday(session, days, gate, expected_mwh)

        done = self.plan.copy()
        for offset in range(np.diff(self.steps.day_bounds).max()):
            now = self.firsts + offset
            live = days[now < self.stops]
            level = done.stored_mwh[now[live] - 1] if offset else start_mwh
            at, plan = self.real_time(live, now[live], level)
            # A gate that closes during this step knows neither the step's output nor its dispatch,
            # and the dispatch does not know the trades.
            for session, gate in zip(sessions, gates, strict=True):
                if session.gate_h >= 0 and (gate == now).any():
                    self.intraday(session, days[gate == now], gate, expected_mwh)
            done.put(at, plan)
            expected_mwh[at] = plan.stored_mwh
        return done

    def intraday(self, session: Session, days: Ints, gate: Ints, expected_mwh: Floats) -> None:
        """Re-optimise the steps that a session covers, and trade the change."""
        trader, beliefs = self.trader, self.beliefs
        firsts, stops = (
            self._step_at(ceil(hour / self.steps.step_h - 1e-9))
            for hour in (session.from_h, session.to_h)
        )
        firsts = np.maximum(firsts, gate + 1) if session.gate_h >= 0 else firsts
        days = days[firsts[days] < stops[days]]
        if not len(days):
            return
        firsts, stops = firsts[days], stops[days]
        at, bounds = _ranges(firsts, stops)
        output = beliefs.output_mw(trader.site, at, np.repeat(gate[days] - 1, stops - firsts))

        price, day_ahead = beliefs.intraday(session, trader.rules)[at], beliefs.day_ahead[at]
        open_ = ~np.isnan(price)
        if trader.rules.needs_day_ahead_bid:  # (3.37)
            open_ &= self.sold_mw[at] != 0
        surplus_cost, shortfall_cost = trader.imbalance_costs
        selling = np.where(open_, price - TIE, day_ahead - surplus_cost[at])
        buying = np.where(open_, price + TIE, day_ahead + shortfall_cost[at])
        position = self.position_mw[at]
        terms = trader.bidding_terms(at, output, position, selling, buying, beliefs.day_ahead)

        at_midnight = firsts == self.firsts[days], stops == self.stops[days]
        start = np.where(at_midnight[0], self.start_mwh[days], expected_mwh[firsts - 1])
        end = np.where(at_midnight[1], self.end_mwh[days], expected_mwh[stops - 1])
        plan = trader.solve(trader.stage(terms.table(), bounds, start, np.stack([end, end], 1)))

        self.bids[session.name][at] = bid = _bid(plan.marketed_mw(output) - position) * open_
        self.position_mw[at] += bid * ~np.isnan(beliefs.actual(session.series)[at])
        self.plan.put(at, plan)
        self.foreseen_mw[at], expected_mwh[at] = output, plan.stored_mwh

    def real_time(self, days: Ints, now: Ints, level_mwh: Floats) -> tuple[Ints, Plan]:
        """Plan the rest of each day for the least imbalance cost, knowing the step `now`.

        Keeping to the latest plan costs nothing and no change gains anything, so with exact
        forecasts nothing changes. Wear is left out for that reason: saving it by breaking a
        position would look like a gain, as this objective does not price energy.
        """
        trader, beliefs, plant = self.trader, self.beliefs, self.trader.plant
        at, bounds = _ranges(now, self.stops[days])
        seen = np.repeat(now, np.diff(bounds))
        plan, day_ahead = Plan(*(flow[at] for flow in self.plan)), beliefs.day_ahead[at]
        surplus_cost, shortfall_cost = trader.imbalance_costs
        up_gain, down_gain = (gain[at] for gain in trader.balancing_gains(beliefs.day_ahead))
        up, down = (
            ~np.isnan(np.where(at == seen, beliefs.actual(name)[at], expected))
            for name, expected in (("balancing_up", up_gain), ("balancing_down", down_gain))
        )
        # Output that was to be shed for a negative price is worth having if the price was not.
        congested = plan.export_mw(self.foreseen_mw[at]) >= trader.site.grid_limit_mw - NO_MW
        # Balancing energy is put off, since a later error may cancel this one.
        day_left = (self.stops[self.steps.day[at]] - at) * self.steps.step_h / 24
        terms = Terms(
            beliefs.output_mw(trader.site, at, seen),
            self.position_mw[at],
            surplus_price=-surplus_cost[at],
            shortfall_price=shortfall_cost[at],
            up_offer_mw=plan.up_mw * up,
            up_offer_gain=np.fmax(up_gain - day_ahead, TIE),
            down_offer_mw=plan.down_mw * down,
            down_offer_gain=np.fmax(down_gain + day_ahead, TIE),
            up_spare_mw=plant.discharge_mw * up,
            down_spare_mw=plant.charge_mw * down,
            spare_cost=TIE * (1 + day_left / 4),
            free_curtailment_mw=plan.curtailed_mw * (congested | (day_ahead <= 0)),
            curtailment_cost=day_ahead.clip(0) + TIE,
            free_discharge_mw=(plan.discharge_mw - plan.up_mw).clip(0),
            discharge_cost=TIE,
        )
        end = self.end_mwh[days]
        stage = trader.stage(terms.table(), bounds, level_mwh, np.stack([end, end], 1))
        costless = replace(plant, wear_cost_per_mwh=0.0, holding_cost_per_mwh_h=0.0)
        return at, trader.solve(replace(stage, plant=costless))

    def _step_at(self, slot: int) -> Ints:
        """`(days,)`: the first step in that slot or later. A negative slot is on the day before."""
        if slot < 0:
            before = self._step_at(slot + round(24 / self.steps.step_h))
            return np.concatenate([[0], before[:-1]])
        steps = np.where(self.steps.slot >= slot, np.arange(self.stops[-1]), self.stops[-1])
        return np.minimum(np.minimum.reduceat(steps, self.firsts), self.stops)


def _bid(flow_mw: Floats) -> Floats:
    return np.where(np.abs(flow_mw) < NO_MW, 0.0, flow_mw)


def _ranges(firsts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """The steps of several windows, end to end, and each window's bounds among them."""
    bounds = np.concatenate([[0], np.cumsum(stops - firsts)])
    return np.arange(bounds[-1]) + np.repeat(firsts - bounds[:-1], stops - firsts), bounds
