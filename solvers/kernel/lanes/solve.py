"""Many instances of one linear programme, solved eight at a time by an interior-point method.

A study solves one programme thousands of times with other numbers in it. So its sparsity is
analysed once (`pattern`), and each lane of a vector register then holds one instance (`batch`).
The method's last point is projected onto the constraints that bind, which leaves no dust, and it
counts as optimal only if it keeps every row and a dual bound meets it (`finish`).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.arrays import Floats, Ints
from solvers.kernel.lanes.branching import branch
from solvers.kernel.lanes.pattern import analyse
from solvers.kernel.lanes.relaxation import Relaxation
from solvers.lp.programme import Numbers


class Answers(NamedTuple):
    values: Floats
    """`(instances, columns)`. A row means nothing unless it is `optimal`."""
    optimal: NDArray[np.bool_]
    """`(instances,)`. The others are infeasible or too hard, and need another solver."""


@np.errstate(all="ignore")  # an instance that fails may leave any numbers
def solve(
    numbers: Numbers,
    size: Floats | float,
    never: Ints | None = None,
    effort: Ints | None = None,
    implied: NDArray[np.bool_] | None = None,
) -> Answers:
    """Solve every instance. No answer depends, in any bit, on which others are solved with it.

    Args:
        numbers: The programme. One with integer columns is declined.
        size: A typical column's range, such as the plant's rating: one, or one for each instance.
            Tolerances are relative to it.
        never: `(2, pairs)` columns, none of them negative, of which a pair has at most one above 0.
        effort: Columns whose sum is kept least among equal optima.
        implied: `(2, columns)`. Marks lower and upper bounds that the rows enforce anyway. They
            cost the method nothing, and still hold in the answer.
    """
    sizes = np.reshape(size, (-1, 1)).astype(float)
    count = max(len(own) for own in (*numbers[:3], *numbers[4:6], numbers.values, sizes))
    width = numbers.low.shape[1]
    answers = Answers(np.zeros((count, width)), np.zeros(count, bool))
    if numbers.integer.any():
        return answers
    weights = np.zeros((1, width))
    if effort is not None:
        weights[0, effort] = 1.0
    pairs = np.zeros((2, 0), np.int64) if never is None else never

    for equal, instances in _alike(numbers.row_low == numbers.row_high, count):
        bounded = np.empty((2, width + len(equal)), bool)
        bounded[0, :width] = numbers.low.max(axis=0) > -np.inf
        bounded[1, :width] = numbers.high.min(axis=0) < np.inf
        bounded[0, width:] = numbers.row_low.max(axis=0) > -np.inf
        bounded[1, width:] = numbers.row_high.min(axis=0) < np.inf
        if implied is not None:
            bounded[:, :width] &= ~implied
        if pattern := analyse(numbers.rows, numbers.columns, equal, bounded):
            found = branch(Relaxation(numbers, pattern, weights, sizes), instances, pairs)
            if len(instances) == count:
                return Answers(*found)
            answers.values[instances], answers.optimal[instances] = found
    return answers


def _alike(equal: NDArray[np.bool_], count: int) -> list[tuple[NDArray[np.bool_], Ints]]:
    """Group the instances by which of their rows are equalities, since those shape the pattern."""
    if (equal == equal[0]).all():
        return [(equal[0], np.arange(count))]
    kinds, kind_of = np.unique(equal, axis=0, return_inverse=True)
    return [(own, np.flatnonzero(kind_of == k)) for k, own in enumerate(kinds)]
