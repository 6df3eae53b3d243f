"""Putting a problem's rules together, and solving it in the lanes or on HiGHS."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.errors import InfeasibleError
from solvers.kernel.lanes import solve as lanes
from solvers.lp import highs, impact, limits, plant, reserves, site
from solvers.lp.model import Model
from solvers.problem.numbers import Numbers
from solvers.problem.objective import objective
from solvers.problem.plan import RESERVES, Plan
from solvers.problem.problem import Problem

RULES = (
    limits.minimum_power,
    plant.energy_balance,
    plant.one_mode_at_a_time,
    plant.running_cost,
    limits.ramp,
    limits.cycle_cap,
    limits.depreciation_above_target,
    reserves.reserve_revenue,
    reserves.power_headroom,
    reserves.reserve_limit,
    reserves.energy_headroom,
    reserves.room_when_discharge_is_cut,
    site.curtailment,
    site.export_limit,
    site.import_limit,
    site.grid_fees,
    site.balancing_is_delivered,
    site.one_way_of_balancing,
    site.energy_revenue,
    site.trade_holds_for_its_step,
    impact.impact_revenue,
)
_SHORT = 200
"""Up to this many steps, presolve costs more than it saves, and so does what `LEAN` turns off."""


def with_rules(model: Model) -> Model:
    for rule in RULES:
        rule(model)
    return model


def alike(problem: Problem) -> Iterator[Ints]:
    """Groups of windows with the same steps, blocks, trades and budgets, and so one programme."""
    windows = problem.windows
    lengths = np.diff(windows.bounds)
    codes = _scrambled(lengths, 0 * lengths)
    for number, reserve in enumerate(problem.reserves):
        starts = reserve.starts(windows.bounds)
        firsts = starts.searchsorted(windows.bounds)
        offsets = starts - windows.bounds[:-1].repeat(np.diff(firsts))
        codes += np.add.reduceat(
            _scrambled(offsets + 1, np.full(1, (number + 1) << 20)), firsts[:-1]
        )
    if not isinstance(problem.energy.span, int):
        offsets = np.arange(problem.steps) - windows.bounds[:-1].repeat(lengths)
        codes += windows.totals(_scrambled(offsets, -problem.energy.span))
    if budgets := problem.budgets:
        place = np.arange(len(budgets.window)) - budgets.window.searchsorted(budgets.window)
        np.add.at(codes, budgets.window, _scrambled(budgets.first + (place << 32), -budgets.stop))
    return (np.flatnonzero(codes == code) for code in np.unique(codes))


def _scrambled(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """A 64-bit hash of each pair."""
    mixed = one.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + other.astype(np.uint64)
    for _ in range(2):
        mixed = (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    return mixed


def in_lanes(problem: Problem) -> Plan | None:
    """The optimum under every rule that is linear, and `never`. What is not proved is NaN."""
    if problem.limits.minimums or problem.energy.impact:
        return None
    flows = np.empty((RESERVES + len(problem.reserves), problem.steps))
    for group in alike(problem):
        model = with_rules(Model(problem.select(group), whole=False))
        values, optimal = solve_model(model, model.programme.numbers())
        values[~optimal] = np.nan
        problem.windows.put(group, model.flows(values).reshape(len(flows), -1), flows)
    return Plan(flows)


def solve_model(model: Model, numbers: Numbers) -> lanes.Answers:
    """Among equal optima, the plant rests, curtails least and offers least."""
    own, site = model.problem.plant, model.problem.site
    size: Floats | float = max(own.charge_mw, own.discharge_mw, own.max_mwh, 1e-9)
    if site:
        size = np.maximum(size, model.each(site.output_mw).max(axis=2))
    implied = np.zeros((2, model.programme.width), bool)
    for bound, columns in model.implied:
        implied[bound, columns] = True
    cuts = np.zeros(model.programme.height, bool)
    for rows in model.cuts:
        cuts[rows] = True
    further = (columns for columns, _ in chain(model.curtailed, *model.balancing))
    effort = np.concatenate([*model.cell_power, *model.offers, *further], axis=None)
    never = np.stack(model.cell_power) if own.simultaneous == "never" else None
    return lanes.solve(numbers, size, never, effort, implied, cuts)


def relaxation(problem: Problem, time_limit_s: float) -> Plan | None:
    """The optimum without binaries. Most need none, and the caller checks that."""
    if problem.limits.minimums:
        return None
    plan, bound = _solve(problem, False, time_limit_s)
    if problem.energy.impact and not objective(problem, plan)[0] >= bound - 1e-9 * abs(bound):
        return None
    return plan


def exactly(problem: Problem, time_limit_s: float) -> Plan:
    return _solve(problem, True, time_limit_s)[0]


def _solve(problem: Problem, whole: bool, time_limit_s: float) -> tuple[Plan, float]:
    """The plan, and the objective of its last window as `objective` counts it."""
    flows = np.full((RESERVES + len(problem.reserves), problem.steps), np.nan)
    gap = value = 0.0
    for group in alike(problem):
        model = with_rules(Model(problem.select(group), whole))
        numbers, short = model.programme.numbers(), model.steps <= _SHORT
        options = (highs.LEAN if short else {}) if whole else {"presolve": "off" if short else "on"}
        values = np.full((len(group), model.programme.width), np.nan)
        for instance in range(len(group)):
            with suppress(InfeasibleError):
                solution = highs.solve(numbers, instance, time_limit_s, **options)
                values[instance], value = solution.values, solution.objective
                gap = max(gap, solution.gap)
        problem.windows.put(group, model.flows(values).reshape(len(flows), -1), flows)
    if problem.energy.impact:  # the programme leaves out what the output earns at rest
        value += float(_untraded_worth(problem))
    return Plan(flows, gap), value


def _untraded_worth(problem: Problem) -> float:
    energy, site = problem.energy, problem.site
    position = 0.0 if energy.position_mw is None else energy.position_mw
    rate = energy.selling * (problem.output_mw - position)
    if site:
        rate = rate - site.export_fee * (site.output_mw - site.load_mw)
    return problem.step_h * float(rate.sum())
