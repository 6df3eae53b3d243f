"""The storage plant in physical units, with power measured at the grid."""

from dataclasses import dataclass, replace
from functools import lru_cache
from math import inf
from typing import Literal, NamedTuple

Simultaneous = Literal["never", "time_shared", "allowed"]
HOURS_A_YEAR = 8760


class Mode(NamedTuple):
    """The further limits on charging, or on discharging."""

    min_mw: float = 0.0
    ramp_up_mw_per_h: float = inf
    ramp_down_mw_per_h: float = inf

    @property
    def ramps(self) -> bool:
        return min(self.ramp_up_mw_per_h, self.ramp_down_mw_per_h) < inf


class Limits(NamedTuple):
    """What a plant must keep besides its ratings and its size. The defaults limit nothing."""

    charge: Mode = Mode()
    discharge: Mode = Mode()
    inflow_mw: float = 0.0
    outflow_mw: float = 0.0
    cycles_per_day: float = inf
    cycles_per_year: float = inf
    depreciation_per_mwh: float = 0.0
    """For each MWh put into the store beyond `target_mwh_per_h`."""
    target_mwh_per_h: float = 0.0

    @property
    def ramps(self) -> bool:
        return self.charge.ramps or self.discharge.ramps

    @property
    def minimums(self) -> bool:
        return bool(self.charge.min_mw or self.discharge.min_mw)

    @property
    def flows(self) -> bool:
        return bool(self.inflow_mw or self.outflow_mw)


NO_LIMITS = Limits()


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
    limits: Limits | None = None
    capacity_share: float = 1.0

    def aged(self, capacity_share: float) -> "Plant":
        """The plant with that share of its capacity left.

        `energy_mwh` stays the rating, which is what was paid for and what cycles are counted in.
        """
        return replace(
            self,
            capacity_share=capacity_share,
            max_mwh=capacity_share * self.max_mwh,
            min_mwh=capacity_share * self.min_mwh,
            initial_mwh=capacity_share * self.initial_mwh,
        )

    def leak(self, step_h: float) -> float:
        """What self-discharge divides the level by in a step: 1 + Δ·γ."""
        return 1.0 + step_h * self.self_discharge_per_h

    @property
    def ramp_h(self) -> float:
        """A ramp binds on steps that are shorter than this."""
        if not self.limits:
            return 0.0
        modes = zip(self.limits[:2], (self.charge_mw, self.discharge_mw), strict=True)
        return max(rating_mw and rating_mw / min(mode[1:]) for mode, rating_mw in modes)

    @lru_cache(maxsize=1024)  # noqa: B019
    def limits_at(self, step_h: float) -> Limits:
        """The further limits, less those that the ratings already imply at this step."""
        if (limits := self.limits) is None:
            return NO_LIMITS

        def binding(mode: Mode, rating_mw: float) -> Mode:
            ramps = (ramp if ramp * step_h < rating_mw else inf for ramp in mode[1:])
            return Mode(mode.min_mw, *ramps)

        if self.charge_mw * self.charge_efficiency <= limits.target_mwh_per_h:
            limits = limits._replace(depreciation_per_mwh=0.0, target_mwh_per_h=0.0)
        return limits._replace(
            charge=binding(limits.charge, self.charge_mw),
            discharge=binding(limits.discharge, self.discharge_mw),
        )


class Band(NamedTuple):
    """The range in which the stored energy must end a horizon."""

    low_mwh: float
    high_mwh: float
