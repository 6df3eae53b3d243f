"""What a plant does, step by step."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats

CHARGE, DISCHARGE, STORED, CURTAILED, BALANCING_UP, BALANCING_DOWN, RESERVES = range(7)


class Plan(NamedTuple):
    """Power is at the grid, and energy at the step's end. Reserve calls come on top of the power.

    A window for which no plan exists is NaN.
    """

    flows: Floats
    """`(rows, steps)`, with a row for each reserve at the end. A plain store's has three rows."""
    gap: float = 0.0
    """The largest relative gap of a solve that stopped short of optimal; 0 if none did."""

    @property
    def charge_mw(self) -> Floats:
        return self.flows[CHARGE]

    @property
    def discharge_mw(self) -> Floats:
        return self.flows[DISCHARGE]

    @property
    def stored_mwh(self) -> Floats:
        return self.flows[STORED]

    @property
    def net_mw(self) -> Floats:
        return self.flows[DISCHARGE] - self.flows[CHARGE]

    @property
    def curtailed_mw(self) -> Floats:
        return self.widened().flows[CURTAILED]

    @property
    def balancing_mw(self) -> Floats:
        """`(2, steps)`: the parts of discharge and of charge that are balancing energy."""
        return self.widened().flows[BALANCING_UP:RESERVES]

    @property
    def reserve_mw(self) -> Floats:
        """`(reserves, steps)`"""
        return self.flows[RESERVES:]

    def flow_mw(self, output_mw: Floats | float) -> Floats:
        """What the store and the generation beside it deliver together."""
        return output_mw - self.curtailed_mw + self.discharge_mw - self.charge_mw

    def marketed_mw(self, output_mw: Floats | float) -> Floats:
        """The flow that is not balancing energy, and so is either sold or an imbalance."""
        up_mw, down_mw = self.balancing_mw
        return self.flow_mw(output_mw) - up_mw + down_mw

    def widened(self, reserves: int = 0) -> Plan:
        """The same plan with every row."""
        if (lacking := RESERVES + reserves - len(self.flows)) <= 0:
            return self
        zeros = np.zeros((lacking, self.flows.shape[1]))
        return Plan(np.concatenate([self.flows, zeros]), self.gap)

    def on_steps(self, steps: int, start_mwh: float) -> Plan:
        """The same plan on that many finer or coarser steps, in a copy."""
        if steps < self.flows.shape[1]:
            grouped = self.flows.reshape(len(self.flows), steps, -1)
            flows = grouped.mean(axis=2)
            flows[STORED] = grouped[STORED, :, -1]
            return Plan(flows, self.gap)
        flows = self.flows.repeat(finer := steps // self.flows.shape[1], axis=1)
        rise = np.diff(self.stored_mwh, prepend=start_mwh)
        flows[STORED] -= np.outer(rise, np.arange(finer)[::-1] / finer).ravel()
        return Plan(flows, self.gap)
