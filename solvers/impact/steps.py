"""Brijs's stepwise approximations of the curves: (21) to (23), and his Figure 6."""

import numpy as np

from solvers.arrays import Ints
from solvers.impact.curves import Curves, Method
from solvers.impact.pieces import Pieces
from solvers.problem.plant import Plant


def step_counts(curves: Curves, height: float) -> Ints:
    """`(steps, segments)`: the fewest equal steps that are no higher than `height`."""
    rises = np.abs(np.diff(curves.shifts, axis=1)) / height
    return np.clip(np.ceil(rises - 1e-9), 1, 1e15).astype(np.int64)


def stepped(curves: Curves, plant: Plant, method: Method, height: float) -> Pieces:
    """On each step one price holds: its worst for `lower`, its best for `upper`, or its middle."""
    counts = step_counts(curves, height)
    owner = np.arange(counts.size).repeat(counts.ravel())
    step, segment = np.divmod(owner, counts.shape[1])
    number = np.arange(len(owner)) - owner.searchsorted(owner)
    shares = np.stack([number, number + 1]) / counts.ravel()[owner]
    low_mw, high_mw = (
        (1 - shares) * curves.volumes_mw[segment] + shares * curves.volumes_mw[segment + 1]
    )  # fmt: skip
    ends = (1 - shares) * curves.shifts[step, segment] + shares * curves.shifts[step, segment + 1]
    if method == "centred":
        shift = ends.mean(axis=0)
    else:
        shift = np.where((high_mw > 0) == (method == "upper"), ends.max(axis=0), ends.min(axis=0))
    low_mw, high_mw = np.maximum(low_mw, -plant.charge_mw), np.minimum(high_mw, plant.discharge_mw)
    used = low_mw <= high_mw
    return Pieces(step[used], low_mw[used], high_mw[used], np.zeros(used.sum()), shift[used])
