"""Minimum powers, ramps, cycle caps and depreciation. Numbers in brackets are Brijs's equations."""

from math import inf
from typing import Any

import pyomo.environ as pyo

from solvers.models.model import CHARGE, DISCHARGE, SIDES, delivered, set_aside
from solvers.problem.problem import Problem
from solvers.problem.terms import DOWN, UP


def minimum_power(m: Any, problem: Problem) -> None:
    """(6) and (7), with a binary for each side so that the plant may also rest."""
    if problem.limits.minimums:

        @m.Constraint(SIDES, m.steps)
        def minimum_power(m: Any, side: int, t: int) -> Any:
            mode = problem.limits.discharge if side else problem.limits.charge
            return m.power[side, t] >= mode.min_mw * m.running[side, t]


def ramp(m: Any, problem: Problem) -> None:
    """(4) and (5), with room to reach a full call of the reserves within an hour."""

    def power(side: int, t: int) -> Any:
        return m.power[side, t] if t >= 0 else float(problem.start[side, 0])

    @m.Constraint(SIDES, ("rise", "fall"), m.steps)
    def ramp(m: Any, side: int, change: str, t: int) -> Any:
        mode = problem.limits.discharge if side else problem.limits.charge
        rises = change == "rise"
        if (rate := mode.ramp_up_mw_per_h if rises else mode.ramp_down_mw_per_h) == inf:
            return pyo.Constraint.Skip
        higher, lower = (t, t - 1) if rises else (t - 1, t)
        most = problem.step_h * rate
        if mode.min_mw > most:  # a start or a stop may always span the minimum power
            running = m.running[side, lower] if lower >= 0 else float(power(side, lower) > 0)
            most += (mode.min_mw - most) * (1 - running)
        called = set_aside(m, problem, UP if rises == (side == DISCHARGE) else DOWN, t)
        return power(side, higher) - power(side, lower) + problem.step_h * called <= most


def cycle_cap(m: Any, problem: Problem) -> None:
    if budgets := problem.budgets:

        @m.Constraint(range(len(budgets.first)))
        def cycle_cap(m: Any, number: int) -> Any:
            steps = range(budgets.first[number], budgets.stop[number])
            sold_mwh = problem.step_h * sum(delivered(m, problem, DISCHARGE, t) for t in steps)
            return sold_mwh / problem.plant.discharge_efficiency <= float(budgets.drawn_mwh[number])


def depreciation_above_target(m: Any, problem: Problem) -> None:
    """(9) and (10), in money for the window."""
    if problem.free_mwh is not None:
        m.depreciation = pyo.Var(domain=pyo.NonNegativeReals)
        bought_mwh = problem.step_h * sum(delivered(m, problem, CHARGE, t) for t in m.steps)
        excess_mwh = problem.plant.charge_efficiency * bought_mwh - float(problem.free_mwh[0])
        cost = problem.limits.depreciation_per_mwh * excess_mwh
        m.depreciation_above_target = pyo.Constraint(expr=m.depreciation >= cost)
        m.earnings.append(-m.depreciation)
