"""Resilience curves: how the price moves with the store's net volume.

The stepwise approximations are Brijs's (21) to (23), and his Figure 6.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.errors import SettingsError
from solvers.problem.pieces import Pieces
from solvers.problem.plant import Plant

Method = Literal["taker", "lower", "centred", "upper", "exact"]
MOST_STEPS = 20_000
"""In one curve's stepwise approximation."""


@dataclass(frozen=True, eq=False)
class Curves:
    """Linear between the volumes, and of any shape."""

    volumes_mw: Floats
    """`(points,)`, ascending, with 0 among them. Sales are positive."""
    shifts: Floats
    """`(steps, points)`: the price at each volume, less that at 0."""

    def take(self, steps: Ints | slice) -> Curves:
        return Curves(self.volumes_mw, self.shifts[steps])

    def segment(self, volume_mw: Floats) -> Ints:
        """The number of the segment that holds each volume."""
        return self.volumes_mw[1:-1].searchsorted(volume_mw, side="right")

    def line(self, step: Ints, segment: Ints) -> tuple[Floats, Floats]:
        """The shift on those segments, as `offset + rate·volume`."""
        low_mw, high_mw = self.volumes_mw[segment], self.volumes_mw[segment + 1]
        at_low, at_high = self.shifts[step, segment], self.shifts[step, segment + 1]
        rate = (at_high - at_low) / (high_mw - low_mw)
        return np.where(high_mw > 0, at_low - rate * low_mw, at_high - rate * high_mw), rate

    def shift(self, net_mw: Floats) -> Floats:
        """`(steps,)`: how far each step's volume moves its price: Brijs's (15) and (16)."""
        offset, rate = self.line(np.arange(len(net_mw)), self.segment(net_mw))
        return offset + rate * net_mw


@dataclass(frozen=True, eq=False, kw_only=True)
class Impact:
    """The study's `[price_impact]` table, with its curves over the period."""

    method: Method
    step_height_per_mwh: float = 1.0
    slope_per_mw: float = 0.0
    """Applies where there are no curves."""
    actual: Curves | None = None
    foreseen: Curves | None = None
    """Each day's curves as they could be expected at its gate closure."""

    def curves(self, steps: int, charge_mw: float, discharge_mw: float) -> tuple[Curves, Curves]:
        """The actual and the foreseen curves. A slope is known, and covers any plant."""
        if self.actual and self.foreseen:
            return self.actual, self.foreseen
        volumes_mw = np.array([-(charge_mw or 1.0), 0.0, discharge_mw or 1.0])
        line = Curves(volumes_mw, np.broadcast_to(-self.slope_per_mw * volumes_mw, (steps, 3)))
        return line, line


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


def check_impact(impact: Impact, plant: Plant) -> None:
    curves, _ = impact.curves(1, plant.charge_mw, plant.discharge_mw)
    for verb, rating_mw, covered_mw in (
        ("buy", plant.charge_mw, 0.0 - curves.volumes_mw[0]),
        ("sell", plant.discharge_mw, curves.volumes_mw[-1]),
    ):
        if rating_mw > covered_mw * (1 + 1e-12):
            raise SettingsError(
                f"the plant can {verb} {rating_mw:g} MW, but price_impact.curves stop at "
                f"{covered_mw:g} MW on that side; lower storage.power_mw, or give curves that "
                "reach further"
            )
    if impact.method not in ("taker", "exact"):
        most = int(step_counts(curves, impact.step_height_per_mwh).sum(axis=1).max())
        if most > MOST_STEPS:
            raise SettingsError(
                f"price_impact.step_height_per_mwh is {impact.step_height_per_mwh:g}, which cuts "
                f'a curve into {most:,} steps; keep to {MOST_STEPS:,}, or use method = "exact"'
            )
