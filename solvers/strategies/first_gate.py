"""The gates up to day-ahead: a plan for the period, made again on days when an offer is refused."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from math import inf

import numpy as np

from solvers import chain
from solvers.arrays import Floats, resampled
from solvers.engine import Engine
from solvers.errors import InfeasibleError
from solvers.markets.bids import Bid, InTurn, Outcomes, Submission
from solvers.markets.book import Book
from solvers.markets.information import Information
from solvers.markets.positions import Positions
from solvers.markets.settlement import NO_MW
from solvers.problem.bids import Bidding
from solvers.problem.plan import RESERVES, STORED, Plan
from solvers.problem.problem import Problem, Solve
from solvers.problem.windows import Windows
from solvers.strategies.auctions import statement
from solvers.strategies.price_maker import plan_with_impact
from solvers.strategies.trader import Trader

Roll = Callable[[Problem, Solve], Plan]


def first_gate(trader: Trader, known: Information, positions: Positions) -> Submission:
    timetable = known.timetable
    period, allowed_mwh = trader.rationed(known, trader.period(known))
    # Which bids with prices clear is not known when the next day's are due, and nor is the power.
    apart = timetable.fixes_midnights or trader.settings.preset.priced

    def finished(bid: Bid) -> Bid:
        if allowed_mwh is None and apart:
            return bid._replace(allowed_mwh=_as_used(known, period, bid.plan))
        return bid if allowed_mwh is None else bid._replace(allowed_mwh=allowed_mwh)

    def in_turn(outcomes: Outcomes) -> Bid:
        def roll(problem: Problem, solve: Solve) -> Plan:
            ahead = not known.impact and type(trader.engine) is Engine
            return chain.roll(
                problem, lambda part: outcomes.metered(part, solve(part)), apart, ahead
            )

        if known.impact:
            return finished(_with_impact(trader, known, period, roll))
        return finished(as_scheduled(known, roll(period, trader.engine.solve_nearest)))

    if known.scenarios:
        return finished(_on_scenarios(trader, known, period, partial(chain.roll, apart=apart)))
    if known.impact or (timetable.uncertain and timetable.plans_at_midnight):
        return InTurn(in_turn)
    return finished(as_scheduled(known, trader.engine.roll(period, apart)))


def after_refusals(trader: Trader, known: Information, positions: Positions) -> Bid:
    """A gate up to day-ahead that knows which offers stand. Each day keeps its midnights."""
    if known.scenarios or known.impact:
        plan_days = _on_scenarios if known.scenarios else _with_impact
        return plan_days(trader, known, statement(trader, known, positions), _day_by_day)
    plan, found = positions.plan, True
    if positions.refused is not None and len(days := np.flatnonzero(positions.refused)):
        problem = statement(trader, known, positions)
        at, plan = problem.windows.places(days)[0], Plan(plan.flows.copy())
        again, found = trader.solve_or_keep(problem.select(days), at, plan, known.output_mw)
        plan.flows[:, at], plan = again.flows, plan._replace(gap=again.gap)
    return as_scheduled(known, plan)._replace(as_planned=found)


def as_scheduled(known: Information, plan: Plan) -> Bid:
    """A plan as bids that always clear."""
    timetable = known.timetable
    if not (timetable.generation or timetable.fixes_midnights or known.deadline.trade_steps > 1):
        return Bid(plan, Book.of_schedule(plan.charge_mw, plan.discharge_mw))
    count = len(timetable.series[timetable.style.first.series].slot)
    net_mw = resampled(plan.marketed_mw(known.output_mw), count)
    return Bid(plan, Book.of_net(np.where(np.abs(net_mw) < NO_MW, 0.0, net_mw)))


def _as_used(known: Information, period: Problem, plan: Plan) -> Floats | None:
    """Where one plan spends a yearly cap, each day keeps what it drew and its share of the rest."""
    if period.limits.cycles_per_year == inf:
        return None
    steps = known.deadline.steps
    drawn = np.add.reduceat(period.moved_mwh(plan)[1], steps.day_bounds[:-1])
    for first, stop, total in chain.year_budgets(period.plant, steps.days):
        drawn[first:stop] += max(total - drawn[first:stop].sum(), 0.0) / (stop - first)
    return drawn


def _day_by_day(problem: Problem, solve: Solve) -> Plan:
    """Like `chain.roll`, for windows whose levels are already fixed."""
    plans = []
    for day in range(len(problem.windows)):
        part, places = problem.select(np.array([day])), problem.windows.places(np.array([day]))
        windows = Windows(problem.step_h, places[1], places[1], places[0])
        plans.append(solve(part._replace(windows=windows)).widened(len(problem.reserves)))
        if len(part.unsolved(plans[-1])):
            raise InfeasibleError(f"no schedule keeps the plant's limits in horizon {day + 1}")
    return Plan(np.hstack([own.flows for own in plans]), max(own.gap for own in plans))


def _on_scenarios(trader: Trader, known: Information, period: Problem, roll: Roll) -> Bid:
    """Bids on the forecast's scenarios, and the plan that they are expected to lead to."""
    assert known.scenarios and trader.settings.bidding
    (scenarios, weights), bidding = known.scenarios, Bidding(*trader.settings.bidding)
    finer, lengths = known.deadline.trade_steps, np.diff(period.windows.bounds)
    laid_out = period.windows.lay_out(scenarios if finer == 1 else scenarios.repeat(finer, axis=1))
    weights = weights.T.repeat(lengths, axis=1)
    energy = period.energy._replace(
        selling=(weights * laid_out).sum(axis=0),
        scenarios=laid_out,
        weights=weights,
        span=known.span,
    )

    def solve(part: Problem) -> Plan:
        plan, lasts = trader.engine.bids(part, bidding), part.windows.bounds[1:] - 1
        plan.flows[STORED] = plan.stored_mwh.clip(part.plant.min_mwh, part.plant.max_mwh)
        plan.flows[STORED, lasts] = plan.stored_mwh[lasts].clip(*part.end)
        return plan

    plan, rows = roll(period._replace(energy=energy), solve), RESERVES + len(period.reserves)
    book = Book.of_bids(
        plan.flows[rows:, ::finer], scenarios, trader.plant, max(bidding.segments, 1)
    )
    return Bid(Plan(plan.flows[:rows], plan.gap), book, contingent=True)


def _with_impact(trader: Trader, known: Information, period: Problem, roll: Roll) -> Bid:
    """The bids of a plant that moves the price."""
    plant, windows, impact = trader.plant, period.windows, known.impact
    assert impact
    finer, assumed = known.deadline.trade_steps, np.zeros(period.steps)
    count = len(known.deadline.steps.slot)
    curves, _ = impact.curves(count // finer, plant.charge_mw, plant.discharge_mw)
    curves = curves.take(windows.lay_out(np.arange(count)) // finer)  # type: ignore[arg-type]

    def solve(part: Problem) -> Plan:
        places = part.windows.source
        assert places is not None
        plan, assumed[places] = plan_with_impact(trader.engine, part, impact, curves.take(places))
        return plan

    bid = as_scheduled(known, roll(period, solve))
    expected = windows.step_h * float(assumed[windows.is_kept].sum())
    return bid._replace(totals={"expected_profit": expected})
