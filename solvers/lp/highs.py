"""Building a sparse LP or MILP from arrays, and solving it exactly with HiGHS on one thread."""

from __future__ import annotations

import threading
from dataclasses import dataclass
from math import inf, isfinite, prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Floats, Ints
from solvers.errors import InfeasibleError, SolveError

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


class Programme:
    """A maximisation, built up from blocks of columns and rows."""

    def __init__(self) -> None:
        self._columns: list[Floats] = []
        self._rows: list[Floats] = []
        self._entries: list[list[np.ndarray]] = []
        self._width = self._height = 0

    def columns(
        self,
        shape: tuple[int, ...],
        low: ArrayLike = 0.0,
        high: ArrayLike = inf,
        gain: ArrayLike = 0.0,
        integer: bool = False,
    ) -> Ints:
        """Add variables, and return their numbers in that shape."""
        self._columns.append(_stacked(shape, gain, low, high, integer))
        self._width += prod(shape)
        return np.arange(self._width - prod(shape), self._width).reshape(shape)

    def rows(self, shape: tuple[int, ...], low: ArrayLike = -inf, high: ArrayLike = inf) -> Ints:
        """Add constraints, and return their numbers in that shape."""
        self._rows.append(_stacked(shape, low, high))
        self._height += prod(shape)
        return np.arange(self._height - prod(shape), self._height).reshape(shape)

    def add(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        """Set coefficients. The three broadcast together, and no place may be set twice."""
        self._entries.append([part.ravel() for part in np.broadcast_arrays(rows, columns, values)])

    def solve(self, time_limit_s: float, start: Floats | None = None, **options: Any) -> Solution:
        """Solve from cold, so that earlier solves never decide between equal optima."""
        import highspy

        if not hasattr(_thread, "highs"):
            _thread.highs = highspy.Highs()
        highs = _thread.highs
        highs.resetOptions()
        chosen = {"output_flag": False, "time_limit": float(time_limit_s), **OPTIONS, **options}
        for name, value in chosen.items():
            highs.setOptionValue(name, value)
        # HiGHS counts the limit from the object's first solve.
        highs.setOptionValue("time_limit", highs.getRunTime() + time_limit_s)
        self.pass_to(highs)
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        highs.run()

        status, info, known = highs.getModelStatus(), highs.getInfo(), highspy.HighsModelStatus
        if status in (known.kInfeasible, known.kUnboundedOrInfeasible):
            raise InfeasibleError("no schedule keeps the plant's limits")
        if info.primal_solution_status != highspy.kSolutionStatusFeasible:
            raise SolveError(
                f"HiGHS found no solution ({highs.modelStatusToString(status)}); "
                "try a higher solver.time_limit_s"
            )
        objective, gap = info.objective_function_value, 0.0
        if status != known.kOptimal:
            gap = relative_gap(objective, info.mip_dual_bound if info.mip_node_count >= 0 else None)
        return Solution(np.array(highs.getSolution().col_value), objective, gap)

    def pass_to(self, highs: Any) -> None:
        """Load the programme into a `highspy.Highs`."""
        import highspy

        gain, low, high, integer = np.concatenate(self._columns, axis=1)
        row_low, row_high = np.concatenate(self._rows, axis=1)
        rows, columns, values = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        order = np.flatnonzero(values)
        order = order[np.argsort(columns[order], kind="stable")]
        starts = np.searchsorted(columns[order], np.arange(self._width + 1))
        status = highs.passModel(
            self._width, self._height, len(order),
            int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMaximize), 0.0,
            gain, low, high, row_low, row_high,
            starts.astype(np.int32), rows[order].astype(np.int32), values[order].astype(float),
            integer.astype(np.int32),
        )  # fmt: skip
        if status == highspy.HighsStatus.kError:
            raise SolveError("HiGHS refused the model; look for extreme prices or sizes")


def _stacked(shape: tuple[int, ...], *fields: ArrayLike) -> Floats:
    stacked = np.empty((len(fields), *shape))
    for row, field in enumerate(fields):
        stacked[row] = field
    return stacked.reshape(len(fields), -1)
