"""The best schedule of a price-taking plant for known prices."""

from typing import Any

import pyomo.environ as pyo

from solvers.arrays import Floats
from solvers.models.plant import add_plant, energy_revenue
from solvers.problem.plant import Band, Plant


def dispatch_model(plant: Plant, prices: Floats, step_h: float, start_mwh: float, end: Band) -> Any:
    """`prices` is `(steps,)`."""
    model = pyo.ConcreteModel("dispatch")
    add_plant(model, plant, len(prices), step_h, start_mwh, end)
    model.profit = pyo.Objective(
        expr=energy_revenue(model, prices, step_h) - model.running_cost, sense=pyo.maximize
    )
    return model


def add_awards(model: Any, charge_mw: Floats, discharge_mw: Floats) -> None:
    """Real-time trades only add to day-ahead awards: Krishnamurthy's (38) to (41)."""

    @model.Constraint(model.steps)
    def purchases_delivered(m: Any, t: int) -> Any:
        return m.charge[t] >= float(charge_mw[t])

    @model.Constraint(model.steps)
    def sales_delivered(m: Any, t: int) -> Any:
        return m.discharge[t] >= float(discharge_mw[t])
