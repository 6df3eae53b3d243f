"""From the method's last point to an answer that is free of dust, and proved optimal or not."""

from math import inf

from solvers.kernel.lanes.pattern import ROWS, SIDES, UNKNOWNS, Indices
from solvers.kernel.lanes.vectors import Vectors, every, least, most, where
from solvers.kernel.lanes.work import BOUND, FEASIBLE, FREEDOM, OBJECTIVE, SIZE, WORTH, Scratch
from solvers.kernel.pointers import inner, short_loops

FACE_DIAGONAL = 1e-12
"""All that resists a move along the constraints that bind, each of which resists with 1."""
DUST = 1e-11
"""Relative to their sizes: how near a bound a value is put on it, and how far a row may be off."""


@inner
def bound(ix: Indices, w: Scratch, a: Vectors) -> None:
    """The most that any feasible point earns, by weak duality at the present prices.

    What the prices leave of a column's gain is counted up to the column's bound, so this holds
    whether or not the method converged. Without a bound, ten widths stand in for one.
    """
    short_loops()
    total = every(0.0)
    for j in range(ix.count[UNKNOWNS]):
        w.move[j] = w.gain[j]
    for r in range(ix.count[ROWS]):
        room, price = w.limit[ix.limit[r]], w.price[r]
        for p in range(ix.start[r], ix.start[r + 1]):
            j = ix.unknown[p]
            room -= a[p] * w.x[j]
            w.move[j] -= a[p] * price
        total += where(room >= inf, 0.0, price * room)
        w.missing[r] = room
    for j in range(ix.count[UNKNOWNS]):
        x, left = w.x[j], w.move[j]
        room = where(left > 0.0, w.high[j] - x, x - w.low[j])
        room = least(room, 10.0 * (w.width[j] + abs(x)))
        total += w.gain[j] * x + abs(left) * room
    w.result[BOUND] = total


@inner
def choose_face(ix: Indices, w: Scratch) -> None:
    """Weigh the sides so that the next Newton step projects onto those that bind.

    Their prices are kept in `price_move`.
    """
    short_loops()
    for r in range(ix.count[SIDES]):
        square = w.span[r] * w.span[r]
        binds = (w.price[r] > 0.0) & (w.slack[r] * w.result[WORTH] < w.price[r] * square)
        w.price_move[r] = where(binds, w.price[r], 0.0)
        w.slack[r], w.price[r] = square, where(binds, 1.0, 0.0)
        w.missing[r] = where(binds, w.missing[r], 0.0)
    for r in range(ix.count[SIDES], ix.count[ROWS]):
        w.price_move[r], w.price[r] = w.price[r], 0.0
    for j in range(ix.count[UNKNOWNS]):
        w.right[j] = 0.0


@inner
def unpriced(ix: Indices, w: Scratch) -> None:
    """Make the right-hand side what the binding rows' prices leave of the gains."""
    short_loops()
    for j in range(ix.count[UNKNOWNS]):
        w.right[j] = w.gain[j]
    for r in range(ix.count[ROWS]):
        w.pull[r] = -w.price_move[r]


@inner
def reprice(ix: Indices, w: Scratch, a: Vectors) -> None:
    """Correct those prices by the face's solution for `unpriced`."""
    short_loops()
    for r in range(ix.count[SIDES]):
        change = every(0.0)
        for p in range(ix.start[r], ix.start[r + 1]):
            change += a[p] * w.move[ix.unknown[p]]
        w.price[r] = most(w.price_move[r] + w.weight[r] * change, 0.0)
    for r in range(ix.count[SIDES], ix.count[ROWS]):
        w.price[r] = w.price_move[r] + w.move[ix.multiplier[r]]


@inner
def freedom(ix: Indices, w: Scratch) -> None:
    """How far effort can change among the optima: about 1 where it can, and near 0 where not."""
    short_loops()
    total, largest = every(0.0), every(0.0)
    for j in range(ix.count[UNKNOWNS]):
        total += w.effort[j] * w.move[j]
        largest = most(w.effort[j] * w.width[j], largest)
    w.result[FREEDOM] = FACE_DIAGONAL * total / (largest * largest)


@inner
def verify(ix: Indices, w: Scratch, a: Vectors) -> None:
    """Move the point, put it on the bounds that it touches, and check every row.

    This leaves effort as the right-hand side, for `freedom`.
    """
    short_loops()
    objective, size, broken = every(0.0), w.result[SIZE], every(0.0)
    for j in range(ix.count[UNKNOWNS]):
        x, low, high = w.x[j] + w.move[j], -w.limit[ix.lower[j]], w.limit[ix.upper[j]]
        dust = 0.1 * DUST * (size + abs(x))
        x = where(x < low + dust, low, where(x > high - dust, high, x)) + 0.0
        w.x[j], w.right[j], objective = x, w.effort[j], objective + w.gain[j] * x
    for r in range(ix.count[ROWS]):
        room, scale = w.limit[ix.limit[r]], every(0.0)
        for p in range(ix.start[r], ix.start[r + 1]):
            x = w.x[ix.unknown[p]]
            room, scale = room - a[p] * x, scale + abs(a[p]) * (size + abs(x))
        room = room if r < ix.count[SIDES] else -abs(room)
        broken, w.pull[r] = where(room >= -DUST * scale, broken, 1.0), 0.0
    w.result[OBJECTIVE], w.result[FEASIBLE] = objective, 1.0 - broken
