"""Minimum powers, ramps, cycle caps and depreciation."""

from math import inf

import numpy as np

from solvers.lp.model import Model, Sum, scaled
from solvers.lp.plant import drawn, put
from solvers.problem.terms import DOWN, UP


def minimum_power(model: Model) -> None:
    plant, limits = model.problem.plant, model.problem.limits
    if not limits.minimums:
        return
    for power, mode, rating_mw in zip(
        model.cell_power, limits[:2], (plant.charge_mw, plant.discharge_mw), strict=True
    ):
        model.running.append(running := model.programme.columns(model.cells, 0, 1, integer=True))
        model.rows([(power, 1.0), (running, -rating_mw)], high=0.0)
        model.rows([(power, 1.0), (running, -mode.min_mw)], low=0.0)


def ramp(model: Model) -> None:
    problem, limits = model.problem, model.problem.limits
    for side, mode, raised_by in (0, limits.charge, DOWN), (1, limits.discharge, UP):
        if not mode.ramps:
            continue
        now, before_mw = model.cell_power[side][model.cell], problem.start[side]
        earlier = _a_step_earlier(model, now, before_mw)
        for rate, sign, way in (
            (mode.ramp_up_mw_per_h, 1.0, raised_by),
            (mode.ramp_down_mw_per_h, -1.0, 1 - raised_by),
        ):
            if rate == inf:
                continue
            change: Sum = [(now, sign), (earlier, -sign)]
            if jump_mw := max(mode.min_mw - problem.step_h * rate, 0.0):
                lower = model.running[side][model.cell]
                if sign > 0:
                    lower = _a_step_earlier(model, lower, before_mw > 0)
                change.append((lower, jump_mw))
            called = scaled(model.set_aside(way), problem.step_h)
            model.rows(change + called, high=problem.step_h * rate + jump_mw)
    if limits.ramps and model.tightens:
        _turning(model)


def _turning(model: Model) -> None:
    """Under `never`, if one side runs in a step and the other in the next, both are within a ramp
    of rest. These rows are the convex hull of that, which the relaxation would otherwise evade."""
    plant, limits, step_h = model.problem.plant, model.problem.limits, model.problem.step_h
    sides = [
        (model.charge, plant.charge_mw, limits.charge),
        (model.discharge, plant.discharge_mw, limits.discharge),
    ]
    for (old, old_mw, stopping), (new, new_mw, starting) in sides, sides[::-1]:
        if not old_mw * new_mw:
            return
        last = min(step_h * stopping.ramp_down_mw_per_h / old_mw, 1.0)
        first = min(step_h * starting.ramp_up_mw_per_h / new_mw, 1.0)
        edges = {(1.0, min((1 - last) / first, 1.0)), (min((1 - first) / last, 1.0), 1.0)}
        for one, other in sorted(edges):
            if one and other:
                turn: Sum = [(old[:, :-1], one), (new[:, 1:], other * old_mw / new_mw)]
                model.cuts.append(model.rows(turn, high=old_mw))


def _a_step_earlier(model: Model, columns: np.ndarray, before: np.ndarray) -> np.ndarray:
    fixed = model.programme.columns((1,), before[:, None], before[:, None])
    return np.concatenate([np.tile(fixed, (len(columns), 1)), columns[:, :-1]], axis=1)


def cycle_cap(model: Model) -> None:
    if not (budgets := model.problem.budgets):
        return
    steps = np.arange(model.steps)
    for number, most in enumerate(budgets.drawn_mwh.reshape(model.windows, -1).T):
        within = (budgets.first[number] <= steps) & (steps < budgets.stop[number])
        rows = model.programme.rows((model.shape[0], 1), high=most[:, None, None])
        model.add(rows, scaled(drawn(model), within * 1.0))


def depreciation_above_target(model: Model) -> None:
    if (free_mwh := model.problem.free_mwh) is None:
        return
    excess = model.programme.columns((model.shape[0], 1))
    rows = model.programme.rows(excess.shape, high=free_mwh[:, None, None])
    model.add(rows, [*put(model), (excess, -1.0)])
    model.earn([(excess, 1 / model.problem.step_h)], -model.problem.limits.depreciation_per_mwh)
