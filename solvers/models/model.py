"""One window's variables, and the expressions in which the rules are stated."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from solvers.arrays import Floats, Ints
from solvers.problem.plan import STORED
from solvers.problem.problem import Problem
from solvers.problem.terms import DOWN, UP, WAYS, ReserveTerms

SIDES = CHARGE, DISCHARGE = range(2)


def at(values: Floats | Ints | float | None, t: int) -> float:
    """A term in one step, whether it is a series, a constant or absent."""
    return float(values[t] if isinstance(values, np.ndarray) else values or 0.0)


def offers(problem: Problem) -> Any:
    """The MW of each reserve in each step. Its bounds are the rule `offer_bounds`."""

    def bounds(_: Any, r: int, t: int) -> tuple[float, float]:
        return at(problem.reserves[r].least_mw, t), at(problem.reserves[r].most_mw, t)

    places = range(len(problem.reserves)), range(problem.steps)
    return pyo.Var(*places, bounds=bounds, initialize=lambda m, r, t: bounds(m, r, t)[0])


def add_variables(m: Any, problem: Problem) -> None:
    """Their bounds are the rules `power_bounds`, `energy_bounds` and `curtailment_bounds`."""
    plant, terms = problem.plant, problem.balancing

    def power_bounds(_: Any, side: int, t: int) -> tuple[float, float]:
        least = 0.0 if problem.least_mw is None else problem.least_mw[side, t]
        most = np.inf if problem.most_mw is None else problem.most_mw[side, t]
        return float(least), float(min(most, (plant.charge_mw, plant.discharge_mw)[side]))

    def lot_bounds(_: Any, lot: str, way: int, t: int) -> tuple[float, float]:
        return 0.0, at(getattr(terms, f"{lot}_mw")[way], t) if terms else 0.0

    m.steps = pyo.RangeSet(0, problem.steps - 1)
    m.power = pyo.Var(SIDES, m.steps, bounds=power_bounds)
    m.stored = pyo.Var(m.steps, bounds=(plant.min_mwh, plant.max_mwh))
    m.curtailed = pyo.Var(m.steps, bounds=lambda _, t: (0, at(problem.output_mw, t)), initialize=0)
    m.lot = pyo.Var(("offer", "spare"), WAYS, m.steps, bounds=lot_bounds, initialize=0)
    m.earnings = []
    """Each rule that earns or costs money appends its amount."""


def before(m: Any, problem: Problem, t: int) -> Any:
    return m.stored[t - 1] if t else float(problem.start[STORED, 0])


def net(m: Any, t: int) -> Any:
    return m.power[DISCHARGE, t] - m.power[CHARGE, t]


def flow(m: Any, problem: Problem, t: int) -> Any:
    return net(m, t) + (at(problem.output_mw, t) - m.curtailed[t] if problem.site else 0)


def balancing(m: Any, way: int, t: int) -> Any:
    return m.lot["offer", way, t] + m.lot["spare", way, t]


def facing(
    m: Any, problem: Problem, way: int, t: int, by: Callable[[ReserveTerms, int], Any]
) -> Any:
    """The sum of the offers, each times its factor in one direction. Scenarios share the offers."""
    factors = [(r, by(reserve, way)) for r, reserve in enumerate(problem.reserves)]
    return sum(at(own, t) * m.model().offered[r, t] for r, own in factors if np.any(own))


def set_aside(m: Any, problem: Problem, way: int, t: int) -> Any:
    return facing(m, problem, way, t, ReserveTerms.set_aside)


def delivered(m: Any, problem: Problem, side: int, t: int) -> Any:
    """Charge or discharge, with the expected calls."""
    way = DOWN if side == CHARGE else UP
    return m.power[side, t] + facing(m, problem, way, t, ReserveTerms.calls)


def earn(m: Any, problem: Problem, rate: Callable[[int], Any]) -> None:
    """Add money an hour, in each step, to the objective."""
    m.earnings.append(problem.step_h * pyo.quicksum(rate(t) for t in m.steps))
