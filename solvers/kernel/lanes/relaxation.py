"""Solving instances of a linear programme in the lanes, with nothing to branch on."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.arrays import Flags, Floats, Ints
from solvers.kernel.compiled import readonly
from solvers.kernel.lanes import work
from solvers.kernel.lanes.batch import solve_all
from solvers.kernel.lanes.pattern import COEFFICIENTS, PRODUCTS, Pattern
from solvers.kernel.lanes.vectors import LANES, aligned
from solvers.problem.numbers import Numbers

GAP = 1e-9
"""An answer is optimal when a bound proves that nothing earns this share more."""
CLOSER = 1e-13, 1e-16
"""A near tie or a tiny value can hide which constraints bind, until the gap is this small."""
NUDGES = 1e-4, 1e-6
"""The costs of effort that are tried on a tie, as shares of a typical gain."""


class Points(NamedTuple):
    """A row for each instance."""

    values: Floats
    objective: Floats
    """Minus infinity, unless `values` is proved optimal."""
    bound: Floats
    """No feasible point earns more, whether or not the method converged."""
    tolerance: Floats


def rows_of(array: NDArray[Any], instances: Ints) -> Any:
    """Those instances' rows, or the one row that serves them all."""
    return array if len(array) == 1 else array.take(instances, axis=0)


class Relaxation:
    def __init__(self, numbers: Numbers, pattern: Pattern, effort: Floats, size: Floats) -> None:
        self.numbers, self.pattern, self.effort, self.size = numbers, pattern, effort, size
        self.space = work.workspace(pattern, numbers.low.shape[1] + numbers.row_low.shape[1])

    def solve(self, instances: Ints, high: Floats | None = None) -> Points:
        """Solve those instances, under other upper bounds if `high` gives a row for each.

        Among equal optima, the answer is one with the least effort.
        """
        gain = rows_of(self.numbers.gain, instances)
        high = rows_of(self.numbers.high, instances) if high is None else high
        values, results = self._run(instances, gain, high)
        objective, bound = results[:, work.OBJECTIVE], results[:, work.BOUND]
        optimal, tolerance = _judged(results)
        for gap in CLOSER:
            if optimal.all():
                break
            near = np.flatnonzero(~optimal & np.isclose(bound, objective, 0, 1e5 * tolerance))
            values[near], results[near] = self._run(
                instances[near], rows_of(gain, near), rows_of(high, near), gap
            )
            optimal, tolerance = _judged(results)

        # The method ends in the middle of equal optima. A small cost on effort moves it to their
        # edge, and the first bound shows whether that point is still one of them.
        tied = np.flatnonzero(optimal & (results[:, work.FREEDOM] > 1e-3))
        for nudge in NUDGES:
            if not len(tied):
                break
            own = rows_of(gain, tied)
            cost = nudge * results[tied, work.WORTH] / results[tied, work.SIZE]
            nudged = own - cost[:, None] * self.effort
            rested, outcome = self._run(instances[tied], nudged, rows_of(high, tied))
            earned = (own * rested).sum(axis=1)
            kept = (outcome[:, work.FEASIBLE] > 0) & (bound[tied] - earned <= tolerance[tied])
            values[tied[kept]], objective[tied[kept]] = rested[kept], earned[kept]
            tied = tied[~kept]
        return Points(
            values, np.where(optimal, objective, -np.inf), np.fmin(bound, np.inf), tolerance
        )

    def _run(
        self, instances: Ints, gain: Floats, high: Floats, least_gap: float = 0.2 * GAP
    ) -> tuple[Floats, Floats]:
        numbers, pattern = self.numbers, self.pattern
        values, low, row_low, row_high, size = (
            rows_of(own, instances)
            for own in (numbers.values, numbers.low, numbers.row_low, numbers.row_high, self.size)
        )
        room = values.shape[1] + 1 + pattern.counts[COEFFICIENTS] + pattern.counts[PRODUCTS]
        if len(values) == 1:
            coefficients, varying = np.empty(room), np.empty((0, LANES))
            coefficients[: values.shape[1]] = values[0]
        else:
            coefficients = varying = aligned(room)
        found = np.empty((len(instances), low.shape[1]))
        results = np.empty((len(instances), work.RESULTS))
        if len(instances):
            solve_all(
                pattern.indices, pattern.starts, *self.space, coefficients, varying,
                readonly(values), readonly(gain), readonly(self.effort), readonly(low),
                readonly(high), readonly(row_low), readonly(row_high), readonly(size),
                least_gap, found, results,
            )  # fmt: skip
        return found, results


def _judged(results: Floats) -> tuple[Flags, Floats]:
    """Which answers are proved optimal, and to within how much."""
    objective = results[:, work.OBJECTIVE]
    tolerance = GAP * (np.abs(objective) + results[:, work.WORTH])
    reached = results[:, work.BOUND] <= objective + tolerance
    return reached & (results[:, work.FEASIBLE] > 0), tolerance
