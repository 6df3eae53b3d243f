"""Branch and bound on pairs of columns of which at most one may be above zero.

A node is an instance with some columns closed, which is to say held at zero. In each round every
unfinished instance splits its most promising nodes on their worst pair, and the children of all
instances go through the lanes together. What an instance does in a round depends on it alone.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from solvers.arrays import Flags, Floats, Ints
from solvers.kernel.lanes.relaxation import Relaxation, rows_of
from solvers.kernel.lanes.vectors import LANES

SPLITS = LANES // 2
"""The nodes that an instance splits in a round, so that one instance alone fills the lanes."""
MOST_ROUNDS = 60
"""After this many, the cuts of a MILP solver are likely to be the quicker way."""


class _Nodes(NamedTuple):
    owner: Ints
    """The instance's place among those being solved."""
    bound: Floats
    closed: Flags
    """`(nodes, 2, pairs)`"""
    pair: Ints
    """The pair to split on."""

    def take(self, which: Ints | Flags) -> _Nodes:
        return _Nodes._make(field[which] for field in self)


def overlaps(values: Floats, pairs: Ints) -> Floats:
    """`(instances, pairs)`: the smaller of each pair."""
    return np.minimum(values.take(pairs[0], axis=1), values.take(pairs[1], axis=1))


def branch(relaxation: Relaxation, instances: Ints, pairs: Ints) -> tuple[Floats, Flags]:
    """Each instance's best values, and whether they are proved optimal. `pairs` is `(2, pairs)`."""
    values, best, bound, tolerance = relaxation.solve(instances)
    solved = best > -np.inf
    overlap = overlaps(values, pairs)
    owner = np.flatnonzero(solved & overlap.any(axis=1))
    if not len(owner):
        return values, solved
    best[owner] = -np.inf
    closed = np.zeros((len(owner), *pairs.shape), bool)
    nodes = _Nodes(owner, bound[owner], closed, overlap[owner].argmax(axis=1))
    doubt = np.full(len(best), -np.inf)  # the highest bound of a node that was not solved

    for _ in range(MOST_ROUNDS):
        # Of nodes with the same bound, the deepest is nearest to an answer.
        depth = nodes.closed.sum(axis=(1, 2))
        order = np.lexsort((-nodes.bound - depth * tolerance[nodes.owner], nodes.owner))
        ranked = nodes.owner[order]
        due = np.arange(len(order)) - np.searchsorted(ranked, ranked) < SPLITS
        owner, parent_bound, closed, pair = nodes.take(order[due].repeat(2))
        each = np.arange(len(owner))
        closed[each, each % 2, pair] = True
        high = np.empty((len(owner), values.shape[1]))
        high[:] = rows_of(relaxation.numbers.high, instances[owner])
        node, side, pair = np.nonzero(closed)
        high[node, pairs[side, pair]] = 0.0

        points = relaxation.solve(instances[owner], high)
        bound, failed = np.minimum(points.bound, parent_bound), points.objective == -np.inf
        np.maximum.at(doubt, owner[failed], bound[failed])
        overlap = overlaps(points.values, pairs)
        broken = overlap.any(axis=1)
        for k in np.flatnonzero(~broken & (points.objective > best[owner])):
            if points.objective[k] > best[owner[k]]:
                best[owner[k]], values[owner[k]] = points.objective[k], points.values[k]

        waiting = nodes.take(order[~due])
        children = _Nodes(owner, bound, closed, overlap.argmax(axis=1)).take(broken & ~failed)
        nodes = _Nodes._make(map(np.concatenate, zip(waiting, children, strict=True)))
        nodes = nodes.take(nodes.bound > (best + tolerance)[nodes.owner])
        if not len(nodes.owner):
            break
    np.maximum.at(doubt, nodes.owner, nodes.bound)
    return values, (best > -np.inf) & (doubt <= best + tolerance)
