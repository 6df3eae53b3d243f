"""The store's own rules."""

import numpy as np

from solvers.lp.model import Model, Sum, scaled
from solvers.problem.plan import STORED
from solvers.problem.terms import DOWN, UP


def put(model: Model) -> Sum:
    """The MWh that each step puts into the store."""
    factor = model.problem.step_h * model.problem.plant.charge_efficiency
    return scaled([(model.charge, 1.0), *model.called(DOWN)], factor)


def drawn(model: Model) -> Sum:
    factor = model.problem.step_h / model.problem.plant.discharge_efficiency
    return scaled([(model.discharge, 1.0), *model.called(UP)], factor)


def energy_balance(model: Model) -> None:
    """The row's range is the inflow that may be spilled."""
    problem, limits, step_h = model.problem, model.problem.limits, model.problem.step_h
    change: Sum = [(model.stored, problem.plant.leak(step_h)), (model.level[:, :-1], -1.0)]
    least = -step_h * limits.outflow_mw
    moved = scaled(put(model), -1.0) + drawn(model)
    model.rows(change + moved, least, least + step_h * limits.inflow_mw)


def one_mode_at_a_time(model: Model) -> None:
    """Without its binaries, `never` is `time_shared`."""
    plant, (charge, discharge) = model.problem.plant, model.cell_power
    if plant.simultaneous == "allowed" or not plant.charge_mw * plant.discharge_mw:
        return
    if model.running:
        model.rows([(running, 1.0) for running in model.running], high=1.0)
    elif plant.simultaneous == "never" and (model.whole or model.problem.energy.impact):
        model.charging = charging = model.programme.columns(model.cells, 0, 1, integer=model.whole)
        model.rows([(charge, 1.0), (charging, -plant.charge_mw)], high=0.0)
        model.rows([(discharge, 1.0), (charging, plant.discharge_mw)], high=plant.discharge_mw)
    else:
        ratio = plant.discharge_mw / plant.charge_mw
        rows = model.rows([(charge, ratio), (discharge, 1.0)], high=plant.discharge_mw)
        if plant.simultaneous == "never":
            model.cuts.append(rows)
        else:
            model.rating_is_implied(0)
            model.rating_is_implied(1)
    if model.tightens:
        _room_for_one_side(model)


def _room_for_one_side(model: Model) -> None:
    """Under `never`, a step's charge must fit into the store without its discharge, and the other
    way round. So the relaxation cannot waste energy while the store is full or empty."""
    problem, plant = model.problem, model.problem.plant
    edges = np.concatenate([problem.start[STORED], *problem.end])
    if (
        edges.min() < plant.min_mwh - problem.rounding
        or edges.max() > plant.max_mwh + problem.rounding
    ):
        return
    (charged, *called_in), (discharged, *called_out) = put(model), drawn(model)
    for way, sign, flow, against, most in (
        (DOWN, 1.0, charged, called_out, problem.fullest_mwh),
        (
            UP,
            -1.0,
            discharged,
            called_in,
            problem.step_h * problem.limits.inflow_mw - plant.min_mwh,
        ),
    ):
        held = model.held_back(way) if problem.backing.from_share == 0 else []
        terms = [(model.level[:, :-1], sign), flow, *scaled(against, -1.0), *held]
        model.cuts.append(model.rows(terms, high=most))


def running_cost(model: Model) -> None:
    plant = model.problem.plant
    model.earn([(model.discharge, 1.0), *model.called(UP)], -plant.wear_cost_per_mwh)
    model.earn([(model.stored, 1.0)], -plant.holding_cost_per_mwh_h)
