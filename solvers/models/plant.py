"""The store's own rules."""

from typing import Any

import pyomo.environ as pyo

from solvers.models.model import CHARGE, DISCHARGE, SIDES, before, delivered, earn
from solvers.problem.problem import Problem


def energy_balance(m: Any, problem: Problem) -> None:
    plant, limits = problem.plant, problem.limits
    m.spilled = pyo.Var(m.steps, bounds=(0, limits.inflow_mw))

    @m.Constraint(m.steps)
    def energy_balance(m: Any, t: int) -> Any:
        put = plant.charge_efficiency * delivered(m, problem, CHARGE, t)
        drawn = delivered(m, problem, DISCHARGE, t) / plant.discharge_efficiency
        leaked = plant.self_discharge_per_h * m.stored[t]
        outside = limits.inflow_mw - m.spilled[t] - limits.outflow_mw
        change = problem.step_h * (put - drawn - leaked + outside)
        return m.stored[t] == before(m, problem, t) + change


def final_energy(m: Any, problem: Problem) -> None:
    low, high = problem.end[:, 0].tolist()
    m.final_energy = pyo.Constraint(expr=(low, m.stored[m.steps.last()], high))


def one_mode_at_a_time(m: Any, problem: Problem) -> None:
    """`running` is the share of a step spent in a mode: all or nothing, except if `time_shared`."""
    plant = problem.plant
    if plant.simultaneous == "allowed" and not problem.limits.minimums:
        return
    shared = plant.simultaneous == "time_shared"
    m.running = pyo.Var(SIDES, m.steps, domain=pyo.UnitInterval if shared else pyo.Binary)

    @m.Constraint(SIDES, m.steps)
    def power_only_while_running(m: Any, side: int, t: int) -> Any:
        return m.power[side, t] <= (plant.charge_mw, plant.discharge_mw)[side] * m.running[side, t]

    if plant.simultaneous != "allowed":

        @m.Constraint(m.steps)
        def one_mode_at_a_time(m: Any, t: int) -> Any:
            return m.running[CHARGE, t] + m.running[DISCHARGE, t] <= 1


def running_cost(m: Any, problem: Problem) -> None:
    wear, holding = problem.plant.wear_cost_per_mwh, problem.plant.holding_cost_per_mwh_h
    earn(m, problem, lambda t: -wear * delivered(m, problem, DISCHARGE, t) - holding * m.stored[t])
