"""Refusing limits that no schedule can keep, before any work starts."""

from dataclasses import replace

import numpy as np

from solvers.arrays import Floats
from solvers.errors import InfeasibleError, SettingsError, SolveError
from solvers.limits.horizons import Place, roll
from solvers.limits.problem import Plan, Problem
from solvers.limits.programme import solve_programme
from solvers.problem.plant import Band, Plant
from solvers.problem.windows import Windows

_LONGEST_H = 7 * 25
_SECONDS = 5.0


class _EnoughError(Exception):
    """Later horizons start where these could, so they have nothing more to show."""


def check_feasible(
    plant: Plant, end: Band, windows: Windows, keys: list[str], load_mw: Floats | None = None
) -> None:
    """Look for any schedule through the first two horizons, or the start of a long one."""
    drains = plant.self_discharge_per_h * plant.initial_mwh > 0
    may_rest = not drains and not plant.limits_at(windows.step_h).outflow_mw
    if may_rest and end.low_mwh <= plant.initial_mwh <= end.high_mwh:
        return

    def solve(problem: Problem, place: Place) -> Plan:
        steps, first = len(problem.prices), place.kept.start
        longest = round(_LONGEST_H / problem.step_h)
        if steps > longest:
            steps, anywhere = longest, Band(plant.min_mwh, plant.max_mwh)
            budgets = tuple(budget for budget in problem.budgets if budget.stop <= steps)
            problem = replace(problem, prices=np.zeros(steps), end=anywhere, budgets=budgets)
        if load_mw is not None:
            problem = replace(problem, load_mw=load_mw[first : first + steps])
        plan = solve_programme(problem, _SECONDS)
        if first or steps == longest:
            raise _EnoughError
        return plan

    try:
        roll(plant, np.zeros(windows.bounds[-1]), windows, end, solve)
    except InfeasibleError:
        raise SettingsError(
            f"no schedule keeps {' and '.join(keys)} while the store stays within its limits and "
            'reaches strategy.final_soc; ease one of them, or set final_soc = "free"'
        ) from None
    except (_EnoughError, SolveError):  # a solve that ran out of time proves nothing
        pass
