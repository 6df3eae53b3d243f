"""The storage plant in physical units, with power measured at the grid."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

Simultaneous = Literal["never", "time_shared", "allowed"]


@dataclass(frozen=True, kw_only=True)
class Plant:
    """With charge `c`, discharge `d`, stored energy `e` and a step of Δ hours:

    e[t] = e[t-1] + Δ·(η_c·c[t] − d[t]/η_d) − Δ·γ·e[t]
    profit = Σ Δ·(price[t]·(d[t] − c[t]) − wear·d[t] − holding·e[t])
    """

    charge_mw: float
    discharge_mw: float
    energy_mwh: float
    max_mwh: float
    min_mwh: float = 0.0
    initial_mwh: float = 0.0
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    self_discharge_per_h: float = 0.0
    wear_cost_per_mwh: float = 0.0
    holding_cost_per_mwh_h: float = 0.0
    simultaneous: Simultaneous = "never"
    rated_power_mw: float = 0.0
    """The rating that is paid for. It limits nothing."""


class Band(NamedTuple):
    """The range in which the stored energy must end a horizon."""

    low_mwh: float
    high_mwh: float
