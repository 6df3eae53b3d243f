"""Branch and bound, for one price a side in each step, and for `never`.

Both rules are kept by closing columns. Two prices on one side are parted by closing all up to some
cell, or all above it. A cell in which both sides clear loses its purchases or its sales. The search
goes depth first, and each node starts from the basis that the last one left.
"""

from math import inf
from typing import NamedTuple

from solvers.kernel.bids.matrix import Matrix
from solvers.kernel.bids.simplex import (
    INFEASIBLE,
    OPTIMAL,
    PIVOTS,
    Basis,
    optimise,
    reset,
    upper_bound,
)
from solvers.kernel.pointers import Pointer, inner, short_loops

GAP = 1e-9
NOTHING = 1e-9
"""A bid below this share of the rating is rounding."""
NODES = 400
BOTH = 2
"""The kinds of fault are several prices on side 0, several on side 1, and this."""


class Tree(NamedTuple):
    """The nodes that wait, as a stack."""

    open: Pointer
    """For each node, a mark for each column."""
    bound: Pointer
    fault: Pointer
    """The size of the fault on which the parent was split."""
    branch: Pointer
    """The node's place in `losses`."""
    losses: Pointer
    """For each step, kind of fault and child: what splits have cost for a unit of fault."""
    splits: Pointer
    """How many there were."""
    best: Pointer


@inner
def search(a: Matrix, b: Basis, tree: Tree, segments: int, never: bool, most_pivots: int) -> bool:
    """Fill `tree.best`, and return whether it is proved optimal."""
    short_loops()
    columns, cells = 2 * a.cells, a.cells
    best, waiting, fresh = -inf, 1, False
    tree.bound[0], tree.branch[0] = inf, -1
    for j in range(columns):
        tree.open[j] = b.high[j] > 0
    for k in range(6 * a.steps):
        tree.losses[k], tree.splits[k] = 0.0, 0.0
    b.counts[PIVOTS] = 0
    reset(b)
    while waiting:
        node = waiting = waiting - 1
        cutoff = best + GAP * (1 + abs(best)) if best > -inf else best
        if tree.bound[node] <= cutoff:
            continue
        for j in range(columns):
            b.high[j] = tree.open[node * columns + j]
        upper_bound(a, b)
        outcome = optimise(a, b, cutoff, most_pivots)
        if outcome == INFEASIBLE:
            continue
        bound, earned = upper_bound(a, b), 0.0
        for j in range(columns):
            earned += b.gain[j] * b.value[j]
        proved = outcome == OPTIMAL and bound <= earned + GAP * (1 + abs(earned))
        if not (proved or bound <= cutoff):
            # Rounding has built up in the inverse, so the node is solved again from nothing.
            if fresh or b.counts[PIVOTS] >= most_pivots:
                return False
            reset(b)
            waiting, fresh = waiting + 1, True
            continue
        fresh = False
        branch = tree.branch[node]
        if branch >= 0:
            tree.losses[branch] += max(tree.bound[node] - bound, 0.0) / tree.fault[node]
            tree.splits[branch] += 1
        if bound <= cutoff:
            continue

        kind, cell, fault, first_child = _worst_fault(a, b, tree, segments, never)
        if kind < 0:
            if fault > 0:
                return False
            best = earned
            for j in range(columns):
                tree.best[j] = b.value[j] if b.value[j] > NOTHING else 0.0
            continue
        if node + 2 > NODES:
            return False
        t = a.step[cell]
        for j in range(columns):
            tree.open[(node + 1) * columns + j] = tree.open[node * columns + j]
        for child in range(2):
            own = node + (child == first_child)
            tree.bound[own], tree.fault[own] = bound, fault
            tree.branch[own] = (3 * t + kind) * 2 + child
            side = 1 - child if kind == BOTH else kind
            for k in range(a.first[t], a.first[t + 1]):
                if k <= cell if child == 0 else k >= cell + (kind != BOTH):
                    tree.open[own * columns + side * cells + k] = False
        waiting += 2
    return best > -inf


@inner
def _worst_fault(
    a: Matrix, b: Basis, tree: Tree, segments: int, never: bool
) -> tuple[int, int, float, int]:
    """The kind and cell to split at, the fault's size, and the child to try first.

    The kind is −1 if there is nothing to split. A fault above 0 then means that a curve has too
    many prices, which this search does not mend.
    """
    short_loops()
    cells = a.cells
    spent = splits = 1e-9
    for k in range(6 * a.steps):
        spent, splits = spent + tree.losses[k], splits + tree.splits[k]
    found, highest, unmended = (-1, 0, 0.0, 0), 0.0, 0.0
    for t in range(a.steps):
        for kind in range(3 if never else 2):
            cell, fault, child, used = 0, 0.0, 0, 0
            for k in range(a.first[t], a.first[t + 1]):
                if kind == BOTH:
                    low, high = a.cleared[cells + k], a.cleared[k]
                else:
                    bid, beyond = b.value[kind * cells + k], a.cleared[kind * cells + k]
                    used += bid > NOTHING
                    if kind:
                        low, high = beyond, a.cleared[cells + a.first[t + 1] - 1] - beyond
                    else:
                        low, high = a.cleared[a.first[t]] - beyond + bid, beyond - bid
                if min(low, high) > max(fault, NOTHING):
                    cell, fault, child = k, min(low, high), int(low > high)
            if kind != BOTH and segments > 1:
                unmended += used > segments
            elif fault:
                score, first = 1.0, (3 * t + kind) * 2
                for own in range(first, first + 2):
                    typical = (
                        tree.losses[own] / tree.splits[own] if tree.splits[own] else spent / splits
                    )
                    score *= fault * (typical + 1e-3 * spent / splits)
                if score > highest:
                    found, highest = (kind, cell, fault, child), score
    return found if highest else (-1, 0, unmended, 0)
