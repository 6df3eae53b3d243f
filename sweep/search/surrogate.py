"""A smooth guess at a figure between the choices that were tried, and how unsure it is.

This is a Gaussian process with a Matérn 5/2 kernel (Rasmussen and Williams, 2006). Each setting has
a length of its own, over which the figure changes. Two values of a list are equally far apart,
whichever they are, so that a list of 500 sites costs one length and not 500.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.optimize import minimize

from scenario_gen.calendar import Floats

_LENGTHS, _USUAL_LENGTH = (0.03, 10.0), 0.7
_NOISE = (1e-9, 0.1)
"""The share of the variance that no smooth function explains."""
_CAUTION = 3
"""Its doubt is widened by this, since real figures have kinks, as where a limit starts to bind."""
_MOST_FITTED = 150
"""The lengths are fitted on this many of the latest points."""


@dataclass(frozen=True, eq=False)
class Surrogate:
    """Points are as `Space.shares` gives them: `ranges` numbers from 0 to 1, and then levels."""

    points: Floats
    values: Floats
    ranges: int
    lengths: Floats
    noise: float
    level: float
    scale: float

    @classmethod
    def fit(cls, points: Floats, values: Floats, ranges: int) -> Surrogate:
        level, spread = float(values.mean()), float(values.std()) or 1.0
        standard = (values - level)[-_MOST_FITTED:] / spread
        some = points[-_MOST_FITTED:]
        squares = np.array([_squares(some, some, at, ranges) for at in range(points.shape[1])])
        bounds = np.log([*[_LENGTHS] * len(squares), _NOISE])
        start = np.log([*[_USUAL_LENGTH] * len(squares), 1e-4])
        found = minimize(
            lambda logs: _misfit(logs, squares, standard)[:2],
            start,
            jac=True,
            bounds=bounds,
            options={"maxiter": 30, "ftol": 1e-5},
        ).x
        scale = _CAUTION * spread * np.sqrt(_misfit(found, squares, standard)[2])
        return cls(points, values, ranges, np.exp(found[:-1]), np.exp(found[-1]), level, scale)

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation at each point."""
        shared = self._shared(points)
        weights = solve_triangular(self._lower, self.values - self.level, lower=True)
        left = np.maximum(1 - (shared**2).sum(axis=0), 1e-14)
        return self.level + weights @ shared, self.scale * np.sqrt(left)

    def covariance(self, points: Floats) -> Floats:
        """Between the figures that trying these points would give."""
        shared = self._shared(points)
        left = self._kernel(points, points) - shared.T @ shared
        left[np.diag_indices(len(points))] += self.noise
        return np.asarray(self.scale**2 * left, float)

    @cached_property
    def _lower(self) -> Floats:
        own = self._kernel(self.points, self.points)
        return cholesky(own + self.noise * np.eye(len(own)), lower=True)

    def _shared(self, points: Floats) -> Floats:
        return solve_triangular(self._lower, self._kernel(self.points, points), lower=True)

    def _kernel(self, first: Floats, second: Floats) -> Floats:
        squares = np.zeros((len(first), len(second)))
        for column, length in enumerate(self.lengths):
            squares += _squares(first, second, column, self.ranges) / length**2
        return _matern(squares)[0]


def _squares(first: Floats, second: Floats, column: int, ranges: int) -> Floats:
    gaps = first[:, None, column] - second[None, :, column]
    return gaps**2 if column < ranges else (gaps != 0).astype(float)


def _matern(squares: Floats) -> tuple[Floats, Floats]:
    """The correlation at these squared distances, and −2 times its derivative by them."""
    distance = np.sqrt(5 * squares)
    decay = np.exp(-distance)
    return (1 + distance + distance**2 / 3) * decay, 5 / 3 * (1 + distance) * decay


def _misfit(logs: Floats, squares: Floats, values: Floats) -> tuple[float, Floats, float]:
    """The negative log posterior of the lengths and the noise, its gradient, and the variance."""
    count, noise = len(values), np.exp(logs[-1])
    scaled = squares * np.exp(-2 * logs[:-1, None, None])
    kernel, slope = _matern(scaled.sum(axis=0))
    lower = np.linalg.cholesky(kernel + noise * np.eye(count))
    inverse = cho_solve((lower, True), np.eye(count))
    weights = inverse @ values
    variance = max(float(values @ weights) / count, 1e-12)
    residual = inverse - np.outer(weights, weights) / variance
    unusual = logs[:-1] - np.log(_USUAL_LENGTH)
    misfit = count * np.log(variance) / 2 + np.log(np.diag(lower)).sum() + unusual @ unusual / 2
    by_length = (scaled * (residual * slope)).sum(axis=(1, 2)) / 2 + unusual
    return misfit, np.append(by_length, noise * np.trace(residual) / 2), variance
