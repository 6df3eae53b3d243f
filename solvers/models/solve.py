"""Solving a Pyomo model with any solver that Pyomo knows."""

import logging
from typing import Any

import pyomo.environ as pyo
from pyomo.opt import TerminationCondition

from solvers.errors import InfeasibleError, SettingsError, SolveError
from solvers.lp.highs import OPTIONS, relative_gap

_HIGHS = ("highs", "appsi_highs")


def find_solver(name: str) -> Any:
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)  # Pyomo logs a traceback for a name it does not know
    try:
        solver = pyo.SolverFactory(name)
        available = solver.available(exception_flag=False)
    finally:
        logger.setLevel(level)
    if not available:
        raise SettingsError(
            f"solver.pyomo_solver is {name!r}, which Pyomo cannot find; install it or use 'highs'"
        )
    return solver


def solve(model: Any, name: str = "highs", time_limit_s: float = 60.0) -> float:
    """Load the best solution found into the model, and return its gap: 0 if it is optimal."""
    result = find_solver(name).solve(
        model,
        load_solutions=False,
        timelimit=time_limit_s,
        options=dict(OPTIONS) if name in _HIGHS else {},
    )
    ending = result.solver.termination_condition
    if ending in (TerminationCondition.infeasible, TerminationCondition.infeasibleOrUnbounded):
        raise InfeasibleError("no schedule keeps the plant's limits")
    if not len(result.solution):
        raise SolveError(f"{name} found no solution ({ending}); try a higher solver.time_limit_s")
    result.solver.status = pyo.SolverStatus.ok  # stopping short is reported by the gap instead
    model.solutions.load_from(result)
    if ending == TerminationCondition.optimal:
        return 0.0
    return relative_gap(result.problem.lower_bound, result.problem.upper_bound)
