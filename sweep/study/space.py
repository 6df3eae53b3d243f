"""What a search may try: ranges of numbers, and the choices that are given as lists."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.study.factor import Factor
from sweep.study.sampling import unit_points
from sweep.study.span import Span

Points = NDArray[np.float64]
"""`(points, ranges + lists)`: each range's value, and then each list's level."""


@dataclass(frozen=True)
class Space:
    """The points that were tried are the levels of the study's first factor."""

    spans: Sequence[Span]
    lists: Sequence[Mapping[str, Sequence[Any]]] = ()
    """The columns of each factor of listed choices."""

    @property
    def sizes(self) -> list[int]:
        return [len(Factor(columns)) for columns in self.lists]

    def shares(self, points: Points) -> Points:
        """The points, with each range's value as a share of the range."""
        own = [span.shares(points[:, at]) for at, span in enumerate(self.spans)]
        return np.column_stack([*own, points[:, len(own) :]])

    def at(self, shares: Points) -> Points:
        """The inverse of `shares`, on the values that may be tried."""
        own = [span.at(shares[:, at]) for at, span in enumerate(self.spans)]
        return np.column_stack([*own, shares[:, len(own) :]])

    def factor(self, points: Points) -> Factor:
        columns: dict[str, Sequence[Any]] = {
            span.key: points[:, at].astype(int if span.whole else float).tolist()
            for at, span in enumerate(self.spans)
        }
        for at, listed in enumerate(self.lists, len(self.spans)):
            levels = points[:, at].astype(int).tolist()
            columns |= {name: [own[level] for level in levels] for name, own in listed.items()}
        return Factor(columns)

    def points(self, factor: Factor) -> Points:
        """The inverse of `factor`."""
        found = [factor.columns[span.key] for span in self.spans]
        for listed in self.lists:
            level = {repr(own): at for at, own in enumerate(zip(*listed.values(), strict=True))}
            rows = zip(*(factor.columns[name] for name in listed), strict=True)
            found.append([level[repr(row)] for row in rows])
        return np.array(found, float).T

    def first_points(self, most: int, seed: int) -> Points:
        """Points spread over the ranges, with both ends of each and every combination of lists."""
        width, combinations = len(self.spans), prod(self.sizes)
        count = max(min(4 * width + 2 * combinations, most // 2), combinations, 2)
        shares = unit_points("latin_hypercube", count, width, seed)
        shares[:2] = [[0], [1]]
        levels = np.array(list(product(*map(range, self.sizes))), float)
        levels = levels[np.arange(count) * combinations // count]
        return distinct(self.at(np.hstack([shares, levels])))


def distinct(points: Points) -> Points:
    """The points in their order, each once."""
    return points[np.sort(np.unique(points, axis=0, return_index=True)[1])]
