"""The effect of each of several settings that were drawn together.

The plain mean of the draws at one setting's level holds the luck of the other settings' draws. So
all are fitted at once, a polynomial for each, and terms that cannot be told from zero are dropped.
"""

from __future__ import annotations

import numpy as np
import polars as pl

from sweep.analysis.sobol import ranks, saltelli_inputs
from sweep.finance.rates import Array

_ERROR_RATE = 0.01
_MAX_DEGREE = 8


def without_luck(draws: pl.DataFrame, figure: pl.Series) -> dict[str, pl.Series]:
    """For each setting of `draws`, the figure as that setting alone moves it.

    Where the settings are not draws that can be told apart, it is the figure itself.
    """
    own, values = None, figure.to_numpy()
    if draws.width > 1 and all(
        column.dtype.is_numeric() and not column.has_nulls() for column in draws
    ):
        own = _own_effects(draws.to_numpy().astype(np.float64), values)
    return {
        name: figure if own is None else pl.Series(figure.name, values.mean() + own[:, at])
        for at, name in enumerate(draws.columns)
    }


def _own_effects(levels: Array, figure: Array) -> Array | None:
    """What each setting adds to the mean `figure`, `(draws, settings)` like `levels`.

    An effect that cannot be told from zero is 0 throughout. The answer is None where the rows are
    not draws of independent settings, or are too few to tell them apart.
    """
    from scipy.special import stdtrit

    count = len(levels)
    repeats = len(inputs) + 2 if (inputs := saltelli_inputs(levels)) else 1
    distinct = np.array([len(np.unique(column)) for column in levels.T])
    if count < 4 or distinct.max() * repeats < 0.99 * count or not np.isfinite(figure).all():
        return None
    # Settings drawn at one quantile are one input.
    ordered = np.column_stack([np.searchsorted(np.sort(column), column) for column in levels.T])
    leader = (np.abs(np.corrcoef(ranks(levels), rowvar=False)) > 1 - 1e-6).argmax(axis=0)
    leaders = np.unique(leader[distinct > 1])
    if not 1 < len(leaders) <= count - 3:
        return None
    most = np.clip(count // (4 * repeats * len(leaders)), 1, _MAX_DEGREE)
    degrees = np.minimum(distinct[leaders] - 1, most)
    spread = figure - figure.mean()
    basis = min(
        (_basis(values[:, leaders], degrees) for values in (levels, ordered)),
        key=lambda basis: _fit(basis, spread)[1].mean(),
    )
    weights, errors = _fit(basis, spread)
    # A Saltelli design uses each draw several times, and rounding is no effect.
    errors = np.maximum(errors * np.sqrt(repeats), 1e-10 * np.abs(figure).max())
    owner = np.repeat(leaders, degrees)
    freedom = count - 1 - len(owner)
    clear = np.abs(weights) > -stdtrit(freedom, _ERROR_RATE / 2 / most) * errors
    kept = np.array([clear[at:][owner[at:] == own].any() for at, own in enumerate(owner)])
    terms = basis[:, kept] * _fit(basis[:, kept], spread)[0]
    return np.column_stack([terms[:, owner[kept] == own].sum(axis=1) for own in leader])


def _basis(values: Array, degrees: np.ndarray) -> Array:
    """`(draws, terms)`: for each setting in turn, polynomials that are orthonormal on its draws."""
    terms = []
    for column, degree in zip(values.T, degrees, strict=True):
        scaled = 2 * (column - column.min()) / np.ptp(column) - 1
        terms.append(np.linalg.qr(np.polynomial.legendre.legvander(scaled, degree))[0][:, 1:])
    return np.hstack(terms)


def _fit(basis: Array, figure: Array) -> tuple[Array, Array]:
    """Least-squares weights, and standard errors that allow for uneven scatter (HC3)."""
    solver = np.linalg.pinv(basis)
    weights = solver @ figure
    leverage = (basis * solver.T).sum(axis=1) + 1 / len(figure)
    left_out = (figure - basis @ weights) / np.maximum(1 - leverage, 1e-6)
    return weights, np.sqrt(solver**2 @ left_out**2)
