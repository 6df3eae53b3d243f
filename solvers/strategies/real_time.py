"""The real-time stages: `net`, Krishnamurthy's `additive`, and the policy.

What is delivered beyond the position is settled at the real-time price, whatever that position is.
So it does not enter their problems, but reserves that were sold do.
"""

from dataclasses import replace
from math import inf

import numpy as np

from solvers import chain
from solvers.arrays import Ints, refine
from solvers.engine import Engine, retried
from solvers.errors import InfeasibleError
from solvers.kernel.policy import offers
from solvers.markets.bids import Bid, PriceCurves
from solvers.markets.information import Information
from solvers.markets.positions import Positions
from solvers.markets.products import DAY_AHEAD
from solvers.problem.plan import STORED, Plan
from solvers.problem.plant import NO_LIMITS
from solvers.problem.problem import Problem
from solvers.problem.terms import EnergyTerms
from solvers.strategies.trader import Trader


def statement(trader: Trader, known: Information, positions: Positions) -> Problem:
    """With reserves, each day is held between its midnights. Without, the period is open."""
    if not known.deadline.revises:
        return trader.period(known)
    midnights = positions.levels_at_midnight()
    return trader.again(known, positions, (midnights[:-1], midnights[1:]), EnergyTerms(known.price))


def net(trader: Trader, known: Information, positions: Positions) -> Bid:
    """Plan again for the expected real-time price, given the cleared day-ahead prices."""
    problem, found = statement(trader, known, positions), True
    if known.deadline.revises:
        plan, found = trader.solve_or_keep(
            problem, known.deadline.at, positions.plan, known.output_mw
        )
    else:
        plan = trader.engine.roll(trader.rationed(known, problem)[0])
    kept = problem.windows.is_kept
    return Bid(plan, as_planned=found, columns=lambda: {"real_time_forecast": known.price[kept]})


def policy(trader: Trader, known: Information, positions: Positions) -> PriceCurves:
    """Offer a curve before each step, from the value of the stored energy."""
    assert known.chain
    plant = replace(trader.plant, wear_cost_per_mwh=trader.true_wear_per_mwh)
    trader, days = trader._replace(plant=plant), known.deadline.steps.days
    limits, caps = plant.limits or NO_LIMITS, np.full((offers.CAP_ROWS, days), inf)
    caps[offers.DAYS_LEFT] = days
    if limits.cycles_per_day < inf:
        caps[offers.DAY_CAP] = limits.cycles_per_day * plant.energy_mwh
    for first, stop, total in (
        chain.year_budgets(plant, days) if limits.cycles_per_year < inf else ()
    ):
        caps[offers.SO_FAR_CAP : offers.DAYS_LEFT, first:stop] = total
        caps[offers.DAYS_LEFT, first:stop] = np.arange(stop - first, 0, -1)
        if positions.allowed_mwh is not None and any(r.is_called for r in known.timetable.reserves):
            # Later days' calls may already count on their own cycles, so none is borrowed.
            caps[offers.SO_FAR_CAP, first:stop] = positions.allowed_mwh[first:stop].cumsum()
    return PriceCurves(statement(trader, known, positions), known.chain, caps)


def additive(trader: Trader, known: Information, positions: Positions) -> Bid:
    """Awards are delivered in full, and trades only add to them: his (38) to (41).

    Each day ends where its bids expected, since the next day's bids start from there.
    """
    days, prices, midnights = known.deadline.windows, known.price, positions.midnights
    awards = np.array([refine(own, len(prices)) for own in positions.energy[DAY_AHEAD][1:]])
    start, end = np.zeros((3, len(days))), np.array([midnights[1:], midnights[1:]])
    start[STORED] = midnights[:-1]
    problem = Problem(trader.plant, days, start, end, EnergyTerms(prices), least_mw=awards)
    plan, freed = delivering(trader.engine, problem)
    paths = known.timetable.paths
    counts = np.bincount(freed // (len(days) // paths), minlength=paths)
    totals = {"undelivered_days": counts if paths > 1 else counts.item()}
    return Bid(plan, totals=totals, columns=lambda: {"real_time_forecast": prices})


def delivering(engine: Engine, problem: Problem) -> tuple[Plan, Ints]:
    """The best plan, and the days that cannot deliver their awards and so are planned without."""
    freed = problem.unsolved(plan := engine.solve(problem))
    plan = retried(problem, plan, lambda part: engine.solve(part._replace(least_mw=None)))
    if len(freed) and len(lost := problem.unsolved(plan)):
        raise InfeasibleError(f"no schedule keeps the plant's limits in horizon {lost[0] + 1}")
    return plan, freed
