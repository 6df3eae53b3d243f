"""Every place in a range at which a function is zero, where it may also jump, be flat or be NaN."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq, minimize_scalar

_EDGE_HALVINGS = 16
_PRECISION = 1e-12


@dataclass
class Crossings:
    roots: list[float] = field(default_factory=list)
    flats: list[tuple[float, float]] = field(default_factory=list)
    """Stretches that are zero throughout."""
    jumps: list[float] = field(default_factory=list)
    """Where the sign changes with no zero. Each lies just on the negative side."""


def crossings(gap: Callable[[float], float], grid: Sequence[float], small: float) -> Crossings:
    """`gap` is tried on the ascending `grid`, and then between. Up to `small` counts as zero."""
    tried: dict[float, float] = {}

    def at(x: float) -> float:
        if x not in tried:
            tried[x] = gap(x)
        return tried[x]

    for low, high in pairwise(grid):
        if np.isnan(at(low)) != np.isnan(at(high)):
            _approach_edge(at, *((low, high) if np.isnan(at(high)) else (high, low)))
    # A hump may cross zero and come back between two points.
    for low, middle, high in zip(grid, grid[1:], grid[2:], strict=False):
        side = np.sign(at(middle))
        rises = [side * (at(x) - at(middle)) for x in (low, high)]
        if all(rise > small for rise in rises) and abs(at(middle)) < 2 * max(rises):
            options = {"xatol": (high - low) * 1e-4}
            minimize_scalar(lambda x, s=side: s * at(x), bounds=(low, high), options=options)

    found, points = Crossings(), sorted(tried)
    for before, x in pairwise([points[0], *points]):
        if abs(at(x)) <= small:
            goes_on = before < x and abs(at(before)) <= small
            found.flats.append((found.flats.pop()[0] if goes_on else x, x))
        elif abs(at(before)) > small and at(before) * at(x) < 0:
            width = _PRECISION * max(abs(before), abs(x))
            root = brentq(lambda x: np.nan_to_num(at(x)), before, x, xtol=width, disp=False)
            if abs(at(root)) <= 1e-6 * abs(at(x) - at(before)):
                found.roots.append(root)
            else:
                below = (own for own, value in tried.items() if value < 0)
                found.jumps.append(min(below, key=lambda own: abs(own - root)))
    points_only = [own for own in found.flats if np.isclose(*own, rtol=1e-6, atol=1e-7)]
    found.roots = sorted(found.roots + [low for low, _ in points_only])
    found.flats = [own for own in found.flats if own not in points_only]
    return found


def _approach_edge(at: Callable[[float], float], known: float, unknown: float) -> None:
    for _ in range(_EDGE_HALVINGS):
        middle = (known + unknown) / 2
        known, unknown = (known, middle) if np.isnan(at(middle)) else (middle, unknown)
