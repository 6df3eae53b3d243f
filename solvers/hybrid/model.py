"""A stage as a Pyomo model. Numbers in brackets are the equations of Gaspar's thesis."""

from __future__ import annotations

from dataclasses import dataclass
from math import isfinite
from typing import Any

import numpy as np
import pyomo.environ as pyo

from solvers.hybrid.stage import Plan, Stage, Terms
from solvers.models.engine import PyomoEngine
from solvers.models.plant import add_plant, solved_schedule
from solvers.problem.plant import Band


def stage_model(stage: Stage, window: int) -> Any:
    rows = stage.terms[stage.bounds[window] : stage.bounds[window + 1]]
    terms = [Terms(*row) for row in rows.tolist()]
    start, end = float(stage.start_mwh[window]), Band(*stage.end_mwh[window].tolist())
    model = pyo.ConcreteModel("hybrid")
    add_plant(model, stage.plant, len(terms), stage.step_h, start, end)  # (3.19)–(3.24)
    _add_balancing(model, terms)
    _add_deviation(model, terms, stage.grid_limit_mw)

    def reward(t: int, own: Terms) -> Any:
        return (
            own.surplus_price * model.surplus[t]
            - own.shortfall_price * model.shortfall[t]
            + own.up_offer_gain * model.up_offer[t]
            + own.down_offer_gain * model.down_offer[t]
            - own.spare_cost * (model.up_spare[t] + model.down_spare[t])
            - own.curtailment_cost * model.more_curtailed[t]
            - own.discharge_cost * model.more_discharge[t]
        )

    rewards = pyo.quicksum(reward(t, own) for t, own in enumerate(terms))
    model.profit = pyo.Objective(  # (3.15), (3.26), (3.38)
        expr=stage.step_h * rewards - model.running_cost, sense=pyo.maximize
    )
    return model


def _up_to(model: Any, terms: list[Terms], limit: str) -> Any:
    return pyo.Var(model.steps, bounds=lambda _, t: (0, getattr(terms[t], limit)))


def _add_balancing(model: Any, terms: list[Terms]) -> None:
    for name in ("up_offer", "up_spare", "down_offer", "down_spare"):
        model.add_component(name, _up_to(model, terms, f"{name}_mw"))
    model.up = pyo.Expression(model.steps, rule=lambda m, t: m.up_offer[t] + m.up_spare[t])
    model.down = pyo.Expression(model.steps, rule=lambda m, t: m.down_offer[t] + m.down_spare[t])
    model.downward = pyo.Var(model.steps, domain=pyo.Binary)

    @model.Constraint(model.steps)
    def down_is_charged(m: Any, t: int) -> Any:  # (3.46)
        return m.down[t] <= m.charge[t]

    @model.Constraint(model.steps)
    def up_is_discharged(m: Any, t: int) -> Any:  # (3.47)
        return m.up[t] <= m.discharge[t]

    @model.Constraint(model.steps)
    def down_while_downward(m: Any, t: int) -> Any:  # (3.52)
        return m.down[t] <= (terms[t].down_offer_mw + terms[t].down_spare_mw) * m.downward[t]

    @model.Constraint(model.steps)
    def up_otherwise(m: Any, t: int) -> Any:  # (3.53)
        return m.up[t] <= (terms[t].up_offer_mw + terms[t].up_spare_mw) * (1 - m.downward[t])


def _add_deviation(model: Any, terms: list[Terms], grid_limit_mw: float) -> None:
    model.curtailed = _up_to(model, terms, "output_mw")
    for name in ("surplus", "shortfall", "more_curtailed", "more_discharge"):
        model.add_component(name, pyo.Var(model.steps, domain=pyo.NonNegativeReals))

    @model.Expression(model.steps)
    def export(m: Any, t: int) -> Any:
        return terms[t].output_mw - m.curtailed[t] + m.discharge[t] - m.charge[t]

    @model.Constraint(model.steps)
    def deviation(m: Any, t: int) -> Any:  # (3.16), (3.27), (3.39), (3.42)
        marketed = m.export[t] - m.up[t] + m.down[t]
        return marketed - terms[t].position_mw == m.surplus[t] - m.shortfall[t]

    if isfinite(grid_limit_mw):

        @model.Constraint(model.steps)
        def grid_limit(m: Any, t: int) -> Any:
            return (-grid_limit_mw, m.export[t], grid_limit_mw)

    @model.Constraint(model.steps)
    def curtailment_beyond_plan(m: Any, t: int) -> Any:
        return m.more_curtailed[t] >= m.curtailed[t] - terms[t].free_curtailment_mw

    @model.Constraint(model.steps)
    def discharge_beyond_plan(m: Any, t: int) -> Any:
        return m.more_discharge[t] >= m.discharge[t] - m.up[t] - terms[t].free_discharge_mw


@dataclass(eq=False)
class ModelSolver:
    """Solves stages with a model for each window, and remembers the largest gap."""

    engine: PyomoEngine
    gap: float = 0.0

    def __call__(self, stage: Stage) -> Plan:
        plant, parts = stage.plant, []
        for window in range(len(stage.start_mwh)):
            model = stage_model(stage, window)
            self.gap = max(self.gap, self.engine.solve(model))
            charge, discharge, stored = solved_schedule(model, 0.0)[:3]
            up, down, curtailed = (
                [pyo.value(flow[t]) for t in model.steps]
                for flow in (model.up, model.down, model.curtailed)
            )
            # A solver's tolerance must not become the next window's start, or a bound of its own.
            stored = stored.clip(plant.min_mwh, plant.max_mwh)
            stored[-1] = stored[-1].clip(*stage.end_mwh[window])
            parts.append(np.array([charge, discharge, up, down, curtailed, stored]).clip(0))
        return Plan(*np.concatenate(parts, axis=1))
