"""Output from the weather, against pvlib and cases worked by hand."""

import numpy as np
import pytest
from pvlib import iotools, pvsystem, temperature

from scenario_gen.errors import DataError
from scenario_gen.readers.source import Source
from scenario_gen.renewables.solar import cell_temperature_c, panel_share
from scenario_gen.renewables.sources import Metered, SolarFromWeather, WindFromWeather
from scenario_gen.renewables.wind import speed_at_hub, turbine_share

CURVE = ((3, 0), (8, 900), (12, 2000), (25, 2000))


def written(folder, column, values, start="2023-06-01T00:00", minutes=60):
    times = np.datetime64(start) + np.arange(len(values)) * np.timedelta64(minutes, "m")
    rows = [f"{time}Z,{value}" for time, value in zip(times, values, strict=True)]
    name = f"{len(list(folder.iterdir()))}.csv"
    (folder / name).write_text("\n".join([f"time,{column}", *rows]))
    return Source(file=name, column=column)


def wind(folder, speeds, column="speed", unit=None, measured_at_m=80):
    source = WindFromWeather(written(folder, column, speeds), unit, measured_at_m, 80, 0.03, CURVE)
    return source.read(folder, "UTC").values


def solar(folder, irradiance, air, **when):
    sources = written(folder, "sun", irradiance), written(folder, "air", air, **when)
    return SolarFromWeather(sources[:1], sources[1], 45, -0.004).read(folder, "UTC")


def test_the_panel_agrees_with_pvlib():
    rng = np.random.default_rng(0)
    sun, air = rng.uniform(0, 1200, 500), rng.uniform(-20, 45, 500)
    cell = temperature.ross(sun, air, noct=47)
    np.testing.assert_allclose(cell_temperature_c(sun, air, 47), cell)
    np.testing.assert_allclose(
        panel_share(sun, cell, -0.0037), pvsystem.pvwatts_dc(sun, cell, 1, -0.0037)
    )


def test_a_pvgis_year_agrees_with_pvlib(data):
    file = data / "downloads" / "pvgis" / "pvgis_andasol_2023.csv"
    *parts, air = (Source(file=str(file), column=c) for c in ("Gb(i)", "Gd(i)", "Gr(i)", "T2m"))
    reading = SolarFromWeather(tuple(parts), air, 45, -0.004).read(data, "Europe/Madrid")
    weather = iotools.read_pvgis_hourly(file)[0]
    sun = weather.poa_direct + weather.poa_sky_diffuse + weather.poa_ground_diffuse
    cell = temperature.ross(sun, weather.temp_air, noct=45)
    np.testing.assert_allclose(reading.values, pvsystem.pvwatts_dc(sun, cell, 1, -0.004))
    assert reading.start_s == weather.index[0].floor("h").timestamp()


def test_the_wind_profile_is_logarithmic():
    # ln(100 / 0.1) ÷ ln(10 / 0.1) is 3 ÷ 2.
    assert speed_at_hub(np.array([6.0]), 10, 100, 0.1) == pytest.approx(9)


def test_the_power_curve_is_interpolated_from_cut_in_to_cut_out():
    speeds = np.array([0, 3, 5.5, 10, 25, 25.1, np.nan])
    np.testing.assert_allclose(turbine_share(speeds, CURVE), [0, 0, 0.225, 0.725, 1, 0, np.nan])


@pytest.mark.parametrize(
    ("speed", "column", "unit"),
    [
        (10, "speed", None),
        (36, "speed", "km/h"),
        (36, "wind_speed_10m (km/h)", None),
        (22.369, "wind_mph", None),
        (19.438, "speed", "knots"),
    ],
)
def test_speeds_are_converted(tmp_path, speed, column, unit):
    assert wind(tmp_path, [speed] * 24, column, unit) == pytest.approx(0.725, abs=1e-3)


@pytest.mark.parametrize(
    ("speeds", "settings", "message"),
    [
        ([10, 20], {"measured_at_m": 10}, "may be km/h; set generation.wind_speed_unit"),
        ([5, 120], {"unit": "m/s"}, "120 on 2023-06-01 01:00 UTC.*beyond any storm"),
        ([5, -999], {}, "cannot be negative"),
        ([5, 6], {"column": "wind_kmh", "unit": "m/s"}, "headed km/h, but"),
    ],
)
def test_speeds_in_the_wrong_unit_are_refused(tmp_path, speeds, settings, message):
    with pytest.raises(DataError, match=message):
        wind(tmp_path, speeds * 12, **settings)


def test_a_stormy_sample_passes_once_its_unit_is_stated(tmp_path):
    assert (wind(tmp_path, [16] * 24, unit="m/s") == 1).all()


@pytest.mark.parametrize(
    ("values", "full", "message"),
    [
        ([0.5, 48.2], 1, "48.2 on .* above capacity: generation.wind_full_output is 1"),
        ([0.5, -0.3], 1, "cannot be negative"),
        ([0.5, 0.9], 73.6, "never passes 0.9"),
    ],
)
def test_impossible_output_is_refused(tmp_path, values, full, message):
    with pytest.raises(DataError, match=message):
        Metered(written(tmp_path, "wind", values * 12), "wind", full).read(tmp_path, "UTC")


def test_a_meter_slightly_beyond_its_range_is_noted(tmp_path):
    source = written(tmp_path, "wind", [25, 50.5, -0.2] * 8)
    reading = Metered(source, "wind", 50).read(tmp_path, "UTC")
    assert reading.values[:3].tolist() == [0.5, 1, 0]
    assert "16 values of output held" in reading.notes[-1]


@pytest.mark.parametrize(
    ("sun", "air", "when", "message"),
    [
        (0.8, 20, {}, "in W/m²"),
        (2_880_000, 20, {}, "in W/m²"),
        (800, 293, {}, "in °C"),
        (800, 20, {"start": "2022-06-01T00:00"}, "do not overlap: .*2023-06-01.*2022-06-01"),
    ],
)
def test_impossible_weather_is_refused(tmp_path, sun, air, when, message):
    with pytest.raises(DataError, match=message):
        solar(tmp_path, [sun] * 24, [air] * 24, **when)


def test_weather_on_different_steps_is_aligned(tmp_path):
    reading = solar(tmp_path, [0, 0, 800, 0], [0, 25, 9, 9], start="2023-06-01T02:00", minutes=30)
    assert reading.step_minutes == 30
    np.testing.assert_allclose(reading.values, [0.8, 0.72, 0, 0])
