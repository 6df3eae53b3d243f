"""Keeping a cycle cap with a kernel that knows none, by searching for the cap's price.

Charge a toll on each MWh discharged. A plan's profit after tolls is a line in the toll, and the
best profit is the upper edge of those lines. Keep one plan that discharges too much and one that
does not, and solve at the toll where their lines cross. If nothing earns more there, both are best
at that toll, so the mix of the two that meets the cap exactly is optimal under the cap. Otherwise
the new plan replaces one of them. All windows search together, each at its own toll.
"""

from collections.abc import Callable

import numpy as np

from solvers.arrays import Floats
from solvers.problem.plan import Plan
from solvers.problem.problem import Problem
from solvers.problem.terms import EnergyTerms

Kernel = Callable[[Problem, Floats | None], Plan]
MOST_ROUNDS = 30
_SAME = 1e-11


def within_cap(problem: Problem, kernel: Kernel) -> Plan:
    """The best plan under the caps that span a whole window.

    The caller checks it: a mix may break `never`, and a search that fails leaves the cap broken.
    """
    plan, budgets, plant = kernel(problem, None), problem.budgets, problem.plant
    if not budgets:
        return plan
    whole = budgets.stop - budgets.first == np.diff(problem.windows.bounds)[budgets.window]
    caps = np.full(len(problem.windows), np.inf)
    np.minimum.at(caps, budgets.window[whole], budgets.drawn_mwh[whole])
    caps *= plant.discharge_efficiency / problem.step_h  # now in MW, summed over the steps
    over = np.flatnonzero(problem.windows.totals(plan.discharge_mw) > caps + problem.rounding)
    if not len(over):
        return plan

    prices = EnergyTerms(problem.energy.selling)
    bare = Problem(
        plant, problem.windows, problem.start, problem.end, prices, least_mw=problem.least_mw
    )
    part, at = bare.select(over), problem.windows.places(over)[0]
    flows = np.array(plan.flows)
    flows[:, at] = _search(part, kernel, caps[over], flows.take(at, axis=1))
    return Plan(flows)


def _search(problem: Problem, kernel: Kernel, caps: Floats, flows: Floats) -> Floats:
    plant, count, lengths = problem.plant, len(caps), np.diff(problem.windows.bounds)
    prices, wear = problem.energy.selling, plant.wear_cost_per_mwh
    # At this toll no cycle repays its cost, unless the store's own losses call for one.
    dearest = np.maximum.reduceat(np.abs(prices), problem.windows.bounds[:-1]) + 1
    dearest += plant.holding_cost_per_mwh_h * problem.step_h * lengths
    dearest *= 4 / (plant.charge_efficiency * plant.discharge_efficiency)

    tolls = np.stack([np.zeros(count), dearest])
    lines = np.stack([_line(problem, Plan(flows)), _line(problem, kernel(problem, wear + dearest))])
    feasible = lines[1, 1] <= caps + problem.rounding
    searching = np.flatnonzero(feasible)
    for _ in range(MOST_ROUNDS):
        if not len(searching):
            break
        (earned, used), (less_earned, less_used) = lines[..., searching]
        toll = (earned - less_earned) / (used - less_used)
        part = problem.select(searching)
        line = _line(part, kernel(part, wear + toll))
        gained = line[0] - earned - toll * (line[1] - used)
        better = gained > _SAME * dearest[searching] * problem.size
        searching, line = searching[better], line[:, better]
        side = (line[1] <= caps[searching] + problem.rounding).astype(np.int64)
        lines[side, :, searching], tolls[side, searching] = line.T, toll[better]
    feasible[searching] = False

    much, little = (kernel(problem, wear + own).flows for own in tolls)
    share = ((caps - lines[1, 1]) / (lines[0, 1] - lines[1, 1])).clip(0, 1)
    mixed = little + np.where(share > _SAME, share, 0.0).repeat(lengths) * (much - little)
    return mixed if feasible.all() else np.where(feasible.repeat(lengths), mixed, flows)


def _line(problem: Problem, plan: Plan) -> Floats:
    """`(2, windows)`: the profit without tolls, and the discharge, each over the step's length."""
    plant, totals = problem.plant, problem.windows.totals
    used = totals(plan.discharge_mw)
    earned = totals(problem.energy.selling * plan.net_mw) - plant.wear_cost_per_mwh * used
    if plant.holding_cost_per_mwh_h:
        earned -= plant.holding_cost_per_mwh_h * totals(plan.stored_mwh)
    return np.stack([earned, used])
