"""A sparse LP or MILP, built from arrays, for many instances at once.

Instances share their columns, their rows and the places of their coefficients, and differ in their
numbers. An array with one axis more than the shape it fills holds the instances along its first.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from math import inf, prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from solvers.arrays import Floats, Ints
from solvers.problem.numbers import Numbers

Shape = tuple[int, ...]


class Programme:
    """A maximisation, built up from blocks of columns and rows."""

    def __init__(self, instances: int = 1) -> None:
        self.instances = instances
        self.width = self.height = 0
        self._columns: list[tuple[Shape, ArrayLike, ArrayLike, bool]] = []
        self._rows: list[tuple[Shape, ArrayLike, ArrayLike]] = []
        self._gains: list[tuple[Ints, ArrayLike]] = [(np.arange(0), 0.0)]
        self._entries: list[tuple[Ints, Ints, ArrayLike]] = []

    def columns(
        self,
        shape: Shape,
        low: ArrayLike = 0.0,
        high: ArrayLike = inf,
        gain: ArrayLike | None = None,
        integer: bool = False,
    ) -> Ints:
        """Add variables, and return their numbers in that shape."""
        self._columns.append((shape, low, high, integer))
        self.width += prod(shape)
        columns = np.arange(self.width - prod(shape), self.width).reshape(shape)
        if gain is not None:
            self.earn(columns, gain)
        return columns

    def rows(self, shape: Shape, low: ArrayLike = -inf, high: ArrayLike = inf) -> Ints:
        """Add constraints, and return their numbers in that shape."""
        self._rows.append((shape, low, high))
        self.height += prod(shape)
        return np.arange(self.height - prod(shape), self.height).reshape(shape)

    def add(self, rows: Ints, columns: Ints, values: ArrayLike) -> None:
        """Add to coefficients. Rows and columns broadcast together, and the values to them."""
        self._entries.append((rows, columns, values))

    def earn(self, columns: Ints, gain: ArrayLike) -> None:
        """Add to the objective."""
        self._gains.append((columns, gain))

    def numbers(self) -> Numbers:
        shapes, low, high, whole = zip(*self._columns, strict=True)
        row_shapes, row_low, row_high = zip(*self._rows, strict=True)
        earners = _places(tuple((_key(np.array(0)), _key(own)) for own, _ in self._gains))
        sums = earners.sums([own for _, own in self._gains])
        gain = np.zeros((self.instances, self.width))
        gain[:, earners.columns] = sums
        entries = _places(tuple((_key(rows), _key(columns)) for rows, columns, _ in self._entries))
        sums = entries.sums([own for _, _, own in self._entries])
        used = sums.any(axis=0)
        return Numbers(
            gain, _joined(shapes, low), _joined(shapes, high), _joined(shapes, whole)[0] > 0,
            _joined(row_shapes, row_low), _joined(row_shapes, row_high),
            entries.rows[used], entries.columns[used], sums.compress(used, axis=1),
        )  # fmt: skip


class _Places(NamedTuple):
    """Where some blocks of values go. A study meets the same few again and again."""

    shapes: list[Shape]
    rows: Ints
    columns: Ints
    """The distinct places, by column."""
    place_of: Ints
    """The place of each of the blocks' values, end to end."""
    adding: csr_array
    """The same as a matrix, for many instances."""

    def sums(self, blocks: Sequence[ArrayLike]) -> Floats:
        if len(values := _joined(self.shapes, blocks)) == 1:
            return np.bincount(self.place_of, values[0]).astype(float)[None]
        return (self.adding @ values.T).T


_Key = tuple[Shape, bytes]


def _key(numbers: Ints) -> _Key:
    return numbers.shape, numbers.astype(np.int64, copy=False).tobytes()


@lru_cache(maxsize=64)
def _places(blocks: tuple[tuple[_Key, _Key], ...]) -> _Places:
    pairs = [
        np.broadcast_arrays(*(np.frombuffer(data, np.int64).reshape(shape) for shape, data in own))
        for own in blocks
    ]
    rows, columns = (np.concatenate(own, axis=None) for own in zip(*pairs, strict=True))
    height, count = rows.max(initial=0) + 1, len(rows)
    places, place_of = np.unique(columns * height + rows, return_inverse=True)
    adding = csr_array((np.ones(count), (place_of, np.arange(count))), (len(places), count))
    return _Places(
        [own[0].shape for own in pairs], places % height, places // height, place_of, adding
    )


def _joined(shapes: Sequence[Shape], blocks: Sequence[Any]) -> Floats:
    """`(1 or instances, size)`: the blocks end to end, each broadcast to its shape."""
    pairs = list(zip(shapes, blocks, strict=True))
    instances = max(len(own) if getattr(own, "ndim", 0) > len(shape) else 1 for shape, own in pairs)
    joined, at = np.empty((instances, sum(map(prod, shapes)))), 0
    for shape, own in pairs:
        part, at = joined[:, at : at + prod(shape)], at + prod(shape)
        (part if type(own) is float else part.reshape(instances, *shape))[...] = own
    return joined
