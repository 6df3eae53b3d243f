"""The route for minimum powers, outside flows and price impact, under `never`.

It states each window as stages of `search`, and leaves out ramps, caps and depreciation.
"""

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.kernel.search import CEILING, FLOOR, best_moves
from solvers.problem.pieces import Pieces
from solvers.problem.plan import STORED, Plan
from solvers.problem.problem import Problem


def solve(problem: Problem) -> Plan | None:
    energy, site, sold = problem.energy, problem.site, problem.sold()
    if problem.plant.simultaneous != "never" or sold is None or sold.any() or problem.balancing:
        return None
    if energy.buying is not None or problem.continued is not None:
        return None
    if site and (site.has_fees or site.output_mw.any()):
        return None
    if not (energy.impact or problem.limits.flows or problem.limits.minimums):
        return None
    windows = (problem.select(np.array([w])) for w in range(len(problem.windows)))
    return Plan(np.concatenate([_window(window) for window in windows], axis=1))


def _window(problem: Problem) -> Floats:
    (rewards, stage), stages = _rewards(problem), _level_stages(problem)
    if inflow_mwh := problem.step_h * problem.limits.inflow_mw:
        rewards, stage, stages = _with_spilling(rewards, stage, stages, inflow_mwh)
    found = np.empty((2, len(stages)))
    bounds = stage.searchsorted(np.arange(len(stages) + 1))
    if not best_moves(rewards, bounds, stages, float(problem.start[STORED, 0]), found):
        return np.full((3, problem.steps), np.nan)
    return _flows(problem, stages, found)


def _level_stages(problem: Problem) -> Floats:
    """`(steps, 5)`: the level's bounds, drift, leakage and holding cost."""
    plant, limits, step_h = problem.plant, problem.limits, problem.step_h
    stages = np.empty((problem.steps, 5))
    stages[:] = (
        plant.min_mwh,
        plant.max_mwh,
        step_h * (limits.inflow_mw - limits.outflow_mw),
        plant.leak(step_h),
        step_h * plant.holding_cost_per_mwh_h,
    )
    stages[-1, FLOOR], stages[-1, CEILING] = problem.end[:, 0]
    return stages


def _flows(problem: Problem, stages: Floats, found: Floats) -> Floats:
    """Turn a search's moves and levels into power at the grid, less rounding."""
    plant, step_h, each = problem.plant, problem.step_h, len(stages) // problem.steps
    moves = np.where(np.abs(found[0, ::each]) > problem.rounding, found[0, ::each], 0.0)
    levels = np.clip(found[1], stages[:, FLOOR], stages[:, CEILING])[each - 1 :: each]
    charge_mw = np.clip(moves / (step_h * plant.charge_efficiency), 0.0, plant.charge_mw)
    discharge_mw = np.clip(-moves * plant.discharge_efficiency / step_h, 0.0, plant.discharge_mw)
    return np.array([charge_mw, discharge_mw, levels])


def _rewards(problem: Problem) -> tuple[Floats, Ints]:
    """Each step's profit as a function of the energy put into the store, and each row's step."""
    plant, limits, step_h = problem.plant, problem.limits, problem.step_h
    steps = problem.steps
    pieces = problem.energy.impact or Pieces.none(steps, plant.charge_mw, plant.discharge_mw)
    selling = pieces.low_mw + pieces.high_mw > 0
    low = np.where(selling, np.maximum(pieces.low_mw, limits.discharge.min_mw), pieces.low_mw)
    high = np.where(selling, pieces.high_mw, np.minimum(pieces.high_mw, -limits.charge.min_mw))
    if site := problem.site:
        low = np.maximum(low, site.least_mw[pieces.step])
        high = np.minimum(high, site.most_mw[pieces.step])
    mwh_per_mw = -step_h * np.where(
        selling, 1 / plant.discharge_efficiency, plant.charge_efficiency
    )
    price = problem.energy.selling[pieces.step] + pieces.slope - selling * plant.wear_cost_per_mwh
    columns = high * mwh_per_mw, low * mwh_per_mw, step_h * pieces.base, step_h * price / mwh_per_mw
    usable = low <= high
    # Resting is a piece of its own, which minimum powers leave open.
    rewards = np.concatenate([np.stack(columns, axis=1)[usable], np.zeros((steps, 4))])
    step = np.concatenate([pieces.step[usable], np.arange(steps)])
    order = np.lexsort((rewards[:, 1], rewards[:, 0], step))
    return rewards[order], step[order]


def _with_spilling(
    rewards: Floats, step: Ints, stages: Floats, inflow_mwh: float
) -> tuple[Floats, Ints, Floats]:
    """Split each step in two: the trade, and then any part of the inflow let go."""
    steps = len(stages)
    split = stages.repeat(2, axis=0)
    _, ceiling, drift, leak, _ = split[1::2].T
    split[::2] = 0.0, 0.0, 0.0, 1.0, 0.0
    split[::2, FLOOR], split[::2, CEILING] = -drift, ceiling * leak - drift + inflow_mwh
    spills = np.tile([-inflow_mwh, 0.0, 0.0, 0.0], (steps, 1))
    stage = np.concatenate([2 * step, 2 * np.arange(steps) + 1])
    order = np.argsort(stage, kind="stable")
    return np.concatenate([rewards, spills])[order], stage[order], split
