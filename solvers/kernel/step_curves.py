"""The route for a site and balancing, with reserves sold: dynamic programming over the level.

Only the stored energy links one step to the next. So each step is reduced to a curve, its best
reward for each move of that energy (`simplex`), `best_moves` picks the moves, and the flows are
read back off the curves. The binary choices are settled inside a step's curve: under `never` it is
the discharging side joined to the charging side, and otherwise the better of up and down.
"""

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.kernel import simplex
from solvers.kernel.compiled import compiled, readonly
from solvers.kernel.piecewise import SOLVED, best_moves
from solvers.kernel.simplex import (
    CHARGE,
    CURTAILED,
    DISCHARGE,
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
from solvers.problem.plan import RESERVES, STORED, Plan
from solvers.problem.problem import Problem

_ROUNDING = 1e-11
"""Flows below this share of the rating, and slopes that differ by less, are rounding."""
_MOST_ROWS = 8 * MOST_POINTS
"""The longest curve: two pieces of two rows each, between any two points of two curves."""


def solve(problem: Problem) -> Plan | None:
    """It leaves out minimum powers, ramps, caps and depreciation."""
    plant, limits, energy, site = problem.plant, problem.limits, problem.energy, problem.site
    if (sold := problem.sold()) is None or energy.impact or limits.inflow_mw:
        return None
    if problem.continued is not None:
        return None
    called = problem.called_mw(sold)
    if site and site.has_fees:
        beside = site.output_mw, site.load_mw, called, energy.position_mw
        if problem.balancing or any(map(np.any, beside)):
            return None
    shared = plant.simultaneous == "time_shared" and plant.charge_mw > 0
    described = [
        plant.charge_mw,
        plant.discharge_mw,
        plant.charge_efficiency,
        plant.discharge_efficiency,
        plant.wear_cost_per_mwh,
        plant.discharge_mw / plant.charge_mw if shared else 0.0,
        _ROUNDING * max(plant.charge_mw, plant.discharge_mw),
    ]
    step_h, lasts = problem.step_h, problem.windows.bounds[1:] - 1
    drift_mw = plant.charge_efficiency * called[1] - called[0] / plant.discharge_efficiency
    levels = problem.level_bounds(sold)
    levels[:, lasts] = problem.end.clip(levels[0, lasts], levels[1, lasts])
    flows = np.full((RESERVES + len(sold), problem.steps), np.nan)
    flows[RESERVES:] = sold
    _solve_windows(
        np.array(described, dtype=np.float64), plant.simultaneous == "never", _terms(problem, sold),
        readonly(problem.windows.bounds), readonly(problem.start[STORED]), levels,
        step_h * (drift_mw - limits.outflow_mw), plant.leak(step_h),
        float(step_h * plant.holding_cost_per_mwh_h), float(step_h), flows,
    )  # fmt: skip
    return Plan(flows)


def _terms(problem: Problem, sold: Floats) -> Floats:
    """`(laid out, simplex.TERMS)`. Bounds that a resting store would miss are eased to let it."""
    energy, site, balancing = problem.energy, problem.site, problem.balancing
    table = np.zeros((simplex.TERMS, problem.steps))
    table[simplex.POSITION] = 0.0 if energy.position_mw is None else energy.position_mw
    table[simplex.SELLING] = energy.selling
    table[simplex.BUYING] = energy.selling if energy.buying is None else energy.buying
    output = problem.output_mw
    least, most = np.full(problem.steps, -np.inf), np.full(problem.steps, np.inf)
    if site:
        table[simplex.OUTPUT], table[simplex.FREE_CUT] = output, site.free_curtailment_mw
        table[simplex.CUT_COST] = site.curtailment_cost
        table[simplex.SELLING] -= site.export_fee
        table[simplex.BUYING] += site.import_fee
        least, most = problem.flow_bounds(sold)
    if problem.reserves:
        least_net, most_net = problem.net_bounds(sold)
        least, most = np.maximum(least, least_net), np.minimum(most, output + most_net)
    table[simplex.MOST] = most = most.clip(0)
    table[simplex.LEAST] = np.minimum(least, np.where(output > most, 0.0, output))
    if balancing:
        table[simplex.FREE_SALE] = balancing.free_discharge_mw
        table[simplex.SALE_COST] = balancing.discharge_cost
        table[simplex.UP_OFFER :: 2] = *balancing.offer_mw, *balancing.spare_mw
        table[simplex.UP_OFFER + 1 :: 2] = *balancing.offer_gain, *balancing.spare_gain
    return np.ascontiguousarray(table.T)


@compiled
def _solve_windows(
    plant: Floats, never: bool, terms: Floats, bounds: Ints, starts: Floats, levels: Floats,
    drift: Floats, leak: float, holding: float, step_h: float, flows: Floats,
) -> None:  # fmt: skip
    """Fill in the windows of a plan that can be solved. `levels` bounds the level in each step."""
    work, names = workspace()
    curves, pair = np.empty((2 * _MOST_ROWS, FIELDS)), np.empty((2 * MOST_POINTS, FIELDS))
    tiny = plant[TINY_MW]
    for window in range(len(starts)):
        first, stop = bounds[window], bounds[window + 1]
        steps, rows = stop - first, np.zeros(stop - first + 1, np.int64)
        for t in range(steps):
            if rows[t] + _MOST_ROWS > len(curves):
                curves = np.concatenate((curves, curves))
            rows[t + 1] = _curve(plant, never, terms, first + t, work, names, pair, curves, rows[t])

        moves, costs = _pieces(curves, rows, step_h, tiny)
        for t in range(steps):
            for piece in range(moves.shape[1]):
                moves[t, piece] += drift[first + t]
        chosen, level = np.zeros(steps), starts[window]
        lows, highs = levels[0, first:stop], levels[1, first:stop]
        if best_moves(moves, costs, level, lows, highs, leak, holding, chosen) != SOLVED:
            continue
        for t in range(steps):
            move = (chosen[t] - drift[first + t]) / step_h
            _read_flows(curves, rows[t], rows[t + 1], move, tiny, flows, first + t)
            level = (level + chosen[t]) / leak
            flows[STORED, first + t] = min(max(level, lows[t]), highs[t])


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
    for place, field in enumerate((CHARGE, DISCHARGE, CHARGE, CURTAILED, UP, DOWN)):
        flow = _along(curves, row, field, move) if between else curves[row, field]
        flows[place, t] = flow if flow > tiny else 0.0  # the level is written afterwards
