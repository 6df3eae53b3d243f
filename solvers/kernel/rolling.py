"""Optimal dispatch of a price-taking plant over rolling windows.

Most windows are solved by the two-level rule in `levels`, which needs the value of stored energy to
be concave. A negative price makes wasting energy pay. `allowed` stays concave then, and so does
`time_shared`, at one blended price. `never` tries `time_shared`'s answer, and if that wastes
energy, hands the window to the general method in `piecewise`. So do very long windows, whose
blocks would fill memory.
"""

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.kernel import cap_price
from solvers.kernel.compiled import at, borrowing, compiled, readonly
from solvers.kernel.lanes.vectors import LANES, pointer
from solvers.kernel.layout import (
    ALLOWED,
    ETA_IN,
    ETA_OUT,
    HIGH,
    HOLDING,
    LEAK,
    LOW,
    MOST_IN,
    MOST_OUT,
    MW_IN,
    MW_OUT,
    RULES,
    STEP_H,
    TIME_SHARED,
    WEAR,
    describe,
)  # fmt: skip
from solvers.kernel.levels import (
    KEEPS_RULES,
    START,
    blend,
    clip,
    find_levels,
    follow_levels,
    from_lane,
    new_block,
    share_time,
)
from solvers.kernel.piecewise import RESOLUTION, SOLVED, best_moves
from solvers.kernel.pointers import offset
from solvers.problem.plan import CURTAILED, STORED, Plan
from solvers.problem.problem import Problem

LONGEST = 600
"""The most steps in a window that the two-level rule takes."""
DEEPEST_DECAY = 1e3
"""Prices are discounted by self-discharge before they are compared; beyond this, digits go."""
_NONE = np.empty((2, 0))


def solve(problem: Problem) -> Plan | None:
    """The route for one price. It keeps one cycle cap, and leaves out further limits and the
    connection."""
    energy, site, sold = problem.energy, problem.site, problem.sold()
    if site and (site.has_fees or np.any(site.free_curtailment_mw)):
        return None
    further = energy.impact or problem.balancing or problem.limits.flows
    further = further or problem.continued is not None
    if further or energy.buying is not None or sold is None or sold.any():
        return None
    if problem.plant.simultaneous != "allowed":
        problem = problem._replace(least_mw=None)
    plan = cap_price.within_cap(problem, plain)
    if site:
        plan = plan.widened()
        plan.flows[CURTAILED] = site.output_mw * (energy.selling + site.curtailment_cost < 0)
    return plan


def plain(problem: Problem, wears: Floats | None = None) -> Plan:
    """Each window's best plan for a store alone. Only under `allowed` may it have `least_mw`.

    `wears` gives each window a cost of wear of its own.
    """
    return _run(problem, problem.start[STORED], problem.windows.bounds, wears)[0]


def roll(period: Problem) -> Plan | None:
    """Likewise where each window starts from the one before; None if one has no plan."""
    plan, solved = _run(period, period.start[STORED], period.windows.kept)
    return plan if solved else None


def _run(
    problem: Problem, starts: Floats, kept: Ints, wears: Floats | None = None
) -> tuple[Plan, bool]:
    plant, windows, floors = problem.plant, problem.windows, _NONE
    if problem.least_mw is not None:
        to_store = [[plant.charge_efficiency], [1 / plant.discharge_efficiency]]
        floors = np.ascontiguousarray(problem.least_mw * (windows.step_h * np.array(to_store)))
    flows, described = np.empty((3, kept[-1])), describe(plant, windows.step_h)
    solved = _roll(
        described, RULES[plant.simultaneous],
        readonly(problem.energy.selling), readonly(windows.bounds), readonly(kept),
        readonly(starts), readonly(problem.end),
        described[WEAR : WEAR + 1] if wears is None else wears, floors, flows,
    )  # fmt: skip
    flows.setflags(write=False)
    return Plan(flows), solved


@compiled
def _roll(
    plant: Floats, rule: int, prices: Floats, bounds: Ints, kept: Ints, starts: Floats,
    ends: Floats, wears: Floats, floors: Floats, flows: Floats,
) -> bool:  # fmt: skip
    """Fill `flows`, and return whether every window was solved.

    Windows beyond `starts` begin where the one before ended. `ends` is `(2, windows)`, or `(2, 1)`
    for all, and `wears` likewise. `floors` is `(2, laid out)`, or empty.
    """
    windows, longest = len(bounds) - 1, 0
    for w in range(windows):
        longest = max(longest, bounds[w + 1] - bounds[w])
    by_levels = longest <= LONGEST and plant[LEAK] ** longest <= DEEPEST_DECAY
    space, lists = new_block(longest if by_levels else 0), np.empty(4 * longest + 4)
    block, moved = pointer(space), np.empty((3, longest))
    begins, keeps = offset(space, START * LANES), offset(space, KEEPS_RULES * LANES)
    rows, level, all_solved = 0, 0.0, True

    for w in range(windows):
        first, steps = bounds[w], bounds[w + 1] - bounds[w]
        lane, which = w % LANES, min(w, ends.shape[1] - 1)
        end_low, end_high = ends[0, which], ends[1, which]
        level, solved = starts[w] if w < len(starts) else level, False
        if by_levels:
            if lane == 0:
                rows = find_levels(
                    pointer(plant), rule, prices, bounds, w, ends, wears, floors, block,
                    pointer(lists),
                )  # fmt: skip
                # Most windows begin at the least that the one before may end with.
                for v in range(w, min(w + LANES, windows)):
                    before = min(v - 1, ends.shape[1] - 1)
                    begins[v - w] = starts[v] if v < len(starts) else ends[0, before]
            if lane == 0 or begins[lane] != level:
                begins[lane] = level
                follow_levels(pointer(plant), rule, block, rows)
            from_lane(block, lane, rows, steps, moved)
            solved = keeps[lane] > 0
        if (
            solved
            or _solve_generally(
                plant, rule, prices, first, steps, floors, level, end_low, end_high,
                wears[min(w, len(wears) - 1)], moved,
            )
            == SOLVED
        ):  # fmt: skip
            moved[2, steps - 1] = min(max(moved[2, steps - 1], end_low), end_high)
            level = _keep(plant, moved, flows, kept[w], kept[w + 1] - kept[w])
        else:
            all_solved = False
            for t in range(kept[w], kept[w + 1]):
                flows[0, t] = flows[1, t] = flows[2, t] = np.nan
    return all_solved and len(space) + len(lists) > 0  # which keeps both alive until here


@compiled
def _solve_generally(
    plant: Floats, rule: int, prices: Floats, first: int, steps: int, floors: Floats,
    level: float, end_low: float, end_high: float, wear: float, moved: Floats,
) -> int:  # fmt: skip
    """Fill `moved` by the general method, and return its outcome."""
    most_in, most_out = plant[MOST_IN], plant[MOST_OUT]
    per_in, eta_out = 1 / plant[ETA_IN], plant[ETA_OUT]
    moves, costs, floored = np.empty((steps, 3)), np.empty((steps, 2)), floors.shape[1] > 0
    lows, highs = np.full(steps, plant[LOW]), np.full(steps, plant[HIGH])
    lows[-1], highs[-1] = end_low, end_high
    for t in range(steps):
        least_in = floors[0, first + t] if floored else 0.0
        least_out = floors[1, first + t] if floored else 0.0
        buy, sell = prices[first + t] * per_in, (prices[first + t] - wear) * eta_out
        moves[t, 0], moves[t, 2] = least_in - most_out, most_in - least_out
        moves[t, 1], costs[t, 0], costs[t, 1] = least_in - least_out, sell, buy
        if sell > buy and rule == ALLOWED:
            moves[t, 1], costs[t, 0], costs[t, 1] = most_in - most_out, buy, sell
        elif sell > buy and rule == TIME_SHARED:
            costs[t, 0] = costs[t, 1] = blend(buy, sell, most_in, most_out)
    chosen = moved[2]
    outcome = best_moves(moves, costs, level, lows, highs, plant[LEAK], plant[HOLDING], chosen)
    if outcome != SOLVED:
        return outcome
    for t in range(steps):
        move, price = chosen[t], prices[first + t]
        wasting_pays = (price - wear) * eta_out > price * per_in
        if wasting_pays and rule == ALLOWED:
            put, taken = min(most_in, move + most_out), min(most_out, most_in - move)
        elif wasting_pays and rule == TIME_SHARED:
            put, taken = share_time(move, most_in, most_out)
        else:
            put = max(moves[t, 1], move) + (floors[1, first + t] if floored else 0.0)
            taken = put - move
        level = (level + move) / plant[LEAK]
        moved[0, t], moved[1, t], moved[2, t] = put, taken, level
    return SOLVED


@borrowing
def _keep(plant: Floats, moved: Floats, flows: Floats, first: int, steps: int) -> float:
    """Write a window's first steps as grid-side power, less rounding; return the level reached."""
    low, high, mw_in, mw_out = plant[LOW], plant[HIGH], plant[MW_IN], plant[MW_OUT]
    to_mw_in, to_mw_out = 1 / (plant[STEP_H] * plant[ETA_IN]), plant[ETA_OUT] / plant[STEP_H]
    tiny = RESOLUTION * max(high, plant[MOST_IN], plant[MOST_OUT])
    for t in range(steps):
        put, taken, level = moved[0, t], moved[1, t], moved[2, t]
        flows[0, at(first + t)] = clip(put * to_mw_in, 0.0, mw_in) if put > tiny else 0.0
        flows[1, at(first + t)] = clip(taken * to_mw_out, 0.0, mw_out) if taken > tiny else 0.0
        flows[2, at(first + t)] = clip(level, low, high) if level > low + tiny else low
    return flows[2, first + steps - 1]
