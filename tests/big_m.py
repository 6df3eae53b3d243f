"""Krishnamurthy's price-quantity model as published, (18) to (36), as an independent reference.

Unlike the paper, bid prices may be negative, and wear, holding and self-discharge are included.
"""

import pyomo.environ as pyo

from solvers.problem.bids import outcomes


def big_m_model(problem):
    store, (prices, weights), step_h = problem.plant, outcomes(problem), problem.step_h
    count, steps = prices.shape
    floor, cap = float(prices.min()) - 1, float(prices.max()) + 1
    big = cap - floor
    rating = {"in": store.charge_mw, "out": store.discharge_mw}

    m = pyo.ConcreteModel()
    sides, hours, scenarios = ["in", "out"], range(steps), range(count)
    m.E = pyo.Var(sides, hours, bounds=lambda m, side, t: (0, rating[side]))
    m.B = pyo.Var(sides, hours, bounds=(floor, cap))
    m.X = pyo.Var(sides, hours, scenarios, domain=pyo.NonNegativeReals)
    m.z = pyo.Var(sides, hours, scenarios, domain=pyo.Binary)
    m.C = pyo.Var(hours, scenarios, bounds=(store.min_mwh, store.max_mwh))
    m.rules = pyo.ConstraintList()
    rule, goal = m.rules.add, 0
    for s in scenarios:
        for t in hours:
            price = float(prices[s, t])
            for side in sides:
                bid, cleared, accepted = m.E[side, t], m.X[side, t, s], m.z[side, t, s]
                rule(cleared <= accepted * rating[side])
                rule(bid - cleared <= (1 - accepted) * rating[side])
                rule(bid - cleared >= 0)
            rule(m.B["in", t] <= price + big * m.z["in", t, s])
            rule(m.B["in", t] >= price - big * (1 - m.z["in", t, s]))
            rule(m.B["out", t] >= price - big * m.z["out", t, s])
            rule(m.B["out", t] <= price + big * (1 - m.z["out", t, s]))
            bought, sold, level = m.X["in", t, s], m.X["out", t, s], m.C[t, s]
            moved = bought * store.charge_efficiency - sold / store.discharge_efficiency
            before = m.C[t - 1, s] if t else float(problem.start[2, 0])
            rule(level == before + step_h * (moved - store.self_discharge_per_h * level))
            if store.simultaneous == "never":
                rule(m.z["in", t, s] + m.z["out", t, s] <= 1)
            if store.simultaneous == "time_shared":
                rule(bought / rating["in"] + sold / rating["out"] <= 1)
            costs = store.wear_cost_per_mwh * sold + store.holding_cost_per_mwh_h * level
            goal += float(weights[s]) * step_h * (price * (sold - bought) - costs)
        rule((float(problem.end[0, 0]), m.C[steps - 1, s], float(problem.end[1, 0])))
    m.goal = pyo.Objective(expr=goal, sense=pyo.maximize)
    return m
