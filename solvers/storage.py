"""The study's `[storage]` table."""

from __future__ import annotations

from math import inf, sqrt
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from solvers.problem.plant import HOURS_A_YEAR, NO_LIMITS, Limits, Mode, Plant, Simultaneous
from solvers.table import Amount, Efficiency, Fraction, SolverTable

Positive = Annotated[float, Field(gt=0, le=1e9)]
_DEPRECIATION = ("depreciation_cost_per_kwh", "life_cycles", "calendar_life_years")


class Storage(SolverTable):
    """The plant. Losses and costs that are not named are zero."""

    power_mw: Amount = Field(description="The rating for charging and for discharging.")
    charge_power_mw: Amount | None = Field(None, description="Replaces `power_mw` for charging.")
    discharge_power_mw: Amount | None = Field(
        None,
        description="Replaces `power_mw` for discharging, and is its default where both ratings "
        "are given. Finance pays for the larger rating.",
    )
    duration_h: Amount | None = Field(None, description="`energy_mwh` ÷ `power_mw`; give one.")
    energy_mwh: Amount | None = Field(None, description="What the store holds.")
    round_trip_efficiency: Efficiency | None = Field(
        None, description="Split evenly: each way has its square root."
    )
    charge_efficiency: Efficiency | None = Field(None, description="Grid to store.")
    discharge_efficiency: Efficiency | None = Field(None, description="Store to grid.")
    initial_soc: Fraction | None = Field(
        None, description="The state of charge when the period starts; by default `min_soc`."
    )
    min_soc: Fraction = Field(0.0, description="The lowest state of charge.")
    max_soc: Fraction = Field(1.0, description="The highest state of charge.")
    self_discharge_per_h: Fraction = Field(0.0, description="Share of stored energy lost an hour.")
    wear_cost_per_mwh: Amount = Field(0.0, description="For each MWh discharged to the grid.")
    wear_cost_paid: bool = Field(
        True,
        description="`false`: the wear cost steers the dispatch but is left out of profit. Use it "
        "where ageing is paid for as lost capacity and new cells.",
    )
    holding_cost_per_mwh_h: Amount = Field(0.0, description="For each MWh stored for an hour.")
    simultaneous: Simultaneous = Field(
        "never", description="Whether the plant may charge and discharge within one step."
    )
    power_measured_at: Literal["grid", "cell"] = Field(
        "grid", description="Which side of the losses the power ratings apply to."
    )

    ramp_per_min: Positive | None = Field(
        None, description="The share of its rating by which either power may change in a minute."
    )
    charge_ramp_up_per_min: Positive | None = Field(
        None, description="Replaces `ramp_per_min` for a rise in charging."
    )
    charge_ramp_down_per_min: Positive | None = Field(
        None, description="Replaces `ramp_per_min` for a fall in charging."
    )
    discharge_ramp_up_per_min: Positive | None = Field(
        None, description="Replaces `ramp_per_min` for a rise in discharging."
    )
    discharge_ramp_down_per_min: Positive | None = Field(
        None, description="Replaces `ramp_per_min` for a fall in discharging."
    )
    min_charge_share: Fraction = Field(
        0.0, description="The plant charges at this share of its rating or more, or not at all."
    )
    min_discharge_share: Fraction = Field(0.0, description="Likewise for discharging.")
    inflow_mw: Amount = Field(
        0.0, description="Reaches the store from outside, as a river does. It may be spilled."
    )
    outflow_mw: Amount = Field(0.0, description="Leaves the store unpaid, and must be supplied.")
    max_cycles_per_day: Amount | None = Field(
        None, description="A cap on each day's energy drawn from the store ÷ `energy_mwh`."
    )
    max_cycles_per_year: Amount | None = Field(
        None, description="Likewise for a year. It accrues day by day, and what is unused is kept."
    )
    depreciation_cost_per_kwh: Amount | None = Field(
        None,
        description="What the store costs. Cycling faster than `life_cycles` ÷ "
        "`calendar_life_years` is charged the share of this that it uses up.",
    )
    life_cycles: Positive | None = Field(
        None, description="The full cycles that the store lasts, for depreciation."
    )
    calendar_life_years: Positive | None = Field(
        None, description="The years that it lasts however little it is used, for depreciation."
    )

    @model_validator(mode="before")
    @classmethod
    def _power_from_ratings(cls, given: Any) -> Any:
        if isinstance(given, dict) and {"charge_power_mw", "discharge_power_mw"} <= given.keys():
            return {"power_mw": given["discharge_power_mw"], **given}
        return given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.duration_h is None) == (self.energy_mwh is None):
            raise ValueError("give exactly one of duration_h and energy_mwh")
        if self.round_trip_efficiency and (self.charge_efficiency or self.discharge_efficiency):
            raise ValueError(
                "give round_trip_efficiency, or charge_efficiency and discharge_efficiency, "
                "but not both"
            )
        if self.min_soc > self.max_soc:
            raise ValueError(f"min_soc is {self.min_soc:g}, above max_soc of {self.max_soc:g}")
        if self.initial_soc is not None and not self.min_soc <= self.initial_soc <= self.max_soc:
            raise ValueError(
                f"initial_soc is {self.initial_soc:g}; give a value from min_soc "
                f"({self.min_soc:g}) to max_soc ({self.max_soc:g})"
            )
        if self.simultaneous == "time_shared" and self.min_charge_share + self.min_discharge_share:
            raise ValueError(
                "min_charge_share and min_discharge_share hold for whole steps, so they do not "
                'combine with simultaneous = "time_shared"; use "never" or "allowed"'
            )
        lacking = [name for name in _DEPRECIATION if getattr(self, name) is None]
        if 0 < len(lacking) < len(_DEPRECIATION):
            raise ValueError(
                f"depreciation needs all of {', '.join(_DEPRECIATION)}; give "
                f"{' and '.join(lacking)} too"
            )
        return self

    def plant(self) -> Plant:
        each_way = sqrt(self.round_trip_efficiency or 1.0)
        charging = self.charge_efficiency or each_way
        discharging = self.discharge_efficiency or each_way
        energy = self.energy_mwh or self.power_mw * (self.duration_h or 0.0)
        charge_mw = _given(self.charge_power_mw, self.power_mw)
        discharge_mw = _given(self.discharge_power_mw, self.power_mw)
        rated_mw = max(charge_mw, discharge_mw)
        if self.power_measured_at == "cell":
            charge_mw, discharge_mw = charge_mw / charging, discharge_mw * discharging
        return Plant(
            charge_mw=charge_mw,
            discharge_mw=discharge_mw,
            energy_mwh=energy,
            min_mwh=energy * self.min_soc,
            max_mwh=energy * self.max_soc,
            initial_mwh=energy * (self.min_soc if self.initial_soc is None else self.initial_soc),
            charge_efficiency=charging,
            discharge_efficiency=discharging,
            self_discharge_per_h=self.self_discharge_per_h,
            wear_cost_per_mwh=self.wear_cost_per_mwh,
            holding_cost_per_mwh_h=self.holding_cost_per_mwh_h,
            simultaneous=self.simultaneous,
            rated_power_mw=rated_mw,
            limits=self._limits(charge_mw, discharge_mw, energy),
        )

    def _limits(self, charge_mw: float, discharge_mw: float, energy_mwh: float) -> Limits | None:
        if self.model_fields_set.isdisjoint(_LIMIT_KEYS):
            return None

        def mode(rating_mw: float, min_share: float, *ramps: float | None) -> Mode:
            shares = (ramp or self.ramp_per_min for ramp in ramps)
            return Mode(min_share * rating_mw, *(60 * s * rating_mw if s else inf for s in shares))

        limits = Limits(
            mode(
                charge_mw,
                self.min_charge_share,
                self.charge_ramp_up_per_min,
                self.charge_ramp_down_per_min,
            ),
            mode(
                discharge_mw,
                self.min_discharge_share,
                self.discharge_ramp_up_per_min,
                self.discharge_ramp_down_per_min,
            ),
            self.inflow_mw,
            self.outflow_mw,
            _given(self.max_cycles_per_day, inf),
            _given(self.max_cycles_per_year, inf),
        )
        if self.depreciation_cost_per_kwh and self.life_cycles and self.calendar_life_years:
            life_h = self.calendar_life_years * HOURS_A_YEAR
            limits = limits._replace(
                depreciation_per_mwh=1000 * self.depreciation_cost_per_kwh / self.life_cycles,
                target_mwh_per_h=energy_mwh * self.life_cycles / life_h,
            )
        return None if limits == NO_LIMITS else limits


_KEYS = list(Storage.model_fields)
_LIMIT_KEYS = frozenset(_KEYS[_KEYS.index("ramp_per_min") :])


def _given(value: float | None, default: float) -> float:
    return default if value is None else value
