"""Planning one horizon by each of the methods of `[price_impact]`."""

from dataclasses import replace

import numpy as np

from solvers.arrays import Floats
from solvers.engine import Engine
from solvers.impact.curves import Curves, Impact
from solvers.impact.exact import exact_plan
from solvers.impact.steps import stepped
from solvers.limits.problem import Plan, Problem


def plan_with_impact(
    engine: Engine, problem: Problem, impact: Impact, curves: Curves
) -> tuple[Plan, Floats]:
    """The plan, and the money an hour, `(steps,)`, that the method expects from moving prices."""
    plant = problem.plant
    trades = plant.charge_mw + plant.discharge_mw > 0
    if impact.method == "taker" or not curves.shifts.any() or not trades:
        return engine.plan(problem), np.zeros(len(problem.prices))
    if impact.method == "exact":
        plan = exact_plan(problem, curves, engine.plan, engine.time_limit_s)
        return plan, plan.net_mw * curves.shift(plan.net_mw)
    pieces = stepped(curves, plant, impact.method, impact.step_height_per_mwh)
    plan = engine.plan(replace(problem, pieces=pieces))
    # A solver may leave a volume a tolerance outside the step that it chose.
    return plan, pieces.at(plan.net_mw, 100 * problem.rounding)
