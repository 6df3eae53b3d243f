"""Clearing what a strategy hands in against the prices that really follow."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats, Ints, refine, resampled
from solvers.kernel.delivery import follow
from solvers.kernel.policy.running import run_policy
from solvers.markets.bids import Bid, InTurn, PriceCurves, Submission
from solvers.markets.book import Book
from solvers.markets.information import Information
from solvers.markets.offers import SAME_PRICE, marginal_prices
from solvers.markets.positions import Awards, Offers, Positions
from solvers.markets.products import DAY_AHEAD
from solvers.markets.timetable import Deadline
from solvers.markets.venue import Venue
from solvers.problem.plan import STORED, Plan
from solvers.problem.problem import Problem
from solvers.problem.terms import take


def bring_up_to(venue: Venue, deadline: Deadline, positions: Positions) -> None:
    """Make the positions as they stand at a deadline, and put them on its steps."""
    if positions.running and positions.running[0] < deadline.offset:
        positions.end_step()
    if deadline.revises and not (positions.revised and positions.steps is deadline.steps):
        count, plan = (
            len(deadline.steps.slot),
            positions.plan.widened(len(venue.timetable.reserves)),
        )
        positions.plan = positions.auctioned = plan.on_steps(count, positions.initial_mwh)
        positions.steps, positions.revised = deadline.steps, True
        if venue.timetable.generation:
            positions.output_mw = venue.output_mw(count, foreseen=True).copy()


def clear(venue: Venue, known: Information, submitted: Submission, positions: Positions) -> None:
    """Add the awards to the positions, and make the bid's plan the latest."""
    deadline = known.deadline
    if isinstance(submitted, InTurn):
        bid = _in_turn(venue, deadline, submitted)
    elif isinstance(submitted, PriceCurves):
        bid = _step_by_step(venue, deadline, submitted)
    else:
        bid = submitted
    if bid.book and deadline.energy:
        _award(venue, deadline, bid.book, positions)
    _adopt(venue, known, bid, positions)
    positions.refused = None
    for place, prices in bid.offer_prices.items():
        _award_reserve(venue, deadline, place, prices, positions)
    if bid.allowed_mwh is not None:
        positions.allowed_mwh = bid.allowed_mwh
    positions.as_planned &= bid.as_planned
    positions.totals |= bid.totals
    positions.columns += [bid.columns] if bid.columns else []


def _award(venue: Venue, deadline: Deadline, book: Book, positions: Positions) -> None:
    """An order for a step in which a session has no price is void."""
    product = deadline.energy
    assert product
    if product is venue.timetable.style.first:
        prices = venue.market.actual[product.series].values
        positions.energy[product] = Awards(book, *book.clear(prices))
        return
    count, at = len(deadline.steps.slot), deadline.places
    prices = venue.values(product.series, count)[at]
    if product not in positions.energy:
        buy_mw, sell_mw, *awarded = np.zeros((4, count))
        positions.energy[product] = Awards(Book.of_schedule(buy_mw, sell_mw), *awarded)
    offered, *awarded = positions.energy[product]
    offered.buy_mw[0, at], offered.sell_mw[0, at] = book.buy_mw[0], book.sell_mw[0]
    for whole_mw, cleared_mw in zip(awarded, book.clear(prices), strict=True):
        whole_mw[at] = cleared_mw * ~np.isnan(prices)


def _award_reserve(
    venue: Venue, deadline: Deadline, place: int, prices: Floats, positions: Positions
) -> None:
    """An offer above its block's marginal price is refused, and so is free for later gates."""
    reserve, steps = venue.timetable.reserves[place], deadline.steps
    block, offered_mw = (
        venue.timetable.blocks(reserve, steps),
        positions.plan.reserve_mw[place].copy(),
    )
    marginal = venue.kept((reserve.name, deadline), lambda: marginal_prices(venue, reserve, block))
    refused = (prices > marginal + SAME_PRICE * np.abs(marginal))[block] & (offered_mw > 0)
    asked = np.where(offered_mw > 0, prices[block], np.nan)
    positions.reserves[place] = Offers(offered_mw, offered_mw * ~refused, asked)
    last_chance = deadline.hour >= DAY_AHEAD.gate_h or reserve.crosses_midnight
    positions.misses_calls |= reserve.is_called and last_chance and bool(refused.any())
    if reserve.crosses_midnight:  # such a block is really auctioned with the next day
        refused &= block != block[steps.day_bounds[1:] - 1][steps.day]
    positions.plan.reserve_mw[place, refused] = positions.auctioned.reserve_mw[place, refused] = 0.0
    days = np.logical_or.reduceat(refused, steps.day_bounds[:-1])
    positions.refused = days if positions.refused is None else positions.refused | days


def _adopt(venue: Venue, known: Information, bid: Bid, positions: Positions) -> None:
    deadline, flows = known.deadline, bid.plan.flows
    output_mw = known.output_mw if bid.output_mw is None else bid.output_mw
    paths, first = venue.market.paths, venue.timetable.style.first
    if bid.contingent or (paths > 1 and deadline.stage == "first"):
        flows = np.tile(flows, paths)
        flows[:STORED] = [refine(own, flows.shape[1]) for own in positions.energy[first][1:]]
    if known.impact:
        positions.impact_mw = resampled(bid.plan.net_mw, len(positions.energy[first].sold_mw))
    if deadline.stage == "first":
        positions.plan, positions.steps = Plan(flows, bid.plan.gap), deadline.steps.repeated(paths)
        positions.output_mw = output_mw
        if len(venue.timetable.deadlines) > 1:
            positions.midnights = positions.levels_at_midnight()
        return
    gap = max(bid.plan.gap, positions.plan.gap)
    if deadline.stage == "step":
        positions.running = deadline.offset, deadline.at, flows
    elif deadline.stage in ("ahead", "auction"):
        at = deadline.places
        positions.plan.flows[:, at] = flows
        if positions.auctioned.flows is not positions.plan.flows:
            positions.auctioned.flows[:, at] = flows
        if isinstance(positions.output_mw, np.ndarray):
            positions.output_mw[at] = output_mw
    else:
        positions.plan, positions.steps, positions.output_mw = bid.plan, deadline.steps, output_mw
    positions.plan = positions.plan._replace(gap=gap)


class _Outcomes(NamedTuple):
    venue: Venue
    deadline: Deadline
    withheld_mw: Floats

    def awards(self, book: Book, at: Ints) -> Floats:
        product, count = self.deadline.energy or DAY_AHEAD, len(self.deadline.steps.slot)
        key = "prices", product, count
        prices = self.venue.kept(key, lambda: self.venue.values(product.series, count))[at]
        bought_mw, sold_mw = book.clear(prices)
        return sold_mw - bought_mw

    def metered(self, part: Problem, plan: Plan) -> Plan:
        timetable, places = self.venue.timetable, part.windows.source
        site = self.venue.site(len(self.deadline.steps.slot), foreseen=False)
        if not (site and timetable.uncertain and timetable.plans_at_midnight):
            return plan
        lost, known = np.isnan(plan.stored_mwh), Plan(np.nan_to_num(plan.flows), plan.gap)
        part = part._replace(site=take(site, self.deadline.at[places]))
        done = follow(part, known, 0.0, steer=False)
        done.flows[:, lost], self.withheld_mw[places] = np.nan, known.net_mw - done.net_mw
        return done


def _in_turn(venue: Venue, deadline: Deadline, turns: InTurn) -> Bid:
    windows = deadline.windows
    outcomes = _Outcomes(venue, deadline, np.zeros(len(windows.step)))
    bid = turns.bid(outcomes)
    if not (venue.timetable.uncertain and venue.timetable.plans_at_midnight):
        return bid
    withheld_mw = outcomes.withheld_mw[windows.is_kept]
    withheld_mw = withheld_mw[withheld_mw > 1e-9 * bid.plan.discharge_mw.max()]
    withheld = {"withheld_mwh": windows.step_h * float(withheld_mw.sum())}
    return bid._replace(totals={**bid.totals, **withheld}, as_planned=False)


def _step_by_step(venue: Venue, deadline: Deadline, curves: PriceCurves) -> Bid:
    prices, problem = venue.market.actual["real_time"].values, curves.problem
    site = venue.site(len(prices), foreseen=False)
    plan, (bid, offer), within = run_policy(
        problem, curves.chain, curves.caps, prices, site, venue.timetable.uncertain
    )
    return Bid(
        plan,
        as_planned=within and not site,
        columns=lambda: {"real_time_buy_price": bid, "real_time_sell_price": offer},
        output_mw=site.output_mw if site else None,
    )
