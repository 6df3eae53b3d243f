"""What is worked out once for a pattern of coefficients: the indices that every loop follows.

The interior-point method sees *sides*, `a·x ≤ h`, and *equalities*. Each finite bound of a column
or a row is a side. The matrix of the method has an *unknown* for each column and each equality.
Their order depends on the pattern alone, so a side that only other instances need adds exact zeros,
and changes no bit of an answer.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.arrays import Ints
from solvers.kernel.lanes.ordering import Order, order


class Indices(NamedTuple):
    """Arrays of indices. Rows here are the sides, and then the equalities.

    Each sum is listed by its result, so that it is added up in a register and stored once.
    """

    count: Any
    """The numbers of unknowns, sides, rows, coefficients and products, at `UNKNOWNS` and so on."""
    place: Any
    """Each of the programme's columns as an unknown."""
    lower: Any
    """Each unknown's bounds, as places in `Scratch.limit`."""
    upper: Any
    limit: Any
    """Each row's right-hand side, likewise."""
    multiplier: Any
    """Each equality's own unknown."""
    start: Any
    """Where each row's coefficients start."""
    unknown: Any
    """The unknown that each coefficient multiplies."""
    source: Any
    """Which of the programme's values each coefficient is. One past the last stands for 1."""
    negated: Any
    down: Any
    """The coefficients again, by unknown: where each unknown's start; their rows and places."""
    down_row: Any
    down_place: Any
    formed: Any
    """For each entry of the matrix, where the products of coefficients that form it start."""
    formed_row: Any
    formed_left: Any
    formed_right: Any
    below: Any
    """Where each unknown's entries under the diagonal start. The diagonal comes first of all."""
    beside: Any
    """The later unknown of each entry."""
    across: Any
    """The entries again, by their later unknown: where each unknown's start."""
    across_entry: Any
    across_unknown: Any
    updated: Any
    """For each entry, where the products of entries that elimination takes from it start."""
    updated_left: Any
    updated_right: Any


UNKNOWNS, SIDES, ROWS, COEFFICIENTS, PRODUCTS, ENTRIES = range(6)


class Pattern(NamedTuple):
    indices: NDArray[np.uint32]
    """The fields of `Indices`, end to end."""
    starts: Ints
    counts: list[int]


class _Row(NamedTuple):
    terms: list[tuple[int, int, int]]
    """`unknown`, `source` and `negated`"""
    limit: int
    multiplier: int = 0


def analyse(
    rows: Ints, columns: Ints, equal: NDArray[np.bool_], bounded: NDArray[np.bool_]
) -> Pattern | None:
    """The pattern, or None if it is too dense to be worth it.

    `equal` marks the rows that are equalities. `bounded` is `(2, columns + rows)`, and marks the
    lower and the upper bounds that need a side.
    """
    places = np.stack([rows, columns]).astype(np.int64, copy=False)
    return _analyse(places.tobytes(), equal.tobytes(), bounded.tobytes())


@lru_cache(maxsize=64)
def _analyse(places: bytes, equalities: bytes, bounds: bytes) -> Pattern | None:
    bounded = np.frombuffer(bounds, np.bool_).reshape(2, -1)
    total = bounded.shape[1]
    width, one = total - len(equalities), len(places) // 16
    if (ordered := order(places, equalities, width)) is None:
        return None
    sides, equations = _rows(ordered, bounded, one)
    rows, unknowns = sides + equations, len(ordered.below)
    lower, upper = np.full((2, unknowns), 2 * total)
    for name, at in ordered.position.items():
        if name < total:
            lower[at], upper[at] = name, total + name

    # A last coefficient of 1, in no row, lets an equality's entries be formed as products too.
    terms = [term for row in rows for term in row.terms]
    unknown, source, negated = np.array([*terms, (0, one, 0)]).T
    start = np.cumsum([0, *(len(row.terms) for row in rows)])
    row_of = np.arange(len(rows)).repeat(np.diff(start))
    multiplier = np.array([row.multiplier for row in rows], np.int64)
    below = unknowns + np.cumsum([0, *map(len, ordered.below)])
    beside = np.array([*range(unknowns), *(i for later in ordered.below for i in later)])
    earlier = np.r_[np.arange(unknowns), np.arange(unknowns).repeat(np.diff(below))]
    keys = earlier * unknowns + beside
    by_key = np.argsort(keys)

    def entry(first: Ints, second: Ints) -> Ints:
        wanted = np.minimum(first, second) * unknowns + np.maximum(first, second)
        return by_key[np.searchsorted(keys, wanted, sorter=by_key)]

    left, right = _pairs(start[: len(sides) + 1])
    alone = np.arange(start[len(sides)], start[-1])
    other = np.r_[unknown[right], multiplier[row_of[alone]]]
    left, right = np.r_[left, alone], np.r_[right, np.full(len(alone), len(terms))]
    formed = _grouped(entry(unknown[left], other), len(beside), row_of[left], left, right)
    counts = [unknowns, len(sides), len(rows), len(unknown), len(left), len(beside)]
    left, right = _pairs(below)
    under = np.arange(unknowns, len(beside))
    fields = (
        counts, [ordered.position[j] for j in range(width)], lower, upper,
        [row.limit for row in rows], multiplier, start, unknown, source, negated,
        *_grouped(unknown[:-1], unknowns, row_of, np.arange(len(terms))),
        *formed, below, beside,
        *_grouped(beside[under], unknowns, under, earlier[under]),
        *_grouped(entry(beside[left], beside[right]), len(beside), left, right),
    )  # fmt: skip
    indices = np.concatenate([np.asarray(field, np.uint32) for field in fields])
    return Pattern(indices, np.cumsum([0, *map(len, fields)]), counts)


def _rows(ordered: Order, bounded: NDArray[np.bool_], one: int) -> tuple[list[_Row], list[_Row]]:
    """The sides, shortest first, and the equalities."""
    terms, kept, position, _ = ordered
    total, sides, equations = bounded.shape[1], [], []
    width = total - len(terms)
    for upper, name in np.argwhere(bounded).tolist():
        if name in position or name - width not in kept:
            own = [(name, one)] if name in position else terms[name - width]
            signed = sorted((position[j], value, 1 - upper) for j, value in own)
            sides.append(_Row(signed, upper * total + name))
    for i in sorted(kept):
        signed, limit = [(position[j], value, 0) for j, value in terms[i]], total + width + i
        if width + i in position:
            signed, limit = [*signed, (position[width + i], one, 1)], 2 * total
        equations.append(_Row(signed, limit, position[total + i]))
    return sorted(sides, key=lambda side: len(side.terms)), equations


def _pairs(starts: Ints) -> tuple[Ints, Ints]:
    """Every pair of places within one stretch, the first no earlier than the second."""
    places, first = np.arange(starts[0], starts[-1]), starts[:-1].repeat(np.diff(starts))
    partners = places - first + 1
    left = places.repeat(partners)
    return left, np.arange(len(left)) - (np.cumsum(partners) - partners - first).repeat(partners)


def _grouped(keys: Ints, count: int, *fields: Ints) -> list[Ints]:
    """Where each key's items start, and the fields in that order."""
    by_key = np.argsort(keys, kind="stable")
    return [np.searchsorted(keys[by_key], np.arange(count + 1)), *(own[by_key] for own in fields)]
