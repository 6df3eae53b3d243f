"""Which paths of separate runs happen together."""

from __future__ import annotations

from collections.abc import Sequence
from math import lcm

import numpy as np
from scipy.optimize import brentq

from scenario_gen.calendar import Floats, Ints

_DRAWS = 20_000


def paired(values: Sequence[Floats], correlation: float) -> list[Ints]:
    """For each run, its path in each joint outcome, so that the runs' `values` correlate so.

    Each run's paths are used equally often, in the order of correlated normal scores (the method
    of Iman and Conover). Skewed values correlate less than their scores, so the scores' own
    correlation is solved for; where none is enough, the nearest is taken.
    """
    if len(values) == 1:
        return [np.arange(len(values[0]))]
    whole = lcm(*map(len, values))
    most = max(_DRAWS, *map(len, values))
    count = whole * -(-_DRAWS // whole) if whole <= 5 * most else 5 * most
    ranked = [
        np.argsort(own, kind="stable")[np.arange(count) * len(own) // count] for own in values
    ]
    varying = [at for at, own in enumerate(values) if np.ptp(own) > 0]
    if len(varying) < 2:
        return ranked
    # Centred columns of equal length at right angles, so that chance adds no correlation.
    drawn = np.random.default_rng(0).standard_normal((count, len(varying)))
    apart = np.linalg.qr(drawn - drawn.mean(axis=0))[0]
    common = apart.mean(axis=1, keepdims=True)

    def at(rho: float) -> list[Ints]:
        shared = np.sqrt(max(1 + (len(varying) - 1) * rho, 0))
        scores = np.sqrt(1 - rho) * (apart - common) + shared * common
        paths = list(ranked)
        for run, own in zip(varying, scores.T, strict=True):
            paths[run] = np.empty(count, np.int64)
            paths[run][np.argsort(own)] = ranked[run]
        return paths

    def excess(rho: float) -> float:
        paths = at(rho)
        found = np.asarray(np.corrcoef([values[run][paths[run]] for run in varying]))
        return found[np.triu_indices(len(varying), 1)].mean() - correlation

    ends = -1 / (len(varying) - 1), 1.0
    if excess(ends[0]) >= 0 or excess(ends[1]) <= 0:
        return at(ends[correlation > 0])
    return at(brentq(excess, *ends, xtol=1e-4))
