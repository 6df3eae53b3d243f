"""Energy with regulation capacity by dynamic programming, for a plant whose rule is `never`.

At a positive price the plant offers all its headroom, which is the least of a few limits. So the
capacity need not be decided: it follows from the schedule.
"""

import numpy as np

from solvers.arrays import Floats
from solvers.limits.problem import Capacity, Plan, Problem
from solvers.limits.stages import level_stages, plan_of_moves
from solvers.segments.headroom import best_moves


def solve_regulation(problem: Problem) -> Plan | None:
    """The best plan without ramps, caps and depreciation; None if this route cannot find it."""
    plant, limits, step_h = problem.plant, problem.limits, problem.step_h
    blocks = any(capacity and capacity.block > 1 for capacity in (problem.up, problem.down))
    further = limits.minimums or limits.inflow_mw or problem.pieces or blocks
    if further or plant.simultaneous != "never":
        return None
    steps, most_mw = len(problem.prices), _load_mw(problem)
    moves = np.zeros((steps, 3))
    moves[:, 0] = -step_h * np.minimum(plant.discharge_mw, most_mw) / plant.discharge_efficiency
    moves[:, 2] = step_h * plant.charge_mw * plant.charge_efficiency
    stages, found = level_stages(problem), np.empty((2, steps))
    if not best_moves(moves, _planes(problem), stages, float(problem.start.stored_mwh), found):
        return None
    plan = plan_of_moves(problem, stages, found)
    up_mw, down_mw = headroom(problem, plan, most_mw)
    return plan._replace(
        up_mw=up_mw * (_paid(problem.up, steps) > 0),
        down_mw=down_mw * (_paid(problem.down, steps) > 0),
    )


def headroom(problem: Problem, plan: Plan, load_mw: Floats | float) -> tuple[Floats, Floats]:
    """The most capacity, up and down, that a schedule leaves in each step."""
    plant, step_h, net_mw, stored = problem.plant, problem.step_h, plan.net_mw, plan.stored_mwh
    per_mwh = 1 / (step_h * plant.charge_efficiency)
    up = [
        plant.discharge_mw - net_mw,
        (stored - plant.min_mwh) * plant.discharge_efficiency / step_h,
    ]
    down = [plant.charge_mw + net_mw, (plant.max_mwh - stored) * per_mwh]
    if problem.strict_headroom:
        before = np.concatenate([[problem.start.stored_mwh], stored[:-1]])
        up.append(load_mw - net_mw)
        down.append((problem.fullest_mwh - before) * per_mwh + net_mw)
    least = np.min([up, down], axis=1)
    least = np.where(least > problem.rounding, least, 0.0)
    return least[0], least[1]


def _planes(problem: Problem) -> Floats:
    """Energy profit and both capacities' revenue, while discharging and while charging."""
    plant, step_h, steps = problem.plant, problem.step_h, len(problem.prices)
    leak, per_mwh = plant.leak(step_h), 1 / (step_h * plant.charge_efficiency)
    # Quantities as planes in the level before a step and the level after its move.
    one, before, after = np.eye(3)
    stored = (after - one * step_h * problem.limits.outflow_mw) / leak
    net_mw = np.outer([plant.discharge_efficiency / step_h, per_mwh], before - after)
    most_mw = np.full(steps, plant.discharge_mw)
    if problem.strict_headroom:
        most_mw = np.minimum(most_mw, _load_mw(problem))

    planes = np.zeros((steps, 2, 3, 2 + problem.strict_headroom, 3))
    energy, up, down = planes.transpose(2, 3, 0, 1, 4)
    prices = problem.prices[:, None] - [plant.wear_cost_per_mwh, 0.0]
    energy[0] = step_h * prices[..., None] * net_mw
    up[0] = most_mw[:, None, None] * one - net_mw
    up[1] = (stored - one * plant.min_mwh) * plant.discharge_efficiency / step_h
    down[0] = one * plant.charge_mw + net_mw
    down[1] = (one * plant.max_mwh - stored) * per_mwh
    down[2:] = (one * problem.fullest_mwh - before) * per_mwh + net_mw
    up *= step_h * _paid(problem.up, steps)[:, None, None]
    down *= step_h * _paid(problem.down, steps)[:, None, None]
    energy[1:, ..., 0] = up[2:, ..., 0] = np.inf
    return planes


def _paid(capacity: Capacity | None, steps: int) -> Floats:
    return np.zeros(steps) if capacity is None else np.maximum(capacity.prices, 0.0)


def _load_mw(problem: Problem) -> Floats | float:
    return np.inf if problem.load_mw is None else problem.load_mw
