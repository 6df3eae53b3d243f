"""Generation, the connection, balancing energy, and the trade that is left.

Numbers in brackets are the equations of Gaspar's thesis.
"""

from collections.abc import Callable
from math import inf
from typing import Any

import pyomo.environ as pyo

from solvers.models.model import (
    CHARGE,
    DISCHARGE,
    at,
    balancing,
    delivered,
    earn,
    flow,
    net,
    set_aside,
)
from solvers.problem.problem import Problem
from solvers.problem.terms import DOWN, UP, WAYS


def curtailment(m: Any, problem: Problem) -> None:
    if site := problem.site:
        free_mw, cost = site.free_curtailment_mw, site.curtailment_cost
        more = _positive_part(m, "more_curtailed", lambda t: m.curtailed[t] - at(free_mw, t))
        earn(m, problem, lambda t: -at(cost, t) * more[t])


def export_limit(m: Any, problem: Problem) -> None:
    if site := problem.site:

        @m.Constraint((False, True), m.steps)
        def export_limit(m: Any, called: bool, t: int) -> Any:
            if (most := at(site.most_called_mw if called else site.most_mw, t)) == inf:
                return pyo.Constraint.Skip
            return flow(m, problem, t) + (set_aside(m, problem, UP, t) if called else 0) <= most


def import_limit(m: Any, problem: Problem) -> None:
    if site := problem.site:

        @m.Constraint(m.steps)
        def import_limit(m: Any, t: int) -> Any:
            if (least := at(site.least_mw, t)) == -inf:
                return pyo.Constraint.Skip
            return flow(m, problem, t) - set_aside(m, problem, DOWN, t) >= least


def grid_fees(m: Any, problem: Problem) -> None:
    if (site := problem.site) and site.has_fees:

        def metered(t: int) -> Any:
            store = delivered(m, problem, DISCHARGE, t) - delivered(m, problem, CHARGE, t)
            return flow(m, problem, t) - net(m, t) + store - at(site.load_mw, t)

        exported = _positive_part(m, "exported", metered)
        imported = _positive_part(m, "imported", lambda t: -metered(t))
        earn(m, problem, lambda t: -at(site.export_fee, t) * exported[t])
        earn(m, problem, lambda t: -at(site.import_fee, t) * imported[t])


def balancing_is_delivered(m: Any, problem: Problem) -> None:
    if not (terms := problem.balancing):
        return

    @m.Constraint(WAYS, m.steps)
    def balancing_is_delivered(m: Any, way: int, t: int) -> Any:  # (3.46), (3.47)
        return balancing(m, way, t) <= m.power[DISCHARGE if way == UP else CHARGE, t]

    def beyond_plan(t: int) -> Any:
        return m.power[DISCHARGE, t] - balancing(m, UP, t) - at(terms.free_discharge_mw, t)

    def gain(t: int) -> Any:
        lots = ("offer", terms.offer_gain), ("spare", terms.spare_gain)
        return sum(at(own[way], t) * m.lot[lot, way, t] for lot, own in lots for way in WAYS)

    more = _positive_part(m, "more_discharge", beyond_plan)
    earn(m, problem, lambda t: gain(t) - terms.discharge_cost * more[t])


def one_way_of_balancing(m: Any, problem: Problem) -> None:
    if problem.balancing:
        m.downward = pyo.Var(m.steps, domain=pyo.Binary)

        @m.Constraint(WAYS, m.steps)
        def one_way_of_balancing(m: Any, way: int, t: int) -> Any:  # (3.52), (3.53)
            if way == UP:
                return balancing(m, UP, t) <= problem.plant.discharge_mw * (1 - m.downward[t])
            return balancing(m, DOWN, t) <= problem.plant.charge_mw * m.downward[t]


def trade(m: Any, problem: Problem, t: int) -> Any:
    """(3.16), (3.27), (3.39), (3.42). In real time it is the imbalance."""
    outside = balancing(m, UP, t) - balancing(m, DOWN, t) if problem.balancing else 0
    return flow(m, problem, t) - outside - at(problem.energy.position_mw, t)


def energy_revenue(m: Any, problem: Problem) -> None:
    selling, buying = problem.energy.selling, problem.energy.buying
    earn(m, problem, lambda t: at(selling, t) * trade(m, problem, t))
    if buying is not None:
        bought = _positive_part(m, "bought", lambda t: -trade(m, problem, t))
        earn(m, problem, lambda t: (at(selling, t) - at(buying, t)) * bought[t])


def trade_holds_for_its_step(m: Any, problem: Problem) -> None:
    @m.Constraint(m.steps)
    def trade_holds_for_its_step(m: Any, t: int) -> Any:
        if t % at(problem.energy.span, t) == 0:
            return pyo.Constraint.Skip
        return trade(m, problem, t) == trade(m, problem, t - 1)


def _positive_part(m: Any, name: str, amount: Callable[[int], Any]) -> Any:
    """A variable that is at least 0 and the amount. It must cost money, to be no more."""
    part = pyo.Var(m.steps, domain=pyo.NonNegativeReals)
    m.add_component(name, part)
    m.add_component(f"{name}_rule", pyo.Constraint(m.steps, rule=lambda _, t: part[t] >= amount(t)))
    return part
