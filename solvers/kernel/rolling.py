"""Optimal dispatch of a price-taking plant over rolling windows.

Most windows are solved by the two-level rule in `levels`, which needs the value of stored energy to
be concave. A negative price makes wasting energy pay. `allowed` stays concave then, and so does
`time_shared`, at one blended price. `never` tries `time_shared`'s answer, and if that wastes
energy, hands the window to the general method in `piecewise`. So do very long windows, whose
blocks would fill memory.
"""

from functools import lru_cache

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.kernel.compiled import at, borrowing, compiled, readonly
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
    LANES,
    blend,
    clip,
    find_levels,
    follow_levels,
    new_block,
    share_time,
)
from solvers.kernel.piecewise import INFEASIBLE, RESOLUTION, SOLVED, best_moves, check_outcome
from solvers.problem.plant import Band, Plant
from solvers.problem.windows import Windows
from solvers.schedule import Commitment, Schedule

LONGEST = 600
"""The most steps in a window that the two-level rule takes."""
DEEPEST_DECAY = 1e3
"""Prices are discounted by self-discharge before they are compared; beyond this, digits go."""
_NONE = np.empty((2, 0))


def dispatch(
    plant: Plant, prices: Floats, windows: Windows, start_mwh: float, end: Band
) -> Schedule:
    """The optimal schedule for laid-out `prices`, each window ending within `end`."""
    return _run(plant, prices, windows, start_mwh, _ends(end), _NONE)[0]


def dispatch_committed(
    plant: Plant, prices: Floats, days: Windows, commitment: Commitment
) -> tuple[Schedule, int]:
    """The optimal schedule that delivers a commitment, for a plant whose rule is `allowed`.

    A day on which no schedule can deliver it is freed from it. Their number is returned too.
    """
    ends = np.stack([commitment.end_mwh, commitment.end_mwh])
    floors = np.stack(
        [
            commitment.charge_mw * (days.step_h * plant.charge_efficiency),
            commitment.discharge_mw * (days.step_h / plant.discharge_efficiency),
        ]
    )
    return _run(plant, prices, days, plant.initial_mwh, ends, floors)


def _run(
    plant: Plant, prices: Floats, windows: Windows, start_mwh: float, ends: Floats, floors: Floats
) -> tuple[Schedule, int]:
    flows = np.empty((3, windows.kept[-1]))
    outcome, window, freed = _roll(
        describe(plant, windows.step_h), RULES[plant.simultaneous], readonly(prices),
        readonly(windows.bounds), readonly(windows.kept), float(start_mwh), ends, floors, flows,
    )  # fmt: skip
    check_outcome(outcome, window)
    flows.setflags(write=False)
    return Schedule(flows[0], flows[1], flows[2]), freed


@lru_cache(maxsize=1024)
def _ends(end: Band) -> Floats:
    return np.array(end, dtype=np.float64).reshape(2, 1)


@compiled
def _roll(
    plant: Floats, rule: int, prices: Floats, bounds: Ints, kept: Ints, level: float,
    ends: Floats, floors: Floats, flows: Floats,
) -> tuple[int, int, int]:  # fmt: skip
    """Fill `flows`; return the outcome, the window that failed, and how many dropped their floors.

    `ends` is `(2, windows)`, or `(2, 1)` for all. `floors` is `(2, laid out)`, or empty.
    """
    windows, longest = len(bounds) - 1, 0
    for w in range(windows):
        longest = max(longest, bounds[w + 1] - bounds[w])
    by_levels = longest <= LONGEST and plant[LEAK] ** longest <= DEEPEST_DECAY
    block = new_block(longest if by_levels else 0)
    moved = np.empty((3, longest))
    rows = freed = 0

    for w in range(windows):
        first, steps = bounds[w], bounds[w + 1] - bounds[w]
        lane, which = w % LANES, min(w, ends.shape[1] - 1)
        end_low, end_high = ends[0, which], ends[1, which]
        solved = False
        if by_levels:
            if lane == 0:
                rows = find_levels(plant, rule, prices, bounds, w, ends, floors, block)
            solved = follow_levels(
                plant, rule, prices, first, steps, floors, block, rows - steps, lane,
                level, end_low, end_high, moved,
            )  # fmt: skip
        floored = floors.shape[1] > 0
        while not solved:
            outcome = _solve_generally(
                plant, rule, prices, first, steps, floors, floored, level, end_low, end_high, moved
            )
            solved = outcome == SOLVED
            if outcome == INFEASIBLE and floored:
                floored, freed = False, freed + 1
            elif not solved:
                return outcome, w, freed
        moved[2, steps - 1] = min(max(moved[2, steps - 1], end_low), end_high)
        level = _keep(plant, moved, flows, kept[w], kept[w + 1] - kept[w])
    return SOLVED, 0, freed


@compiled
def _solve_generally(
    plant: Floats, rule: int, prices: Floats, first: int, steps: int, floors: Floats,
    floored: bool, level: float, end_low: float, end_high: float, moved: Floats,
) -> int:  # fmt: skip
    """Fill `moved` by the general method, and return its outcome."""
    most_in, most_out = plant[MOST_IN], plant[MOST_OUT]
    wear, per_in, eta_out = plant[WEAR], 1 / plant[ETA_IN], plant[ETA_OUT]
    moves, costs = np.empty((steps, 3)), np.empty((steps, 2))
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
    outcome = best_moves(
        moves, costs, level, plant[LOW], plant[HIGH], end_low, end_high,
        plant[LEAK], plant[HOLDING], chosen,
    )  # fmt: skip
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
