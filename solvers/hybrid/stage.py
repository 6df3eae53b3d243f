"""The one optimisation that all three stages solve, each with its own terms.

In a step the plants could produce `g`, of which `k` is curtailed, and the store charges `c` and
discharges `d`. Upward balancing energy `u` is part of `d`, downward `w` is part of `c`, and one of
the two is zero. What is left over, against the position `p` already sold, is

    deviation = g − k + d − c − u + w − p,      with |g − k + d − c| within the grid limit.

At a market's gate the deviation is the trade. In real time it is the imbalance.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.kernel.compiled import compiled, readonly
from solvers.problem.plant import Plant

Term = Floats | float


class Terms(NamedTuple):
    """Each is `(steps,)`, or one value for all steps. Prices and costs are for each MWh."""

    output_mw: Term
    position_mw: Term
    surplus_price: Term
    """Earned on a positive deviation."""
    shortfall_price: Term
    """Paid on a negative one. It is at least `surplus_price`."""
    up_offer_mw: Term = 0.0
    """This much balancing energy earns `up_offer_gain`; likewise downwards."""
    up_offer_gain: Term = 0.0
    down_offer_mw: Term = 0.0
    down_offer_gain: Term = 0.0
    up_spare_mw: Term = 0.0
    """This much more may be used, at `spare_cost`."""
    down_spare_mw: Term = 0.0
    spare_cost: Term = 0.0
    free_curtailment_mw: Term = 0.0
    curtailment_cost: Term = 0.0
    """For curtailment beyond `free_curtailment_mw`."""
    free_discharge_mw: Term = 0.0
    discharge_cost: Term = 0.0
    """For discharge, other than upward energy, beyond `free_discharge_mw`."""

    def table(self) -> Floats:
        """`(steps, terms)`"""
        return np.stack(np.broadcast_arrays(*self), axis=1, dtype=np.float64)


class Plan(NamedTuple):
    """Arrays are `(steps,)`. Balancing energy is included in charge and discharge."""

    charge_mw: Floats
    discharge_mw: Floats
    up_mw: Floats
    down_mw: Floats
    curtailed_mw: Floats
    stored_mwh: Floats

    @classmethod
    def zeros(cls, steps: int) -> Plan:
        return cls(*np.zeros((len(cls._fields), steps)))

    def copy(self) -> Plan:
        return Plan(*np.array(self))

    def put(self, steps: Ints, source: Plan, places: Ints | slice = slice(None)) -> None:
        """Overwrite `steps` with those `places` of another plan."""
        for own, new in zip(self, source, strict=True):
            own[steps] = new[places]

    def export_mw(self, output_mw: Floats) -> Floats:
        return output_mw - self.curtailed_mw + self.discharge_mw - self.charge_mw

    def marketed_mw(self, output_mw: Floats) -> Floats:
        """The export that is not balancing energy, and so is either sold or an imbalance."""
        return self.export_mw(output_mw) - self.up_mw + self.down_mw


@dataclass(frozen=True, eq=False)
class Stage:
    """Independent windows, whose terms lie end to end."""

    plant: Plant
    grid_limit_mw: float
    step_h: float
    terms: Floats
    """`Terms.table()`"""
    bounds: Ints
    """`(windows + 1,)`"""
    start_mwh: Floats
    """`(windows,)`"""
    target_mwh: Floats
    """`(windows, 2)`: the least and the most that the store should hold at the end."""

    @cached_property
    def end_mwh(self) -> Floats:
        """The target, lowered where the grid and the output cannot charge the store that far."""
        plant = self.plant
        most_mw = np.minimum(plant.charge_mw, self.grid_limit_mw + self.terms[:, 0])
        fullest = _fullest(
            self.step_h * plant.charge_efficiency * most_mw,
            readonly(self.bounds),
            readonly(self.start_mwh),
            plant.leak(self.step_h),
            float(plant.max_mwh),
        )
        return np.minimum(self.target_mwh, fullest[:, None])


Solve = Callable[[Stage], Plan]


@compiled
def _fullest(put_mwh: Floats, bounds: Ints, start_mwh: Floats, leak: float, high: float) -> Floats:
    levels = start_mwh.copy()
    for window in range(len(levels)):
        for t in range(bounds[window], bounds[window + 1]):
            levels[window] = min((levels[window] + put_mwh[t]) / leak, high)
    return levels
