"""One horizon's optimisation with everything that can be added to it, and its answer."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats
from solvers.impact.pieces import Pieces
from solvers.problem.plant import Band, Limits, Plant

ROUNDING = 1e-9
"""A limit missed by less than this share of the plant's size is met."""


class State(NamedTuple):
    """What one step hands on to the next."""

    stored_mwh: float
    charge_mw: float = 0.0
    discharge_mw: float = 0.0


class Budget(NamedTuple):
    """The most energy that may be drawn from the store in the steps `first:stop`."""

    first: int
    stop: int
    drawn_mwh: float


class Capacity(NamedTuple):
    """One direction of regulation."""

    prices: Floats
    """`(steps,)`, per MW and hour."""
    block: int = 1
    """The steps for which one offer holds."""

    @property
    def block_prices(self) -> Floats:
        """`(blocks,)`: each block's prices, summed. Nothing is offered unless that is positive."""
        return self.prices.reshape(-1, self.block).sum(axis=1)


class Plan(NamedTuple):
    """Arrays are `(steps,)`. Power is at the grid, and energy at the step's end."""

    charge_mw: Floats
    discharge_mw: Floats
    stored_mwh: Floats
    up_mw: Floats
    down_mw: Floats
    gap: float = 0.0

    @classmethod
    def of_energy(cls, charge_mw: Floats, discharge_mw: Floats, stored_mwh: Floats) -> Plan:
        nothing = np.zeros(len(charge_mw))
        return cls(charge_mw, discharge_mw, stored_mwh, nothing, nothing)

    @property
    def net_mw(self) -> Floats:
        return self.discharge_mw - self.charge_mw


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    plant: Plant
    limits: Limits
    """The plant's further limits that can bind at this step."""
    step_h: float
    prices: Floats
    """`(steps,)`"""
    start: State
    end: Band
    must_stop: bool = False
    """Whether the ramps must allow rest after the last step, so that the next horizon can start."""
    budgets: tuple[Budget, ...] = ()
    free_mwh: float = 0.0
    """What may be put into the store without depreciation. Negative after earlier excess."""
    up: Capacity | None = None
    down: Capacity | None = None
    strict_headroom: bool = False
    load_mw: Floats | None = None
    """`(steps,)`, not negative: the most net discharge."""
    pieces: Pieces | None = None
    """What moving the price adds to the revenue."""

    @property
    def rounding(self) -> float:
        plant = self.plant
        return ROUNDING * max(plant.charge_mw, plant.discharge_mw, plant.max_mwh)

    @property
    def fullest_mwh(self) -> float:
        """The most that a step's trade may raise the level to, before leakage and outflow."""
        leak = self.plant.leak(self.step_h)
        return leak * self.plant.max_mwh + self.step_h * self.limits.outflow_mw

    def excess_mwh(self, plan: Plan) -> float:
        """The energy stored beyond the target cycling rate; negative if it stays below."""
        put = self.step_h * self.plant.charge_efficiency * float(plan.charge_mw.sum())
        return put - self.free_mwh

    def profit(self, plan: Plan) -> float:
        """The objective, without the price impact."""
        plant = self.plant
        rates = (
            self.prices * plan.net_mw
            - plant.wear_cost_per_mwh * plan.discharge_mw
            - plant.holding_cost_per_mwh_h * plan.stored_mwh
        )
        for capacity, offered_mw in ((self.up, plan.up_mw), (self.down, plan.down_mw)):
            if capacity:
                rates += capacity.prices * offered_mw
        depreciation = self.limits.depreciation_per_mwh * max(self.excess_mwh(plan), 0.0)
        return self.step_h * float(rates.sum()) - depreciation
