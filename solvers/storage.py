"""The study's `[storage]` table."""

from __future__ import annotations

from math import sqrt
from typing import Literal, Self

from pydantic import Field, model_validator

from solvers.plant import Plant, Simultaneous
from solvers.table import Amount, Efficiency, Fraction, Table


class Storage(Table):
    """The plant. Losses and costs that are not named are zero."""

    power_mw: Amount = Field(description="The rating for charging and for discharging.")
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
    holding_cost_per_mwh_h: Amount = Field(0.0, description="For each MWh stored for an hour.")
    simultaneous: Simultaneous = Field(
        "never", description="Whether the plant may charge and discharge within one step."
    )
    power_measured_at: Literal["grid", "cell"] = Field(
        "grid", description="Which side of the losses the power ratings apply to."
    )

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
        return self

    def plant(self) -> Plant:
        each_way = sqrt(self.round_trip_efficiency or 1.0)
        charging = self.charge_efficiency or each_way
        discharging = self.discharge_efficiency or each_way
        energy = self.energy_mwh or self.power_mw * (self.duration_h or 0.0)
        at_cell = self.power_measured_at == "cell"
        return Plant(
            charge_mw=self.power_mw / charging if at_cell else self.power_mw,
            discharge_mw=self.power_mw * discharging if at_cell else self.power_mw,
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
            rated_power_mw=self.power_mw,
        )
