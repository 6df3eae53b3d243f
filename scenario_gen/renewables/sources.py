"""Series of output as shares of capacity. Each is read like a `Source`, and checks its units."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import gcd
from pathlib import Path

import numpy as np

from scenario_gen.calendar import Floats
from scenario_gen.errors import DataError
from scenario_gen.gaps import count, local_time
from scenario_gen.readers.names import choices
from scenario_gen.readers.reading import Found, Reading
from scenario_gen.readers.source import Source
from scenario_gen.readers.typical import laid_over
from scenario_gen.renewables.solar import cell_temperature_c, panel_share
from scenario_gen.renewables.wind import speed_at_hub, turbine_share

METER_SLACK = 0.02
"""A meter may pass capacity, or show the plant's own consumption, by this share of capacity."""
WINDIEST_MEAN_M_PER_S = 13.0
"""At hub height; the best sites at sea have about 11."""
STRONGEST_M_PER_S = 75.0
_SPEED_UNITS = {
    "m/s": (1.0, r"m[/_ ]?s|mps"),
    "km/h": (1 / 3.6, r"km[/_ ]?h|kph"),
    "mph": (0.44704, r"mph|mp/h"),
    "knots": (1852 / 3600, r"kn|kts?|knots?"),
}


@dataclass(frozen=True)
class Metered:
    source: Source
    plant: str
    """`wind` or `solar`."""
    full_output: float

    def read(self, base: Path, timezone: str | None) -> Reading:
        reading = _read(self.source, base, timezone)
        shares, key = reading.values / self.full_output, f"generation.{self.plant}_full_output"
        if np.nanmax(shares) > 1 + METER_SLACK:
            raise DataError(
                f"{_extreme(reading, np.nanargmax(shares), timezone)}, which is above capacity: "
                f"{key} is {self.full_output:g}. Set that to the capacity of the plant that was "
                "measured, in the file's unit; 1 is for shares of capacity"
            )
        if np.nanmin(shares) < -METER_SLACK:
            raise DataError(
                f"{_extreme(reading, np.nanargmin(shares), timezone)}, and output cannot be "
                "negative; check the column and its sign, and leave missing values blank"
            )
        if 0 < np.nanmax(shares) < METER_SLACK:
            raise DataError(
                f"{reading.origin} never passes {np.nanmax(reading.values):g}, though {key} is "
                f"{self.full_output:g}; give that in the file's unit, or 1 for shares of capacity"
            )
        return _as_shares(reading, shares)


@dataclass(frozen=True)
class WindFromWeather:
    speed: Source
    unit: str | None
    measured_at_m: float
    hub_height_m: float
    roughness_m: float
    power_curve: tuple[tuple[float, float], ...]

    def read(self, base: Path, timezone: str | None) -> Reading:
        reading = _read(self.speed, base, timezone)
        unit = self._unit(reading)
        speed = reading.values * _SPEED_UNITS[unit][0]
        remedy = f"set generation.wind_speed_unit to one of {', '.join(_SPEED_UNITS)}"
        if np.nanmin(speed) < 0:
            raise DataError(
                f"{_extreme(reading, np.nanargmin(speed), timezone)}, and a wind speed cannot be "
                "negative; give the speed, not a component, and leave missing values blank"
            )
        if np.nanmax(speed) > STRONGEST_M_PER_S:
            raise DataError(
                f"{_extreme(reading, np.nanargmax(speed), timezone)}, which in {unit} is beyond "
                f"any storm; correct that value, or {remedy}"
            )
        at_hub = speed_at_hub(speed, self.measured_at_m, self.hub_height_m, self.roughness_m)
        if self.unit is None and unit == "m/s" and np.nanmean(at_hub) > WINDIEST_MEAN_M_PER_S:
            raise DataError(
                f"{reading.origin} averages {np.nanmean(speed):.1f}, which as m/s would be "
                f"{np.nanmean(at_hub):.1f} at the hub, more than the windiest sites have. It may "
                f"be km/h; {remedy}, and check generation.wind_speed_height_m"
            )
        return _as_shares(reading, turbine_share(at_hub, self.power_curve))

    def _unit(self, reading: Reading) -> str:
        heading = reading.found.heading.lower()
        for unit, (_, spellings) in _SPEED_UNITS.items():
            if re.search(rf"(?<![a-z0-9])({spellings})(?![a-z])", heading):
                if self.unit not in (None, unit):
                    raise DataError(
                        f"{reading.origin} is headed {unit}, but generation.wind_speed_unit is "
                        f"{self.unit}; correct one of them"
                    )
                return unit
        return self.unit or "m/s"


@dataclass(frozen=True)
class SolarFromWeather:
    irradiance: tuple[Source, ...]
    """Components that add up to the irradiance on the panels."""
    air_temperature: Source
    noct_c: float
    coefficient_per_c: float

    def read(self, base: Path, timezone: str | None) -> Reading:
        readings = [_read(own, base, timezone) for own in (*self.irradiance, self.air_temperature)]
        *parts, air = _aligned(readings, timezone)
        sun = replace(parts[0], values=np.sum([part.values for part in parts], axis=0))
        if not 2 < np.nanmax(sun.values) <= 1600:
            raise DataError(
                f"{_extreme(sun, np.nanargmax(sun.values), timezone)} at its highest, but full "
                "sun is about 1,000; give generation.irradiance in W/m²"
            )
        if np.nanmin(sun.values) < -50:
            raise DataError(
                f"{_extreme(sun, np.nanargmin(sun.values), timezone)}, and irradiance cannot be "
                "negative; leave missing values blank"
            )
        if np.nanmax(np.abs(air.values)) > 65:
            raise DataError(
                f"{_extreme(air, np.nanargmax(np.abs(air.values)), timezone)}; give "
                "generation.air_temperature in °C, and leave missing values blank"
            )
        cell_c = cell_temperature_c(sun.values, air.values, self.noct_c)
        notes = tuple(note for reading in readings for note in reading.notes)
        shares = panel_share(sun.values, cell_c, self.coefficient_per_c)
        return _as_shares(replace(sun, notes=notes), shares)


def _read(source: Source, base: Path, timezone: str | None) -> Reading:
    reading = source.read(base, timezone)
    if reading.found.assumed:
        raise DataError(
            f"{reading.origin} is a price, taken for want of a `column`; set it to one of "
            f"{choices(reading.found.columns)}"
        )
    if np.isnan(reading.values).all():
        raise DataError(f"{reading.origin} holds no values")
    return reading


def _extreme(reading: Reading, step: np.integer, timezone: str | None) -> str:
    when = local_time(reading.start_s + 60 * reading.step_minutes * step, timezone or "UTC")
    return f"{reading.origin} is {reading.values[step]:g} on {when}"


def _as_shares(reading: Reading, shares: Floats) -> Reading:
    notes = reading.notes
    if outside := int(((shares < 0) | (shares > 1)).sum()):
        held = f"{count(outside, 'value')} of output held to between 0 and capacity"
        notes = (*notes, f"{reading.origin}: {held}.")
    return replace(reading, values=shares.clip(0, 1), notes=notes, found=Found())


def _span_s(reading: Reading) -> tuple[int, int]:
    return reading.start_s, reading.start_s + 60 * reading.step_minutes * len(reading.values)


def _aligned(readings: Sequence[Reading], timezone: str | None) -> list[Reading]:
    """The readings over the time that they share, on a step that divides all of theirs."""
    # Typical years take the dates of a dated series, or else those of the longest of them.
    longest = max(readings, key=lambda own: (not own.typical, own.step_minutes * len(own.values)))
    readings = [laid_over(own, *_span_s(longest)) for own in readings]
    spans = [_span_s(own) for own in readings]
    start_s, stop_s = max(span[0] for span in spans), min(span[1] for span in spans)
    if start_s >= stop_s:
        covered = "; ".join(
            f"{own.origin} covers {' to '.join(local_time(s, timezone or 'UTC') for s in span)}"
            for own, span in zip(readings, spans, strict=True)
        )
        raise DataError(f"the weather series do not overlap: {covered}")
    minutes = gcd(*(own.step_minutes for own in readings))
    times_s = np.arange(start_s, stop_s, 60 * minutes)
    return [
        replace(
            own,
            start_s=start_s,
            step_minutes=minutes,
            typical=longest.typical,
            values=own.values[(times_s - own.start_s) // (60 * own.step_minutes)],
        )
        for own in readings
    ]
