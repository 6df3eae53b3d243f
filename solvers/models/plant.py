"""The plant's variables and physical rules, shared by every Pyomo model."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from solvers.problem.plant import Band, Plant
from solvers.schedule import Schedule


def add_plant(
    block: Any,
    plant: Plant,
    steps: int,
    step_h: float,
    start_mwh: float,
    end: Band,
    outside_mw: Sequence[Any] = (),
) -> None:
    """Give a Pyomo block `charge`, `discharge` and `stored`, their rules, and `running_cost`.

    `outside_mw` is what reaches the store in each step by other ways than the grid.
    """
    block.steps = pyo.RangeSet(0, steps - 1)
    block.charge = pyo.Var(block.steps, bounds=(0, plant.charge_mw))
    block.discharge = pyo.Var(block.steps, bounds=(0, plant.discharge_mw))
    block.stored = pyo.Var(block.steps, bounds=(plant.min_mwh, plant.max_mwh))

    @block.Constraint(block.steps)
    def energy_balance(b: Any, t: int) -> Any:
        before = b.stored[t - 1] if t else start_mwh
        put = plant.charge_efficiency * b.charge[t]
        taken = b.discharge[t] / plant.discharge_efficiency
        leaked = plant.self_discharge_per_h * b.stored[t]
        outside = outside_mw[t] if outside_mw else 0
        return b.stored[t] == before + step_h * (put - taken - leaked + outside)

    block.final_energy = pyo.Constraint(expr=(end.low_mwh, block.stored[steps - 1], end.high_mwh))

    if plant.simultaneous != "allowed":
        # The share of the step spent charging: all or nothing under `never`.
        domain = pyo.Binary if plant.simultaneous == "never" else pyo.UnitInterval
        block.charging = pyo.Var(block.steps, domain=domain)

        @block.Constraint(block.steps)
        def charge_while_charging(b: Any, t: int) -> Any:
            return b.charge[t] <= plant.charge_mw * b.charging[t]

        @block.Constraint(block.steps)
        def discharge_otherwise(b: Any, t: int) -> Any:
            return b.discharge[t] <= plant.discharge_mw * (1 - b.charging[t])

    block.running_cost = pyo.Expression(
        expr=step_h * plant.wear_cost_per_mwh * pyo.quicksum(block.discharge.values())
        + step_h * plant.holding_cost_per_mwh_h * pyo.quicksum(block.stored.values())
    )


def energy_revenue(block: Any, prices: Any, step_h: float) -> Any:
    """What a block's flows earn at `prices`, `(steps,)`."""
    return step_h * pyo.quicksum(
        float(prices[t]) * (block.discharge[t] - block.charge[t]) for t in block.steps
    )


def solved_schedule(block: Any, gap: float) -> Schedule:
    charge, discharge, stored = (
        np.array([variable[t].value for t in block.steps], dtype=np.float64)
        for variable in (block.charge, block.discharge, block.stored)
    )
    return Schedule(charge, discharge, stored, gap)
