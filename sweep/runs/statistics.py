"""Statistics over paths. Values are `(cases, paths)`, results `(cases,)`, and NaN means unknown."""

from __future__ import annotations

import numpy as np

from scenario_gen.calendar import Ints
from scenario_gen.paths.strata import Strata
from sweep.finance.rates import Array

TAIL = 0.1
"""The share of worst paths that CVaR averages."""
_PATHS_PER_TERM = 4


def mean(values: Array) -> Array:
    # Measuring from the first path keeps the mean of equal values exact.
    return values[:, 0] + (values - values[:, :1]).mean(axis=1)


def standard_error(values: Array, strata: Strata | None = None, paths: Ints | None = None) -> Array:
    """The standard error of the mean, of a figure or of a paired difference.

    `strata` is `Record.strata` of the cases, and `paths` are the numbers of the columns' paths, by
    default from 0. The figure is regressed on the draws that are spread evenly. What is left over
    averages out as independent paths do, and what they explain only varies as their own mean does.
    """
    cases, count = values.shape
    if count < 2:
        return np.full(cases, np.nan)
    values = values - values[:, :1]
    if strata is None or not (used := count - 1 - freedom(count, strata)):
        return values.std(axis=1, ddof=1) / np.sqrt(count)
    terms, covariance = strata.terms(np.arange(count) if paths is None else paths)
    terms = terms[:, :used] - terms[:, :used].mean(axis=0)
    solver = np.linalg.pinv(terms, rcond=1e-9)
    values = values - values.mean(axis=1, keepdims=True)
    # Unlike a matrix product, einsum gives a case the same last bit beside any other cases.
    slopes = np.einsum("cp,tp->ct", values, solver)
    left = values - np.einsum("ct,pt->cp", slopes, terms)
    leverage = 1 / count + (terms * solver.T).sum(axis=1)
    variance = (left**2 / np.maximum(1 - leverage, 0.05)).sum(axis=1) / count**2
    explained = (np.einsum("ct,tu->cu", slopes, covariance[:used, :used]) * slopes).sum(axis=1)
    return np.sqrt(variance + np.maximum(explained, 0))


def freedom(count: int, strata: Strata | None = None) -> int:
    """The degrees of freedom of a `standard_error` from so many paths, for Student's t."""
    if strata is None or count < 2 * _PATHS_PER_TERM:
        return count - 1
    return count - 1 - min(count // _PATHS_PER_TERM, strata.term_count)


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
