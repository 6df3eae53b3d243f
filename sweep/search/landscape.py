"""Where a search should look next, from the figures of the points that it has tried.

A `Surrogate` of the figure, and one of each limit, give the chance that an untried point meets the
limits and beats the best by the tolerance. The search takes the points of highest expected gain,
and ends when no point has such a chance.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from scenario_gen.calendar import Floats
from sweep.search.surrogate import Surrogate
from sweep.study.space import Points, Space, distinct

_UNLIKELY = 0.01
_QUIET_ROUNDS = 2
"""The search ends only after this many rounds that gained next to nothing."""
_CANDIDATES, _SHORTLIST, _LEADERS = 2000, 400, 8


@dataclass(frozen=True, eq=False)
class Landscape:
    space: Space
    options: Points
    """`(combinations, lists)`: the listed choices that may be tried."""
    points: Points
    scores: Floats
    """`(points,)`: more is better, and NaN is worst."""
    slacks: Sequence[Floats]
    """For each limit, how far each point is inside it."""
    meets: NDArray[np.bool_]
    tolerance: float
    seed: int

    def next_points(self, most: int) -> Points:
        """The next round, which is empty once no point is likely to be better."""
        if not len(candidates := self._candidates):
            return candidates
        shares = self.space.shares(candidates)
        beliefs = [model.predict(shares) for model in self._models]
        chance = self._chance(beliefs)
        if chance.max() < _UNLIKELY and self._has_looked_around:
            return candidates[:0]
        # The likeliest best comes first, and then the point that most keeps the search going.
        first = [np.argmax(np.where(_allowed(beliefs) > 0.5, beliefs[0][0], -np.inf))]
        first = [*first * bool(self.meets.any()), np.argmax(chance)]
        kept = np.r_[first, np.argsort(-self._gain(beliefs), kind="stable")[:_SHORTLIST]]
        means, taken = [mean[kept] for mean, _ in beliefs], list[int]()
        doubts = [model.covariance(shares[kept]) for model in self._models]
        for turn in range(min(most, self.round_size, len(candidates), _SHORTLIST)):
            deviations = (np.sqrt(np.diag(own).clip(1e-100)) for own in doubts)
            gain = self._gain(list(zip(means, deviations, strict=True)))
            gain[np.isin(kept, taken)] = -1
            at = turn if turn < len(first) and gain[turn] >= 0 else int(np.argmax(gain))
            taken.append(kept[at])
            # What this point will tell of its neighbours need not be asked again in this round.
            doubts = [own - np.outer(own[at], own[at]) / own[at, at] for own in doubts]
        return candidates[taken]

    def near_best(self) -> Points:
        """Points, tried or not, that are expected to meet the limits within the tolerance."""
        tried = self.points[self.meets & (self.scores >= self._best - self.tolerance)]
        if not len(tried) or not len(self._candidates):
            return tried
        beliefs = [model.predict(self.space.shares(self._candidates)) for model in self._models]
        near = (beliefs[0][0] >= self._squeezed(-self.tolerance)) & (_allowed(beliefs) > 0.5)
        return np.vstack([tried, self._candidates[near]])

    @property
    def round_size(self) -> int:
        return max(2 + len(self.space.spans), len(self.options) // 4)

    @property
    def _has_looked_around(self) -> bool:
        """A surrogate of a few points can be sure and wrong, and so can one beside a kink."""
        if len(self.points) < 10 * len(self.space.spans) + 2 * len(self.options):
            return False
        earlier = slice(-_QUIET_ROUNDS * self.round_size)
        before = np.max(self._known[earlier], where=self.meets[earlier], initial=-np.inf)
        return not self.meets.any() or bool(before >= self._best - self.tolerance / 2)

    @cached_property
    def _best(self) -> float:
        return float(np.nanmax(self._known[self.meets] if self.meets.any() else self._known))

    @cached_property
    def _known(self) -> Floats:
        return _filled(self.scores)

    def _squeezed(self, gaps: Floats | float) -> Floats:
        """Gaps to the best, with the large ones drawn in, so that hopeless points count less."""
        usual = max(float(np.median(np.abs(self._known - self._best))), self.tolerance, 1e-300)
        return np.arcsinh(np.divide(gaps, 4 * usual))

    @cached_property
    def _models(self) -> list[Surrogate]:
        figures = [self._squeezed(self._known - self._best), *map(_filled, self.slacks)]
        shares = self.space.shares(self.points)
        return [Surrogate.fit(shares, own, len(self.space.spans)) for own in figures]

    def _chance(self, beliefs: list[tuple[Floats, Floats]]) -> Floats:
        mean, deviation = beliefs[0]
        beats = ndtr((mean - self._squeezed(self.tolerance)) / deviation)
        return _allowed(beliefs) * (beats if self.meets.any() else 1)

    def _gain(self, beliefs: list[tuple[Floats, Floats]]) -> Floats:
        """The expected improvement, times the chance of meeting the limits."""
        if not self.meets.any():
            return _allowed(beliefs)
        mean, deviation = beliefs[0][0] - self._squeezed(self.tolerance / 2), beliefs[0][1]
        z = mean / deviation
        gain = mean * ndtr(z) + deviation * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
        return _allowed(beliefs) * np.maximum(gain, 0)

    @cached_property
    def _candidates(self) -> Points:
        """Untried points: anywhere, and at every distance from the leaders."""
        rng, width = np.random.default_rng([self.seed, len(self.points)]), len(self.space.spans)
        options = self.options[rng.integers(len(self.options), size=2 * _CANDIDATES)]
        anywhere = np.hstack([rng.uniform(-0.1, 1.1, (_CANDIDATES, width)), options[:_CANDIDATES]])
        order = np.lexsort((-self._known, ~self.meets))[:_LEADERS]
        picks = order[rng.geometric(0.4, _CANDIDATES).clip(max=len(order)) - 1]
        near = self.space.shares(self.points[picks])
        moves = rng.normal(size=(_CANDIDATES, width)) * (rng.random((_CANDIDATES, width)) < 0.75)
        near[:, :width] += moves * 10 ** rng.uniform(-2.5, -0.5, (_CANDIDATES, 1))
        near[::4, width:] = options[_CANDIDATES::4]
        found = self.space.at(np.vstack([anywhere, near]))
        return distinct(np.vstack([self.points, found]))[len(self.points) :]


def _allowed(beliefs: list[tuple[Floats, Floats]]) -> Floats:
    """The chance of meeting every limit."""
    chance = np.ones(len(beliefs[0][0]))
    for mean, deviation in beliefs[1:]:
        chance *= ndtr(mean / deviation)
    return chance


def _filled(values: Floats) -> Floats:
    """A figure that does not exist counts as a little worse than the worst that does."""
    known = values[np.isfinite(values)]
    worst = min(known.min(), 0) - 0.1 * np.ptp(known) if len(known) else -1.0
    return np.where(np.isfinite(values), values, worst)
