"""The first gate: a plan for the period, with day-ahead bids and every reserve."""

from __future__ import annotations

import numpy as np

from solvers import chain
from solvers.arrays import resampled
from solvers.engine import Engine
from solvers.markets.bids import Bid, InTurn, Outcomes, Submission
from solvers.markets.book import Book
from solvers.markets.information import Information
from solvers.markets.positions import Positions
from solvers.markets.settlement import NO_MW
from solvers.problem.bids import Bidding
from solvers.problem.plan import RESERVES, STORED, Plan
from solvers.problem.problem import Problem
from solvers.problem.terms import EnergyTerms
from solvers.strategies.price_maker import plan_with_impact
from solvers.strategies.trader import Trader


def first_gate(trader: Trader, known: Information, positions: Positions) -> Submission:
    timetable, period = known.timetable, trader.period(known)
    if known.scenarios:
        return _on_scenarios(trader, known, period)
    if known.impact or (timetable.uncertain and timetable.plans_at_midnight):
        return InTurn(lambda outcomes: _in_turn(trader, known, period, outcomes))
    return as_scheduled(known, trader.engine.roll(period, apart=timetable.fixes_midnights))


def as_scheduled(known: Information, plan: Plan) -> Bid:
    """A plan as bids that always clear."""
    timetable = known.timetable
    if not (timetable.generation or timetable.fixes_midnights):
        return Bid(plan, Book.of_schedule(plan.charge_mw, plan.discharge_mw))
    count = len(timetable.series[timetable.style.first.series].slot)
    net_mw = resampled(plan.marketed_mw(known.output_mw), count)
    return Bid(plan, Book.of_net(np.where(np.abs(net_mw) < NO_MW, 0.0, net_mw)))


def _on_scenarios(trader: Trader, known: Information, period: Problem) -> Bid:
    """Bids on the forecast's scenarios, and the plan that they are expected to lead to."""
    assert known.scenarios and trader.settings.bidding
    (scenarios, weights), bidding = known.scenarios, Bidding(*trader.settings.bidding)
    laid_out, lengths = period.windows.lay_out(scenarios), np.diff(period.windows.bounds)
    weights = weights.T.repeat(lengths, axis=1)
    energy = EnergyTerms((weights * laid_out).sum(axis=0), scenarios=laid_out, weights=weights)

    def solve(part: Problem) -> Plan:
        plan, lasts = trader.engine.bids(part, bidding), part.windows.bounds[1:] - 1
        plan.flows[STORED] = plan.stored_mwh.clip(part.plant.min_mwh, part.plant.max_mwh)
        plan.flows[STORED, lasts] = plan.stored_mwh[lasts].clip(*part.end)
        return plan

    # Which bids clear is not known when the next day's are due, and nor is the power.
    apart = bidding.segments > 0 or known.timetable.fixes_midnights
    plan, rows = chain.roll(period._replace(energy=energy), solve, apart), len(period.reserves)
    offered = plan.flows[RESERVES + rows :]
    book = Book.of_bids(offered, scenarios, trader.plant, max(bidding.segments, 1))
    return Bid(Plan(plan.flows[: RESERVES + rows], plan.gap), book, contingent=True)


def _in_turn(trader: Trader, known: Information, period: Problem, outcomes: Outcomes) -> Bid:
    """The first gate of a plant that moves the price, or starts from what its load left it."""
    plant, windows, impact = trader.plant, period.windows, known.impact
    assumed = np.zeros(period.steps)
    if impact:
        curves, _ = impact.curves(int(windows.kept[-1]), plant.charge_mw, plant.discharge_mw)
        curves = curves if windows.source is None else curves.take(windows.source)

    def solve(part: Problem) -> Plan:
        places = part.windows.source
        assert places is not None
        if not impact:
            return outcomes.metered(part, trader.engine.solve_nearest(part))
        plan, assumed[places] = plan_with_impact(trader.engine, part, impact, curves.take(places))
        return outcomes.metered(part, plan)

    ahead = not impact and type(trader.engine) is Engine
    bid = as_scheduled(known, chain.roll(period, solve, known.timetable.fixes_midnights, ahead))
    expected = {"expected_profit": windows.step_h * float(assumed[windows.is_kept].sum())}
    return bid._replace(totals=expected) if impact else bid
