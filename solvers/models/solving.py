"""Putting one window's rules together, and reading its plan."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from solvers.arrays import Floats
from solvers.models import impact, limits, plant, reserves, site
from solvers.models.model import SIDES, add_variables, balancing, offers
from solvers.problem.plan import STORED
from solvers.problem.problem import Problem
from solvers.problem.terms import WAYS

RULES = (
    plant.energy_balance,
    plant.final_energy,
    plant.one_mode_at_a_time,
    plant.running_cost,
    limits.minimum_power,
    limits.ramp,
    limits.cycle_cap,
    limits.depreciation_above_target,
    reserves.reserve_revenue,
    reserves.offer_holds_for_its_block,
    reserves.power_headroom,
    reserves.reserve_limit,
    reserves.energy_headroom,
    reserves.room_when_discharge_is_cut,
    site.curtailment,
    site.export_limit,
    site.import_limit,
    site.grid_fees,
    site.balancing_is_delivered,
    site.one_way_of_balancing,
    site.energy_revenue,
    site.trade_holds_for_its_step,
    impact.impact_revenue,
)


def add_rules(block: Any, problem: Problem) -> None:
    """Give a block the variables, the rules and the `profit` of a problem of one window."""
    add_variables(block, problem)
    for rule in RULES:
        rule(block, problem)
    block.profit = pyo.Expression(expr=sum(block.earnings))


def dispatch_model(problem: Problem) -> Any:
    model = pyo.ConcreteModel("dispatch")
    model.offered = offers(problem)
    add_rules(model, problem)
    model.goal = pyo.Objective(expr=model.profit, sense=pyo.maximize)
    return model


def solved_flows(block: Any, problem: Problem) -> Floats:
    """The rows of a `Plan`. A solver's tolerance must not become the next window's start."""

    def values(t: int) -> list[Any]:
        power = [block.power[side, t] for side in SIDES]
        offered = [block.model().offered[r, t] for r in range(len(problem.reserves))]
        used = [balancing(block, way, t) for way in WAYS]
        return [*power, block.stored[t], block.curtailed[t], *used, *offered]

    flows = np.array([[pyo.value(own) for own in values(t)] for t in block.steps], float).T
    stored = flows[STORED].clip(problem.plant.min_mwh, problem.plant.max_mwh)
    stored[-1] = stored[-1].clip(*problem.end[:, 0])
    flows[flows <= problem.rounding] = 0.0
    flows[STORED] = stored
    return flows
