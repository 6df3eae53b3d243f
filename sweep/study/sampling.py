"""Points in the unit cube. More samples extend fewer, so that a grown study keeps its cases."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

# Keeps these streams apart from the paths', which start from the same seed.
_STREAM = int.from_bytes(b"plan")
_EDGE = 1e-12


def unit_points(method: str, samples: int, dimensions: int, seed: int) -> NDArray[np.float64]:
    """`(samples, dimensions)`, or `(samples × (dimensions + 2), dimensions)` for `saltelli`."""
    generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_STREAM,)))
    # At exactly 0 or 1 a normal distribution's quantile is infinite.
    return _METHODS[method](samples, dimensions, generator).clip(_EDGE, 1 - _EDGE)


def _random(samples: int, dimensions: int, generator: np.random.Generator) -> NDArray:
    return generator.random((samples, dimensions))


def _sobol(samples: int, dimensions: int, generator: np.random.Generator) -> NDArray:
    from scipy.stats import qmc

    sequence = qmc.Sobol(dimensions, bits=52, rng=generator)
    return sequence.random_base2((samples - 1).bit_length())[:samples]


def _latin_hypercube(samples: int, dimensions: int, generator: np.random.Generator) -> NDArray:
    """An even size is half as many points, plus one in each half-stratum that they leave empty."""
    if samples % 2:
        kept = np.empty((0, dimensions))
        empty = np.tile(np.arange(samples)[:, None], dimensions)
    else:
        kept = _latin_hypercube(samples // 2, dimensions, generator)
        empty = (kept * samples).astype(np.int64) ^ 1
    added = (generator.permuted(empty, axis=0) + generator.random(empty.shape)) / samples
    return np.vstack([kept, added])


def _saltelli(samples: int, dimensions: int, generator: np.random.Generator) -> NDArray:
    """For each sample: a point A, a point B, then A with each coordinate in turn taken from B."""
    a, b = np.hsplit(_sobol(samples, 2 * dimensions, generator), 2)
    from_b = np.vstack([np.zeros(dimensions), np.ones(dimensions), np.eye(dimensions)]) == 1
    return np.where(from_b, b[:, None], a[:, None]).reshape(-1, dimensions)


_METHODS = {
    "random": _random,
    "sobol": _sobol,
    "latin_hypercube": _latin_hypercube,
    "saltelli": _saltelli,
}
