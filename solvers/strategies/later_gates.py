"""The gates after the day-ahead auction: late reserves, intraday sessions, and `hybrid`'s steps.

The next day's bids are due before this day is over, so they need to know the level at midnight.
The first gate therefore fixes it, and later ones return to it. That also makes days independent,
and each gate is taken for all days at once.
"""

from __future__ import annotations

from dataclasses import replace
from math import ceil, floor

import numpy as np

from solvers.arrays import Floats, Ints, refine, resampled
from solvers.markets.position import Position
from solvers.markets.products import DAY_AHEAD_KNOWN_H, Session
from solvers.markets.settlement import NO_MW
from solvers.markets.venue import TIE
from solvers.problem.plan import RESERVES, Plan
from solvers.problem.problem import Problem
from solvers.problem.terms import UP, BalancingTerms, EnergyTerms, SiteTerms, take
from solvers.problem.windows import Windows
from solvers.strategies.balancing import (
    balancing_gains,
    imbalance_costs,
    offered_balancing,
    ratings_mw,
)
from solvers.strategies.real_time import expected_prices
from solvers.strategies.trader import Trader

_CLOSED = 10.0
"""Leaving the plan where no market is open costs this many times the day's highest price."""


def later_gates(trader: Trader, position: Position) -> None:
    venue = trader.venue
    late = any(own.gate_h >= DAY_AHEAD_KNOWN_H for own in venue.reserves)
    if not (venue.rules.sessions or venue.last == "imbalance" or (late and venue.last)):
        return
    starts = trader.midnights(position)[:-1]
    while True:
        days = _Days(trader, position)
        days.run(starts)
        # A store that is stronger than the grid connection can be left short by a calm evening.
        # The next day then starts lower than it was bid, and is run again.
        reached = np.concatenate([starts[:1], days.expected.stored_mwh[days.stops[:-1] - 1]])
        if not days.replans or np.abs(reached - starts).max() <= 1e-10 * trader.plant.max_mwh:
            break
        starts = reached
    position.plan, position.steps = Plan(days.expected.flows, days.gap), days.steps
    position.output_mw, position.session_mw = days.foreseen_mw, days.bids
    position.gave_way |= days.gave_way
    if days.replans:
        offer_mw = days.plan.balancing_mw[0] - days.plan.balancing_mw[1]
        position.columns.append(lambda: {"balancing_offer_mw": offer_mw})


class _Days:
    """All days at once, from the day-ahead auction to midnight."""

    def __init__(self, trader: Trader, position: Position) -> None:
        self.trader, self.venue, self.beliefs = (
            trader,
            trader.venue,
            trader.venue.beliefs(trader.clock()),
        )
        self.steps, self.replans = self.beliefs.steps, trader.venue.last == "imbalance"
        self.firsts, self.stops = self.steps.day_bounds[:-1], self.steps.day_bounds[1:]
        count, widened = len(self.steps.slot), position.plan.widened(len(self.venue.reserves))
        self.plan = widened.on_steps(count, trader.plant.initial_mwh)
        self.foreseen_mw = self.venue.output_mw(count, foreseen=True).copy()
        """Each step as it was planned at its latest auction, and the output expected there."""
        self.expected = Plan(self.plan.flows.copy()) if self.replans else self.plan
        """The latest plan of any kind. Its steps that are over are what was done."""
        self.award_mw = refine(position.sold_mw - position.bought_mw, count)
        self.position_mw, self.midnights = self.award_mw.copy(), trader.midnights(position)
        self.bids = {session.name: np.zeros(count) for session in self.venue.rules.sessions}
        self.load_mw = self.venue.load_mw(count, foreseen=True)
        self.gap, self.gave_way = position.plan.gap, False
        self.imbalance_costs = imbalance_costs(trader)
        if self.replans:
            self.offers = offered_balancing(trader, self.beliefs.day_ahead, count)
            self.gains = balancing_gains(trader, self.beliefs.day_ahead)
            self.actual_load_mw = self.venue.load_mw(count, foreseen=False)

    def run(self, start_mwh: Floats) -> None:
        """Walk the gates in their order, where each day truly starts with `start_mwh`."""
        sessions, days = self.venue.rules.sessions, np.arange(self.steps.days)
        gates = [(session.gate_h, session) for session in sessions]
        for gate_h in sorted({own.gate_h for own in self.venue.reserves}):
            if gate_h >= DAY_AHEAD_KNOWN_H and gate_h not in (own.gate_h for own in sessions):
                gates.append((gate_h, None))  # type: ignore[arg-type]
        due = []
        for gate_h, session in sorted(gates, key=lambda gate: gate[0]):
            closes = self.steps.first_in(floor(gate_h / self.steps.step_h + 1e-9))
            if gate_h < 0 or not self.replans:
                self.auction(gate_h, session, days, closes)
            else:
                due.append((session, closes))

        for offset in range(np.diff(self.steps.day_bounds).max() if self.replans else 0):
            now = self.firsts + offset
            live = days[now < self.stops]
            level = self.expected.stored_mwh[now[live] - 1] if offset else start_mwh
            at, plan = self.real_time(live, now[live], level)
            # A gate that closes during this step knows neither the step's output nor its dispatch,
            # and the dispatch does not know the trades.
            for session, closes in due:
                if (closes == now).any():
                    self.auction(session.gate_h, session, days[closes == now], closes)
            self.expected.flows[:, at] = plan.flows

    def auction(self, gate_h: float, session: Session | None, days: Ints, closes: Ints) -> None:
        """Plan again what is still open, and trade the change. Without a session, only reserves."""
        trader, beliefs, steps = self.trader, self.beliefs, self.steps
        firsts, stops, span = self.firsts, self.stops, 1
        if session:
            span = max(round(self.venue.steps(session.series).step_h / steps.step_h), 1)
            firsts, stops = (
                steps.first_in(span * ceil(hour / steps.step_h / span - 1e-9))
                for hour in (session.from_h, session.to_h)
            )
            if gate_h >= 0:
                firsts = np.maximum(firsts, span * (closes // span + 1))
        days = days[firsts[days] < stops[days]]
        if not len(days):
            return
        covered = stops[days]
        stops = self.stops if trader.plant.limits_at(steps.step_h).ramps else stops
        windows = Windows.over(firsts[days], stops[days], steps.step_h)
        at, lengths, firsts, stops = (
            _at(windows),
            np.diff(windows.bounds),
            firsts[days],
            stops[days],
        )
        output = self._output(at, np.repeat(closes[days] - 1, lengths))

        price = self._next_prices(gate_h, session)[at]
        open_ = ~np.isnan(price) & (at < covered.repeat(lengths))
        if session and self.venue.rules.needs_day_ahead_bid:  # Gaspar's (3.37)
            open_ &= self.award_mw[at] != 0
        energy = self._terms(windows, price, open_, output, 1 if self.venue.generation else span)
        stored = self.expected.stored_mwh
        levels = (
            np.where(firsts == self.firsts[days], self.midnights[days], stored[firsts - 1]),
            np.where(stops == self.stops[days], self.midnights[days + 1], stored[stops - 1]),
        )
        site = self._site(output, self.load_mw[:, at])
        problem = trader.again(steps, self.expected, windows, levels, energy, site)
        problem = self._with_sold(problem, gate_h)
        plan = self._solve(
            problem._replace(balancing=take(self.offers, at) if self.replans else None)
        )

        if session:
            change = plan.marketed_mw(output) - self.position_mw[at]
            bid = change.reshape(-1, span).mean(axis=1).repeat(span) * open_
            self.bids[session.name][at] = bid = np.where(np.abs(bid) < NO_MW, 0.0, bid)
            self.position_mw[at] += bid * ~np.isnan(beliefs.actual(session.series)[at])
        self.plan.flows[:, at] = self.expected.flows[:, at] = plan.flows
        self.foreseen_mw[at] = output

    def _next_prices(self, gate_h: float, session: Session | None) -> Floats:
        """What energy is expected to fetch in the next market that opens for it."""
        venue = self.venue
        later = (own for own in venue.rules.sessions if own.gate_h >= gate_h)
        if session or (venue.last in (None, "imbalance") and (session := next(later, None))):
            return self.beliefs.intraday(session, venue.rules, gate_h)
        if venue.last == "net":
            return resampled(expected_prices(venue.market, 1), len(self.steps.slot))
        return self.beliefs.day_ahead * (1.0 if venue.last == "policy" else np.nan)

    def _terms(
        self, windows: Windows, price: Floats, open_: np.ndarray, output: Floats, span: int
    ) -> EnergyTerms:
        """Where no market is open, `hybrid` weighs imbalance, and the others keep to their plan."""
        at = _at(windows)
        day_ahead, position, costs = (
            self.beliefs.day_ahead[at],
            self.position_mw[at],
            self.imbalance_costs[:, at],
        )
        if not self.replans:
            planned = Plan(self.plan.flows[:, at]).marketed_mw(output)
            untraded = (planned - position).reshape(-1, span).mean(axis=1).repeat(span)
            position = planned - untraded * open_
            highest = np.maximum.reduceat(
                np.fmax(np.abs(price), np.abs(day_ahead)), windows.bounds[:-1]
            )
            costs = np.tile(_CLOSED * (1 + highest).repeat(np.diff(windows.bounds)), (2, 1))
        selling = np.where(open_, price - TIE, day_ahead - costs[0])
        buying = np.where(open_, price + TIE, day_ahead + costs[1])
        return EnergyTerms(selling, buying, position, span)

    def _with_sold(self, problem: Problem, gate_h: float) -> Problem:
        """Hold what was sold, but open the blocks within a window whose auction is yet to close."""
        at, bounds, reserves = _at(problem.windows), problem.windows.bounds, []
        offers = self.venue.period_offers(self.steps, foreseen=True)
        for own, whole, sold_mw in zip(
            self.venue.reserves, offers, self.plan.reserve_mw, strict=True
        ):
            terms = take(whole, at)
            held = terms.held(sold_mw[at])
            if own.gate_h >= gate_h:
                starts = terms.starts(problem.windows.bounds)
                inside = np.diff(starts, append=bounds[-1])
                open_ = (inside == np.bincount(whole.block)[terms.block[starts]]).repeat(inside)
                held = terms._replace(
                    least_mw=held.least_mw * ~open_,
                    most_mw=np.where(open_, terms.most_mw, held.most_mw),
                )
            reserves.append(held.where_paid(bounds))
        return problem._replace(reserves=tuple(reserves))

    def real_time(self, days: Ints, now: Ints, level_mwh: Floats) -> tuple[Ints, Plan]:
        """Plan the rest of each day, knowing the output, the load and the activations `now`.

        Leaving the latest plan always costs a little, so with exact forecasts nothing changes.
        """
        trader, beliefs, steps = self.trader, self.beliefs, self.steps
        windows = Windows.over(now, self.stops[days], steps.step_h)
        at = _at(windows)
        seen = np.repeat(now, np.diff(windows.bounds))
        plan, day_ahead, gains = (
            Plan(self.plan.flows[:RESERVES, at]),
            beliefs.day_ahead[at],
            self.gains[:, at],
        )
        activated = [beliefs.actual(name)[at] for name in ("balancing_up", "balancing_down")]
        active = ~np.isnan(np.where(at == seen, activated, gains))
        load_mw = np.where(at == seen, self.actual_load_mw[:, at], self.load_mw[:, at])
        site = self._site(self._output(at, seen), load_mw)
        assert site

        # Output that was to be shed for a negative price is worth having if the price was not.
        congested = plan.flow_mw(self.foreseen_mw[at]) >= site.most_mw - NO_MW
        free_mw = plan.curtailed_mw * (congested | (day_ahead <= 0))
        # Balancing energy is put off, since a later error may cancel this one.
        delay = TIE * (1 + (self.stops[steps.day[at]] - at) * steps.step_h / 24 / 4)
        worth, (surplus_cost, shortfall_cost) = (
            np.outer([1, -1], day_ahead),
            self.imbalance_costs[:, at],
        )
        if self.venue.rules.least_imbalance:
            # Energy has no price here, and so nor may wear: saving it would look like a gain.
            costless = replace(trader.plant, wear_cost_per_mwh=0.0, holding_cost_per_mwh_h=0.0)
            trader = trader._replace(plant=costless)
            price, curtailment_cost = 0.0 * day_ahead, day_ahead.clip(0) + TIE
            offer_gain, spare_gain = np.fmax(gains - worth, TIE), 0.0 * worth
        else:
            # Balancing energy beyond the offer is not sought for its premium, only for its energy.
            price, curtailment_cost = day_ahead, np.full(len(at), TIE)
            offer_gain, spare_gain = np.where(np.isnan(gains), worth, gains), np.fmin(gains, worth)
        energy = EnergyTerms(price - surplus_cost, price + shortfall_cost, self.position_mw[at])
        balancing = BalancingTerms(
            plan.balancing_mw * active, offer_gain, ratings_mw(trader) * active, spare_gain - delay,
            (plan.discharge_mw - plan.balancing_mw[UP]).clip(0), TIE,
        )  # fmt: skip
        site = site._replace(curtailment_cost=curtailment_cost, free_curtailment_mw=free_mw)
        levels = level_mwh, self.midnights[days + 1]
        problem = trader.again(steps, self.expected, windows, levels, energy, site)
        return at, self._solve(self._with_sold(problem, np.inf)._replace(balancing=balancing))

    def _output(self, at: Ints, seen: Ints) -> Floats:
        site = self.venue.generation
        return self.beliefs.output_mw(site, at, seen) if site else np.zeros(len(at))

    def _site(self, output_mw: Floats, load_mw: Floats) -> SiteTerms | None:
        return self.venue.site_with(output_mw, load_mw) if self.venue.has_site else None

    def _solve(self, problem: Problem) -> Plan:
        plan, gave_way = self.trader.solve_or_keep(problem, self.expected, self.foreseen_mw)
        self.gap, self.gave_way = max(self.gap, plan.gap), self.gave_way or gave_way
        return plan


def _at(windows: Windows) -> Ints:
    assert windows.source is not None
    return windows.source
