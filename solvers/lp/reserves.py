"""What reserves earn, and the power and energy that must stand behind them."""

from math import inf

import numpy as np

from solvers.lp.model import Model, Sum, scaled
from solvers.problem.terms import DOWN, UP, WAYS
from solvers.problem.windows import changes


def reserve_revenue(model: Model) -> None:
    for reserve, offers in zip(model.problem.reserves, model.offers, strict=True):
        model.earn([(offers, 1.0)], model.each(reserve.price))


def power_headroom(model: Model) -> None:
    plant, limits = model.problem.plant, model.problem.limits
    for way, sign, rating_mw, other in (
        (UP, 1.0, plant.discharge_mw, limits.charge),
        (DOWN, -1.0, plant.charge_mw, limits.discharge),
    ):
        if not (aside := model.set_aside(way)):
            continue
        if model.running:
            raised, lowered = (model.running[side][model.cell] for side in (1 - way, way))
            modes: Sum = [(raised, -rating_mw), (lowered, other.min_mw)]
            model.rows(aside + scaled(model.net, sign) + modes, high=0.0)
        elif _one_sided(model):
            model.rows([*aside, ((model.discharge, model.charge)[way], 1.0)], high=rating_mw)
            model.rating_is_implied(1 - way)
        else:
            model.rows(aside + scaled(model.net, sign), high=rating_mw)


def _one_sided(model: Model) -> bool:
    """Whether headroom may ignore the flow in the other direction, which gives a tighter row.

    Under `never`, that flow leaves this side at rest, and `reserve_limit` is then stricter.
    """
    problem = model.problem
    never = problem.plant.simultaneous == "never"
    return never and problem.backing.limit_share <= 1 and not model.running


def reserve_limit(model: Model) -> None:
    """A row is needed only where some block begins, or what it sets aside changes."""
    plant, share = model.problem.plant, model.problem.backing.limit_share
    for way, rating_mw in (UP, plant.discharge_mw), (DOWN, plant.charge_mw):
        implied = share * rating_mw >= plant.charge_mw + plant.discharge_mw
        implied |= share == 1 and _one_sided(model)
        if not implied and (aside := model.set_aside(way)):
            new = changes(np.add.reduce([columns[0] for columns, _ in aside]))
            for _, own in aside:
                if isinstance(own, np.ndarray):
                    new[1:] |= (own[..., 1:] != own[..., :-1]).any(axis=(0, 1))
            terms = [
                (columns[:, new], own[..., new] if isinstance(own, np.ndarray) else own)
                for columns, own in aside
            ]
            model.rows(terms, high=share * rating_mw)


def energy_headroom(model: Model) -> None:
    """Within a block, the row for a step's start would repeat that for the end of the last."""
    plant, share = model.problem.plant, model.problem.backing.from_share
    for way in WAYS:
        if not (held := model.held_back(way)):
            continue
        sign, most = (-1.0, -plant.min_mwh) if way == UP else (1.0, plant.max_mwh)
        model.rows([*held, (model.stored, sign)], high=most)
        model.implied.append((way, model.stored[:, :-1]))
        if share < 1:
            new = changes(np.add.reduce([columns[0] for columns, _ in held]))
            early = [*held, (model.level[:, :-1], sign * (1 - share)), (model.stored, sign * share)]
            model.rows([(columns[:, new], own) for columns, own in early], high=most)


def room_when_discharge_is_cut(model: Model) -> None:
    problem = model.problem
    if problem.backing.strict and (held := model.held_back(DOWN)):
        cut = scaled(model.net, -problem.step_h * problem.plant.charge_efficiency)
        on_offer = sum(own.most_mw for own in problem.reserves if own.faces[DOWN]) > np.zeros(1)
        most = model.each(np.where(on_offer, problem.fullest_mwh, inf))
        model.rows([*held, *cut, (model.level[:, :-1], 1.0)], high=most)
