"""Day-ahead bids on price scenarios, in the threshold formulation.

It has the optimum of Krishnamurthy's (17) to (36) without their big M: only the scenarios' own
prices matter as thresholds, so a quantity is offered at each, and binaries limit how many are used.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from solvers.arrays import Floats
from solvers.models.model import CHARGE, DISCHARGE, offers
from solvers.models.solving import add_rules, solved_flows
from solvers.problem.bids import Bidding, outcomes
from solvers.problem.problem import Problem

SIDES = ("buy", "sell")


def bid_model(problem: Problem, bidding: Bidding) -> Any:
    """Each scenario has a plant that keeps all the rules, and they share their reserves."""
    plant, (prices, weights) = problem.plant, outcomes(problem)
    count, steps = prices.shape
    thresholds = np.sort(prices, axis=0)
    rating = {"buy": plant.charge_mw, "sell": plant.discharge_mw}

    model = pyo.ConcreteModel("bids")
    model.scenarios = pyo.RangeSet(0, count - 1)
    model.steps = pyo.RangeSet(0, steps - 1)
    model.ranks = pyo.RangeSet(0, count - 1)
    model.quantity = pyo.Var(SIDES, model.steps, model.ranks, domain=pyo.NonNegativeReals)
    model.offered = offers(problem)
    model.scenario = pyo.Block(model.scenarios)
    for s, block in model.scenario.items():
        add_rules(block, problem._replace(energy=problem.energy._replace(selling=prices[s])))

    @model.Constraint(model.scenarios, model.steps)
    def buy_clears_at_or_below_its_price(m: Any, s: int, t: int) -> Any:
        cleared = (m.quantity["buy", t, k] for k in m.ranks if prices[s, t] <= thresholds[k, t])
        return m.scenario[s].power[CHARGE, t] == pyo.quicksum(cleared)

    @model.Constraint(model.scenarios, model.steps)
    def sell_clears_at_or_above_its_price(m: Any, s: int, t: int) -> Any:
        cleared = (m.quantity["sell", t, k] for k in m.ranks if prices[s, t] >= thresholds[k, t])
        return m.scenario[s].power[DISCHARGE, t] == pyo.quicksum(cleared)

    if bidding.segments == 0:

        @model.Constraint(SIDES, model.steps, model.ranks)
        def always_accepted(m: Any, side: str, t: int, k: int) -> Any:
            everywhere = k == (count - 1 if side == "buy" else 0)
            return pyo.Constraint.Skip if everywhere else m.quantity[side, t, k] == 0

    else:
        model.used = pyo.Var(SIDES, model.steps, model.ranks, domain=pyo.Binary)

        @model.Constraint(SIDES, model.steps, model.ranks)
        def only_at_used_prices(m: Any, side: str, t: int, k: int) -> Any:
            return m.quantity[side, t, k] <= rating[side] * m.used[side, t, k]

        @model.Constraint(SIDES, model.steps)
        def segment_limit(m: Any, side: str, t: int) -> Any:
            return pyo.quicksum(m.used[side, t, k] for k in m.ranks) <= bidding.segments

    goal = pyo.quicksum(float(weights[s]) * model.scenario[s].profit for s in model.scenarios)
    if bidding.cvar_weight:
        cvar = _add_cvar(model, weights, bidding)
        goal = (1 - bidding.cvar_weight) * goal + bidding.cvar_weight * cvar
    model.goal = pyo.Objective(expr=goal, sense=pyo.maximize)
    return model


def _add_cvar(model: Any, weights: Floats, bidding: Bidding) -> Any:
    """The mean profit of the worst `cvar_tail` of outcomes, in Rockafellar and Uryasev's form."""
    model.value_at_risk = pyo.Var()
    model.shortfall = pyo.Var(model.scenarios, domain=pyo.NonNegativeReals)

    @model.Constraint(model.scenarios)
    def shortfall_below_value_at_risk(m: Any, s: int) -> Any:
        return m.shortfall[s] >= m.value_at_risk - m.scenario[s].profit

    expected = pyo.quicksum(float(weights[s]) * model.shortfall[s] for s in model.scenarios)
    return model.value_at_risk - expected / bidding.cvar_tail


def solved_bids(model: Any, problem: Problem) -> Floats:
    """The rows of a plan with bids."""
    flows = [solved_flows(block, problem) for block in model.scenario.values()]
    bids = [
        [model.quantity[side, t, k].value for t in model.steps]
        for side in SIDES
        for k in model.ranks
    ]
    return np.concatenate([np.tensordot(outcomes(problem)[1], flows, 1), np.array(bids)])
