"""Normal numbers that are spread evenly over paths, however many paths there are.

A year's factor varies by half, so the mean of 100 independent ones would be 5% off. Here paths 0
and 1 fall in different halves of the distribution, paths 0 to 3 in different quarters, and so on,
while each path on its own is an ordinary random draw. This is the van der Corput sequence, with
its order and its digits scrambled anew for each column (Owen's nested scrambling).
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from scenario_gen.calendar import Floats

_DIGITS = 8
BLOCK = 1 << _DIGITS
"""Paths are spread evenly within each block of this many, and blocks are independent."""


@lru_cache(maxsize=1024)
def normals(seed: int, block: int, column: int) -> Floats:
    """`(BLOCK,)`: a standard normal number for each path of a block. Columns are independent."""
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(block, 1, column)))
    return scrambled(rng, 1)[0]


def scrambled(rng: np.random.Generator, count: int) -> Floats:
    """`(count, BLOCK)`: independent columns."""
    from scipy.special import ndtri

    place, cell = np.arange(BLOCK), np.zeros((count, BLOCK), np.int64)
    for digit in range(_DIGITS):
        reorder, flip = rng.integers(2, size=(2, count, BLOCK))
        flipped = np.take_along_axis(flip, cell, axis=1)
        cell = 2 * cell + ((place >> digit & 1) ^ reorder[:, place >> digit + 1] ^ flipped)
    return ndtri((cell + rng.uniform(1e-9, 1 - 1e-9, (count, BLOCK))) / BLOCK)
