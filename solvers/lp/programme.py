"""A sparse LP or MILP, built from arrays, for many instances at once.

Instances share their columns, their rows and the places of their coefficients, and differ in their
numbers. An array with one axis more than the shape it fills holds the instances along its first.
"""

from __future__ import annotations

from math import inf, prod

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solvers.arrays import Floats, Ints
from solvers.problem.numbers import Numbers


class Programme:
    """A maximisation, built up from blocks of columns and rows."""

    def __init__(self, instances: int = 1) -> None:
        self.instances = instances
        self.width = self.height = 0
        self._columns: list[tuple[Floats, Floats, NDArray[np.bool_]]] = []
        self._rows: list[tuple[Floats, Floats]] = []
        self._gains: list[tuple[Ints, Floats]] = [(np.zeros(1, np.int64), np.zeros((1, 1)))]
        self._entries: list[tuple[Ints, Ints, Floats]] = []

    def columns(
        self,
        shape: tuple[int, ...],
        low: ArrayLike = 0.0,
        high: ArrayLike = inf,
        gain: ArrayLike | None = None,
        integer: bool = False,
    ) -> Ints:
        """Add variables, and return their numbers in that shape."""
        self._columns.append((_flat(low, shape), _flat(high, shape), np.full(prod(shape), integer)))
        self.width += prod(shape)
        columns = np.arange(self.width - prod(shape), self.width).reshape(shape)
        if gain is not None:
            self.earn(columns, gain)
        return columns

    def rows(self, shape: tuple[int, ...], low: ArrayLike = -inf, high: ArrayLike = inf) -> Ints:
        """Add constraints, and return their numbers in that shape."""
        self._rows.append((_flat(low, shape), _flat(high, shape)))
        self.height += prod(shape)
        return np.arange(self.height - prod(shape), self.height).reshape(shape)

    def add(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        """Add to coefficients. Rows and columns broadcast together, and the values to them."""
        rows, columns = np.broadcast_arrays(rows, columns)
        self._entries.append((rows.ravel(), columns.ravel(), _flat(values, rows.shape)))

    def earn(self, columns: Ints, gain: ArrayLike) -> None:
        """Add to the objective."""
        self._gains.append((columns.ravel(), _flat(gain, columns.shape)))

    def numbers(self) -> Numbers:
        low, high, integer = zip(*self._columns, strict=True)
        row_low, row_high = zip(*self._rows, strict=True)
        earning, gains = zip(*self._gains, strict=True)
        earners, sums = _summed(np.concatenate(earning), _joined(gains))
        gain = np.zeros((self.instances, self.width))
        gain[:, earners] = sums
        rows, columns, values = zip(*self._entries, strict=True)
        places = np.concatenate(columns) * self.height + np.concatenate(rows)
        places, sums = _summed(places, _joined(values))
        used = sums.any(axis=0)
        column, row = np.divmod(places[used], self.height)
        return Numbers(
            gain, _joined(low), _joined(high), np.concatenate(integer),
            _joined(row_low), _joined(row_high), row, column, sums[:, used],
        )  # fmt: skip


def _flat(values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """`(1 or instances, size)`"""
    instances = np.shape(values)[0] if np.ndim(values) > len(shape) else 1
    full = np.empty((instances, *shape))
    full[...] = values
    return full.reshape(instances, -1)


def _joined(parts: tuple[Floats, ...]) -> Floats:
    instances = max(map(len, parts))
    joined, at = np.empty((instances, sum(part.shape[1] for part in parts))), 0
    for part in parts:
        joined[:, at : at + part.shape[1]] = part
        at += part.shape[1]
    return joined


def _summed(places: Ints, values: Floats) -> tuple[Ints, Floats]:
    """The distinct places in order, and the sum of the values at each."""
    order = np.argsort(places, kind="stable")
    firsts = np.flatnonzero(np.diff(places[order], prepend=-1))
    return places[order[firsts]], np.add.reduceat(values[:, order], firsts, axis=1)
