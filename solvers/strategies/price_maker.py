"""The price-maker's global optimum, Brijs's non-convex MIQP (14) to (20), by refining steps.

On a step of the curve, what the price's move adds to the revenue is a parabola. Its two tangents
lie above it if it opens downwards, and its chord if upwards. The optimum on those lines is an upper
bound, and that schedule's profit on the true curves is a lower one. Steps are split around the
schedule until the two meet. The lines' error falls with the square of a step's width, where a level
step's would fall only in proportion, so a few rounds suffice.
"""

from time import perf_counter

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.engine import Engine
from solvers.lp.highs import relative_gap
from solvers.markets.impact import Curves, Impact, stepped
from solvers.problem.objective import objective
from solvers.problem.pieces import Pieces
from solvers.problem.plan import Plan
from solvers.problem.problem import Problem, Solve

TOLERANCE = 1e-6
"""The bounds have met when they differ by this share of the profit."""
MOST_ROUNDS = 100
_FIRST_SPLIT = 2
_AROUND = np.array([-0.25, -0.06, 0.0, 0.06, 0.25])
"""Where a step is split, from the schedule's volume, as shares of its width."""


def plan_with_impact(
    engine: Engine, problem: Problem, impact: Impact, curves: Curves
) -> tuple[Plan, Floats]:
    """One window's plan, and the money an hour that the method expects from moving prices."""
    plant, solve = problem.plant, engine.solve_nearest
    if (
        impact.method == "taker"
        or not curves.shifts.any()
        or not plant.charge_mw + plant.discharge_mw
    ):
        return solve(problem), np.zeros(problem.steps)
    if impact.method == "exact":
        plan = exact_plan(problem, curves, solve, engine.time_limit_s)
        return plan, plan.net_mw * curves.shift(plan.net_mw)
    pieces = stepped(curves, plant, impact.method, impact.step_height_per_mwh)
    plan = solve(problem._replace(energy=problem.energy._replace(impact=pieces)))
    # A solver may leave a volume a tolerance outside the step that it chose.
    return plan, pieces.at(plan.net_mw, 100 * problem.rounding)


def exact_plan(problem: Problem, curves: Curves, solve: Solve, time_limit_s: float) -> Plan:
    plant, steps, step_h = problem.plant, problem.steps, problem.step_h
    corners = np.unique(np.clip(curves.volumes_mw, -plant.charge_mw, plant.discharge_mw))
    places = np.arange(_FIRST_SPLIT * (len(corners) - 1) + 1) / _FIRST_SPLIT
    first = np.interp(places, np.arange(len(corners)), corners)
    step, edge_mw = np.arange(steps).repeat(len(first)), np.tile(first, steps)

    deadline = perf_counter() + time_limit_s
    least = 1e-2 * problem.rounding * float(np.abs(problem.energy.selling).max() + 1)
    lower, upper = -np.inf, np.inf
    for _ in range(MOST_ROUNDS):
        pieces = _above(curves, step, edge_mw)
        plan = solve(problem._replace(energy=problem.energy._replace(impact=pieces)))
        if len(problem.unsolved(plan)):
            return plan
        net_mw, profit = plan.net_mw, float(objective(problem, plan)[0])
        true = step_h * net_mw * curves.shift(net_mw)
        excess = step_h * pieces.at(net_mw, problem.rounding) - true
        profit += float(true.sum())
        if profit > lower:
            best, lower = plan, profit
        upper = min(upper, profit + float(excess.sum()))
        allowed = max(TOLERANCE * abs(lower), least)
        if upper - lower <= allowed:
            return best._replace(gap=plan.gap)
        if plan.gap or perf_counter() > deadline:
            break
        loose = np.flatnonzero(excess > allowed / (2 * steps))
        step, edge_mw = _split(step, edge_mw, loose, net_mw[loose], 10 * problem.rounding)
    return best._replace(gap=plan.gap + relative_gap(lower, upper))


def _above(curves: Curves, step: Ints, edge_mw: Floats) -> Pieces:
    """Two lines between each pair of edges, which touch the parabola at the edges."""
    inner = step[1:] == step[:-1]
    step, low, high = step[1:][inner], edge_mw[:-1][inner], edge_mw[1:][inner]
    middle = (low + high) / 2
    offset, rate = curves.line(step, curves.segment(middle))
    # A line through the parabola at u and v; a tangent has u = v.
    u = np.stack([low, high], axis=1)
    v = np.where((rate < 0)[:, None], u, u[:, ::-1])
    return Pieces(
        step.repeat(2),
        np.stack([low, middle], axis=1).ravel(),
        np.stack([middle, high], axis=1).ravel(),
        (-rate[:, None] * u * v).ravel(),
        (offset[:, None] + rate[:, None] * (u + v)).ravel(),
    )


def _split(
    step: Ints, edge_mw: Floats, loose: Ints, volume_mw: Floats, least_mw: float
) -> tuple[Ints, Floats]:
    """Add edges at and around the volumes of the `loose` steps."""
    # Complex numbers sort by their real part first.
    above = (step + 1j * edge_mw).searchsorted(loose + 1j * volume_mw)
    low, high = edge_mw[above - 1, None], edge_mw[above, None]
    added = volume_mw[:, None] + (high - low) * _AROUND
    inside = (added > low + least_mw) & (added < high - least_mw)
    places = above.repeat(inside.sum(axis=1))
    return np.insert(step, places, step[places]), np.insert(edge_mw, places, added[inside])
