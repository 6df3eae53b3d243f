"""One plant's totals in any year, predicted from the years that were solved.

Parts of profit and a few flows are regressed on the proxies day by day. Every other total,
and the stress on the cells, is then regressed on the predictions year by year.

Both regressions are *cross-fitted*: each solved year is predicted by a fit that left out its fold.
The mean of those misses is added to every prediction, which removes the bias of a wrong model, and
their spread gives the error.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scenario_gen.calendar import Floats, Ints
from scenario_gen.forecasts.base import Arrays
from sweep.worker.figures import ROWS
from sweep.worker.sample.population import FOLDS, Population
from sweep.worker.sample.years import BASELINE, CAPACITY, MOMENTS, STRESS, TOTAL

_RIDGE, _RIDGE_OF_CHANGES = 1e-3, 2e-3
"""How far the proxies' slopes are shrunk, and their changes with capacity and the price level."""
_FADE = 0.2
"""The change of capacity that counts as much as the whole range of price levels."""


class Sample(NamedTuple):
    """The solved years of one plant, in the order drawn."""

    cells: Ints
    products: Floats
    """`(years, proxies, proxies)`, as `SolvedYear` has them."""
    solved: Sequence[Arrays]


class Predictor:
    """Predictions are `(…, columns)`: the totals in `names`, and then each kind of stress."""

    def __init__(self, population: Population, sample: Sample, counts: Floats) -> None:
        """`counts` is how much each solved year counts in the mean miss. All are fitted on."""
        self._population, self._counts, solved = population, counts, sample.solved
        stored = dict.fromkeys(name for year in solved for name in year)
        self.names = [name.removeprefix(TOTAL) for name in stored if name.startswith(TOTAL)]
        self.totals = np.array(
            [[*(year.get(TOTAL + n, 0.0) for n in self.names), *year[STRESS]] for year in solved]
        )
        """`(years, columns)`, as solved."""
        stresses = [False] * len(solved[0][STRESS])
        self.parts = np.array([ROWS[name].part_of_profit for name in self.names] + stresses)
        self._money = np.array([ROWS[name].unit == "money" for name in self.names] + stresses)
        self._daily = np.array([MOMENTS + name in stored for name in self.names] + stresses)
        self._fixed = np.ptp(self.totals, axis=0) == 0
        self._daily &= ~self._fixed
        self._direct = self._daily & self._money

        path, year = np.divmod(sample.cells, population.years)
        capacity = np.array([float(own[CAPACITY]) for own in solved])
        self._usual_capacity, self.size = capacity.mean(), population.size[path, year]
        self._fold = np.arange(len(solved)) % FOLDS
        self.misses = np.zeros_like(self.totals)
        """`(years, columns)`: each year's miss when left out, less the mean that is added back."""
        self._mean_miss = np.zeros(len(self.parts))
        held_out = np.tile(self.totals[0], (len(solved), 1))
        self._fit_days(sample, self._terms(path, year, capacity), held_out)
        self._fit_years(self._regressors(path, year, capacity, held_out))

    def predict(self, path: Ints | slice, year: Ints | int, capacity: Floats) -> Floats:
        sums, size = self._population.sums[path, year], self._population.size[path, year]
        found = np.tile(self.totals[0], (len(capacity), 1))
        slopes = (sums @ self._slopes).reshape(len(capacity), 3, -1)
        found[:, self._daily] = np.einsum("yt,ytc->yc", self._terms(path, year, capacity), slopes)
        found += self._mean_miss * self._direct * self._scale(size)
        regressors = self._regressors(path, year, capacity, found)
        for columns, own, fit in zip(self._yearly, regressors, self._fits, strict=True):
            found[:, columns] = own @ fit
        return found + self._mean_miss * ~self._direct * self._scale(size)

    def own_profit(self, values: Floats) -> Floats:
        """The store's profit: that of the site, less what it would make without."""
        alone = values[..., self.names.index(BASELINE)] if BASELINE in self.names else 0.0
        return values[..., self.parts].sum(axis=-1) - alone

    def _fit_days(self, sample: Sample, terms: Floats, held_out: Floats) -> None:
        count, width = sample.products.shape[:2]
        names = [MOMENTS + self.names[column] for column in np.flatnonzero(self._daily)]
        moments = np.array([[y.get(n, np.zeros(width)) for n in names] for y in sample.solved])
        moments = moments.reshape(count, len(names), width)
        member = (self._fold == np.arange(FOLDS)[:, None]).astype(float)
        pairs = np.einsum("fy,ys,yt->fsty", member, terms, terms)
        left = np.tensordot(pairs, sample.products, 1).transpose(0, 1, 3, 2, 4)
        left = left.reshape(FOLDS, 3 * width, 3 * width)
        right = np.tensordot(np.einsum("fy,yt->fty", member, terms), moments.swapaxes(1, 2), 1)
        right = right.reshape(FOLDS, 3 * width, len(names))
        squares = np.einsum("yii->i", sample.products)
        slopes = _left_out(left, right, np.outer([_RIDGE, *[_RIDGE_OF_CHANGES] * 2], squares))
        slopes = slopes.reshape(FOLDS, 3, width, len(names))
        sums = self._population.sums.reshape(-1, width)[sample.cells]
        held_out[:, self._daily] = np.einsum("yt,yp,ytpc->yc", terms, sums, slopes[self._fold])
        self._slopes = self._mean_of(slopes).swapaxes(0, 1).reshape(width, 3 * len(names))
        self._add_back(self._direct, held_out[:, self._direct])
        held_out += self._mean_miss * self._scale(self.size)

    def _fit_years(self, regressors: tuple[Floats, Floats]) -> None:
        free = ~self._direct & ~self._fixed
        self._yearly, self._fits = (free & self._money, free & ~self._money), []
        member = self._fold == np.arange(FOLDS)[:, None]
        weighting = self.size**-2, self.size**-0.5
        for columns, own, weights in zip(self._yearly, regressors, weighting, strict=True):
            weighted = (member * weights)[:, None, :] * own.T
            spread = np.average(own**2, 0, weights) - np.average(own, 0, weights) ** 2
            # The last three are a guess at what else matters, and count as one more year of none.
            shrink = np.r_[np.full(own.shape[1] - 3, 1e-3), np.ones(3)] * np.abs(spread)
            shrink = weights.mean() * (shrink + 1e-9 * (own**2).mean(axis=0))
            slopes = _left_out(weighted @ own, weighted @ self.totals[:, columns], shrink)
            self._fits.append(self._mean_of(slopes))
            self._add_back(columns, np.einsum("yr,yrc->yc", own, slopes[self._fold]))

    def _mean_of(self, slopes: Floats) -> Floats:
        """The mean of the folds' fits, each weighted as its misses are."""
        return np.average(slopes, 0, np.bincount(self._fold, self._counts, FOLDS))

    def _add_back(self, columns: np.ndarray, held_out: Floats) -> None:
        """A year is drawn in proportion to its size, so its miss stands for 1 ÷ size years."""
        missed, scale = self.totals[:, columns] - held_out, self._scale(self.size)[:, columns]
        weights = self._counts / self.size
        self._mean_miss[columns] = weights @ missed / (weights @ scale)
        self.misses[:, columns] = missed - self._mean_miss[columns] * scale

    def _scale(self, size: Floats) -> Floats:
        """What a year's miss is in proportion to."""
        return np.where(self._money, size[:, None], 1.0)

    def _terms(self, path: Ints | slice, year: Ints | int, capacity: Floats) -> Floats:
        fade, level = (capacity - self._usual_capacity) / _FADE, self._population.level[path, year]
        return np.column_stack([np.ones(len(fade)), fade, level])

    def _regressors(
        self, path: Ints | slice, year: Ints | int, capacity: Floats, daily: Floats
    ) -> tuple[Floats, Floats]:
        """Those of sums of money, and those of all else."""
        one, fade, level = self._terms(path, year, capacity).T
        rest = np.array([fade, level, year / self._population.years * one])
        size, profit = self._population.size[path, year], daily[:, self.parts].sum(axis=1)
        trading = daily[:, self.names.index("profit_da")] / size  # deep cycles, unlike reserves'
        return (
            np.column_stack([one, size, profit, self.own_profit(daily), *(rest * size)]),
            np.column_stack([one, daily[:, self._daily & ~self._money], trading, *rest]),
        )


def _left_out(left: Floats, right: Floats, shrink: Floats) -> Floats:
    """For each fold, the ridge fit without it, from the folds' normal equations."""
    shrink = np.where(shrink > 0, shrink, 1.0).ravel()
    return np.linalg.solve(left.sum(axis=0) - left + np.diag(shrink), right.sum(axis=0) - right)
