"""Mehrotra's predictor-corrector method, on sixteen instances in step.

Each side has a slack and a price, both positive, and at the optimum their product is zero. A step
first predicts how far Newton's method could cut those products, and then aims for a point where all
are equal and about that small. A lane that has finished stands still until the others have.
"""

from solvers.kernel.lanes.pattern import ROWS, SIDES, UNKNOWNS, Indices
from solvers.kernel.lanes.vectors import Mask, Vector, Vectors, every, least, most, where
from solvers.kernel.lanes.work import Scratch
from solvers.kernel.pointers import inner, short_loops


@inner
def predict(ix: Indices, w: Scratch, a: Vectors, unmet: Vector, gap: Vector) -> Vector:
    """The share of the gap that `move` would leave. `price_move` gets its second-order error."""
    short_loops()
    lowest, highest, linear, square = every(-1.0), every(0.0), every(0.0), every(0.0)
    for r in range(ix.count[SIDES]):
        change = unmet * w.missing[r]
        for p in range(ix.start[r], ix.start[r + 1]):
            change -= a[p] * w.move[ix.unknown[p]]
        share, worth = change * w.per_slack[r], change * w.price[r]
        lowest, highest = least(share, lowest), most(share, highest)
        error = worth * (1.0 + share)
        linear, square = linear + worth, square + error
        w.price_move[r] = error
    primal, dual = -1.0 / lowest, 1.0 / (1.0 + highest)
    return (gap + primal * linear - dual * (gap + linear) - primal * dual * square) / gap


@inner
def aim(ix: Indices, w: Scratch, product: Vector) -> None:
    """Change the rows' pull to the corrector's, which aims for that product on every side."""
    short_loops()
    for r in range(ix.count[SIDES]):
        pull = (product + w.price_move[r]) * w.per_slack[r]
        w.price_move[r] = pull
        w.pull[r] -= pull


@inner
def reach(ix: Indices, w: Scratch, a: Vectors, unmet: Vector) -> tuple[Vector, Vector]:
    """The multiples of `move` at which the first slack and the first price would reach zero."""
    short_loops()
    primal, dual = every(-0.5), every(-0.5)
    for r in range(ix.count[SIDES]):
        change, price = unmet * w.missing[r], w.price[r]
        for p in range(ix.start[r], ix.start[r + 1]):
            change -= a[p] * w.move[ix.unknown[p]]
        share = change * w.per_slack[r]
        price_move = w.price_move[r] - price * (1.0 + share)
        w.slack_move[r], w.price_move[r] = change, price_move
        primal, dual = least(share, primal), least(price_move / price, dual)
    return -1.0 / primal, -1.0 / dual


@inner
def advance(
    ix: Indices, w: Scratch, going: Mask, primal: Vector, dual: Vector
) -> tuple[Vector, Vector, Vector]:
    """Take the step. Return the gap, the objective, and the dearest equality's worth."""
    short_loops()
    gap, objective, dearest = every(0.0), every(0.0), every(0.0)
    for r in range(ix.count[SIDES]):
        slack = w.slack[r] + where(going, primal * w.slack_move[r], 0.0)
        price = w.price[r] + where(going, dual * w.price_move[r], 0.0)
        w.slack[r], w.price[r] = slack, price
        gap += slack * price
    for r in range(ix.count[SIDES], ix.count[ROWS]):
        w.price[r] += where(going, dual * w.move[ix.multiplier[r]], 0.0)
        dearest = most(abs(w.price[r]) * w.span[r], dearest)
    for j in range(ix.count[UNKNOWNS]):
        x = w.x[j] + where(going, primal * w.move[j], 0.0)
        w.x[j], objective = x, objective + w.gain[j] * x
    return gap, objective, dearest
