"""What reserves earn, and the power and energy that must stand behind them."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from solvers.models.model import CHARGE, DISCHARGE, at, before, earn, facing, net, set_aside
from solvers.problem.problem import Problem
from solvers.problem.terms import DOWN, UP, WAYS, ReserveTerms


def reserve_revenue(m: Any, problem: Problem) -> None:
    offered, reserves = m.model().offered, list(enumerate(problem.reserves))
    earn(m, problem, lambda t: sum(at(own.price, t) * offered[r, t] for r, own in reserves))


def offer_holds_for_its_block(m: Any, problem: Problem) -> None:
    @m.Constraint(range(len(problem.reserves)), m.steps)
    def offer_holds_for_its_block(m: Any, r: int, t: int) -> Any:
        block, offered = problem.reserves[r].block, m.model().offered
        if t == 0 or block[t] != block[t - 1]:
            return pyo.Constraint.Skip
        return offered[r, t] == offered[r, t - 1]


def power_headroom(m: Any, problem: Problem) -> None:
    """With minimum powers a call cannot change the mode, so it has only that mode's range."""
    plant, limits = problem.plant, problem.limits

    @m.Constraint(_ways(problem), m.steps)
    def power_headroom(m: Any, way: int, t: int) -> Any:
        raised, lowered = (DISCHARGE, CHARGE) if way == UP else (CHARGE, DISCHARGE)
        reach = (plant.charge_mw, plant.discharge_mw)[raised]
        if limits.minimums:
            least_mw = (limits.charge, limits.discharge)[lowered].min_mw
            reach = reach * m.running[raised, t] - least_mw * m.running[lowered, t]
        return set_aside(m, problem, way, t) <= reach - m.power[raised, t] + m.power[lowered, t]


def reserve_limit(m: Any, problem: Problem) -> None:
    @m.Constraint(_ways(problem), m.steps)
    def reserve_limit(m: Any, way: int, t: int) -> Any:
        rating_mw = problem.plant.discharge_mw if way == UP else problem.plant.charge_mw
        return set_aside(m, problem, way, t) <= problem.backing.limit_share * rating_mw


def energy_headroom(m: Any, problem: Problem) -> None:
    plant = problem.plant

    @m.Constraint(_ways(problem), sorted({problem.backing.from_share, 1.0}), m.steps)
    def energy_headroom(m: Any, way: int, share: float, t: int) -> Any:
        level = (1 - share) * before(m, problem, t) + share * m.stored[t]
        called_mwh = facing(m, problem, way, t, ReserveTerms.sustained)
        if isinstance(called_mwh, int):  # no reserve needs energy that way
            return pyo.Constraint.Skip
        if way == UP:
            return level - called_mwh / plant.discharge_efficiency >= plant.min_mwh
        return level + called_mwh * plant.charge_efficiency <= plant.max_mwh


def room_when_discharge_is_cut(m: Any, problem: Problem) -> None:
    @m.Constraint(m.steps)
    def room_when_discharge_is_cut(m: Any, t: int) -> Any:
        on_offer = any(own.faces[DOWN] and own.most_mw[t] > 0 for own in problem.reserves)
        if not (problem.backing.strict and on_offer):
            return pyo.Constraint.Skip
        called_mwh = facing(m, problem, DOWN, t, ReserveTerms.sustained)
        put_mwh = problem.plant.charge_efficiency * (called_mwh - problem.step_h * net(m, t))
        return before(m, problem, t) + put_mwh <= problem.fullest_mwh


def _ways(problem: Problem) -> list[int]:
    return [way for way in WAYS if any(np.any(own.set_aside(way)) for own in problem.reserves)]
