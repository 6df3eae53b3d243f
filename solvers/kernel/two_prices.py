"""The route for a store that trades around a position, with its reserves already sold.

A step's net power lies between two bounds, and its worth bends only at rest and at the position.
So its curve has three pieces, in closed form. While those curves are concave, so is the value of
stored energy: going backwards, a step merges its pieces into a sorted list and notes the level at
which the value falls to each piece's cost. Other windows go to the general method in `piecewise`.
A cycle cap is kept by searching for its price, as `cap_price` explains.
"""

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.kernel.compiled import at, borrowing, compiled, readonly
from solvers.kernel.layout import (
    ETA_IN,
    ETA_OUT,
    HIGH,
    HOLDING,
    LEAK,
    MOST_OUT,
    STEP_H,
    WEAR,
    describe,
)
from solvers.kernel.piecewise import RESOLUTION, SLACK, SOLVED, best_moves
from solvers.problem.plan import RESERVES, STORED, Plan
from solvers.problem.problem import Problem
from solvers.problem.terms import DOWN, UP

_SELLING, _BUYING, _POSITION, _LEAST, _MOST, _LOW, _HIGH, _DRIFT, _CALLED, _TERMS = range(10)
_MOST_TOLLS = 40
_SAME = 1e-11


def solve(problem: Problem) -> Plan | None:
    """It keeps every rule of the problems that it takes. What it does not prove is NaN."""
    plant, limits, energy, site = problem.plant, problem.limits, problem.energy, problem.site
    backing, budgets, bounds = problem.backing, problem.budgets, problem.windows.bounds
    further = limits.ramps or limits.minimums or limits.inflow_mw or limits.depreciation_per_mwh
    bounded = problem.least_mw is not None or problem.most_mw is not None
    if further or bounded or energy.impact or problem.balancing or problem.continued is not None:
        return None
    if budgets and (budgets.stop - budgets.first < np.diff(bounds)[budgets.window]).any():
        return None
    if (sold := problem.sold()) is None or (site and (site.has_fees or site.output_mw.any())):
        return None
    if len(sold) and (backing.strict or 0 < backing.from_share < 1):
        return None

    terms, step_h, lasts = np.empty((_TERMS, problem.steps)), problem.step_h, bounds[1:] - 1
    terms[_SELLING] = energy.selling
    terms[_BUYING] = energy.selling if energy.buying is None else energy.buying
    terms[_POSITION] = 0.0 if energy.position_mw is None else energy.position_mw
    terms[_LEAST : _MOST + 1] = problem.net_bounds(sold)
    # The sums that `reserve_limit` allows, in terms of those bounds.
    spare, slack = 1 - backing.limit_share, 10 * problem.rounding
    broken = terms[_MOST] < spare * plant.discharge_mw - slack
    broken |= terms[_LEAST] > slack - spare * plant.charge_mw
    if site:
        least_mw, most_mw = problem.flow_bounds(sold)
        np.maximum(terms[_LEAST], least_mw, out=terms[_LEAST])
        np.minimum(terms[_MOST], most_mw, out=terms[_MOST])
    broken |= terms[_LEAST] > terms[_MOST] + slack
    terms[_LOW : _HIGH + 1] = levels = problem.level_bounds(sold)
    broken[lasts] |= (problem.end[0] > levels[1, lasts] + slack) | (
        problem.end[1] < levels[0, lasts] - slack
    )
    terms[_LOW : _HIGH + 1, lasts] = problem.end.clip(levels[0, lasts], levels[1, lasts])
    if len(sold) and backing.from_share == 0:
        broken[bounds[:-1]] |= ~problem.starts_backed(sold, slack)
    called = problem.called_mw(sold)
    np.multiply(called[UP], step_h / plant.discharge_efficiency, out=terms[_CALLED])
    terms[_DRIFT] = step_h * (plant.charge_efficiency * called[DOWN] - limits.outflow_mw)
    terms[_DRIFT] -= terms[_CALLED]

    caps = np.full(len(problem.windows), np.inf)
    if budgets:
        np.minimum.at(caps, budgets.window, budgets.drawn_mwh)
    caps[np.logical_or.reduceat(broken, bounds[:-1])] = -np.inf
    flows = np.zeros((RESERVES + len(sold), problem.steps))
    flows[RESERVES:] = sold
    _solve_windows(
        describe(plant, step_h), plant.simultaneous == "never", terms, readonly(bounds),
        readonly(problem.start[STORED]), caps, flows,
    )  # fmt: skip
    return Plan(flows)


@compiled
def _solve_windows(
    plant: Floats, never: bool, terms: Floats, bounds: Ints, starts: Floats, caps: Floats,
    flows: Floats,
) -> None:  # fmt: skip
    longest = 0
    for w in range(len(starts)):
        longest = max(longest, bounds[w + 1] - bounds[w])
    moves, costs, tolled = np.empty((longest, 4)), np.empty((longest, 3)), np.empty((longest, 3))
    fills, pieces = np.empty((longest, 3)), np.empty((4, 3 * longest + 4))
    plans = np.empty((3, longest))
    for w in range(len(starts)):
        first, stop = bounds[w], bounds[w + 1]
        steps, cap = stop - first, caps[w]
        for t in range(first, stop):
            cap -= terms[_CALLED, t]
        wastes = _curves(plant, terms, first, steps, moves, costs)
        solved = cap >= -SLACK * plant[HIGH] and (never or not wastes)
        if solved and _within_cap(
            plant, terms, first, starts[w], max(cap, 0.0), moves[:steps], costs[:steps],
            tolled[:steps], fills, pieces, plans,
        ):  # fmt: skip
            _write(plant, terms, first, steps, starts[w], plans[0], flows)
        else:
            for t in range(first, stop):
                flows[STORED, t] = np.nan


@borrowing
def _curves(
    plant: Floats, terms: Floats, first: int, steps: int, moves: Floats, costs: Floats
) -> bool:
    """Each step's moves of the level, and the cost of a MWh between them. Whether wasting pays."""
    per_in, per_out = plant[STEP_H] * plant[ETA_IN], plant[STEP_H] / plant[ETA_OUT]
    to_cost_in, eta_out, wear, wastes = 1 / plant[ETA_IN], plant[ETA_OUT], plant[WEAR], False
    for i in range(steps):
        t = at(first + i)
        most, position, drift = terms[_MOST, t], terms[_POSITION, t], terms[_DRIFT, t]
        least, selling, buying = min(terms[_LEAST, t], most), terms[_SELLING, t], terms[_BUYING, t]
        wastes |= (selling - wear) * eta_out > selling * to_cost_in
        upper = min(max(position, 0.0, least), most)
        lower = max(min(position, 0.0, most), least)
        for q, net in enumerate((most, upper, lower, least)):
            moves[i, q] = drift - net * (per_out if net > 0 else per_in)
        costs[i, 0] = (selling - wear) * eta_out
        costs[i, 1] = (buying - wear) * eta_out if position > 0 else selling * to_cost_in
        costs[i, 2] = buying * to_cost_in
    return wastes


@compiled
def _within_cap(
    plant: Floats, terms: Floats, first: int, start: float, cap: float, moves: Floats,
    costs: Floats, tolled: Floats, fills: Floats, pieces: Floats, plans: Floats,
) -> bool:  # fmt: skip
    """Fill `plans[0]` with the best moves that draw no more than `cap`, if they are found."""
    steps, rounding = len(moves), _SAME * max(plant[HIGH], plant[MOST_OUT])
    lows, highs = terms[_LOW, first : first + steps], terms[_HIGH, first : first + steps]
    drift, found, under = terms[_DRIFT, first : first + steps], plans[2], plans[1]
    toll = dearest = earned_over = used_over = earned_under = used_under = 0.0
    for attempt in range(_MOST_TOLLS):
        concave = plant[LEAK] == 1 and plant[HOLDING] == 0
        for t in range(steps):
            last = -np.inf
            for q in range(3):
                cost = costs[t, q] - (toll if moves[t, q + 1] <= drift[t] else 0.0)
                # A piece of no length takes its neighbour's cost, and so bends nothing.
                empty = moves[t, q + 1] <= moves[t, q] and q > 0
                tolled[t, q] = cost = tolled[t, q - 1] if empty else cost
                if moves[t, q + 1] > moves[t, q]:
                    concave, last, dearest = concave and cost >= last, cost, max(dearest, abs(cost))
        if concave:
            solved = _concave_moves(moves, tolled, drift, start, lows, highs, fills, pieces, found)
        else:
            solved = (
                best_moves(moves, tolled, start, lows, highs, plant[LEAK], plant[HOLDING], found)
                == SOLVED
            )
        if not solved:
            return False
        if cap == np.inf:
            for t in range(steps):  # assigning a slice would take three seconds to compile
                plans[0, t] = found[t]
            return True
        earned, used = _worth(plant, moves, costs, drift, start, found)
        if attempt > 1 and earned - earned_over - toll * (used - used_over) <= rounding * dearest:
            share = (cap - used_under) / (used_over - used_under)
            for t in range(steps):
                plans[0, t] = under[t] + share * (plans[0, t] - under[t])
            mixed, _ = _worth(plant, moves, costs, drift, start, plans[0])
            return mixed >= earned_under + share * (earned_over - earned_under) - rounding * dearest
        over = used > cap + rounding
        for t in range(steps):
            plans[0 if over or attempt == 0 else 1, t] = found[t]
        if over == (attempt == 1) and attempt < 2:
            return not over
        if over:
            earned_over, used_over = earned, used
        else:
            earned_under, used_under = earned, used
        # At the first toll no cycle repays its cost.
        toll = 4 * (dearest + 1 + plant[HOLDING] * steps)
        if attempt:
            toll = (earned_over - earned_under) / (used_over - used_under)
    return False


@borrowing
def _worth(
    plant: Floats, moves: Floats, costs: Floats, drift: Floats, level: float, chosen: Floats
) -> tuple[float, float]:
    """What those moves earn, but for a constant, and what their trades draw from the store."""
    earned = used = 0.0
    for t in range(len(moves)):
        for q in range(3):
            edge = min(max(drift[t], moves[t, q]), moves[t, q + 1])
            earned -= costs[t, q] * (min(max(chosen[t], moves[t, q]), moves[t, q + 1]) - edge)
        level = (level + chosen[t]) / plant[LEAK]
        earned, used = earned - plant[HOLDING] * level, used + max(drift[t] - chosen[t], 0.0)
    return earned, used


@borrowing
def _concave_moves(
    moves: Floats, costs: Floats, drift: Floats, level: float, lows: Floats, highs: Floats,
    fills: Floats, pieces: Floats, chosen: Floats,
) -> bool:  # fmt: skip
    """The value after a step starts at the level `left`, and has pieces of falling `slope`."""
    steps, slope, length = len(moves), pieces[0], pieces[1]
    slack = SLACK * max(highs[steps - 1], moves[0, 3] - moves[0, 0])
    left, right = lows[steps - 1], highs[steps - 1]
    head, tail, slope[0], length[0] = 0, 1, 0.0, right - left
    for t in range(steps - 1, -1, -1):
        i, reached, added = head, left, 0.0
        for q in range(2, -1, -1):
            cost, size = costs[t, q], moves[t, q + 1] - moves[t, q]
            fills[t, q] = -np.inf
            if size <= 0:
                continue
            # Among equal optima the store rests, so a tie stops a purchase and a sale alike.
            sells = moves[t, q + 1] <= drift[t]
            while i < tail and (slope[at(i)] > cost or (sells and slope[at(i)] == cost)):
                reached, i = reached + length[at(i)], i + 1
            fills[t, q], added = reached - added, added + size
            for j in range(tail, i, -1):
                slope[at(j)], length[at(j)] = slope[at(j - 1)], length[at(j - 1)]
            slope[at(i)], length[at(i)], tail = cost, size, tail + 1
            reached, i = reached + size, i + 1
        left, right = left - moves[t, 3], right - moves[t, 0]
        low, high = (lows[t - 1], highs[t - 1]) if t else (level, level)
        if max(left, low) > min(right, high) + slack:
            return False
        while left < low and head < tail:
            cut = min(low - left, length[at(head)])
            length[at(head)] -= cut
            left, head = (low, head) if length[at(head)] > 0 else (left + cut, head + 1)
        while right > high and head < tail:
            cut = min(right - high, length[at(tail - 1)])
            length[at(tail - 1)] -= cut
            right, tail = (high, tail) if length[at(tail - 1)] > 0 else (right - cut, tail - 1)
    for t in range(steps):
        move = moves[t, 0]
        for q in range(3):
            move = max(
                move, min(fills[t, q] - level, moves[t, q + 1]) if move >= moves[t, q] else move
            )
        chosen[t], level = move, level + move
    return True


@borrowing
def _write(
    plant: Floats, terms: Floats, first: int, steps: int, level: float, chosen: Floats,
    flows: Floats,
) -> None:  # fmt: skip
    """Turn moves into power at the grid, less rounding."""
    to_mw_in, to_mw_out = 1 / (plant[STEP_H] * plant[ETA_IN]), plant[ETA_OUT] / plant[STEP_H]
    tiny, kept_share = 100 * RESOLUTION * max(plant[HIGH], plant[MOST_OUT]), 1 / plant[LEAK]
    for i in range(steps):
        t = at(first + i)
        traded, level = chosen[i] - terms[_DRIFT, t], (level + chosen[i]) * kept_share
        flows[0, t] = traded * to_mw_in if traded > tiny else 0.0
        flows[1, t] = -traded * to_mw_out if traded < -tiny else 0.0
        flows[STORED, t] = min(max(level, terms[_LOW, t]), terms[_HIGH, t])
