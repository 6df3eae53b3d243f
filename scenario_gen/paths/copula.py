"""Synthetic prices from KDE marginals and a kernel copula over all of a day's prices.

A draw from a kernel copula is a real day's normal scores plus a little noise. Noise that is
independent from hour to hour would add wiggles, and storage earns from every wiggle. Here it is
made of the history's own scores, read from two random starting days, so it has their correlation
between hours, series and successive days, and mixing it in leaves all of those as they were.
"""

from __future__ import annotations

from math import cos, sin, sqrt, tau
from typing import TYPE_CHECKING

import numpy as np

from scenario_gen.calendar import Floats, Ints
from scenario_gen.data_file import Frames
from scenario_gen.market import Market
from scenario_gen.paths.bootstrap import Bootstrap
from scenario_gen.paths.linked import follows_day_ahead
from scenario_gen.paths.marginals import Marginals
from scenario_gen.paths.multipliers import reserve_of

if TYPE_CHECKING:
    from scenario_gen.paths.settings import Scenarios

BANDWIDTH = 0.15
"""The noise's standard deviation, in normal scores."""


class Copula(Bootstrap):
    fewest_days = 2

    def __init__(self, settings: Scenarios, history: Market, frames: Frames) -> None:
        super().__init__(settings, history, frames)
        self._marginals: dict[str, Marginals] = {}
        self._scores: dict[str, Floats] = {}
        self._limits: dict[str, tuple[float, float]] = {}
        self._linked: list[str] = []
        self._follows = {name: own for name, own in reserve_of(history).items() if own != name}
        for name, real in self.real.items():
            role = history.series[name].role
            if name in self._follows:
                continue
            if role.kind in ("price", "capacity_price", "reserve_price") and not role.sparse:
                self._marginals[name] = Marginals(real)
                self._scores[name] = self._marginals[name].scores(real)
                # The market's cap and floor are unknown, but what it has paid lies within them.
                floor = 0.0 if role.kind == "capacity_price" else -np.inf
                self._limits[name] = (max(real.min(), floor), max(real.max(), floor))
            elif role.kind in ("price", "linked_price"):
                self._linked.append(name)

    @property
    def drawn(self) -> str:
        return f"{super().drawn}, with noise on prices"

    def _days(self, drawn: Ints, rng: np.random.Generator) -> dict[str, Floats]:
        fitted = len(self.sampler.pool)
        one, other = (rng.integers(fitted, size=(2, 1)) + np.arange(len(drawn))) % fitted
        angle = tau * rng.random()
        days = {}
        for name, real in self.real.items():
            if name not in self._scores:
                days[name] = real.take(drawn, axis=0)
                continue
            scores = self._scores[name]
            mixed = sqrt(1 - BANDWIDTH**2) * scores.take(drawn, axis=0)
            mixed += BANDWIDTH * cos(angle) * scores.take(one, axis=0)
            mixed += BANDWIDTH * sin(angle) * scores.take(other, axis=0)
            days[name] = self._marginals[name].prices(mixed).clip(*self._limits[name])
        if self._linked:
            moved = days["day_ahead"] - self.real["day_ahead"].take(drawn, axis=0)
            for name in self._linked:
                days[name] = follows_day_ahead(days[name], moved)
        for name, reserve in self._follows.items():
            moved = days[reserve] - self.real[reserve].take(drawn, axis=0)
            days[name] = follows_day_ahead(days[name], moved)
        return days
