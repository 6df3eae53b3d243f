"""Day-ahead bids on price scenarios, in the threshold formulation.

It has the optimum of Krishnamurthy's (17) to (36) without their big M: only the scenarios' own
prices matter as thresholds, so a quantity is offered at each, and binaries limit how many are used.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from solvers.bids.problem import BidProblem, Offers
from solvers.models.plant import add_plant, energy_revenue

SIDES = ("buy", "sell")


def bid_model(problem: BidProblem) -> Any:
    plant, prices = problem.plant, problem.prices
    count, steps = prices.shape
    thresholds = np.sort(prices, axis=0)
    rating = {"buy": plant.charge_mw, "sell": plant.discharge_mw}

    model = pyo.ConcreteModel("bids")
    model.scenarios = pyo.RangeSet(0, count - 1)
    model.steps = pyo.RangeSet(0, steps - 1)
    model.ranks = pyo.RangeSet(0, count - 1)
    model.quantity = pyo.Var(SIDES, model.steps, model.ranks, domain=pyo.NonNegativeReals)

    @model.Block(model.scenarios)
    def scenario(block: Any, s: int) -> None:
        add_plant(block, plant, steps, problem.step_h, problem.start_mwh, problem.end)
        block.profit = pyo.Expression(
            expr=energy_revenue(block, prices[s], problem.step_h) - block.running_cost
        )

    @model.Constraint(model.scenarios, model.steps)
    def buy_clears_at_or_below_its_price(m: Any, s: int, t: int) -> Any:
        cleared = (m.quantity["buy", t, k] for k in m.ranks if prices[s, t] <= thresholds[k, t])
        return m.scenario[s].charge[t] == pyo.quicksum(cleared)

    @model.Constraint(model.scenarios, model.steps)
    def sell_clears_at_or_above_its_price(m: Any, s: int, t: int) -> Any:
        cleared = (m.quantity["sell", t, k] for k in m.ranks if prices[s, t] >= thresholds[k, t])
        return m.scenario[s].discharge[t] == pyo.quicksum(cleared)

    if problem.segments == 0:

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
            return pyo.quicksum(m.used[side, t, k] for k in m.ranks) <= problem.segments

    weights = problem.weights.tolist()
    goal = pyo.quicksum(weights[s] * model.scenario[s].profit for s in model.scenarios)
    if problem.cvar_weight:
        goal = (1 - problem.cvar_weight) * goal + problem.cvar_weight * _add_cvar(model, problem)
    model.goal = pyo.Objective(expr=goal, sense=pyo.maximize)
    return model


def _add_cvar(model: Any, problem: BidProblem) -> Any:
    """The mean profit of the worst `cvar_tail` of outcomes, in Rockafellar and Uryasev's form."""
    model.value_at_risk = pyo.Var()
    model.shortfall = pyo.Var(model.scenarios, domain=pyo.NonNegativeReals)

    @model.Constraint(model.scenarios)
    def shortfall_below_value_at_risk(m: Any, s: int) -> Any:
        return m.shortfall[s] >= m.value_at_risk - m.scenario[s].profit

    expected = pyo.quicksum(float(problem.weights[s]) * model.shortfall[s] for s in model.scenarios)
    return model.value_at_risk - expected / problem.cvar_tail


def solved_offers(model: Any, problem: BidProblem, gap: float) -> Offers:
    buy, sell = (
        np.array([[model.quantity[side, t, k].value for k in model.ranks] for t in model.steps])
        for side in SIDES
    )
    stored = [[block.stored[t].value for t in model.steps] for block in model.scenario.values()]
    return Offers(buy, sell, problem.weights @ np.array(stored), gap)
