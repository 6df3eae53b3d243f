"""The dual simplex method, for an LP in which few columns are in use and few rows bind.

A *variable* is a column or, after them, a row. All have two finite bounds, so any basis is dual
feasible once each variable outside it sits at the bound that its reduced gain prefers. A solve can
therefore start from the last basis, whatever bounds have changed. Only the square part of the
matrix in which the basic columns meet the binding rows is inverted, and it is small.
"""

from math import inf
from typing import NamedTuple

from solvers.kernel.bids.matrix import Matrix, entry, times, transposed_times
from solvers.kernel.pointers import Pointer, inner, offset, short_loops

SLACK = 1e-11
"""A bound that is missed by less is kept."""
LEAST_PIVOT = 1e-7
SLOTS = 400
USED, PIVOTS = range(2)
OPTIMAL, CUT_OFF, INFEASIBLE, FAILED = range(4)


class Basis(NamedTuple):
    """Up to `slot`, each has an entry for each variable."""

    variables: int
    gain: Pointer
    low: Pointer
    high: Pointer
    value: Pointer
    reduced: Pointer
    """What the objective gains as a variable outside the basis rises."""
    way: Pointer
    """1 at the lower bound and −1 at the upper. 0 in the basis, or where the two are one."""
    slope: Pointer
    """How the leaving variable moves with each of those."""
    weight: Pointer
    """Estimates of the squared length of each basic variable's row, by Devex's rule."""
    spare: Pointer
    candidates: Pointer
    slot: Pointer
    """A basic column's or a binding row's place in the inverse, and otherwise −1."""
    y: Pointer
    """For each row. It is zero between uses."""
    basic: Pointer
    """For each slot, as are the next four: the basic column, and the binding row."""
    binding: Pointer
    lacking: Pointer
    """How far the binding row is from its bound, until the basic columns have been moved."""
    across: Pointer
    down: Pointer
    inverse: Pointer
    """`SLOTS` by `SLOTS`: by basic column, and then by binding row."""
    counts: Pointer
    """The slots `USED`, and the `PIVOTS` so far."""


@inner
def reset(b: Basis) -> None:
    short_loops()
    b.counts[USED] = 0
    for v in range(b.variables):
        b.slot[v], b.weight[v] = -1, 1.0


@inner
def upper_bound(a: Matrix, b: Basis) -> float:
    """Work out the reduced gains afresh. By weak duality, no feasible point earns more."""
    short_loops()
    size, columns, prices = b.counts[USED], 2 * a.cells, b.across
    for v in range(b.variables):
        b.reduced[v] = b.gain[v]
    for _ in range(2):  # the second pass removes what the inverse's rounding left
        for r in range(size):
            prices[r] = 0.0
        for k in range(size):
            gain = b.reduced[b.basic[k]]
            for r in range(size):
                prices[r] += gain * b.inverse[k * SLOTS + r]
        for r in range(size):
            b.reduced[b.binding[r]] += prices[r]
            b.y[b.binding[r] - columns] = prices[r]
        transposed_times(a, b.y, b.slope)
        for j in range(columns):
            b.reduced[j] -= b.slope[j]
    total = 0.0
    for v in range(b.variables):
        total += b.reduced[v] * (b.high[v] if b.reduced[v] > 0 else b.low[v])
    return total


@inner
def optimise(a: Matrix, b: Basis, cutoff: float, most_pivots: int) -> int:
    """Pivot until the outcome is known. The reduced gains must be current."""
    short_loops()
    columns = 2 * a.cells
    for v in range(b.variables):
        b.way[v] = 0.0
        if (b.slot[v] < 0) == (v < columns):
            reduced, was_high = b.reduced[v], b.value[v] > 0.5 * (b.low[v] + b.high[v])
            high = reduced > 0 if abs(reduced) > 1e-13 else was_high
            b.value[v] = b.high[v] if high else b.low[v]
            b.way[v] = (-1.0 if high else 1.0) * (b.low[v] < b.high[v])
    times(a, b.value, offset(b.spare, columns))
    for r in range(b.counts[USED]):
        b.lacking[r] = b.value[b.binding[r]] - b.spare[b.binding[r]]

    none = 0 * columns - 1  # a literal would have `_pivot` compiled twice
    leaving, missed = none, 1.0
    while b.counts[PIVOTS] < most_pivots:
        # Move the basic columns by what the binding rows lack, and find the worst broken bound.
        size = b.counts[USED]
        for v in range(columns):
            b.spare[v] = b.value[v]
        for k in range(size):
            b.spare[b.basic[k]] += _dot(offset(b.inverse, k * SLOTS), b.lacking, size)
        times(a, b.spare, offset(b.spare, columns))
        for r in range(size):
            row = b.binding[r]
            b.lacking[r], b.spare[row] = b.value[row] - b.spare[row], b.value[row]
        scale = b.weight[leaving] / (missed * missed) if leaving >= 0 else 0.0
        for v in range(b.variables):
            new, weight = b.spare[v], b.weight[v]
            grown = (new - b.value[v]) * (new - b.value[v]) * scale
            b.weight[v], b.value[v] = grown if grown > weight else weight, new
        worst, leaving = 0.0, none
        for v in range(b.variables):
            under, over = b.low[v] - b.value[v], b.value[v] - b.high[v]
            off = under if under > over else over
            if off > SLACK and off * off > worst * b.weight[v]:
                worst, leaving, missed = off * off / b.weight[v], v, off
        if leaving < 0:
            return OPTIMAL
        if b.weight[leaving] > 1e4:
            for v in range(b.variables):
                b.weight[v] = 1.0
        if _dot(b.gain, b.value, columns) < cutoff:
            return CUT_OFF
        if size == SLOTS - 1:
            return FAILED
        left = _pivot(a, b, leaving, missed)
        if left > 0:
            return INFEASIBLE if left > 1e3 * LEAST_PIVOT else FAILED
    return FAILED


@inner
def _dot(one: Pointer, other: Pointer, size: int) -> float:
    short_loops()
    total = 0.0
    for k in range(size):
        total += one[k] * other[k]
    return total


@inner
def _pivot(a: Matrix, b: Basis, leaving: int, missed: float) -> float:
    """Take a variable that breaks a bound out of the basis. Return what cannot be made good."""
    short_loops()
    size, columns, across = b.counts[USED], 2 * a.cells, b.across
    b.counts[PIVOTS] += 1
    for r in range(size):
        across[r] = b.inverse[b.slot[leaving] * SLOTS + r] if leaving < columns else 0.0
    if leaving >= columns:
        b.y[leaving - columns] = 1.0
        for k in range(size):
            factor = entry(a, leaving - columns, b.basic[k])
            if factor != 0:
                for r in range(size):
                    across[r] += factor * b.inverse[k * SLOTS + r]
    for v in range(columns, b.variables):
        b.slope[v] = 0.0
    for r in range(size):
        b.y[b.binding[r] - columns], b.slope[b.binding[r]] = -across[r], across[r]
    transposed_times(a, b.y, b.slope)

    rising, count = 1.0 if b.value[leaving] < b.low[leaving] else -1.0, 0
    for v in range(b.variables):
        b.candidates[count] = v
        count += rising * b.slope[v] * b.way[v] > LEAST_PIVOT
    for k in range(count):
        v = b.candidates[k]
        b.spare[k] = (1e-13 - b.reduced[v] * b.way[v]) / abs(b.slope[v])
    # In order of cost, each goes to its other bound, until one need not go all the way.
    while True:
        cheapest, least = -1, inf
        for k in range(count):
            if b.spare[k] < least:
                cheapest, least = k, b.spare[k]
        if cheapest < 0:
            return missed
        entering, b.spare[cheapest] = b.candidates[cheapest], inf
        way, span = b.way[entering], b.high[entering] - b.low[entering]
        missed -= abs(b.slope[entering]) * span
        if missed <= SLACK:
            break
        _set(a, b, entering, b.high[entering] if way > 0 else b.low[entering])
        b.way[entering] = -way
        if entering < columns <= leaving:
            b.value[leaving] += way * span * entry(a, leaving - columns, entering)

    ratio = b.reduced[entering] / b.slope[entering]
    for v in range(b.variables):
        b.reduced[v] -= ratio * b.slope[v]
    b.reduced[leaving], b.reduced[entering], b.way[entering] = ratio, 0.0, 0.0
    b.way[leaving] = rising * (b.low[leaving] < b.high[leaving])
    b.weight[entering] = max(b.weight[leaving] / (b.slope[entering] * b.slope[entering]), 1.0)
    _exchange(a, b, leaving, entering, b.low[leaving] if rising > 0 else b.high[leaving])
    return 0.0


@inner
def _set(a: Matrix, b: Basis, v: int, value: float) -> None:
    """Move a variable, and note what the binding rows then lack."""
    short_loops()
    change, columns = value - b.value[v], 2 * a.cells
    b.value[v] = value
    if v >= columns:
        b.lacking[b.slot[v]] += change
    else:
        for r in range(b.counts[USED]):
            b.lacking[r] -= change * entry(a, b.binding[r] - columns, v)


@inner
def _exchange(a: Matrix, b: Basis, leaving: int, entering: int, target: float) -> None:
    """Update the inverse. A row that comes to bind first gets a slot, with itself as the column."""
    short_loops()
    size, columns, inverse = b.counts[USED], 2 * a.cells, b.inverse
    across, down, lacking = b.across, b.down, b.lacking
    k = b.slot[leaving]
    if leaving < columns:
        _set(a, b, leaving, target)
        b.slot[leaving] = -1
    else:
        lacking[size] = target - b.value[leaving]
        for j in range(size):
            inverse[size * SLOTS + j], inverse[j * SLOTS + size] = across[j], 0.0
        k, inverse[size * SLOTS + size], b.binding[size] = size, -1.0, leaving
        b.slot[leaving], b.value[leaving] = k, target
        b.counts[USED] += 1

    size = b.counts[USED]
    for r in range(size):
        row = b.binding[r]
        across[r] = 1.0 * (row == entering)
        if entering < columns:
            across[r] = entry(a, row - columns, entering)
    for j in range(size):
        down[j] = _dot(offset(inverse, j * SLOTS), across, size)
    for r in range(size):
        across[r] = inverse[k * SLOTS + r] / down[k]
    for j in range(size):
        factor = down[j]
        if factor != 0:
            for r in range(size):
                inverse[j * SLOTS + r] -= factor * across[r]
    if entering < columns:
        for r in range(size):
            inverse[k * SLOTS + r] = across[r]
        b.basic[k], b.slot[entering] = entering, k
    else:  # the row no longer binds, and the last slots fill the two that fall free
        b.counts[USED] -= 1
        size, free = b.counts[USED], b.slot[entering]
        for r in range(size + 1):
            inverse[k * SLOTS + r] = inverse[size * SLOTS + r]
        for j in range(size):
            inverse[j * SLOTS + free] = inverse[j * SLOTS + size]
        lacking[free], b.binding[free] = lacking[size], b.binding[size]
        b.slot[b.binding[free]] = free
        b.slot[entering] = -1
        if k < size:
            b.basic[k] = b.basic[size]
            b.slot[b.basic[k]] = k
