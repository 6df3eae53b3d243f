"""Many instances of one linear programme, solved sixteen at a time by an interior-point method.

A study solves one programme thousands of times with other numbers in it. So its sparsity is
analysed once (`pattern`), and each lane of a vector register then holds one instance (`batch`).
The method's last point is projected onto the constraints that bind, which leaves no dust, and it
counts as optimal only if it keeps every row and a dual bound meets it (`finish`).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from solvers.arrays import Flags, Floats, Ints
from solvers.kernel.lanes.branching import branch, overlaps
from solvers.kernel.lanes.pattern import analyse
from solvers.kernel.lanes.relaxation import Relaxation, rows_of
from solvers.problem.numbers import Numbers


class Answers(NamedTuple):
    values: Floats
    """`(instances, columns)`. A row means nothing unless it is `optimal`."""
    optimal: Flags
    """`(instances,)`. The others are infeasible or too hard, and need another solver."""


@np.errstate(all="ignore")  # an instance that fails may leave any numbers
def solve(
    numbers: Numbers,
    size: Floats | float,
    never: Ints | None = None,
    effort: Ints | None = None,
    implied: Flags | None = None,
    cuts: Flags | None = None,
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
        cuts: `(rows,)`. Marks rows that every point keeps which keeps `never` and the other rows.
            They shorten the search, and only instances that need one get them.
    """
    sizes = np.reshape(size, (-1, 1)).astype(float)
    count = max(len(own) for own in (*numbers[:3], *numbers[4:6], numbers.values, sizes))
    width = numbers.low.shape[1]
    if numbers.integer.any():
        return Answers(np.zeros((count, width)), np.zeros(count, bool))
    weights = np.zeros((1, width))
    if effort is not None:
        weights[0, effort] = 1.0
    pairs = np.zeros((2, 0), np.int64) if never is None else never

    if cuts is None or not cuts.any():
        return _solve(numbers, sizes, weights, implied, pairs, np.arange(count))
    kept = ~cuts[numbers.rows]
    loose = numbers._replace(
        row_low=numbers.row_low[:, ~cuts],
        row_high=numbers.row_high[:, ~cuts],
        rows=(np.cumsum(~cuts) - 1)[numbers.rows[kept]],
        columns=numbers.columns[kept],
        values=numbers.values[:, kept],
    )
    values, optimal = _solve(loose, sizes, weights, implied, pairs[:, :0], np.arange(count))
    if len(again := np.flatnonzero(optimal & overlaps(values, pairs).any(axis=1))):
        values[again], optimal[again] = _solve(numbers, sizes, weights, implied, pairs, again)
    return Answers(values, optimal)


def _solve(
    numbers: Numbers, sizes: Floats, effort: Floats, implied: Flags | None, pairs: Ints,
    instances: Ints,
) -> Answers:  # fmt: skip
    width, free = numbers.low.shape[1], numbers.low < numbers.high
    bounded = np.empty((2, width + numbers.row_low.shape[1]), bool)
    bounded[0, :width] = (free & (numbers.low > -np.inf)).any(axis=0)
    bounded[1, :width] = (free & (numbers.high < np.inf)).any(axis=0)
    bounded[0, width:] = numbers.row_low.max(axis=0) > -np.inf
    bounded[1, width:] = numbers.row_high.min(axis=0) < np.inf
    if implied is not None:
        bounded[:, :width] &= ~implied
    answers = Answers(np.zeros((len(instances), width)), np.zeros(len(instances), bool))
    for equal, own in _alike(rows_of(numbers.row_low == numbers.row_high, instances)):
        if pattern := analyse(numbers.rows, numbers.columns, equal, bounded):
            found = branch(Relaxation(numbers, pattern, effort, sizes), instances[own], pairs)
            if isinstance(own, slice):
                return Answers(*found)
            answers.values[own], answers.optimal[own] = found
    return answers


def _alike(equal: Flags) -> list[tuple[Flags, Ints | slice]]:
    """Group the instances by which of their rows are equalities, since those shape the pattern."""
    if (equal == equal[0]).all():
        return [(equal[0], slice(None))]
    kinds, kind_of = np.unique(equal, axis=0, return_inverse=True)
    return [(own, np.flatnonzero(kind_of == k)) for k, own in enumerate(kinds)]
