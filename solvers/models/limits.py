"""One horizon with a plant's further limits. Numbers in brackets are Brijs's equations."""

from math import inf
from typing import Any

import numpy as np
import pyomo.environ as pyo

from solvers.limits.problem import Plan, Problem
from solvers.models.impact import add_impact
from solvers.models.plant import add_plant, energy_revenue, solved_schedule
from solvers.models.regulation import add_load, add_regulation

SIDES = ("charge", "discharge")


def horizon_model(problem: Problem) -> Any:
    plant, limits, step_h = problem.plant, problem.limits, problem.step_h
    model, steps = pyo.ConcreteModel("horizon"), len(problem.prices)
    model.spilled = pyo.Var(range(steps), bounds=(0, limits.inflow_mw))
    outside = [limits.inflow_mw - model.spilled[t] - limits.outflow_mw for t in range(steps)]
    add_plant(model, plant, steps, step_h, problem.start.stored_mwh, problem.end, outside)
    if limits.minimums:
        add_minimum_powers(model, problem)
    add_regulation(model, problem)
    add_load(model, problem)
    add_ramps(model, problem)
    add_cycle_caps(model, problem)
    add_depreciation(model, problem)
    revenue = energy_revenue(model, problem.prices, step_h) + model.capacity_revenue
    if problem.pieces is not None:
        add_impact(model, problem.pieces, step_h)
        revenue += model.impact_revenue
    model.profit = pyo.Objective(
        expr=revenue - model.running_cost - model.depreciation, sense=pyo.maximize
    )
    return model


def add_minimum_powers(model: Any, problem: Problem) -> None:
    """(6) and (7), with a binary for each side so that the plant may also rest."""
    model.running = pyo.Var(SIDES, model.steps, domain=pyo.Binary)

    @model.Constraint(SIDES, model.steps)
    def minimum_while_running(m: Any, side: str, t: int) -> Any:
        return m.component(side)[t] >= getattr(problem.limits, side).min_mw * m.running[side, t]

    @model.Constraint(SIDES, model.steps)
    def power_only_while_running(m: Any, side: str, t: int) -> Any:
        return m.component(side)[t] <= m.component(side)[t].ub * m.running[side, t]

    if problem.plant.simultaneous == "never":

        @model.Constraint(model.steps)
        def one_mode_at_a_time(m: Any, t: int) -> Any:
            return m.running["charge", t] + m.running["discharge", t] <= 1


def add_ramps(model: Any, problem: Problem) -> None:
    """(4) and (5), from the step before the horizon on, with room for any capacity offered."""

    def power(side: str, t: int) -> Any:
        return model.component(side)[t] if t >= 0 else getattr(problem.start, f"{side}_mw")

    def most_change(side: str, ramp_mw_per_h: float, lower: int) -> Any:
        """A start or a stop may always span the minimum power. `lower` is the step that rests."""
        most_mw = problem.step_h * ramp_mw_per_h
        jump_mw = getattr(problem.limits, side).min_mw - most_mw
        if jump_mw <= 0:
            return most_mw
        running = model.running[side, lower] if lower >= 0 else float(power(side, lower) > 0)
        return most_mw + jump_mw * (1 - running)

    @model.Constraint(SIDES, model.steps)
    def ramp_up(m: Any, side: str, t: int) -> Any:
        if (ramp := getattr(problem.limits, side).ramp_up_mw_per_h) == inf:
            return pyo.Constraint.Skip
        called = m.offered["up" if side == "discharge" else "down", t]
        return power(side, t) + called - power(side, t - 1) <= most_change(side, ramp, t - 1)

    @model.Constraint(SIDES, model.steps)
    def ramp_down(m: Any, side: str, t: int) -> Any:
        if (ramp := getattr(problem.limits, side).ramp_down_mw_per_h) == inf:
            return pyo.Constraint.Skip
        called = m.offered["down" if side == "discharge" else "up", t]
        return power(side, t - 1) - power(side, t) + called <= most_change(side, ramp, t)

    @model.Constraint(SIDES)
    def able_to_stop(m: Any, side: str) -> Any:
        mode = getattr(problem.limits, side)
        if not problem.must_stop or mode.ramp_down_mw_per_h == inf:
            return pyo.Constraint.Skip
        most_mw = max(problem.step_h * mode.ramp_down_mw_per_h, mode.min_mw)
        return power(side, m.steps.last()) <= most_mw


def add_cycle_caps(model: Any, problem: Problem) -> None:
    @model.Constraint(range(len(problem.budgets)))
    def cycle_cap(m: Any, number: int) -> Any:
        first, stop, drawn_mwh = problem.budgets[number]
        sold_mwh = problem.step_h * pyo.quicksum(m.discharge[t] for t in range(first, stop))
        return sold_mwh / problem.plant.discharge_efficiency <= drawn_mwh


def add_depreciation(model: Any, problem: Problem) -> None:
    """(9) and (10), in money for the horizon."""
    model.depreciation = pyo.Var(domain=pyo.NonNegativeReals)
    put_mwh = problem.step_h * problem.plant.charge_efficiency * pyo.quicksum(model.charge.values())
    cost = problem.limits.depreciation_per_mwh * (put_mwh - problem.free_mwh)
    model.depreciation_above_target = pyo.Constraint(expr=model.depreciation >= cost)


def solved_plan(model: Any, problem: Problem, gap: float) -> Plan:
    charge, discharge, stored, _ = solved_schedule(model, gap)
    up, down = (np.array([model.offered[way, t].value for t in model.steps]) for way in model.ways)
    charge, discharge, up, down = (
        np.where(power_mw > problem.rounding, power_mw, 0.0)
        for power_mw in (charge, discharge, up, down)
    )
    return Plan(charge, discharge, stored, up, down, gap)
