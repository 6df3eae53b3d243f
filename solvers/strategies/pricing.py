"""The prices on reserve offers.

An offer costs what the day's plan loses by holding it: the day is planned once more without this
gate's reserves, and the difference falls on the blocks that stand in that plan's way. In a cleared
market that cost is the price. Paid as bid, the price is the one with the best expected margin.
"""

from __future__ import annotations

import numpy as np

from solvers.arrays import Floats
from solvers.markets.bids import Bid
from solvers.markets.information import Information
from solvers.markets.positions import Positions
from solvers.problem.objective import objective
from solvers.problem.plan import RESERVES, Plan
from solvers.problem.problem import Problem
from solvers.problem.violations import backed_share
from solvers.problem.windows import changes
from solvers.strategies.auctions import statement
from solvers.strategies.trader import Trader


def with_prices(trader: Trader, known: Information, positions: Positions, bid: Bid) -> Bid:
    """The bid with a price for each block of each reserve that is priced at this gate."""
    deadline, problem, prices = known.deadline, statement(trader, known, positions), {}
    plan, costs = (
        bid.plan.widened(len(problem.reserves)),
        np.zeros((len(known.reserves), problem.steps)),
    )
    offered = problem.windows.totals(plan.reserve_mw[list(deadline.reserves)].sum(axis=0)) > 0
    if offered.any():
        places = problem.windows.places(days := np.flatnonzero(offered))[0]
        pay = {r: known.reserves[r].pay[deadline.at[places]] for r in deadline.reserves}
        costs[:, places] = _costs(trader, problem.select(days), Plan(plan.flows[:, places]), pay)
    for r in deadline.reserves:
        terms, _, odds = known.reserves[r]
        cost = np.zeros(len(terms.block))
        cost[deadline.at] = costs[r] / (known.timetable.reserves[r].price_share or 1.0)
        prices[r] = cost = cost[changes(terms.block)]  # a block belongs to the day it starts in
        if odds:
            best = ((odds.prices - cost[:, None]) * odds.chances).argmax(axis=1)
            prices[r] = np.maximum(odds.prices[np.arange(len(best)), best], cost)
    return bid._replace(offer_prices=prices)


def _costs(trader: Trader, problem: Problem, plan: Plan, pay: dict[int, Floats]) -> Floats:
    """`(reserves, laid out)`: what each MW·h costs of those that are expected to `pay` so much."""
    windows, nothing, rows = problem.windows, np.zeros(problem.steps), list(pay)
    closed = (own.held(nothing) if r in pay else own for r, own in enumerate(problem.reserves))
    other = trader.engine.solve_nearest(problem._replace(reserves=tuple(closed)))
    other, offered_mw = other.widened(len(problem.reserves)), plan.reserve_mw[rows]
    paid = np.array([problem.block_means(problem.reserves[r], pay[r]) for r in rows])
    revenue = problem.step_h * windows.totals((paid * offered_mw).sum(axis=0))
    loss = np.nan_to_num(objective(problem, other) - objective(problem, plan) + revenue)

    both = Plan(np.nan_to_num(other.flows))
    both.flows[RESERVES:][rows] = offered_mw
    share, priced = backed_share(problem, both), [problem.reserves[r] for r in rows]
    fits = [problem.through_blocks(own, problem.backed_so_far(own, share)) for own in priced]
    weights = np.abs(paid) * (1 - np.array(fits))
    lengths = np.diff(windows.bounds)
    by_conflict = (loss > 0) & (windows.totals((weights * offered_mw).sum(axis=0)) > 0)
    weights = np.where(by_conflict.repeat(lengths), weights, 1.0)
    total = problem.step_h * windows.totals((weights * offered_mw).sum(axis=0))
    costs = np.zeros((len(problem.reserves), problem.steps))
    costs[rows] = np.minimum(weights * (loss / total).repeat(lengths), paid)
    return costs
