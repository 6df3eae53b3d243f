"""The array types used throughout the package, and changes of step."""

from math import lcm

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def refine(values: Floats, steps: int) -> Floats:
    """Repeat a coarser series, such as hourly awards, onto `steps` finer steps."""
    return values if len(values) == steps else np.repeat(values, steps // len(values))


def by_step(values: Floats, steps: int) -> Floats:
    """`(steps, parts)`: a series of any step, grouped by `steps` equal steps over the same time."""
    return refine(values, lcm(len(values), steps)).reshape(steps, -1)


def resampled(values: Floats, steps: int) -> Floats:
    """A series on `steps` equal steps over the same time: repeated, or averaged."""
    return refine(values, steps) if steps % len(values) == 0 else by_step(values, steps).mean(1)
