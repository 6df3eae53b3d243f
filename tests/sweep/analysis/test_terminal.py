"""What the terminal's rankings say of a site, of weights, and of a life."""

import re
from datetime import date

import numpy as np
import polars as pl
import pytest

import sweep
from tests.small_study import cli, write_study


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Behind 20 MW, most of the sun is lost unless it is stored, which flatters the battery."""
    folder = tmp_path_factory.mktemp("site")
    times = pl.datetime_range(date(2024, 6, 1), date(2024, 6, 3), "1h", closed="left", eager=True)
    hour = np.arange(48) % 24
    sun, price = 1.0 * (abs(hour - 12) < 3), 40.0 + 10 * (hour == 20)
    pl.DataFrame({"time": times, "price": price, "sun": sun}).write_csv(folder / "prices.csv")
    settings = {
        "prices.timezone": "UTC",
        "prices.day_ahead": {"file": "prices.csv", "column": "price"},
        "forecast.method": "perfect",
        "generation.solar_mw": 50,
        "generation.solar": {"file": "prices.csv", "column": "sun"},
        "grid.export_limit_mw": [20, 50],
        "grid.import_limit_mw": 0,
        "storage.power_mw": 10,
        "storage.duration_h": 1,
        "storage.round_trip_efficiency": 1,
        "finance.energy_cost_per_kwh": [10, 30],
        "finance.life_years": 10,
        "finance.discount_rate": 0,
        "design.weights": {"energy_cost_per_kwh": [0.75, 0.25]},
    }
    return sweep.run(write_study(folder, settings=settings), workers=1)


def test_a_smaller_connection_does_not_win_by_flattering_the_battery(site):
    assert sweep.choices(site, by="npv_mean")["export_limit_mw"][0] == 20
    best = sweep.best(site).row(0, named=True)
    a_day = 250 * 40 + 10 * 10
    assert best["export_limit_mw"] == 50
    assert best["project_npv_mean"] == pytest.approx(10 * 365.25 * a_day - 150_000, rel=3e-3)
    said = cli("show", site.path).stdout
    assert "(weighted 75%, 25%), the best choice is export_limit_mw 50" in said
    assert f"project_npv is {best['project_npv_mean']:,.0f}" in said
    assert "the ranking is on the whole site" in said
    assert said.splitlines()[1].split()[-2:] == ["annual_cycles", "project_npv"]


def test_people_get_the_median_irr_and_a_years_cycles(tmp_path, monkeypatch):
    life = {"finance.life_years": None, "lifetime.years": 3, "strategy.name": None}
    run = sweep.run(write_study(tmp_path, life | {"finance.energy_cost_per_kwh": 100}), workers=1)
    first = sweep.rank(run, by="npv").row(0, named=True)
    piped = cli("show", run.path, "--by", "npv").stdout
    assert f"{first['cycles_mean']:,.1f}" in piped and "those of the whole life" in piped
    for name, value in {"TTY_COMPATIBLE": "1", "TERM": "xterm", "COLUMNS": "300"}.items():
        monkeypatch.setenv(name, value)
    shown = re.sub(r"\x1b\[[\d;]*m", "", cli("show", run.path, "--by", "npv").stdout).splitlines()
    row = dict(zip(shown[1].split(), shown[3].split(), strict=True))
    assert row["median_irr"] == f"{first['irr_q50']:.1%}" and not {"irr", "cycles"} & set(row)
    assert row["annual_cycles"] == f"{first['cycles_mean'] / 3:,.1f}"
