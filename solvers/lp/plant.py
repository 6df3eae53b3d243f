"""The store's own rules."""

from solvers.lp.model import Model, Sum, scaled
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


def running_cost(model: Model) -> None:
    plant = model.problem.plant
    model.earn([(model.discharge, 1.0), *model.called(UP)], -plant.wear_cost_per_mwh)
    model.earn([(model.stored, 1.0)], -plant.holding_cost_per_mwh_h)
