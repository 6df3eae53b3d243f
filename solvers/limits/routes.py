"""The fastest exact route through one horizon.

Ramps, cycle caps and depreciation tie steps together, which dynamic programming cannot follow. So
the horizon is first solved without them: an answer that happens to keep them is optimal. Only
otherwise is HiGHS asked.
"""

from dataclasses import replace

import numpy as np

from solvers.errors import IntricateError
from solvers.kernel import rolling
from solvers.limits.problem import Plan, Problem
from solvers.limits.programme import solve_programme
from solvers.limits.regulation import solve_regulation
from solvers.limits.stages import solve_stages
from solvers.problem.windows import Windows


def best_plan(problem: Problem, time_limit_s: float) -> Plan:
    plan = _with_depreciation(problem)
    if plan is not None and _keeps_ramps(problem, plan) and _keeps_budgets(problem, plan):
        return plan
    return solve_programme(problem, time_limit_s)


def _with_depreciation(problem: Problem) -> Plan | None:
    """Depreciation is the larger of nothing and a cost on every MWh, so try each of the two."""
    rate = problem.limits.depreciation_per_mwh
    if not rate or problem.free_mwh > 0:
        plan = _step_by_step(problem)
        if not rate or plan is None or problem.excess_mwh(plan) <= problem.rounding:
            return plan
    # A cost on charging is a higher price that discharging does not get.
    plant, cost = problem.plant, rate * problem.plant.charge_efficiency
    worn = replace(plant, wear_cost_per_mwh=plant.wear_cost_per_mwh + cost)
    plan = _step_by_step(replace(problem, plant=worn, prices=problem.prices + cost))
    return None if plan is None or problem.excess_mwh(plan) < -problem.rounding else plan


def _step_by_step(problem: Problem) -> Plan | None:
    """The optimum without what ties steps together, where a dynamic programme can find it."""
    plant, limits, load_mw = problem.plant, problem.limits, problem.load_mw
    if any(offer.block_prices.max() > 0 for offer in (problem.up, problem.down) if offer):
        return None if limits.ramps else solve_regulation(problem)
    if problem.pieces is None and not limits.flows:
        window = Windows.single(len(problem.prices), problem.step_h)
        try:
            schedule = rolling.dispatch(
                plant, problem.prices, window, problem.start.stored_mwh, problem.end
            )
        except IntricateError:
            return None
        plan = Plan.of_energy(*schedule[:3])
        if _keeps_minimums(problem, plan) and (load_mw is None or (plan.net_mw <= load_mw).all()):
            return plan
    return solve_stages(problem) if plant.simultaneous == "never" else None


def _keeps_minimums(problem: Problem, plan: Plan) -> bool:
    modes = (problem.limits.charge, plan.charge_mw), (problem.limits.discharge, plan.discharge_mw)
    return not any(mode.min_mw and ((mw > 0) & (mw < mode.min_mw)).any() for mode, mw in modes)


def _keeps_ramps(problem: Problem, plan: Plan) -> bool:
    for mode, before_mw, power_mw in (
        (problem.limits.charge, problem.start.charge_mw, plan.charge_mw),
        (problem.limits.discharge, problem.start.discharge_mw, plan.discharge_mw),
    ):
        if mode.ramps:
            course = np.concatenate([[before_mw], power_mw, [0.0] * problem.must_stop])
            rise = course[1:] - course[:-1]
            most_up = problem.step_h * mode.ramp_up_mw_per_h + problem.rounding
            most_down = problem.step_h * mode.ramp_down_mw_per_h + problem.rounding
            if rise.max() > most_up or -rise.min() > most_down:
                return False
    return True


def _keeps_budgets(problem: Problem, plan: Plan) -> bool:
    per_mw = problem.step_h / problem.plant.discharge_efficiency
    return all(
        per_mw * plan.discharge_mw[first:stop].sum() <= drawn_mwh + problem.rounding
        for first, stop, drawn_mwh in problem.budgets
    )
