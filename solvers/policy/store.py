"""The plant as the dynamic programme sees it, and the levels that it can take in a window."""

from __future__ import annotations

from math import ceil
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats
from solvers.kernel.compiled import compiled
from solvers.problem.plant import Band, Plant

FEWEST_CELLS, MOST_CELLS = 6, 96


class Store(NamedTuple):
    """A plant in the units of one step: energy in MWh at the store, money for each such MWh."""

    low: float
    high: float
    end_low: float
    end_high: float
    put: float
    take: float
    leak: float
    """What a step loses, as a share of what is left."""
    charge_efficiency: float
    discharge_efficiency: float
    wear: float
    holding: float

    @classmethod
    def of(cls, plant: Plant, end: Band, step_h: float) -> Store:
        amounts = cls(
            low=plant.min_mwh,
            high=plant.max_mwh,
            end_low=end.low_mwh,
            end_high=end.high_mwh,
            put=step_h * plant.charge_mw * plant.charge_efficiency,
            take=step_h * plant.discharge_mw / plant.discharge_efficiency,
            leak=step_h * plant.self_discharge_per_h,
            charge_efficiency=plant.charge_efficiency,
            discharge_efficiency=plant.discharge_efficiency,
            wear=plant.wear_cost_per_mwh * plant.discharge_efficiency,
            holding=step_h * plant.holding_cost_per_mwh_h,
        )
        return cls(*map(float, amounts))  # an integer among them would compile everything again


class Cells(NamedTuple):
    """Equal slices of the store, each with one marginal value."""

    number: int
    bottom: float
    size: float


@compiled
def corridor(store: Store, steps: int) -> tuple[Floats, Floats]:
    """The levels after each step from which a window can still end in its band."""
    lows, highs = np.full(steps, store.end_low), np.full(steps, store.end_high)
    for i in range(steps - 1, 0, -1):
        lows[i - 1] = max((1 + store.leak) * lows[i] - store.put, store.low)
        highs[i - 1] = min((1 + store.leak) * highs[i] + store.take, store.high)
    return lows, highs


@compiled
def cells_in_reach(store: Store, stored: float, lows: Floats, highs: Floats) -> Cells:
    """Cells of about one step's trade, over the part of the corridor that `stored` can reach.

    A store of many days moves little in one window, and would otherwise get a coarse cut.
    """
    least = most = bottom = top = stored
    for i in range(len(lows)):
        least = max((least - store.take) / (1 + store.leak), lows[i])
        most = min((most + store.put) / (1 + store.leak), highs[i])
        bottom, top = min(bottom, least), max(top, most)
    span = max(top - bottom, 1e-9 * store.high, 1e-12)
    size = max(min(store.put, store.take), span / MOST_CELLS)
    number = max(ceil(span / size - 1e-9), FEWEST_CELLS)
    return Cells(number, bottom, span / number)
