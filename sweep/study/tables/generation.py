"""The study's `[generation]` table."""

from __future__ import annotations

from itertools import pairwise
from math import inf
from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, model_validator

from scenario_gen.data_file import Frames
from scenario_gen.prices import SeriesSource
from scenario_gen.readers.source import Source
from scenario_gen.role import METERED, PUBLISHED_FORECAST, Role
from solvers.markets.products import Site
from solvers.table import Amount
from sweep.study.tables.extension import Extension

if TYPE_CHECKING:
    from scenario_gen.market import Market

GENERIC_TURBINE = (
    (2.5, 0.0),
    *((float(speed), round((speed / 12.5) ** 3, 3)) for speed in range(3, 13)),
    (12.5, 1.0),
    (25.0, 1.0),
)
"""The cube law up to 12.5 m/s, where a 71 m rotor that takes half the wind's power gives 2.3 MW."""
_WEATHER = {
    "wind_speed": (
        "wind_speed_unit",
        "wind_speed_height_m",
        "hub_height_m",
        "roughness_m",
        "power_curve",
    ),
    "irradiance": ("air_temperature", "noct_c", "temperature_coefficient_per_c"),
}


class Irradiance(Source):
    plus_columns: tuple[str, ...] = Field(
        (), description='Columns to add to `column`, such as PVGIS\'s `["Gd(i)", "Gr(i)"]`.'
    )

    def components(self) -> tuple[Source, ...]:
        shared = self.model_dump(exclude={"column", "plus_columns"}, exclude_defaults=True)
        return tuple(Source(**shared, column=name) for name in (self.column, *self.plus_columns))


class Generation(Extension):
    """The wind and solar plants beside the store."""

    wind_mw: Amount | None = Field(None, description="The wind farm's capacity.")
    solar_mw: Amount | None = Field(None, description="The solar plant's capacity.")
    grid_limit_mw: float | None = Field(
        None,
        gt=0,
        description="The most that plants and store together export or import; by default, any.",
    )

    wind: Source | None = Field(None, description="Wind output, which is scaled to `wind_mw`.")
    wind_forecast: Source | None = Field(
        None,
        description="Wind output as foreseen at the day-ahead gate; by default, `[forecast]` does.",
    )
    wind_full_output: float = Field(
        1.0,
        gt=0,
        description="The value of `wind` and `wind_forecast` at full output: 1 for shares of "
        "capacity, or the measured farm's capacity in the file's unit.",
    )
    solar: Source | None = Field(None, description="Solar output, which is scaled to `solar_mw`.")
    solar_forecast: Source | None = Field(None, description="Like `wind_forecast`.")
    solar_full_output: float = Field(1.0, gt=0, description="Like `wind_full_output`.")

    wind_speed: Source | None = Field(None, description="Wind speeds, instead of `wind`.")
    wind_speed_unit: Literal["m/s", "km/h", "mph", "knots"] | None = Field(
        None, description="By default, what the column's heading says, and else m/s."
    )
    wind_speed_height_m: float = Field(10.0, gt=0, description="Where the speed was measured.")
    hub_height_m: float = Field(80.0, gt=0, description="The height of the turbines' hubs.")
    roughness_m: float = Field(
        0.03, gt=0, description="The ground's roughness length: 0.0002 at sea, 0.03 for farmland."
    )
    power_curve: tuple[tuple[Amount, Amount], ...] | None = Field(
        None,
        description="Pairs of wind speed in m/s and power in any unit, from cut-in to cut-out. "
        "By default, a generic turbine that runs from 2.5 to 25 m/s and is rated at 12.5.",
    )

    irradiance: Irradiance | None = Field(
        None, description="Irradiance on the panels' plane in W/m², instead of `solar`."
    )
    air_temperature: Source | None = Field(None, description="In °C; goes with `irradiance`.")
    noct_c: float = Field(
        45.0, ge=20, le=80, description="The panels' nominal operating cell temperature."
    )
    temperature_coefficient_per_c: float = Field(
        -0.004, ge=-0.01, le=0, description="The change of power for each °C, as a fraction."
    )

    @model_validator(mode="after")
    def _each_plant_has_one_source(self) -> Self:
        for plant, weather in (("wind", "wind_speed"), ("solar", "irradiance")):
            given = self.given(plant, weather)
            if len(given) == 2:
                raise ValueError(f"give {plant} or {weather}, but not both")
            if given and getattr(self, f"{plant}_mw") is None:
                raise ValueError(f"{given[0]} needs {plant}_mw, the plant's capacity")
            if not given and (getattr(self, f"{plant}_mw") or self.given(f"{plant}_forecast")):
                raise ValueError(f"the {plant} plant has no output; give {plant} or {weather}")
            if weather not in given and (unused := self.given(*_WEATHER[weather])):
                raise ValueError(f"{unused[0]} applies only to {weather}; give that or remove it")
            if self.given(f"{plant}_full_output") and not self.given(plant, f"{plant}_forecast"):
                raise ValueError(f"{plant}_full_output applies only to {plant} and its forecast")
        if not self.given("wind", "solar", *_WEATHER):
            raise ValueError("give wind or wind_speed, solar or irradiance, or one of each")
        if self.irradiance and not self.air_temperature:
            raise ValueError("irradiance needs air_temperature, since hot panels yield less")
        return self

    @model_validator(mode="after")
    def _turbine_is_possible(self) -> Self:
        if self.roughness_m >= min(self.wind_speed_height_m, self.hub_height_m):
            raise ValueError("roughness_m must be below wind_speed_height_m and hub_height_m")
        if (curve := self.power_curve) is not None:
            rising = all(low[0] < high[0] for low, high in pairwise(curve))
            if len(curve) < 2 or not rising or not any(power for _, power in curve):
                raise ValueError(
                    "power_curve needs pairs of rising speed and power, such as "
                    "[[3, 0], [8, 900], [12, 2300], [25, 2300]]"
                )
            if curve[-1][0] > 50:
                raise ValueError(f"power_curve ends at {curve[-1][0]:g}; give its speeds in m/s")
        return self

    def given(self, *names: str) -> list[str]:
        fields = type(self).model_fields
        return [name for name in names if getattr(self, name) != fields[name].default]

    def series(self) -> dict[str, tuple[SeriesSource, Role]]:
        from scenario_gen.renewables.sources import Metered, SolarFromWeather, WindFromWeather

        found: dict[str, tuple[SeriesSource, Role]] = {}
        for name in self.given("wind", "wind_forecast", "solar", "solar_forecast"):
            plant = name.removesuffix("_forecast")
            source = Metered(getattr(self, name), plant, getattr(self, f"{plant}_full_output"))
            found[name] = source, METERED if name == plant else PUBLISHED_FORECAST
        if self.wind_speed:
            heights = self.wind_speed_height_m, self.hub_height_m, self.roughness_m
            curve = self.power_curve or GENERIC_TURBINE
            wind = WindFromWeather(self.wind_speed, self.wind_speed_unit, *heights, curve)
            found["wind"] = wind, METERED
        if self.irradiance and self.air_temperature:
            panel = self.noct_c, self.temperature_coefficient_per_c
            solar = SolarFromWeather(self.irradiance.components(), self.air_temperature, *panel)
            found["solar"] = solar, METERED
        return found

    def prepare(self, history: Market, frames: Frames) -> Site:
        return Site(self.wind_mw or 0.0, self.solar_mw or 0.0, self.grid_limit_mw or inf)
