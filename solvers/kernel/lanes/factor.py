"""The equations of one Newton step: forming them, factorising them as L·D·Lᵀ, and solving them.

With `G` the sides, `A` the equalities and `W` each side's price over its slack, they are

    (Gᵀ·W·G + diagonal)·move + Aᵀ·price move = gain − Aᵀ·price + Gᵀ·W·missing
     A·move + diagonal·price move            = h − A·x

The matrix is quasi-definite, so any order of elimination is possible without pivoting.
"""

from solvers.kernel.lanes.pattern import ROWS, SIDES, UNKNOWNS, Indices
from solvers.kernel.lanes.vectors import Vector, Vectors, every, least, most, where
from solvers.kernel.lanes.work import Scratch
from solvers.kernel.pointers import inlined, inner, short_loops


@inner
def weigh(ix: Indices, w: Scratch, a: Vectors, unmet: Vector) -> None:
    """Each row's weight in the matrix, and its pull on the right-hand side.

    `unmet` is the share of `missing` that is left.
    """
    short_loops()
    for r in range(ix.count[SIDES]):
        price = w.price[r]
        per_slack = where(price > 0.0, 1.0 / w.slack[r], 0.0)
        weight = price * per_slack
        w.per_slack[r], w.weight[r], w.pull[r] = per_slack, weight, weight * (unmet * w.missing[r])
    for r in range(ix.count[SIDES], ix.count[ROWS]):
        missing = w.limit[ix.limit[r]]
        for p in range(ix.start[r], ix.start[r + 1]):
            missing -= a[p] * w.x[ix.unknown[p]]
        w.weight[r], w.pull[r], w.right[ix.multiplier[r]] = 1.0, -w.price[r], missing


@inner
def factorise(ix: Indices, w: Scratch, products: Vectors) -> None:
    short_loops()
    for j in range(ix.count[UNKNOWNS]):
        # Elimination cancels huge weights, so a pivot is kept above what rounding leaves of them.
        floor = w.diagonal[j]
        pivot = abs(_eliminated(ix, w, j, _formed(ix, w, products, j, floor) * (1.0 + 1e-15)))
        inverse = 1.0 / where(floor > 0.0, most(pivot, floor), least(-pivot, floor))
        w.factor[j] = inverse
        for e in range(ix.below[j], ix.below[j + 1]):
            entry = _eliminated(ix, w, e, _formed(ix, w, products, e, every(0.0)))
            w.unscaled[e], w.factor[e] = entry, entry * inverse


@inlined
def _formed(ix: Indices, w: Scratch, products: Vectors, e: int, total: Vector) -> Vector:
    for k in range(ix.formed[e], ix.formed[e + 1]):
        total += products[k] * w.weight[ix.formed_row[k]]
    return total


@inlined
def _eliminated(ix: Indices, w: Scratch, e: int, total: Vector) -> Vector:
    for k in range(ix.updated[e], ix.updated[e + 1]):
        total -= w.unscaled[ix.updated_left[k]] * w.factor[ix.updated_right[k]]
    return total


@inner
def substitute(ix: Indices, w: Scratch, a: Vectors) -> None:
    """Find `move`, for `right` and the rows' `pull`."""
    short_loops()
    unknowns, move, factor = ix.count[UNKNOWNS], w.move, w.factor
    for j in range(unknowns):
        value = w.right[j]
        for k in range(ix.down[j], ix.down[j + 1]):
            value += a[ix.down_place[k]] * w.pull[ix.down_row[k]]
        for k in range(ix.across[j], ix.across[j + 1]):
            value -= factor[ix.across_entry[k]] * move[ix.across_unknown[k]]
        move[j] = value
    for j in range(unknowns - 1, -1, -1):
        value = move[j] * factor[j]
        for p in range(ix.below[j + 1] - 1, ix.below[j] - 1, -1):
            value -= factor[p] * move[ix.beside[p]]
        move[j] = value
