"""The order in which unknowns are eliminated, chosen so that few new entries arise.

An inequality joins all its columns to each other, so a long one would fill the matrix. It becomes
an equality with a slack column, which takes the row's bounds. An equality joins its columns only to
an unknown of its own, its multiplier.
"""

from __future__ import annotations

from functools import lru_cache
from heapq import heapify, heappop, heappush
from typing import NamedTuple

import numpy as np

LONG = 12
"""A row with more coefficients than this is long."""
MOST_PRODUCTS = 4_000_000
"""A factorisation that needs more multiplications than this is not attempted."""


class Order(NamedTuple):
    """Column `j` is named `j`, row `i`'s slack `columns + i`, and its multiplier `rows` more."""

    terms: list[list[tuple[int, int]]]
    """Each row's columns, with the places of their values."""
    kept: set[int]
    """The rows that are or become equalities."""
    position: dict[int, int]
    below: list[list[int]]
    """For each position, the later ones that it is joined to when it is eliminated."""


@lru_cache(maxsize=32)
def order(places: bytes, equalities: bytes, width: int) -> Order | None:
    """`places` holds the coefficients' rows and then their columns. None means too dense."""
    height = len(equalities)
    terms: list[list[tuple[int, int]]] = [[] for _ in range(height)]
    for value, (i, j) in enumerate(np.frombuffer(places, np.int64).reshape(2, -1).T.tolist()):
        terms[i].append((j, value))
    kept = {i for i in range(height) if equalities[i] or len(terms[i]) > LONG}
    joined: dict[int, set[int]] = {j: set() for j in range(width)}
    for i, own in enumerate(terms):
        among = {j for j, _ in own}
        if i in kept:
            if not equalities[i]:
                joined[width + i] = set()
                among.add(width + i)
            joined[width + height + i] = among
        for j in among:
            joined[j] |= {width + height + i} if i in kept else among - {j}
    if (names := _least_degree_first(joined, width + height)) is None:
        return None
    position = {name: at for at, name in enumerate(names)}
    below = [sorted(position[other] for other in joined[name]) for name in names]
    return Order(terms, kept, position, below)


def _least_degree_first(joined: dict[int, set[int]], first_multiplier: int) -> list[int] | None:
    """The names in order. `joined` is left with each unknown's neighbours at its turn.

    A multiplier's diagonal is zero until a neighbour has been eliminated, so it waits for one.
    """
    waiting = [(len(own), k) for k, own in joined.items() if k < first_multiplier or not own]
    heapify(waiting)
    depth, done, products = dict.fromkeys(joined, 0), set(), 0
    while waiting:
        degree, name = heappop(waiting)
        if name in done or degree != len(joined[name]):
            continue
        done.add(name)
        if (products := products + degree * (degree + 1) // 2) > MOST_PRODUCTS:
            return None
        for other in joined[name]:
            joined[other] |= joined[name]
            joined[other] -= {other, name}
            depth[other] = max(depth[other], depth[name] + 1)
            heappush(waiting, (len(joined[other]), other))
    # Unknowns of one depth do not wait for each other, so the processor overlaps their work.
    return sorted(joined, key=lambda name: (depth[name], len(joined[name]), name))
