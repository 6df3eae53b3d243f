"""Solving a period horizon by horizon, handing on the level, the power and the cycles used."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.errors import InfeasibleError
from solvers.limits.problem import Budget, Plan, Problem, State
from solvers.problem.plant import Band, Limits, Plant
from solvers.problem.windows import Windows


class Place(NamedTuple):
    """Where a horizon lies."""

    laid_out: slice
    kept: slice
    """The steps of the period that it settles."""


def roll(
    plant: Plant,
    prices: Floats,
    windows: Windows,
    end: Band,
    solve: Callable[[Problem, Place], Plan],
) -> Plan:
    """The period's plan for laid-out `prices`. Of each answer, only the kept steps are read."""
    step_h, limits = windows.step_h, plant.limits_at(windows.step_h)
    midnights = windows.kept if windows.day_bounds is None else windows.day_bounds
    bounds, kept = windows.bounds.tolist(), windows.kept.tolist()
    flows = np.zeros((5, kept[-1]))
    start, put_mwh, gap = State(plant.initial_mwh), 0.0, 0.0
    for w in range(len(windows)):
        first, place = kept[w], Place(slice(*bounds[w : w + 2]), slice(*kept[w : w + 2]))
        stop = first + bounds[w + 1] - bounds[w]
        problem = Problem(
            plant=plant,
            limits=limits,
            step_h=step_h,
            prices=prices[place.laid_out],
            start=start,
            end=end,
            must_stop=stop < kept[-1],
            budgets=tuple(_budgets(plant, limits, midnights, first, stop, flows[1], step_h)),
            free_mwh=limits.target_mwh_per_h * step_h * stop - put_mwh,
        )
        try:
            plan = solve(problem, place)
        except InfeasibleError as error:
            raise InfeasibleError(f"{error} in horizon {w + 1}") from None
        for whole, part in zip(flows, plan[:5], strict=True):
            whole[place.kept] = part[: kept[w + 1] - first]
        charge_mw, discharge_mw, stored_mwh = flows[:3, kept[w + 1] - 1].tolist()
        start, gap = State(stored_mwh, charge_mw, discharge_mw), max(gap, plan.gap)
        put_mwh += step_h * plant.charge_efficiency * float(flows[0, place.kept].sum())
    return Plan(flows[0], flows[1], flows[2], flows[3], flows[4], gap)


def _budgets(
    plant: Plant,
    limits: Limits,
    midnights: Ints,
    first: int,
    stop: int,
    discharge_mw: Floats,
    step_h: float,
) -> Iterator[Budget]:
    """The cycle caps on the steps `first:stop`, given the period's discharge before them."""
    if min(limits.cycles_per_day, limits.cycles_per_year) == inf:
        return
    first_day, stop_day = midnights.searchsorted([first, stop]).tolist()
    at = (midnights - first).tolist()
    if limits.cycles_per_day < inf:
        for day in range(first_day, stop_day):
            yield Budget(at[day], at[day + 1], limits.cycles_per_day * plant.energy_mwh)
    if limits.cycles_per_year < inf:
        for opens, closes in _years(len(midnights) - 1):
            if opens < stop_day and closes > first_day:
                until = min(closes, stop_day)
                cycles = limits.cycles_per_year * (until - opens) / (closes - opens)
                sold_mwh = step_h * float(discharge_mw[midnights[opens] : first].sum())
                left = cycles * plant.energy_mwh - sold_mwh / plant.discharge_efficiency
                yield Budget(max(at[opens], 0), at[until], max(left, 0.0))


def _years(days: int) -> list[tuple[int, int]]:
    """Each year's first day and the next one's. Leap days do not open a year of their own."""
    whole, rest = divmod(days, 365)
    if rest <= ceil(whole / 4):
        return [(days * year // whole, days * (year + 1) // whole) for year in range(whole)]
    return [(365 * year, 365 * (year + 1)) for year in range(whole + 1)]
