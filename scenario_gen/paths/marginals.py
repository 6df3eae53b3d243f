"""Kernel density estimates of a price in each slot of the day, tabulated by normal score."""

from __future__ import annotations

from math import erfc, sqrt

import numpy as np

from scenario_gen.calendar import Floats

_REACH = 4.5
_SCORES = np.linspace(-_REACH, _REACH, 513)
_LEVELS = np.array([erfc(-score / sqrt(2)) / 2 for score in _SCORES])
_PER_SCORE = (len(_SCORES) - 1) / (2 * _REACH)
_BINS = 2048


class Marginals:
    """Maps prices `(days, slots)` to standard normal scores and back."""

    def __init__(self, prices: Floats) -> None:
        self._quantiles = np.array([_quantiles(slot) for slot in prices.T])
        self._rise = np.diff(self._quantiles, append=self._quantiles[:, -1:])
        self._row = np.arange(prices.shape[1]) * len(_SCORES)

    def scores(self, prices: Floats) -> Floats:
        columns = [
            np.interp(slot, quantiles, _SCORES) if quantiles[-1] > quantiles[0] else 0 * slot
            for slot, quantiles in zip(prices.T, self._quantiles, strict=True)
        ]
        return np.stack(columns, axis=1)

    def prices(self, scores: Floats) -> Floats:
        place = (scores + _REACH) * _PER_SCORE
        place.clip(0, len(_SCORES) - 1, out=place)
        cell = place.astype(np.int64)
        place -= cell
        cell += self._row
        place *= self._rise.take(cell)
        place += self._quantiles.take(cell)
        return place


def _quantiles(sample: Floats) -> Floats:
    """The quantiles at `_LEVELS` of a binned Gaussian KDE.

    It is made in asinh space, which admits negative prices and widens the kernel among spikes.
    Centre and scale come from the sample, so the currency and the market do not matter.

    The bandwidth is Silverman's. It adds no width to a path, whose scores are those of real prices
    under this same estimate. A narrower one leaves lumps that differ from slot to slot, which turn
    a day's smooth noise into wiggles that storage earns from.
    """
    low, centre, high = np.quantile(sample, [0.25, 0.5, 0.75])
    if sample.min() == sample.max():
        return np.full(len(_LEVELS), centre)
    scale = max(high - low, 0.01 * sample.std())
    squeezed = np.arcsinh((sample - centre) / scale)
    bandwidth = 1.06 * squeezed.std() * len(sample) ** -0.2
    span = (squeezed.min() - 4 * bandwidth, squeezed.max() + 4 * bandwidth)
    counts, edges = np.histogram(squeezed, _BINS, span)
    width = edges[1] - edges[0]
    reach = int(4 * bandwidth / width)
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) * width / bandwidth) ** 2)
    cumulative = np.concatenate([[0], np.convolve(counts, kernel, "same").cumsum()])
    return centre + scale * np.sinh(np.interp(_LEVELS, cumulative / cumulative[-1], edges))
