"""Piecewise-linear stand-ins for the money that moving the price makes or costs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Pieces:
    """Selling `v` MW net, from `low_mw` to `high_mw`, adds `base + slope·v` an hour to the revenue.

    Arrays are `(pieces,)`, in the order of steps and volumes. Each step's pieces cover the plant's
    range, and none has volumes of both signs. Where two meet, the better counts.
    """

    step: Ints
    low_mw: Floats
    high_mw: Floats
    base: Floats
    slope: Floats

    @classmethod
    def none(cls, steps: int, charge_mw: float, discharge_mw: float) -> Pieces:
        """A price-taker's: one piece for buying and one for selling."""
        low, high = np.tile([-charge_mw, 0.0], steps), np.tile([0.0, discharge_mw], steps)
        return cls(np.arange(steps).repeat(2), low, high, np.zeros(2 * steps), np.zeros(2 * steps))

    def at(self, net_mw: Floats, rounding_mw: float) -> Floats:
        """`(steps,)`: the money an hour at each step's volume."""
        volume = net_mw[self.step]
        within = (self.low_mw - rounding_mw <= volume) & (volume <= self.high_mw + rounding_mw)
        money = np.where(within, self.base + self.slope * volume, -np.inf)
        return np.maximum.reduceat(money, self.step.searchsorted(np.arange(len(net_mw))))

    def concave_runs(self) -> Ints:
        """`(pieces,)`: numbers the stretches that have no jump and no rising slope."""
        rise, joint_mw = np.diff(self.slope), self.low_mw[1:]
        jump = np.diff(self.base) + rise * joint_mw
        rounding = 1e-12 * np.abs(self.slope).max()
        breaks = (rise > rounding) | (np.abs(jump) > rounding * np.abs(joint_mw).max(initial=0))
        return np.concatenate([[0], np.cumsum(breaks | (np.diff(self.step) > 0))])
