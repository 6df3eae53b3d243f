"""Solving a Pyomo model with any solver that Pyomo knows."""

import logging
import re
from math import ceil
from subprocess import TimeoutExpired
from typing import Any

import pyomo.environ as pyo
from pyomo.opt import TerminationCondition

from solvers.errors import InfeasibleError, SettingsError, SolveError
from solvers.lp.highs import OPTIONS, relative_gap

USUAL_TOLERANCE = 1e-4
"""The gap of a MILP that a solver calls optimal without giving a bound. Most stop at this one."""

_HIGHS = ("highs", "appsi_highs")
_EXACT = (*_HIGHS, "cbc", "glpk")
_INFEASIBLE = (TerminationCondition.infeasible, TerminationCondition.infeasibleOrUnbounded)
_GLPK_INFEASIBLE = re.compile(r"HAS NO (PRIMAL |INTEGER )?FEASIBLE SOLUTION")
_BOUND_IN_LOG = {
    "cbc": re.compile(r"^(?:Upper|Lower) bound: +(-?\d\S*)", re.MULTILINE),
    "glpk": re.compile(r"^\+ *\d+: .* [<>]= +(-?\d\S*)", re.MULTILINE),
}
"""Pyomo reads no bound from GLPK, and CBC's with the wrong sign when it maximises."""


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
    solver = find_solver(name)
    try:
        result = solver.solve(model, load_solutions=False, **_settings(name, time_limit_s))
    except TimeoutExpired:
        raise _no_solution(name, "it ran past its time limit") from None
    ending, log = result.solver.termination_condition, getattr(solver, "_log", None) or ""
    if ending in _INFEASIBLE or (name == "glpk" and _GLPK_INFEASIBLE.search(log)):
        raise InfeasibleError("no schedule keeps the plant's limits")
    # Out of time, CBC may hand back the relaxation, in which the binaries are fractions.
    if not len(result.solution) or ending == TerminationCondition.intermediateNonInteger:
        raise _no_solution(name, ending)
    result.solver.status = pyo.SolverStatus.ok  # stopping short is reported by the gap instead
    model.solutions.load_from(result)

    optimal = ending == TerminationCondition.optimal
    if optimal and (name in _EXACT or not _has_integers(model)):
        return 0.0
    if name in _BOUND_IN_LOG:
        (objective,) = model.component_data_objects(pyo.Objective, active=True)
        bounds = _BOUND_IN_LOG[name].findall(log)
        return relative_gap(pyo.value(objective), float(bounds[-1]) if bounds else None)
    gap = relative_gap(result.problem.lower_bound, result.problem.upper_bound)
    if optimal and gap == 1:
        return USUAL_TOLERANCE
    return 0.0 if optimal and gap <= OPTIONS["mip_rel_gap"] else gap


def _settings(name: str, time_limit_s: float) -> dict[str, Any]:
    """The time limit, and for the solvers in `_EXACT`, tolerances that leave no gap."""
    if name == "glpk":
        # It takes whole seconds, and counts them in milliseconds in 32 bits.
        return {"options": {"tmlim": ceil(min(time_limit_s, 2e6)), "mipgap": 0}}
    if name == "cbc":
        exact = {"ratioGap": 1e-9, "allowableGap": 1e-9, "increment": 1e-9}
        # Pyomo kills CBC a second after `timelimit`, which would lose its best answer.
        limit_s = min(time_limit_s, 1e6)
        return {"timelimit": 2 * limit_s + 5, "options": {"sec": limit_s, **exact}}
    return {"timelimit": time_limit_s, "options": dict(OPTIONS) if name in _HIGHS else {}}


def _has_integers(model: Any) -> bool:
    return any(not (v.is_continuous() or v.fixed) for v in model.component_data_objects(pyo.Var))


def _no_solution(name: str, reason: object) -> SolveError:
    return SolveError(f"{name} found no solution ({reason}); try a higher solver.time_limit_s")
