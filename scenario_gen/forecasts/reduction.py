"""Choosing a few scenarios to stand for many."""

from __future__ import annotations

import numpy as np

from scenario_gen.calendar import Floats, Ints


def fast_forward(values: Floats, probabilities: Floats, count: int) -> tuple[Ints, Floats, float]:
    """Reduce `(scenarios, steps)` to `count` by fast forward selection (Heitsch and Römisch).

    Each pick is the scenario that most lowers the Kantorovich distance to the whole set, under the
    Euclidean norm. A dropped scenario's probability moves to its nearest survivor.

    Returns the survivors in the order picked, their probabilities, and the distance left.
    """
    from scipy.spatial.distance import pdist, squareform

    distance = squareform(pdist(values))
    kept = np.empty(min(count, len(values)), dtype=np.int64)
    # Row u holds each scenario's distance to the survivors, were u to join them.
    left = distance.copy()
    for pick in range(len(kept)):
        cost = left @ probabilities
        cost[kept[:pick]] = np.inf
        kept[pick] = cost.argmin()
        np.minimum(left, left[kept[pick]].copy(), out=left)
    nearest = distance[kept].argmin(axis=0)
    nearest[kept] = np.arange(len(kept))  # a survivor's twin must not take its probability
    moved = np.bincount(nearest, probabilities, len(kept)).astype(np.float64)
    return kept, moved, float(distance[kept].min(axis=0) @ probabilities)


def restore_spread(survivors: Floats, probabilities: Floats, draws: Floats) -> Floats:
    """Stretch `(count, steps)` survivors back over the equally likely `(draws, steps)`.

    Reduction picks central scenarios, so what it leaves is too sure of itself. In each step the
    survivors keep their order, and each becomes the mean of its own share of the sorted draws.
    """
    order = survivors.argsort(axis=0, kind="stable")
    sizes = np.rint(probabilities * len(draws)).astype(np.int64)[order]
    ordered = np.sort(draws, axis=0)
    least = ordered[0]  # summing the excess over it keeps equal draws exactly equal
    totals = np.take_along_axis((ordered - least).cumsum(axis=0), sizes.cumsum(axis=0) - 1, axis=0)
    means = np.minimum(least + np.diff(totals, axis=0, prepend=0) / sizes, ordered[-1])
    stretched = np.empty_like(survivors)
    np.put_along_axis(stretched, order, means, axis=0)
    return stretched
