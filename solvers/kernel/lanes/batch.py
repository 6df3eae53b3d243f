"""The compiled loop: load sixteen instances, run the method on them, and store their answers."""

from math import inf

import numpy as np
from numpy.typing import NDArray

from solvers.arrays import Floats, Ints
from solvers.kernel.compiled import borrowing
from solvers.kernel.lanes.factor import factorise, substitute, weigh
from solvers.kernel.lanes.finish import (
    FACE_DIAGONAL,
    bound,
    choose_face,
    freedom,
    reprice,
    unpriced,
    verify,
)
from solvers.kernel.lanes.interior import advance, aim, predict, reach
from solvers.kernel.lanes.pattern import COEFFICIENTS, PRODUCTS, UNKNOWNS, Indices
from solvers.kernel.lanes.start import FIRST_PRODUCT, measure, regularise, start, tighten
from solvers.kernel.lanes.vectors import (
    LANES,
    Vectors,
    anywhere,
    carve,
    every,
    least,
    most,
    numbers_of,
    pointer,
    where,
)
from solvers.kernel.lanes.work import (
    BOUND,
    FEASIBLE,
    OBJECTIVE,
    RESULTS,
    SIZE,
    STEPS,
    WORTH,
    Scratch,
)
from solvers.kernel.pointers import inner, short_loops

MOST_STEPS = 80
DIVERGED = 1e9
"""Prices grow without limit where no point is feasible. A lane stops at this many `WORTH`."""


@borrowing
def solve_all(
    indices: NDArray[np.uint32], index_starts: Ints, space: Floats, space_starts: Ints,
    coefficients: Floats, varying: Floats, values: Floats, gain: Floats, effort: Floats,
    low: Floats, high: Floats, row_low: Floats, row_high: Floats, size: Floats,
    least_gap: float, found: Floats, results: Floats,
) -> None:  # fmt: skip
    """Fill `found` and `results`, a row for each instance.

    `coefficients` has room for the values, a 1, the rows' coefficients and their products. It is a
    plain array that starts with the values, if all instances share them. Otherwise it is `varying`.
    """
    short_loops()
    ix, w = carve(Indices, indices, index_starts), carve(Scratch, space, space_starts)
    (count, width), given = found.shape, values.shape[1]
    total, unknowns = width + row_low.shape[1], ix.count[UNKNOWNS]
    raw, a = pointer(coefficients), pointer(coefficients[given + 1 :])
    products = pointer(coefficients[given + 1 + ix.count[COEFFICIENTS] :])
    raw[given], w.limit[2 * total] = 1.0, 0.0
    for j in range(unknowns):
        w.gain[j], w.effort[j] = 0.0, 0.0
    for j in range(width):
        w.effort[ix.place[j]] = effort[0, j]

    zero = 0 * count  # a literal would have `_load` compiled again
    same_rules = len(low) + len(high) + len(row_low) + len(row_high) + len(size) + len(values) == 6
    infeasible = every(0.0) > 0.0
    for first in range(0, count, LANES):
        _load(gain, first, 1.0, w.move, zero)
        for j in range(width):
            w.gain[ix.place[j]] = w.move[j]
        if first == 0 or not same_rules:
            _load(low, first, -1.0, w.limit, zero)
            _load(row_low, first, -1.0, w.limit, width)
            _load(high, first, 1.0, w.limit, total)
            _load(row_high, first, 1.0, w.limit, total + width)
            _load(size, first, 1.0, w.result, zero + SIZE)
            if len(varying):
                _load(values, first, 1.0, pointer(varying), zero)
            if len(varying) or first == 0:
                for p in range(ix.count[COEFFICIENTS]):
                    a[p] = (1.0 - 2.0 * ix.negated[p]) * raw[ix.source[p]]
                for k in range(ix.count[PRODUCTS]):
                    products[k] = a[ix.formed_left[k]] * a[ix.formed_right[k]]
            infeasible = tighten(ix, w, a)
            measure(ix, w, a)
        sides = start(ix, w, a)
        worth, going = w.result[WORTH], ~infeasible
        regularise(ix, w, 1e-10 * worth, 1e-11 / worth)
        gap, unmet, unpaid = FIRST_PRODUCT * worth * sides, every(1.0), every(1.0)
        w.result[STEPS] = 0.0
        for _ in range(MOST_STEPS):
            if not anywhere(going):
                break
            weigh(ix, w, a, unmet)
            factorise(ix, w, products)
            substitute(ix, w, a)
            left = most(least(predict(ix, w, a, unmet, gap), 1.0), 0.0)
            aim(ix, w, left * left * left * gap / sides)
            substitute(ix, w, a)
            primal, dual = reach(ix, w, a, unmet)
            nearly = 1.0 - most(least(0.03 * left, 0.02), 1e-6)
            primal, dual = least(nearly * primal, 1.0), least(nearly * dual, 1.0)
            gap, objective, dearest = advance(ix, w, going, primal, dual)
            unmet, unpaid = unmet * (1.0 - primal), unpaid * (1.0 - dual)
            w.result[STEPS] += where(going, 1.0, 0.0)
            far = (gap > least_gap * (worth + abs(objective))) | (most(unmet, unpaid) > least_gap)
            going = going & far & (dearest + gap < DIVERGED * worth)

        bound(ix, w, a)
        choose_face(ix, w)
        regularise(ix, w, every(FACE_DIAGONAL), every(1.0))
        weigh(ix, w, a, every(1.0))
        factorise(ix, w, products)
        substitute(ix, w, a)
        verify(ix, w, a)
        substitute(ix, w, a)
        freedom(ix, w)
        earned, most_earned = w.result[OBJECTIVE], w.result[BOUND]
        loose = most_earned > earned + 4 * least_gap * (worth + abs(earned))
        if anywhere(loose):  # rounding in the last steps can spoil the prices
            unpriced(ix, w)
            substitute(ix, w, a)
            reprice(ix, w, a)
            bound(ix, w, a)
            most_earned = where(loose, least(w.result[BOUND], most_earned), most_earned)
        w.result[BOUND] = where(infeasible, -inf, most_earned)
        w.result[FEASIBLE] = where(infeasible, 0.0, w.result[FEASIBLE])

        x, result = numbers_of(w.x), numbers_of(w.result)
        for lane in range(min(LANES, count - first)):
            for j in range(width):
                found[first + lane, j] = x[ix.place[j] * LANES + lane]
            for j in range(RESULTS):
                results[first + lane, j] = result[j * LANES + lane]


@inner
def _load(values: Floats, first: int, sign: float, into: Vectors, offset: int) -> None:
    """Sixteen rows, as vectors. The last row fills spare lanes."""
    short_loops()
    count, width = values.shape
    if count == 1:
        for j in range(width):
            into[offset + j] = sign * values[0, j]
        return
    numbers = numbers_of(into)
    for lane in range(LANES):
        row = first + lane if first + lane < count else count - 1
        for j in range(width):
            numbers[(offset + j) * LANES + lane] = sign * values[row, j]
