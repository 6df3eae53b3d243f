"""Statistics over paths. Values are `(cases, paths)`, results `(cases,)`, and NaN means unknown."""

from __future__ import annotations

import numpy as np

from sweep.finance.rates import Array

TAIL = 0.1
"""The share of worst paths that CVaR averages."""


def mean(values: Array) -> Array:
    # Measuring from the first path keeps the mean of equal values exact.
    return values[:, 0] + (values - values[:, :1]).mean(axis=1)


def standard_error(values: Array) -> Array:
    cases, paths = values.shape
    if paths < 2:
        return np.full(cases, np.nan)
    return (values - values[:, :1]).std(axis=1, ddof=1) / np.sqrt(paths)


def quantile(ordered: Array, level: float) -> Array:
    """Linear interpolation in sorted values, where NaN sorts last and makes its neighbours NaN."""
    position = level * (ordered.shape[1] - 1)
    low, high = ordered[:, int(np.floor(position))], ordered[:, int(np.ceil(position))]
    return low + (high - low) * (position % 1)


def tail_mean(ordered: Array) -> Array:
    """CVaR of sorted values. The path on the tail's edge counts in part."""
    size = TAIL * ordered.shape[1]
    weights = np.minimum(size - np.arange(np.ceil(size)), 1) / size
    tail = ordered[:, : len(weights)]
    return tail[:, 0] + ((tail - tail[:, :1]) * weights).sum(axis=1)
