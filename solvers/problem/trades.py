"""Trades that hold for several steps, as an hourly product's do on steps of 15 minutes.

Where nothing else changes within a trade, its steps are solved as one.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from solvers.arrays import Floats
from solvers.problem.plan import STORED, Plan
from solvers.problem.problem import Problem, Solve
from solvers.problem.terms import Budgets
from solvers.problem.windows import Windows

_AVERAGED = {"selling", "buying", "scenarios", "price"}
"""The terms that only earn, so that their mean over a trade stands for them."""


class _Varies(Exception):
    pass


def by_whole_trades(problem: Problem, solve: Solve) -> Plan:
    """Solve each window on the longest steps that lose nothing."""
    if problem.continued is None:
        return solve(problem)
    spans, firsts = np.broadcast_to(problem.energy.span, problem.steps), problem.windows.bounds[:-1]
    least, most = np.minimum.reduceat(spans, firsts), np.maximum.reduceat(spans, firsts)
    kinds, plans = np.where(least == most, least, 0), []
    for span in np.unique(kinds).tolist():
        part = problem.select(which := np.flatnonzero(kinds == span))
        try:
            plan = _spread(part, solve(_coarser(part, span)), span)
        except _Varies:
            plan = solve(part)
        plans.append((which, plan.widened(len(problem.reserves))))
    flows = np.empty((len(plans[0][1].flows), problem.steps))
    for which, plan in plans:
        problem.windows.put(which, plan.flows, flows)
    return Plan(flows, max(plan.gap for _, plan in plans))


def _coarser(problem: Problem, span: int) -> Problem:
    plant, backing, budgets = problem.plant, problem.backing, problem.budgets
    whole = problem._replace(energy=problem.energy._replace(span=1))
    if span == 1:
        return whole
    # What is held within a trade adds up to a constant only if the window's end is fixed.
    held = plant.holding_cost_per_mwh_h and (problem.end[0] < problem.end[1]).any()
    early = plant.self_discharge_per_h and problem.reserves and backing.from_share
    if not span or held or early or problem.limits.ramps or backing.strict or problem.energy.impact:
        raise _Varies

    def joined(values: Any, name: str = "") -> Any:
        if not isinstance(values, np.ndarray):
            return values
        parts = values.reshape(*values.shape[:-1], -1, span)
        if name in _AVERAGED:
            return parts.mean(axis=-1)
        if (parts != parts[..., :1]).any():
            raise _Varies
        return np.ascontiguousarray(parts[..., 0])

    def terms(own: Any) -> Any:
        return own and type(own)(*map(joined, own, own._fields))

    # Self-discharge compounds within a trade, as if each flow were this much larger.
    bounds, leaks = (
        problem.windows.bounds // span,
        plant.leak(problem.step_h) ** np.arange(span + 1),
    )
    grown, limits = float(leaks[:-1].mean()), plant.limits
    limits = limits and limits._replace(
        inflow_mw=grown * limits.inflow_mw,
        outflow_mw=grown * limits.outflow_mw,
        depreciation_per_mwh=limits.depreciation_per_mwh / grown,
        target_mwh_per_h=grown * limits.target_mwh_per_h,
    )
    plant = replace(
        plant,
        charge_efficiency=plant.charge_efficiency * grown,
        discharge_efficiency=plant.discharge_efficiency / grown,
        self_discharge_per_h=float(leaks[-1] - 1) / (span * problem.step_h),
        limits=limits,
    )
    reserves = (
        terms(own)._replace(sustain_h=tuple(hours / grown for hours in own.sustain_h))
        for own in problem.reserves
    )
    return Problem(
        plant, Windows(span * problem.step_h, bounds, bounds), problem.start, problem.end,
        terms(whole.energy), terms(problem.site), tuple(reserves),
        backing._replace(from_share=backing.from_share / span), terms(problem.balancing),
        joined(problem.least_mw), joined(problem.most_mw),
        budgets and Budgets(
            budgets.window, budgets.first // span, budgets.stop // span, grown * budgets.drawn_mwh
        ),
        None if problem.free_mwh is None else grown * problem.free_mwh,
    )  # fmt: skip


def _spread(problem: Problem, plan: Plan, span: int) -> Plan:
    """A plan of whole trades on the problem's own steps."""
    if span == 1:
        return plan
    before: Floats = np.roll(plan.stored_mwh, 1)
    before[problem.windows.bounds[:-1] // span] = problem.start[STORED]
    flows = plan.flows.repeat(span, axis=1)
    leaks = problem.plant.leak(problem.step_h) ** np.arange(span + 1)
    moved = (plan.stored_mwh * leaks[-1] - before) / leaks[:-1].sum()
    levels = (before[:, None] + np.outer(moved, leaks[:-1].cumsum())) / leaks[1:]
    flows[STORED].reshape(-1, span)[:, :-1] = levels[:, :-1]
    return Plan(flows, plan.gap)
