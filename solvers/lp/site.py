"""Generation, the connection, balancing energy, and the trade that is left."""

from math import inf

import numpy as np

from solvers.lp.model import Model, Sum, scaled
from solvers.problem.terms import DOWN, UP, WAYS


def curtailment(model: Model) -> None:
    if not (site := model.problem.site) or not site.output_mw.any():
        return
    free_mw = np.minimum(site.free_curtailment_mw, site.output_mw)
    for most_mw, cost in (free_mw, 0.0), (site.output_mw - free_mw, site.curtailment_cost):
        if most_mw.any():
            model.curtailed += (part := _up_to(model, most_mw))
            model.earn(part, -model.each(cost))


def export_limit(model: Model) -> None:
    if site := model.problem.site:
        aside = model.set_aside(UP)
        if aside and np.isfinite(site.most_called_mw).any():
            model.rows(model.flow + aside, high=model.each(site.most_called_mw - site.output_mw))
        implied = aside and (site.most_called_mw <= site.most_mw).all()
        if np.isfinite(site.most_mw).any() and not implied:
            model.rows(model.flow, high=model.each(site.most_mw - site.output_mw))


def import_limit(model: Model) -> None:
    if (site := model.problem.site) and np.isfinite(site.least_mw).any():
        aside = scaled(model.set_aside(DOWN), -1.0)
        model.rows(model.flow + aside, low=model.each(site.least_mw - site.output_mw))


def grid_fees(model: Model) -> None:
    if (site := model.problem.site) and site.has_fees:
        flow = model.flow + model.called(UP) + scaled(model.called(DOWN), -1.0)
        model.earn(flow, -model.each(site.export_fee))
        fees = site.export_fee + site.import_fee
        _cost_below(model, flow, site.load_mw - site.output_mw, fees)


def balancing_is_delivered(model: Model) -> None:
    if not (terms := model.problem.balancing):
        return
    for way in WAYS:
        for most_mw, gain in (terms.offer_mw, terms.offer_gain), (terms.spare_mw, terms.spare_gain):
            if most_mw[way].any():
                model.balancing[way].extend(part := _up_to(model, most_mw[way]))
                model.earn(part, model.each(gain[way]))
        if used := model.balancing[way]:
            model.rows([*used, ((model.discharge, model.charge)[way], -1.0)], high=0.0)
    if terms.discharge_cost:
        unsold = [(model.discharge, -1.0), *model.balancing[UP]]
        _cost_below(model, unsold, -terms.free_discharge_mw, terms.discharge_cost)


def one_way_of_balancing(model: Model) -> None:
    plant, (up, down) = model.problem.plant, model.balancing
    if up and down and model.whole and plant.simultaneous != "never":
        downward = model.programme.columns(model.shape, 0, 1, integer=True)
        model.rows([*down, (downward, -plant.charge_mw)], high=0.0)
        model.rows([*up, (downward, plant.discharge_mw)], high=plant.discharge_mw)


def energy_revenue(model: Model) -> None:
    """Everything earns the selling price, and what is bought then pays the difference."""
    energy, (marketed, untraded_mw) = model.problem.energy, _trade(model)
    model.earn(marketed, model.each(energy.selling))
    if energy.buying is not None:
        _cost_below(model, marketed, untraded_mw, energy.buying - energy.selling)


def trade_holds_for_its_step(model: Model) -> None:
    if (continued := model.problem.continued) is not None:
        marketed, untraded_mw = _trade(model)
        later = np.flatnonzero(continued[: model.steps])
        change = np.diff(model.each(untraded_mw))[..., later - 1]
        steps = [(columns[:, later], own) for columns, own in marketed]
        steps += [(columns[:, later - 1], -own) for columns, own in marketed]
        model.rows(steps, change, change)


def _trade(model: Model) -> tuple[Sum, np.ndarray | float]:
    """What is marketed besides the output, and its value when nothing is traded."""
    position = model.problem.energy.position_mw
    marketed = model.flow + scaled(model.balancing[UP], -1.0) + model.balancing[DOWN]
    return marketed, (0.0 if position is None else position) - model.problem.output_mw


def _up_to(model: Model, most_mw: np.ndarray) -> Sum:
    return [(model.programme.columns(model.shape, high=model.each(most_mw)), 1.0)]


def _cost_below(
    model: Model, terms: Sum, level: np.ndarray | float, cost: np.ndarray | float
) -> None:
    """Pay for each MWh by which an expression falls short of a level."""
    costs = model.each(cost) != 0
    short: Sum = [(model.programme.columns(model.shape, high=np.where(costs, inf, 0.0)), 1.0)]
    model.rows(terms + short, low=np.where(costs, model.each(level), -inf))
    model.earn(short, -model.each(cost))
