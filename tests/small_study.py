"""A small study on made-up prices, and ways to run it as a user would."""

import json
import tomllib
from datetime import date
from pathlib import Path

import polars as pl
from click.testing import CliRunner

from sweep.cli import main
from sweep.runs.record import utc_times
from tests.markets import random_market

SETTINGS = {
    "seed": 3,
    "prices.timezone": "Europe/Berlin",
    "prices.start": date(2021, 3, 22),  # the spring clock change is on the 28th
    "prices.day_ahead": {"file": "prices.csv", "column": "day_ahead"},
    "prices.real_time": {"file": "prices.csv", "column": "real_time"},
    "scenarios.method": "bootstrap",
    "scenarios.paths": 4,
    "forecast.scenario_count": 3,
    "strategy.name": "quantity_bids",
    "storage.power_mw": 2,
    "storage.duration_h": [1, 2],
    "storage.round_trip_efficiency": 0.81,
    "finance.energy_cost_per_kwh": [100, 200],
    "finance.life_years": 10,
    "finance.discount_rate": 0.05,
}


def write_prices(file, market):
    columns = {name: series.values for name, series in market.series.items()}
    times = utc_times(market.grid("day_ahead").start_s)
    pl.DataFrame({"time": times, **columns}).write_csv(file, datetime_format="%Y-%m-%dT%H:%M:%SZ")


def write_study(folder, changes=None, settings=SETTINGS):
    """Write `study.toml` and, once, its 45 days of prices. A change to None removes that key."""
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / "prices.csv").exists():
        write_prices(folder / "prices.csv", random_market(45))
    given = {**settings, **(changes or {})}
    lines = [f"{key} = {_toml(value)}\n" for key, value in given.items() if value is not None]
    (folder / "study.toml").write_text("".join(lines))
    return folder / "study.toml"


def _toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(own)}" for key, own in value.items()) + " }"
    return str(value) if isinstance(value, date) else json.dumps(value)


def real_study(name, data):
    """A study in tests/studies, whose files are relative to the folder of real data."""
    study = tomllib.loads((Path(__file__).parent / f"studies/{name}.toml").read_text("utf-8"))
    reserves = (table["prices"] for table in study.get("reserves", {}).values())
    for series in (*study["prices"].values(), *reserves):
        if isinstance(series, dict):
            series["file"] = str(data / series["file"])
    return study


def cli(*arguments):
    """Run a command in this process. An unexpected exception fails the test with its traceback."""
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
