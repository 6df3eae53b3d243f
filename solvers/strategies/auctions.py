"""The auctions after day-ahead: late reserves and intraday sessions.

The next day's bids are due before this day is over, so they need to know the level at midnight.
The first gate therefore fixes it, and later ones return to it. That also makes days independent,
and each gate is taken for all days at once.
"""

from __future__ import annotations

import numpy as np

from solvers.arrays import Flags, Floats, Ints, refine
from solvers.markets.bids import Bid
from solvers.markets.book import Book
from solvers.markets.information import Information
from solvers.markets.positions import Positions
from solvers.markets.products import DAY_AHEAD, TIE
from solvers.markets.settlement import NO_MW
from solvers.problem.plan import Plan
from solvers.problem.problem import Problem
from solvers.problem.terms import EnergyTerms
from solvers.strategies.trader import Trader

_CLOSED = 10.0
"""Leaving the plan where no market is open costs this many times the day's highest price."""


def auction(trader: Trader, known: Information, positions: Positions) -> Bid:
    """Plan again what is still open, and trade the change. Without a session, only reserves."""
    problem = statement(trader, known, positions)
    plan, found = trader.solve_or_keep(
        problem, known.deadline.at, positions.plan, positions.output_mw
    )
    return Bid(plan, Book.of_net(change_mw(known, positions, plan)), as_planned=found)


def statement(trader: Trader, known: Information, positions: Positions) -> Problem:
    """The problem of any auction that revises the plan, day-ahead's among them."""
    deadline, stored, midnights = known.deadline, positions.plan.stored_mwh, positions.midnights
    steps, bounds = deadline.steps, deadline.windows.bounds
    firsts, stops = deadline.at[bounds[:-1]], deadline.at[bounds[1:] - 1] + 1
    days = steps.day[firsts]
    levels = (
        np.where(firsts == steps.day_bounds[days], midnights[days], stored[firsts - 1]),
        np.where(stops == steps.day_bounds[days + 1], midnights[days + 1], stored[stops - 1]),
    )
    energy = trader.energy(known) if known.day_ahead is None else _terms(known, positions)
    problem = trader.again(known, positions, levels, energy)
    return problem._replace(balancing=trader.offered_balancing(known))


def change_mw(known: Information, positions: Positions, plan: Plan) -> Floats:
    """What must be traded for the position to become the plan's, where the market is open."""
    change = plan.marketed_mw(known.output_mw) - _sold_mw(known, positions)
    change = by_trade(change, known.span) * is_open(known, positions)
    return np.where(np.abs(change) < NO_MW, 0.0, change)


def is_open(known: Information, positions: Positions) -> Flags:
    deadline = known.deadline
    open_ = ~np.isnan(known.price) & deadline.covered
    if deadline.energy and known.timetable.rules.needs_day_ahead_bid:  # Gaspar's (3.37)
        _, bought_mw, sold_mw = positions.energy[DAY_AHEAD]
        open_ &= refine(sold_mw - bought_mw, len(deadline.steps.slot))[deadline.at] != 0
    return open_


def _terms(known: Information, positions: Positions) -> EnergyTerms:
    """Where no market is open, `hybrid` weighs imbalance, and the others keep to their plan."""
    deadline, price, day_ahead = known.deadline, known.price, known.day_ahead
    assert day_ahead is not None
    open_, position, costs = (
        is_open(known, positions),
        _sold_mw(known, positions),
        known.imbalance_costs,
    )
    # Output may vary within a session's step, which then trades the mean.
    span = 1 if known.timetable.generation and deadline.trade_steps > 1 else known.span
    if costs is None:
        bounds = deadline.windows.bounds
        planned = Plan(positions.plan.flows[:, deadline.places]).marketed_mw(known.output_mw)
        position = planned - by_trade(planned - position, span) * open_
        highest = np.maximum.reduceat(np.fmax(np.abs(price), np.abs(day_ahead)), bounds[:-1])
        costs = np.broadcast_to(_CLOSED * (1 + highest).repeat(np.diff(bounds)), (2, len(price)))
    selling = np.where(open_, price - TIE, day_ahead - costs[0])
    buying = np.where(open_, price + TIE, day_ahead + costs[1])
    return EnergyTerms(selling, buying, position, span)


def _sold_mw(known: Information, positions: Positions) -> Floats:
    return positions.sold_mw(len(known.deadline.steps.slot))[known.deadline.places]


def by_trade(values: Floats, span: int | Ints) -> Floats:
    """In each step, the mean over its trade."""
    if isinstance(span, int):
        return values if span == 1 else values.reshape(-1, span).mean(axis=1).repeat(span)
    firsts = np.flatnonzero(np.arange(len(values)) % span == 0)
    lengths = np.diff(firsts, append=len(values))
    return (np.add.reduceat(values, firsts) / lengths).repeat(lengths)
