"""What a plant does, step by step."""

from dataclasses import dataclass
from typing import NamedTuple

from solvers.arrays import Floats


class Schedule(NamedTuple):
    """Arrays are `(steps,)`. Power is at the grid, and energy at the step's end."""

    charge_mw: Floats
    discharge_mw: Floats
    stored_mwh: Floats
    gap: float = 0.0
    """The largest relative gap of a solve that stopped short of optimal; 0 if none did."""


@dataclass(frozen=True, eq=False)
class Commitment:
    """Flows that a schedule must at least deliver, and where each day must end."""

    charge_mw: Floats
    """`(steps,)`"""
    discharge_mw: Floats
    """`(steps,)`"""
    end_mwh: Floats
    """`(days,)`"""
