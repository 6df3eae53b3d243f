"""Solving one instance of a programme exactly with HiGHS on one thread."""

from __future__ import annotations

import threading
from dataclasses import dataclass
from math import isfinite
from typing import Any

import numpy as np

from solvers.arrays import Floats
from solvers.errors import InfeasibleError, SolveError
from solvers.problem.numbers import Numbers

OPTIONS = {
    "threads": 1,
    "mip_rel_gap": 1e-9,
    "mip_abs_gap": 1e-9,
    "mip_feasibility_tolerance": 1e-8,
}
"""HiGHS would otherwise call a solution optimal when it is within 0.01%."""
LEAN: dict[str, Any] = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
}
"""On a MILP of a day or two, these parts of HiGHS cost more than they save."""

_thread = threading.local()


def relative_gap(found: float | None, bound: float | None) -> float:
    """How far short of optimal a solve may have stopped: above 0, and 1 if nothing is known."""
    if found is None or bound is None or not isfinite(bound - found):
        return 1.0
    return max(abs(bound - found) / max(abs(found), abs(bound), 1e-9), 1e-12)


@dataclass(frozen=True, eq=False)
class Solution:
    values: Floats
    objective: float
    gap: float


def solve(numbers: Numbers, instance: int, time_limit_s: float, **options: Any) -> Solution:
    """Solve from cold, so that earlier solves never decide between equal optima."""
    import highspy

    # HiGHS times an LP from its object's first solve, and a MILP from zero. A new object costs as
    # much as a small LP, so one is kept until it has used a hundredth of the limit.
    highs = getattr(_thread, "highs", None)
    if highs is None or highs.getRunTime() > time_limit_s / 100:
        highs = _thread.highs = highspy.Highs()
    highs.resetOptions()
    chosen = {"output_flag": False, "time_limit": float(time_limit_s), **OPTIONS, **options}
    for name, value in chosen.items():
        highs.setOptionValue(name, value)
    load(highs, numbers, instance)
    highs.run()

    status, info, known = highs.getModelStatus(), highs.getInfo(), highspy.HighsModelStatus
    if status in (known.kInfeasible, known.kUnboundedOrInfeasible):
        raise InfeasibleError("no schedule keeps the plant's limits")
    if status == known.kMemoryLimit:
        raise MemoryError("HiGHS ran out of memory")
    if info.primal_solution_status != highspy.kSolutionStatusFeasible:
        raise SolveError(
            f"HiGHS found no solution ({highs.modelStatusToString(status)}); "
            "try a higher solver.time_limit_s"
        )
    objective, gap = info.objective_function_value, 0.0
    if status != known.kOptimal:
        gap = relative_gap(objective, info.mip_dual_bound if info.mip_node_count >= 0 else None)
    return Solution(np.array(highs.getSolution().col_value), objective, gap)


def load(highs: Any, numbers: Numbers, instance: int = 0) -> None:
    """Pass one instance to a `highspy.Highs`."""
    import highspy

    gain, low, high, row_low, row_high, values = (
        own[instance % len(own)] for own in (*numbers[:3], *numbers[4:6], numbers.values)
    )
    starts = np.searchsorted(numbers.columns, np.arange(len(gain) + 1))
    status = highs.passModel(
        len(gain), len(row_low), len(values),
        int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMaximize), 0.0,
        gain, low, high, row_low, row_high,
        starts.astype(np.int32), numbers.rows.astype(np.int32), values,
        numbers.integer.astype(np.int32),
    )  # fmt: skip
    if status == highspy.HighsStatus.kError:
        raise SolveError("HiGHS refused the model; look for extreme prices or sizes")
