"""Optimal dispatch of a price-taking plant over rolling windows.

Measure flows at the store. In a step, a MWh put in costs `buy` and one taken out earns `sell`.
While the value of stored energy is concave, the optimal rule is two levels for each step: charge up
to where that value falls to `buy`, and discharge down to where it rises to `sell`. The level at
which the value equals any price λ obeys a recursion of its own, backwards from the window's end:

    level before a step = clip(level after it − what the step would store if energy were worth λ)

That has no branches and does not depend on the starting level, so a block of windows goes through
the processor's vector lanes together, and a forward pass reads off the schedule.

A negative price makes `sell` exceed `buy`, so that wasting energy pays. `allowed` stays concave,
and so does `time_shared`, at one blended price. `never` tries `time_shared`'s answer, and if that
wastes energy, hands the window to the general method in `piecewise`. So do very long windows, for
which the recursion's quadratic work no longer pays.
"""

from functools import lru_cache

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.errors import InfeasibleError
from solvers.horizon import Windows
from solvers.kernel.compiled import compiled, readonly
from solvers.kernel.piecewise import RESOLUTION, SLACK, best_moves
from solvers.plant import Band, Plant
from solvers.schedule import Commitment, Schedule

NEVER, TIME_SHARED, ALLOWED = 0, 1, 2
RULES = {"never": NEVER, "time_shared": TIME_SHARED, "allowed": ALLOWED}
LANES = 64
LONGEST = 600
"""The most steps in a window that the recursion takes."""
DEEPEST_DECAY = 1e3
"""Prices are discounted by self-discharge before they are compared; beyond this, digits go."""
NUDGE = 1e-13
"""Moves each level's price by a rounding error, so that among equal optima the plant rests."""

# The places in the array that describes a plant at one step length.
MOST_IN, MOST_OUT, LOW, HIGH, LEAK, HOLDING, WEAR, ETA_IN, ETA_OUT, STEP_H, MW_IN, MW_OUT = range(
    12
)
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
    failed, freed = _roll(
        _described(plant, windows.step_h), RULES[plant.simultaneous], readonly(prices),
        readonly(windows.bounds), readonly(windows.kept), float(start_mwh), ends, floors, flows,
    )  # fmt: skip
    if failed >= 0:
        raise InfeasibleError(f"no schedule keeps the plant's limits in horizon {failed + 1}")
    return Schedule(flows[0], flows[1], flows[2]), freed


@lru_cache(maxsize=1024)
def _ends(end: Band) -> Floats:
    return np.array(end, dtype=np.float64).reshape(2, 1)


@lru_cache(maxsize=1024)
def _described(plant: Plant, step_h: float) -> Floats:
    described = np.empty(12)
    described[MOST_IN] = plant.charge_mw * step_h * plant.charge_efficiency
    described[MOST_OUT] = plant.discharge_mw * step_h / plant.discharge_efficiency
    described[[LOW, HIGH]] = plant.min_mwh, plant.max_mwh
    described[LEAK] = 1 + step_h * plant.self_discharge_per_h
    described[HOLDING] = step_h * plant.holding_cost_per_mwh_h
    described[[WEAR, STEP_H]] = plant.wear_cost_per_mwh, step_h
    described[[ETA_IN, ETA_OUT]] = plant.charge_efficiency, plant.discharge_efficiency
    described[[MW_IN, MW_OUT]] = plant.charge_mw, plant.discharge_mw
    return described


@compiled
def _roll(
    plant: Floats, rule: int, prices: Floats, bounds: Ints, kept: Ints, level: float,
    ends: Floats, floors: Floats, flows: Floats,
) -> tuple[int, int]:  # fmt: skip
    """Fill `flows`; return the first infeasible window, or -1, and how many dropped their floors.

    `ends` is `(2, windows)`, or `(2, 1)` for all. `floors` is `(2, laid out)`, or empty.
    """
    windows, longest = len(bounds) - 1, 0
    for w in range(windows):
        longest = max(longest, bounds[w + 1] - bounds[w])
    by_levels = longest <= LONGEST and plant[LEAK] ** longest <= DEEPEST_DECAY
    block = np.zeros((7, longest if by_levels else 0, min(LANES, windows)))
    moved = np.empty((3, longest))
    rows = freed = 0

    for w in range(windows):
        first, steps = bounds[w], bounds[w + 1] - bounds[w]
        lane, which = w % LANES, min(w, ends.shape[1] - 1)
        end_low, end_high = ends[0, which], ends[1, which]
        solved = False
        if by_levels:
            if lane == 0:
                rows = _find_levels(plant, rule, prices, bounds, w, ends, floors, block)
            solved = _follow_levels(
                plant, rule, prices, first, steps, floors, block, rows - steps, lane,
                level, end_low, end_high, moved,
            )  # fmt: skip
        floored = floors.shape[1] > 0
        while not solved:
            solved = _solve_generally(
                plant, rule, prices, first, steps, floors, floored, level, end_low, end_high, moved
            )
            if not solved and not floored:
                return w, freed
            if not solved:
                floored, freed = False, freed + 1
        moved[2, steps - 1] = min(max(moved[2, steps - 1], end_low), end_high)
        level = _keep(plant, moved, flows, kept[w], kept[w + 1] - kept[w])
    return -1, freed


@compiled
def _blend(buy: float, sell: float, most_in: float, most_out: float) -> float:
    """The price of moving from all discharge to all charge by sharing the step's time."""
    return (buy * most_in + sell * most_out) / max(most_in + most_out, 1e-300)


@compiled
def _find_levels(
    plant: Floats, rule: int, prices: Floats, bounds: Ints, first_window: int,
    ends: Floats, floors: Floats, block: Floats,
) -> int:  # fmt: skip
    """Find both levels of every step in a block of windows, and return the rows used.

    A window is a column, and all end in the last row. Rows above a short window hold leftovers,
    which nothing reads.
    """
    most_in, most_out, low, high = plant[MOST_IN], plant[MOST_OUT], plant[LOW], plant[HIGH]
    leak, holding, wear = plant[LEAK], plant[HOLDING], plant[WEAR]
    per_in, eta_out = 1 / plant[ETA_IN], plant[ETA_OUT]
    fill_to, drain_to, buys, sells = block[0], block[1], block[2], block[3]
    least_in, least_out, end_of = block[4], block[5], block[6]
    lanes, rows = min(LANES, len(bounds) - 1 - first_window), 0
    floored = floors.shape[1] > 0
    for w in range(first_window, first_window + lanes):
        rows = max(rows, bounds[w + 1] - bounds[w])
    for lane in range(lanes):
        first, stop = bounds[first_window + lane], bounds[first_window + lane + 1]
        for i in range(first, stop):
            fill_to[i + rows - stop, lane] = prices[i]
        if floored:
            for i in range(first, stop):
                least_in[i + rows - stop, lane] = floors[0, i]
                least_out[i + rows - stop, lane] = floors[1, i]

    # Prices in the last step's terms: what energy costs once leakage and holding are paid for.
    growth, rent = leak, holding
    for t in range(rows - 1, -1, -1):
        for lane in range(lanes):
            buy, sell = fill_to[t, lane] * per_in, (fill_to[t, lane] - wear) * eta_out
            blended = _blend(buy, sell, most_in, most_out)
            shares = (sell > buy) & (rule != ALLOWED)
            buys[t, lane] = (blended if shares else buy) * growth + rent
            sells[t, lane] = (blended if shares else sell) * growth + rent
        growth, rent = growth * leak, rent + holding * growth

    for t in range(rows):
        fill, drain = fill_to[t], drain_to[t]
        above, under = end_of[0], end_of[end_of.shape[0] - 1]
        _start_levels(buys[t], sells[t], ends, first_window, lanes, leak, fill, drain)
        for lane in range(lanes):
            above[lane] = buys[t, lane] + NUDGE * (1 + abs(buys[t, lane]))
            under[lane] = sells[t, lane] - NUDGE * (1 + abs(sells[t, lane]))
        for later in range(rows - 1, t, -1):
            buy_at, sell_at = buys[later], sells[later]
            floor_in, floor_out = least_in[later], least_out[later]
            for lane in range(lanes):
                buy, sell = buy_at[lane], sell_at[lane]
                rest_in, rest_out = floor_in[lane], floor_out[lane]
                worth = above[lane]
                level = fill[lane] - (most_in if worth > buy else rest_in)
                level += most_out if worth < sell else rest_out
                level = level if level > low else low
                fill[lane] = leak * (level if level < high else high)
                worth = under[lane]
                level = drain[lane] - (most_in if worth > buy else rest_in)
                level += most_out if worth < sell else rest_out
                level = level if level > low else low
                drain[lane] = leak * (level if level < high else high)
    return rows


@compiled
def _start_levels(
    buys: Floats, sells: Floats, ends: Floats, first_window: int, lanes: int, leak: float,
    fill: Floats, drain: Floats,
) -> None:  # fmt: skip
    """After the last step energy is worth nothing, so only a negative price fills the store."""
    for lane in range(lanes):
        which = min(first_window + lane, ends.shape[1] - 1)
        fill[lane] = leak * ends[1 if buys[lane] < 0 else 0, which]
        drain[lane] = leak * ends[0 if sells[lane] > 0 else 1, which]


@compiled
def _follow_levels(
    plant: Floats, rule: int, prices: Floats, first: int, steps: int, floors: Floats,
    block: Floats, row: int, lane: int, level: float, end_low: float, end_high: float,
    moved: Floats,
) -> bool:  # fmt: skip
    """Fill `moved` with energy in, energy out and level. Return whether that keeps every rule."""
    most_in, most_out, low, high = plant[MOST_IN], plant[MOST_OUT], plant[LOW], plant[HIGH]
    wear, per_in, eta_out = plant[WEAR], 1 / plant[ETA_IN], plant[ETA_OUT]
    kept_share = 1 / plant[LEAK]
    scale = max(high, most_in, most_out)
    floored, excess = floors.shape[1] > 0, 0.0
    for t in range(steps):
        fill, drain, price = block[0, row + t, lane], block[1, row + t, lane], prices[first + t]
        least_in = floors[0, first + t] if floored else 0.0
        least_out = floors[1, first + t] if floored else 0.0
        wasting_pays = (price - wear) * eta_out > price * per_in
        if wasting_pays and rule == ALLOWED:
            put = min(max(fill + most_out - level, least_in), most_in)
            taken = min(max(level + most_in - drain, least_out), most_out)
        else:
            put = min(max(fill + least_out - level, least_in), most_in)
            taken = min(max(level - (drain - least_in), least_out), most_out)
            if wasting_pays:
                put, taken = _share_time(put - taken, most_in, most_out)
                if rule == NEVER and min(put, taken) > RESOLUTION * scale:
                    return False
        level = (level + put - taken) * kept_share
        moved[0, t], moved[1, t], moved[2, t] = put, taken, level
        excess = max(excess, max(low - level, level - high))
    return max(excess, end_low - level, level - end_high) <= SLACK * scale


@compiled
def _share_time(move: float, most_in: float, most_out: float) -> tuple[float, float]:
    """The flows in and out that use the whole step and add up to `move`."""
    charging = (move + most_out) / max(most_in + most_out, 1e-300)
    return charging * most_in, (1 - charging) * most_out


@compiled
def _solve_generally(
    plant: Floats, rule: int, prices: Floats, first: int, steps: int, floors: Floats,
    floored: bool, level: float, end_low: float, end_high: float, moved: Floats,
) -> bool:  # fmt: skip
    """Fill `moved` by the general method. Return whether the window is feasible."""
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
            costs[t, 0] = costs[t, 1] = _blend(buy, sell, most_in, most_out)
    chosen = moved[2]
    if not best_moves(
        moves, costs, level, plant[LOW], plant[HIGH], end_low, end_high,
        plant[LEAK], plant[HOLDING], chosen,
    ):  # fmt: skip
        return False
    for t in range(steps):
        move, price = chosen[t], prices[first + t]
        wasting_pays = (price - wear) * eta_out > price * per_in
        if wasting_pays and rule == ALLOWED:
            put, taken = min(most_in, move + most_out), min(most_out, most_in - move)
        elif wasting_pays and rule == TIME_SHARED:
            put, taken = _share_time(move, most_in, most_out)
        else:
            put = max(moves[t, 1], move) + (floors[1, first + t] if floored else 0.0)
            taken = put - move
        level = (level + move) / plant[LEAK]
        moved[0, t], moved[1, t], moved[2, t] = put, taken, level
    return True


@compiled
def _keep(plant: Floats, moved: Floats, flows: Floats, first: int, steps: int) -> float:
    """Write a window's first steps as grid-side power, less rounding; return the level reached."""
    low, high, mw_in, mw_out = plant[LOW], plant[HIGH], plant[MW_IN], plant[MW_OUT]
    to_mw_in, to_mw_out = 1 / (plant[STEP_H] * plant[ETA_IN]), plant[ETA_OUT] / plant[STEP_H]
    tiny = RESOLUTION * max(high, plant[MOST_IN], plant[MOST_OUT])
    for t in range(steps):
        put, taken, level = moved[0, t], moved[1, t], moved[2, t]
        flows[0, first + t] = min(put * to_mw_in, mw_in) if put > tiny else 0.0
        flows[1, first + t] = min(taken * to_mw_out, mw_out) if taken > tiny else 0.0
        flows[2, first + t] = min(level, high) if level > low + tiny else low
    return flows[2, first + steps - 1]
