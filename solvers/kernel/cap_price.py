"""Keeping a cycle cap with a kernel that knows none, by searching for the cap's price.

Charge a toll on each MWh discharged. A plan's profit after tolls is a line in the toll, and the
best profit is the upper edge of those lines. Keep one plan that discharges too much and one that
does not, and solve at the toll where their lines cross. If nothing earns more there, both are best
at that toll, so the mix of the two that meets the cap exactly is optimal under the cap. Otherwise
the new plan replaces one of them. All windows search together, each at its own toll.
"""

from collections.abc import Callable

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.kernel.compiled import at, borrowing, readonly
from solvers.kernel.layout import (
    ETA_IN,
    ETA_OUT,
    HIGH,
    HOLDING,
    LEAK,
    MW_OUT,
    STEP_H,
    WEAR,
    describe,
)
from solvers.problem.plan import STORED, Plan
from solvers.problem.problem import Problem
from solvers.problem.terms import EnergyTerms
from solvers.problem.windows import Windows

Kernel = Callable[[Problem, Floats | None], Plan]
MOST_ROUNDS = 40
CAP, TOLL, EARNED, USED = range(4)
"""A window's state. The last two are of the plan over the cap, and again of that within it."""
_SAME = 1e-11


def within_cap(problem: Problem, kernel: Kernel) -> Plan:
    """The best plan under the caps that span a whole window.

    The caller checks it: a mix may break `never`, and a search that fails leaves the cap broken.
    """
    plan, budgets, plant = kernel(problem, None), problem.budgets, problem.plant
    if not budgets or problem.least_mw is not None:
        return plan
    bounds, count, step_h = problem.windows.bounds, len(problem.windows), problem.step_h
    whole = budgets.stop - budgets.first == np.diff(bounds)[budgets.window]
    state = np.full((6, count), np.nan)
    np.fmin.at(state[CAP], budgets.window[whole], budgets.drawn_mwh[whole])
    state[CAP] *= plant.discharge_efficiency / step_h  # in MW, summed over the steps
    state[TOLL] = 0.0

    plans, next_prices = np.empty((2, 3, problem.steps)), np.empty(problem.steps)
    searching, next_bounds = np.arange(count), np.zeros(count + 1, np.int64)
    given = describe(plant, step_h), readonly(problem.energy.selling), readonly(bounds)
    levels = np.concatenate([problem.start[STORED:], problem.end])
    for _ in range(MOST_ROUNDS):
        count = _advance(
            *given, levels, plan.flows, searching, state, plans, next_prices, next_bounds
        )
        if not count:
            break
        searching, own = searching[:count], next_bounds[: count + 1]
        part = Problem(
            plant, Windows(step_h, own, own), problem.start.take(searching, axis=1),
            problem.end.take(searching, axis=1), EnergyTerms(next_prices[: own[-1]]),
        )  # fmt: skip
        plan = kernel(part, plant.wear_cost_per_mwh + state[TOLL].take(searching))
    return Plan(plans[0])


@borrowing
def _advance(
    plant: Floats, prices: Floats, bounds: Ints, levels: Floats, found: Floats, searching: Ints,
    state: Floats, plans: Floats, next_prices: Floats, next_bounds: Ints,
) -> int:  # fmt: skip
    """Take in the plans `found` for the windows that are `searching`, and set their next tolls.

    Those that go on move to the front of `searching`, and their count is returned. The others
    have their answers in `plans[0]`.
    """
    count = read = 0
    rounding = _SAME * max(plant[HIGH], plant[MW_OUT])
    for w in searching:
        first, steps = bounds[w], bounds[w + 1] - bounds[w]
        earned = used = dearest = 0.0
        for t in range(steps):
            price, sold = prices[at(first + t)], found[1, at(read + t)]
            earned += price * (sold - found[0, at(read + t)]) - plant[WEAR] * sold
            earned -= plant[HOLDING] / plant[STEP_H] * found[2, at(read + t)]
            used, dearest = used + sold, max(dearest, abs(price))
        # At this toll no cycle repays its cost.
        dearest = 4 * (dearest + 1 + plant[HOLDING] * steps) / (plant[ETA_IN] * plant[ETA_OUT])
        cap, toll = state[CAP, w], state[TOLL, w]
        gained = earned - state[EARNED, w] - toll * (used - state[USED, w])
        bracketed = state[USED + 2, w] >= 0
        if bracketed and gained <= rounding * dearest:
            share = (cap - state[USED + 2, w]) / (state[USED, w] - state[USED + 2, w])
            for row in range(3):
                for t in range(first, first + steps):
                    little = plans[1, row, at(t)]
                    more = share * (plans[0, row, at(t)] - little)
                    plans[0, row, at(t)] = little + (more if share > _SAME else 0.0)
            read += steps
            continue

        over = used > cap + rounding
        side = 0 if over or toll == 0 else 1
        state[EARNED + 2 * side, w], state[USED + 2 * side, w] = earned, used
        for row in range(3):
            for t in range(steps):
                plans[side, row, at(first + t)] = found[row, at(read + t)]
        read += steps
        if (toll == 0 and not over) or (toll > 0 and over and not bracketed) or not used >= 0:
            continue
        start = levels[0, w]
        if toll == 0 and plant[LEAK] == 1 and levels[1, w] <= start <= levels[2, w]:
            for t in range(first, first + steps):  # resting is within any cap
                plans[1, 0, at(t)], plans[1, 1, at(t)], plans[1, 2, at(t)] = 0.0, 0.0, start
            state[EARNED + 2, w] = -plant[HOLDING] / plant[STEP_H] * start * steps
            state[USED + 2, w] = 0.0
        crossing = (state[EARNED, w] - state[EARNED + 2, w]) / (state[USED, w] - state[USED + 2, w])
        state[TOLL, w] = max(crossing, 1e-300) if state[USED + 2, w] >= 0 else dearest
        for t in range(steps):
            next_prices[at(next_bounds[count] + t)] = prices[at(first + t)]
        searching[count], next_bounds[count + 1] = w, next_bounds[count] + steps
        count += 1
    return count
