"""Sobol indices: the shares of a figure's variance between cases that each input explains.

`values` has a dimension for each factor of the study, and holds every combination of their levels.
The first-order index is an input's share alone. The total index adds its interactions.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sweep.finance.rates import Array

_MIN_DRAWS = 16
_MAX_DEGREE = 8
Weights = Sequence[Array | None]
"""For each dimension, the weights of its levels; None where they are equal."""


@dataclass(frozen=True)
class Index:
    """One input's indices. `columns` are those of its factor that move as one."""

    columns: Sequence[int]
    method: str
    first_order: float
    total: float | None = None


def standardise(values: Array, weights: Weights) -> None:
    """Give the values a mean of 0 and a variance of 1, in place."""
    values -= _mean(values, weights)
    values /= np.sqrt(_mean(values**2, weights))


def factor_indices(
    values: Array, weights: Weights, dimension: int, levels: Array | None, width: int
) -> list[Index]:
    """The indices of the inputs that make up one factor, by the best method that it allows.

    `values` are standardised. `levels` is `(levels, width)` where all of the factor's `width`
    settings are real numbers.
    """
    table, own = np.moveaxis(values, dimension, 0), weights[dimension]
    others = [*weights[:dimension], *weights[dimension + 1 :]]
    means = _mean(table, others)
    if levels is not None and width > 1 and own is None:
        if inputs := saltelli_inputs(levels):
            return _saltelli(table, others, inputs)
        if inputs := _independent_inputs(levels):
            return _regression(means, levels, inputs)
    rest = _mean(np.average(table, axis=0, weights=own) ** 2, others)
    return [Index(range(width), "grid", float(_mean(means**2, [own])), max(1 - float(rest), 0))]


def _mean(values: Array, weights: Weights) -> Array:
    """Over the last dimensions, one for each of `weights`."""
    for own in reversed(weights):
        values = np.average(values, axis=-1, weights=own)
    return values


def saltelli_inputs(levels: Array) -> list[NDArray[np.intp]]:
    """The columns of each input, if the rows run A, B, then A with each input in turn from B."""
    width = levels.shape[1]
    for inputs in range(2, width + 1):
        if len(levels) % (inputs + 2) or len(levels) < 2 * (inputs + 2):
            continue
        blocks = levels.reshape(-1, inputs + 2, width)
        a, b, mixed = blocks[:, :1], blocks[:, 1:2], blocks[:, 2:]
        from_b = (mixed == b).all(axis=0)
        once_each = (from_b.sum(axis=0) == 1).all() and from_b.any(axis=1).all()
        if once_each and (mixed == np.where(from_b, b, a)).all():
            return [np.flatnonzero(row) for row in from_b]
    return []


def _saltelli(table: Array, others: Weights, inputs: Sequence[NDArray[np.intp]]) -> list[Index]:
    """Saltelli's estimator of the first order, and Jansen's of the total."""
    blocks = table.reshape(-1, len(inputs) + 2, *table.shape[1:])
    a, b = blocks[:, 0], blocks[:, 1]
    indices = []
    for number, columns in enumerate(inputs):
        change = blocks[:, 2 + number] - a
        first = (_mean(b, others) * _mean(change, others)).mean()
        total = _mean(change**2, others).mean() / 2
        indices.append(Index(columns.tolist(), "saltelli", first, total))
    return indices


def _independent_inputs(levels: Array) -> list[NDArray[np.intp]]:
    """The columns of each input, if the rows look like independent continuous draws."""
    count = len(levels)
    if count < _MIN_DRAWS or any(len(np.unique(column)) < 0.99 * count for column in levels.T):
        return []
    correlation = np.abs(np.corrcoef(ranks(levels), rowvar=False))
    leader = (correlation > 1 - 1e-6).argmax(axis=0)
    leaders = np.unique(leader)
    between = correlation[np.ix_(leaders, leaders)] - np.eye(len(leaders))
    if not 1 < len(leaders) <= count / 4 or between.max() > max(0.1, 4 / np.sqrt(count)):
        return []
    return [np.flatnonzero(leader == column) for column in leaders]


def _regression(means: Array, levels: Array, inputs: Sequence[NDArray[np.intp]]) -> list[Index]:
    """Fit a polynomial in each input's rank, all at once so that none is noise to the others."""
    count = len(means)
    degree = min(count // (4 * len(inputs)), _MAX_DEGREE)
    uniform = (2 * ranks(levels[:, [columns[0] for columns in inputs]]) + 1) / count - 1
    basis = np.polynomial.legendre.legvander(uniform, degree)[:, :, 1:]
    basis = basis - basis.mean(axis=0)
    weights = np.linalg.lstsq(basis.reshape(count, -1), means, rcond=None)[0]
    effects = (basis * weights.reshape(-1, degree)).sum(axis=2)
    # Each fitted weight also picks up a little of what the fit leaves unexplained.
    noise = degree * (means - effects.sum(axis=1)).var() / (count - 1 - len(weights))
    return [
        Index(columns.tolist(), "regression", max(effect.var() - noise, 0))
        for columns, effect in zip(inputs, effects.T, strict=True)
    ]


def ranks(levels: Array) -> NDArray[np.intp]:
    return levels.argsort(axis=0, kind="stable").argsort(axis=0)
