"""All years of all paths, as their proxies describe them, and the order of solving them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scenario_gen.calendar import Floats, Ints

FOLDS = 8
"""Draws go to these in turn. Each fold is a sample in its own right, independent of the others."""
PILOT = FOLDS
"""The first years drawn are solved at set capacities, to learn how fast a plant ages."""
_STREAM = int.from_bytes(b"pick")
_STAGES = 4
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False)
class Population:
    """A *cell* is the number of a year among all: its path × `years` + its year of the life."""

    sums: Floats
    """`(paths, years, proxies)`: the proxies, summed over each year's days."""
    periods: Floats
    """`(years,)`: the length in years of the prices that stand for each year."""
    seed: int

    @property
    def paths(self) -> int:
        return self.sums.shape[0]

    @property
    def years(self) -> int:
        return self.sums.shape[1]

    @cached_property
    def size(self) -> Floats:
        """`(paths, years)`: each year's likely worth, with a mean of 1. Lean years count for a
        little more, since their errors do not shrink with their profit."""
        size = self.sums[..., 0]
        return (size / size.mean() + 0.15) / 1.15

    @cached_property
    def level(self) -> Floats:
        """`(paths, years)`: how high each year's prices are, between -1 and 1."""
        size = self.sums[..., 0]
        return np.tanh(np.log(size / np.average(size, weights=size)) / 2)

    def drawn(self, count: int) -> Ints:
        """The first cells of one endless sample, so that a larger sample extends a smaller one.

        Each draw takes a cell with a chance in proportion to its size. A fold's spread evenly
        over the stages of the life, and over lean and rich years within each stage.
        """
        stage = np.arange(self.years) * _STAGES // self.years + np.zeros((self.paths, 1), int)
        order = np.lexsort(((self.size * (-1) ** stage).ravel(), stage.ravel()))
        edges = self.size.ravel()[order].cumsum()
        start = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(_STREAM, 1)))
        turn, fold = np.divmod(np.arange(count), FOLDS)
        points = (start.random(FOLDS)[fold] + _GOLDEN * turn) % 1
        return order[edges.searchsorted(points * edges[-1])]

    def pilot_capacities(self) -> Floats:
        """From new to well worn, in an order that has nothing to do with the cells' order."""
        worn = min(0.05 + 0.015 * self.years, 0.35)
        return (1 - worn * (np.arange(PILOT) * 3 % PILOT) / (PILOT - 1)).round(3)
