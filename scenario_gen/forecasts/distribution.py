"""Each day's forecast distribution: draws from it, and the few scenarios that stand for them."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from scenario_gen.calendar import Floats, Ints
from scenario_gen.forecasts.density import ErrorDensity
from scenario_gen.forecasts.published import Published
from scenario_gen.forecasts.reduction import fast_forward, restore_spread
from scenario_gen.forecasts.sampling import random_subset, uniforms

DENSITY_DAYS = 28
"""How long one estimate of the errors' density is used."""
ERROR_DAYS = 182
"""How far back the errors behind it go."""


class TrackRecord:
    """Forecasts `(days, slots)` of real history, each made out of sample, and their errors."""

    def __init__(self, series: Published, days: Ints, point: Floats) -> None:
        scale = series.scale(days)
        self._known_from = days + series.lag
        self._forecasts = scale.apply(point)
        self._errors = scale.apply(series.clock[days]) - self._forecasts
        self._uncertain = ~series.still(days)
        self._densities: dict[int, ErrorDensity] = {}

    def density(self, day: int) -> ErrorDensity:
        """The density of the errors that were known at a day's gate closure."""
        if day not in self._densities:
            known = np.flatnonzero(self._known_from <= day)[-ERROR_DAYS:]
            record = self._forecasts[known], self._errors[known], self._uncertain[known]
            self._densities[day] = _learn(len(known), *(part.tobytes() for part in record))
        return self._densities[day]


@lru_cache(maxsize=32)
def _learn(days: int, forecasts: bytes, errors: bytes, uncertain: bytes) -> ErrorDensity:
    """Kept by content, since cases that differ only in their seed or sample have one record."""
    return ErrorDensity.learn(
        np.frombuffer(forecasts).reshape(days, -1),
        np.frombuffer(errors).reshape(days, -1),
        np.frombuffer(uncertain, np.bool_).reshape(days, -1),
    )


class ErrorDistribution:
    """A point forecast `(days, slots)` over the period, with its errors.

    Days count from the period's first, and `density(day)` serves `DENSITY_DAYS` from that day on.
    """

    def __init__(
        self, series: Published, point: Floats, density: Callable[[int], ErrorDensity], seed: int
    ) -> None:
        days = series.market.first_day + np.arange(len(point))
        self.name, self.dates = series.name, series.market.calendar.dates[days]
        self.scale, self.bounds = series.scale(days), series.bounds(days)
        self.centre = self.scale.apply(point)
        self.density, self.seed = density, seed

    def draw(self, draws: Ints) -> Floats:
        """`(draws, days, slots)`: these draws of every day."""
        starts = range(0, len(self.centre), DENSITY_DAYS)
        return np.concatenate([self._draw(draws, day, DENSITY_DAYS) for day in starts], axis=1)

    def median(self) -> Floats:
        """`(days, slots)`"""
        starts = range(0, len(self.centre), DENSITY_DAYS)
        errors = [self.density(day).median(self.centre[day : day + DENSITY_DAYS]) for day in starts]
        return np.clip(self.scale.undo(self.centre + np.concatenate(errors)), *self.bounds)

    def reduced(self, count: int, draws: int) -> tuple[Floats, Floats]:
        """Each day's draws reduced to `(count, days, slots)`, and probabilities `(days, count)`."""
        values = np.empty((count, *self.centre.shape))
        probabilities = np.empty((len(self.centre), count))
        for day in range(len(self.centre)):
            drawn = self._draw(np.arange(draws), day, 1)[:, 0]
            kept, probabilities[day], _ = fast_forward(drawn, np.full(draws, 1 / draws), count)
            values[:, day] = restore_spread(drawn[kept], probabilities[day], drawn)
        return values, probabilities

    def sampled(self, count: int, draws: int, sample: int) -> tuple[Floats, Floats]:
        """As `reduced`, but a random sample of the draws, all equally likely."""
        picks = random_subset(self.seed, self.dates, sample, count, np.ones(draws))
        values = np.concatenate([self._draw(own, day, 1) for day, own in enumerate(picks)], axis=1)
        return values, np.full((len(picks), count), 1 / count)

    def _draw(self, draws: Ints, first: int, days: int) -> Floats:
        rows = slice(first, first + days)
        centre = self.centre[rows]
        chance = uniforms(self.seed, self.name, self.dates[rows], draws, centre.shape[1])
        errors = self.density(first - first % DENSITY_DAYS).draw(centre, chance)
        low, high = self.bounds
        return np.clip(self.scale[rows].undo(centre + errors), low[rows], high[rows])
