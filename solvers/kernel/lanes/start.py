"""The scale of each column and row, and the point from which the method starts."""

from math import inf

from solvers.kernel.lanes.pattern import ROWS, SIDES, UNKNOWNS, Indices
from solvers.kernel.lanes.vectors import Mask, Vector, Vectors, anywhere, every, least, most, where
from solvers.kernel.lanes.work import SIZE, WORTH, Scratch
from solvers.kernel.pointers import inner, short_loops

FIRST_PRODUCT = 0.2
"""Each side's slack times its price at the start, as a share of `WORTH`."""
LOOSE = 1e3
"""Bounds that are this many times the typical size apart say nothing of a column's scale."""


@inner
def tighten(ix: Indices, w: Scratch, a: Vectors) -> Mask:
    """Bound each column by what the sides leave it. Return the lanes proved infeasible."""
    short_loops()
    worst = every(0.0)
    for j in range(ix.count[UNKNOWNS]):
        w.low[j], w.high[j] = -w.limit[ix.lower[j]], w.limit[ix.upper[j]]
        worst = least(w.high[j] - w.low[j], worst)
    for r in range(ix.count[SIDES]):
        first, stop = ix.start[r], ix.start[r + 1]
        if stop - first == 1 and ix.limit[r] == ix.lower[ix.unknown[first]]:
            continue
        room = w.limit[ix.limit[r]]
        scale = abs(room)
        for p in range(first, stop):
            j, value = ix.unknown[p], every(a[p])
            term = value * where(value > 0.0, w.low[j], where(value < 0.0, w.high[j], 0.0))
            room, scale = room - term, scale + abs(term)
        worst = least(room + 1e-7 * (scale + w.result[SIZE]), worst)
        room = where(room < 1e-13 * scale, 0.0, room)
        for p in range(first, stop):
            j, value = ix.unknown[p], every(a[p])
            low, high, reach = w.low[j], w.high[j], room / value
            w.high[j] = where(value > 0.0, least(low + reach, high), high)
            w.low[j] = where(value < 0.0, most(high + reach, low), low)
    return worst < 0.0


@inner
def measure(ix: Indices, w: Scratch, a: Vectors) -> None:
    """Find each column's width. One without bounds is as wide as the rows that it balances."""
    short_loops()
    size, widest = w.result[SIZE], every(0.0)
    for j in range(ix.count[UNKNOWNS]):
        width = w.high[j] - w.low[j]
        widest, w.move[j] = most(width, widest), size
        w.width[j] = where(width > 1e-13 * size, width, 0.0)
    if anywhere(widest > LOOSE * size):
        for r in range(ix.count[ROWS]):
            span = every(0.0)
            for p in range(ix.start[r], ix.start[r + 1]):
                width = w.width[ix.unknown[p]]
                span += where(width > LOOSE * size, 0.0, abs(a[p]) * width)
            span = where(w.limit[ix.limit[r]] < inf, span, 0.0)
            for p in range(ix.start[r], ix.start[r + 1]):
                j, reach = ix.unknown[p], span / abs(a[p])
                w.move[j] = most(where(reach < inf, reach, 0.0), w.move[j])
        for j in range(ix.count[UNKNOWNS]):
            width = w.width[j]
            w.width[j] = where(width > LOOSE * size, least(w.move[j], width), width)


@inner
def start(ix: Indices, w: Scratch, a: Vectors) -> Vector:
    """Start within the bounds, with the same product of slack and price on every side.

    Return the count of sides that the instance has.
    """
    short_loops()
    worth, earners = every(0.0), every(0.0)
    for j in range(ix.count[UNKNOWNS]):
        low, high, width = w.low[j], w.high[j], w.width[j]
        w.x[j] = most(low + 0.4 * width, least(high - 0.6 * width, 0.0))
        own, w.right[j] = abs(w.gain[j]) * width, w.gain[j]
        worth, earners = worth + own, earners + where(own > 0.0, 1.0, 0.0)
    worth = where(worth > 0.0, worth / earners, 1.0)
    w.result[WORTH], sides = worth, every(0.0)
    for r in range(ix.count[ROWS]):
        room, span = w.limit[ix.limit[r]], every(0.0)
        for p in range(ix.start[r], ix.start[r + 1]):
            j = ix.unknown[p]
            room, span = room - a[p] * w.x[j], span + abs(a[p]) * w.width[j]
        live = (span > (0.0 if r < ix.count[SIDES] else inf)) & (room < inf)
        slack = where(live, most(room, 0.2 * span), 1.0)
        w.span[r], w.slack[r], w.missing[r] = span, slack, where(live, room - slack, 0.0)
        w.price[r] = where(live, FIRST_PRODUCT * worth / slack, 0.0)
        sides += where(live, 1.0, 0.0)
    return sides


@inner
def regularise(ix: Indices, w: Scratch, columns: Vectors, equalities: Vectors) -> None:
    """Set the diagonal, in each unknown's own scale. It is infinite for what cannot move."""
    short_loops()
    for j in range(ix.count[UNKNOWNS]):
        w.diagonal[j] = columns / (w.width[j] * w.width[j])
    for r in range(ix.count[SIDES], ix.count[ROWS]):
        span = w.span[r]
        w.diagonal[ix.multiplier[r]] = where(span > 0.0, -equalities * span * span, -inf)
