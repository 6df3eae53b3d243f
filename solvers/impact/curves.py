"""Resilience curves: how the price moves with the plant's net volume."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from solvers.arrays import Floats, Ints

Method = Literal["taker", "lower", "centred", "upper", "exact"]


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
