"""The fast path: a stage solved exactly by dynamic programming over the stored energy.

Only the stored energy links one step to the next. So each step is reduced to a curve, its best
reward for each move of that energy (`simplex`), `best_moves` picks the moves, and the flows are
read back off the curves. The binary choices are settled inside a step's curve: under `never` it is
the discharging side joined to the charging side, and otherwise the better of up and down.
"""

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.hybrid.simplex import (
    CHARGE,
    DOWN,
    FIELDS,
    MOST_POINTS,
    MOVE,
    REWARD,
    SLOPE,
    TINY_MW,
    UP,
    trace,
    workspace,
)
from solvers.hybrid.stage import Plan, Stage
from solvers.kernel.compiled import compiled, readonly
from solvers.kernel.piecewise import SOLVED, best_moves, check_outcome

_ROUNDING = 1e-11
"""Flows below this share of the rating, and slopes that differ by less, are rounding."""
_MOST_ROWS = 8 * MOST_POINTS
"""The longest curve: two pieces of two rows each, between any two points of two curves."""


def solve_stage(stage: Stage) -> Plan:
    plant, step_h = stage.plant, stage.step_h
    shared = plant.simultaneous == "time_shared" and plant.charge_mw > 0
    described = [
        plant.charge_mw,
        plant.discharge_mw,
        plant.charge_efficiency,
        plant.discharge_efficiency,
        plant.wear_cost_per_mwh,
        stage.grid_limit_mw,
        plant.discharge_mw / plant.charge_mw if shared else 0.0,
        _ROUNDING * max(plant.charge_mw, plant.discharge_mw),
    ]
    flows = np.empty((len(Plan._fields), len(stage.terms)))
    outcome, window = _solve_windows(
        np.array(described, dtype=np.float64), plant.simultaneous == "never",
        readonly(stage.terms), readonly(stage.bounds), readonly(stage.start_mwh), stage.end_mwh,
        float(plant.min_mwh), float(plant.max_mwh), plant.leak(step_h),
        float(step_h * plant.holding_cost_per_mwh_h), float(step_h), flows,
    )  # fmt: skip
    check_outcome(outcome, window)
    return Plan(*flows)


@compiled
def _solve_windows(
    plant: Floats, never: bool, terms: Floats, bounds: Ints, starts: Floats, ends: Floats,
    low: float, high: float, leak: float, holding: float, step_h: float, flows: Floats,
) -> tuple[int, int]:  # fmt: skip
    """Fill `flows`, whose rows are the fields of `Plan`. Return the outcome, and its window."""
    work, names = workspace()
    curves, pair = np.empty((2 * _MOST_ROWS, FIELDS)), np.empty((2 * MOST_POINTS, FIELDS))
    tiny = plant[TINY_MW]
    for window in range(len(starts)):
        first, steps = bounds[window], bounds[window + 1] - bounds[window]
        rows = np.zeros(steps + 1, np.int64)
        for t in range(steps):
            if rows[t] + _MOST_ROWS > len(curves):
                curves = np.concatenate((curves, curves))
            rows[t + 1] = _curve(plant, never, terms, first + t, work, names, pair, curves, rows[t])

        moves, costs = _pieces(curves, rows, step_h, tiny)
        chosen, level = np.zeros(steps), starts[window]
        least, most = ends[window, 0], ends[window, 1]
        outcome = best_moves(moves, costs, level, low, high, least, most, leak, holding, chosen)
        if outcome != SOLVED:
            return outcome, window
        for t in range(steps):
            _read_flows(curves, rows[t], rows[t + 1], chosen[t] / step_h, tiny, flows, first + t)
            level = (level + chosen[t]) / leak
            flows[-1, first + t] = min(max(level, low), high)
        flows[-1, first + steps - 1] = min(max(level, least), most)
    return SOLVED, 0


@compiled
def _curve(
    plant: Floats, never: bool, terms: Floats, t: int, work: Floats, names: Ints, pair: Floats,
    curves: Floats, at: int,
) -> int:  # fmt: skip
    """Write step `t`'s curve from row `at`, and return its end. Flows may jump at equal moves."""
    if never:
        middle = trace(plant, terms, t, False, True, True, True, work, names, curves, at)
        end = trace(plant, terms, t, True, False, True, True, work, names, curves, middle)
        curves[middle - 1, MOVE] = curves[middle, MOVE] = 0.0
        return end
    end = trace(plant, terms, t, True, True, True, True, work, names, curves, at)
    both = False
    for row in range(at + 1, end):
        up = max(curves[row - 1, UP], curves[row, UP])
        down = max(curves[row - 1, DOWN], curves[row, DOWN])
        both |= min(up, down) > plant[TINY_MW]
    if not both:
        return end
    middle = trace(plant, terms, t, True, True, True, False, work, names, pair, 0)
    end = trace(plant, terms, t, True, True, False, True, work, names, pair, middle)
    return _better(pair, middle, end, curves, at)


@compiled
def _better(pair: Floats, middle: int, end: int, curves: Floats, at: int) -> int:
    """The upper envelope of `pair[:middle]` and `pair[middle:end]`, which span the same moves."""
    one, other, left = 1, middle + 1, pair[0, MOVE]
    while one < middle and other < end:
        right = min(pair[one, MOVE], pair[other, MOVE])
        leads_left = _along(pair, one, REWARD, left) - _along(pair, other, REWARD, left)
        leads_right = _along(pair, one, REWARD, right) - _along(pair, other, REWARD, right)
        if leads_left * leads_right < 0:
            crossing = left + (right - left) * leads_left / (leads_left - leads_right)
            at = _copy_piece(pair, one if leads_left > 0 else other, left, crossing, curves, at)
            left, leads_left = crossing, 0.0
        winner = one if leads_left + leads_right >= 0 else other
        at, left = _copy_piece(pair, winner, left, right, curves, at), right
        one, other = one + (pair[one, MOVE] <= right), other + (pair[other, MOVE] <= right)
    return at


@compiled
def _along(curves: Floats, row: int, field: int, move: float) -> float:
    """A field at `move`, on the piece that ends in `row`."""
    share = (move - curves[row - 1, MOVE]) / (curves[row, MOVE] - curves[row - 1, MOVE])
    return (1 - share) * curves[row - 1, field] + share * curves[row, field]


@compiled
def _copy_piece(pair: Floats, row: int, left: float, right: float, curves: Floats, at: int) -> int:
    for place, move in ((at, left), (at + 1, right)):
        curves[place, MOVE], curves[place, SLOPE] = move, pair[row, SLOPE]
        for field in range(CHARGE, FIELDS):
            curves[place, field] = _along(pair, row, field, move)
    return at + 2


@compiled
def _pieces(curves: Floats, rows: Ints, step_h: float, tiny: float) -> tuple[Floats, Floats]:
    """The curves as `best_moves` takes them: equally long, with pieces of one slope joined."""
    steps, longest, most = len(rows) - 1, np.diff(rows).max(), 1
    moves, costs = np.empty((steps, longest + 1)), np.zeros((steps, longest))
    for t in range(steps):
        count, moves[t, 0] = 0, step_h * curves[rows[t], MOVE]
        for row in range(rows[t] + 1, rows[t + 1]):
            if curves[row, MOVE] - curves[row - 1, MOVE] > tiny:
                cost = -curves[row, SLOPE]
                if count == 0 or abs(cost - costs[t, count - 1]) > _ROUNDING:
                    costs[t, count] = cost
                    count += 1
                moves[t, count] = step_h * curves[row, MOVE]
        most = max(most, count)
        for piece in range(count, longest):
            moves[t, piece + 1], costs[t, piece] = moves[t, count], costs[t, max(count - 1, 0)]
    return moves[:, : most + 1].copy(), costs[:, :most].copy()


@compiled
def _read_flows(
    curves: Floats, at: int, end: int, move: float, tiny: float, flows: Floats, t: int
) -> None:
    row = at
    while row < end - 1 and curves[row, MOVE] < move - tiny:
        row += 1
    between = row > at and curves[row, MOVE] > move + tiny
    for field in range(CHARGE, FIELDS):
        flow = _along(curves, row, field, move) if between else curves[row, field]
        flows[field - CHARGE, t] = flow if flow > tiny else 0.0
