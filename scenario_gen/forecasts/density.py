"""The quantile-copula kernel estimator of a forecast's errors (Faugeras; Bessa et al.).

The density of an error `e`, given the point forecast `x` and the hour `h`, is

    f(e | x, h) = f(e) · c(F(e), G(x), h)

where `F` and `G` are the empirical distributions and `c` is a kernel estimate of the copula. All
smoothing is done on ranks, so it adds no variance that the past errors did not have.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scenario_gen.calendar import Floats, Ints

FORECAST_CELLS, ERROR_CELLS = 16, 64
HOUR_BANDWIDTH, FORECAST_BANDWIDTH, ERROR_BANDWIDTH = 1.0, 0.12, 0.015
"""The Gaussian kernels' standard deviations: in hours, and as shares of all ranks."""
WIDENING = 1.05
"""Coming errors outgrow past ones: without this, 80% intervals covered about 77.5%."""
SCORES = np.linspace(-4, 4, 65)
"""The normal scores at which quantiles are tabulated."""


@dataclass(frozen=True, eq=False)
class ErrorDensity:
    typical_forecasts: Floats
    """`(FORECAST_CELLS,)`: the median point forecast in each of the equally full cells."""
    quantiles: Floats
    """`(slots, FORECAST_CELLS, scores)`: the error at each of `SCORES`."""
    mixing: Floats
    """`(slots, slots)`: the symmetric root of the correlation between past errors."""

    @classmethod
    def learn(cls, forecasts: Floats, errors: Floats, counted: NDArray[np.bool_]) -> ErrorDensity:
        """Learn from out-of-sample `(days, slots)`, leaving out what is not `counted`."""
        slots = errors.shape[1]
        if not counted.any():
            counted = ~counted
        x, e, slot = forecasts[counted], errors[counted], np.nonzero(counted)[1]
        marks = np.quantile(x, np.arange(1, 2 * FORECAST_CELLS) / (2 * FORECAST_CELLS))
        middles, edges = marks[::2], marks[1::2]
        order = e.argsort(kind="stable")
        counts = np.zeros((slots, FORECAST_CELLS, ERROR_CELLS))
        error_cell = np.arange(len(e)) * ERROR_CELLS // len(e)
        np.add.at(counts, (slot[order], np.searchsorted(edges, x[order]), error_cell), 1)
        positions = (np.arange(len(e)) + 0.5) / len(e)
        quantiles = np.interp(_rank_quantiles(counts), positions, e[order])
        return cls(middles, quantiles, _mixing(errors))

    def draw(self, forecasts: Floats, uniforms: Floats) -> Floats:
        """Errors `(draws, days, slots)` for forecasts `(days, slots)`, from as many uniforms."""
        from scipy.special import ndtri

        return self._errors_at(forecasts, WIDENING * ndtri(uniforms) @ self.mixing)

    def median(self, forecasts: Floats) -> Floats:
        """The median error of each of `(days, slots)`."""
        return self._errors_at(forecasts, np.zeros_like(forecasts))

    def _errors_at(self, forecasts: Floats, scores: Floats) -> Floats:
        """Read the table, between cells too: a jump from one to the next would look like profit."""
        cells = np.interp(forecasts, self.typical_forecasts, np.arange(FORECAST_CELLS))
        cell, across = _split(cells, FORECAST_CELLS)
        score, along = _split((scores - SCORES[0]) / (SCORES[1] - SCORES[0]), len(SCORES))
        at = (np.arange(len(self.mixing)) * FORECAST_CELLS + cell) * len(SCORES) + score
        lower, upper = (
            (1 - along) * self.quantiles.take(row) + along * self.quantiles.take(row + 1)
            for row in (at, at + len(SCORES))
        )
        return lower + across * (upper - lower)


def _split(places: Floats, count: int) -> tuple[Ints, Floats]:
    """Places among `count` entries, as the entry below and the way on to the next."""
    places = np.clip(places, 0, count - 1)
    below = np.minimum(places.astype(np.int64), count - 2)
    return below, places - below


def _rank_quantiles(counts: Floats) -> Floats:
    """The error's rank at each of `SCORES`, from counts by slot, forecast cell and error cell."""
    from scipy.ndimage import gaussian_filter
    from scipy.special import ndtr

    widths = np.array([HOUR_BANDWIDTH / 24, FORECAST_BANDWIDTH, ERROR_BANDWIDTH]) * counts.shape
    copula = gaussian_filter(counts, widths, mode=("wrap", "reflect", "reflect"))
    # A forecast never seen at some hour falls back on the errors of all hours.
    copula = copula.reshape(-1, ERROR_CELLS) + 0.01 * counts.mean()
    cdf = np.pad(copula.cumsum(axis=1), ((0, 0), (1, 0)))
    # Rows are set apart on one axis, so that a single interpolation inverts them all.
    apart = 2.0 * np.arange(len(cdf))[:, None]
    ranks = np.tile(np.linspace(0, 1, ERROR_CELLS + 1), len(cdf))
    found = np.interp(ndtr(SCORES) + apart, (cdf / cdf[:, -1:] + apart).ravel(), ranks)
    return found.reshape(*counts.shape[:2], -1)


def _mixing(errors: Floats) -> Floats:
    from scipy.special import ndtri

    ordered = np.sort(errors, axis=0)
    # Ties share their middle rank, so a slot without errors is tied to no other.
    ranks = [
        np.searchsorted(known, own) + np.searchsorted(known, own, side="right")
        for known, own in zip(ordered.T, errors.T, strict=True)
    ]
    scores = ndtri(np.array(ranks) / (2 * len(errors)))
    covariance = scores @ scores.T + 1e-9 * np.eye(len(scores))
    deviation = np.sqrt(covariance.diagonal())
    variances, axes = np.linalg.eigh(covariance / np.outer(deviation, deviation))
    return (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T
