"""The draws that are spread evenly over a study's paths, and what that does for a mean's error."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from scenario_gen.calendar import Floats, Ints
from scenario_gen.paths.stratified import BLOCK, normals, scrambled

_TRIALS = 96
"""How many other seeds show by how much the mean of the draws varies."""


@dataclass(frozen=True)
class Strata:
    """Each path's factor on each year's prices, and its shock to the fleet's elasticity.

    A year's shock keeps the share `persistence` of the year before's. Its factor is
    exp(x − var(x)/2), where x is that shock at the year's deviation. Without the last term,
    uncertainty itself would be profit.
    """

    seed: int
    deviations: tuple[float, ...]
    """The standard deviation of each year's log factor."""
    persistence: float
    elastic: bool = False
    """Whether the shock to the elasticity is used."""

    def factors(self, index: int) -> Floats:
        """`(years,)`: one path's factors."""
        return _drawn(self, index // BLOCK)[index % BLOCK]

    def elasticity_shock(self, index: int) -> float:
        return float(normals(self.seed, index // BLOCK, 1)[index % BLOCK])

    @property
    def term_count(self) -> int:
        return self._terms(np.ones(len(self.deviations)), np.zeros(())).shape[-1]

    def terms(self, paths: Ints) -> tuple[Floats, Floats]:
        """Functions of the draws that a figure of these paths is nearly linear in, the most
        telling first: `(paths, terms)`. And the covariance of their means from seed to seed."""
        blocks, places = np.divmod(paths, BLOCK)
        trials = _trials(replace(self, seed=0))
        terms = np.empty((len(paths), trials.shape[-1]))
        covariance = np.zeros((trials.shape[-1],) * 2)
        for block in np.unique(blocks).tolist():
            own = blocks == block
            drawn = self._terms(_drawn(self, block), normals(self.seed, block, 1))
            terms[own] = drawn[places[own]]
            covariance += np.cov(trials[:, places[own]].sum(axis=1).T)
        return terms, covariance / len(paths) ** 2

    def _factors(self, shocks: Floats) -> Floats:
        """From independent shocks, `(..., years)` both."""
        summed, deviations = shocks.copy(), np.array(self.deviations)
        for year in range(1, len(deviations)):
            summed[..., year] += self.persistence * summed[..., year - 1]
        variance = np.cumsum(self.persistence ** (2 * np.arange(len(deviations))))
        return np.exp(deviations / np.sqrt(variance) * summed - deviations**2 / 2)

    def _terms(self, factors: Floats, elasticity: Floats) -> Floats:
        """Sums of the years at several rates of discount, and logs of some, as a rate of return
        is nearer to those."""

        def total(kept: float) -> Floats:
            weights = kept ** np.arange(factors.shape[-1])
            return factors @ (weights / weights.sum())

        usual, plain, first = total(0.92), total(1), total(0)
        terms = [usual, *[elasticity] * self.elastic, first, plain, np.log(usual), total(0.75)]
        terms += [np.log(total(0.75)), *[elasticity * plain, elasticity**2] * self.elastic]
        if not any(self.deviations):
            terms = [elasticity, elasticity**2]
        elif len(self.deviations) == 1:
            terms = [first, *[elasticity] * self.elastic, np.log(first)]
        return np.stack(terms, axis=-1)


@lru_cache(maxsize=64)
def _drawn(strata: Strata, block: int) -> Floats:
    """`(BLOCK, years)`: the factors of a block. More years leave the first unchanged."""
    years = range(len(strata.deviations))
    return strata._factors(np.stack([normals(strata.seed, block, 2 * y) for y in years], axis=1))


@lru_cache(maxsize=8)
def _trials(strata: Strata) -> Floats:
    """`(trials, BLOCK, terms)`: the terms under other seeds."""
    shocks = _trial_shocks(len(strata.deviations) + 1)
    return strata._terms(strata._factors(shocks[..., 1:]), shocks[..., 0])


@lru_cache(maxsize=2)
def _trial_shocks(columns: int) -> Floats:
    drawn = scrambled(np.random.default_rng(0), _TRIALS * columns)
    return drawn.reshape(_TRIALS, columns, BLOCK).transpose(0, 2, 1)
