"""A small made-up market with every kind of series, and studies on it."""

from datetime import date

import numpy as np
import polars as pl

import sweep
from sweep.runs.record import utc_times
from tests.markets import random_market

ZONE = "Europe/Berlin"
SPRING, AUTUMN = date(2021, 3, 20), date(2021, 10, 23)
"""First days that put a clock change on the ninth."""
RESERVES = ("up", "down", "both")


def frames(start=SPRING, days=11, seed=0):
    """Hourly series, and real-time and intraday prices at 15 minutes."""
    market, rng = (
        random_market(days, start=start, rt_minutes=15, seed=seed),
        np.random.default_rng(seed),
    )
    price, fine = market["day_ahead"].values - 10, market["real_time"].values - 10
    hour, steps = market.grid("day_ahead").slot, len(price)
    wind = (0.4 + 0.3 * np.sin(np.arange(steps) / 7) + rng.normal(0, 0.05, steps)).clip(0, 1)
    hourly = {
        "da": price,
        **{name: rng.normal(6 + 4 * np.sin(hour / 4 + n), 4) for n, name in enumerate(RESERVES)},
        "regulation": rng.uniform(0, 12, steps),
        "load": rng.uniform(0.2, 1.5, steps),
        "wind": (wind + rng.normal(0, 0.15, steps)).clip(0, 1),
        "wind_forecast": wind,
        "hourly_session": price + rng.normal(0, 6, steps),
    }
    sawtooth = np.tile([9, 3, -3, -9], steps)
    quarters = {"rt": fine, "auction": price.repeat(4) + sawtooth + rng.normal(0, 4, 4 * steps)}
    return {
        name: pl.DataFrame({"time": utc_times(market.grid(series).start_s), **columns})
        for name, series, columns in (
            ("hourly", "day_ahead", hourly),
            ("fine", "real_time", quarters),
        )
    }


def series(column):
    return {
        "file": "fine.parquet" if column in ("rt", "auction") else "hourly.parquet",
        "column": column,
    }


def stack_run(folder, settings, data=None, first_day=6):
    """Run a 1 MW, 2 MWh battery on the last days. A setting of None is left out."""
    folder.mkdir(parents=True, exist_ok=True)
    data = data or frames()
    for name, frame in data.items():
        frame.write_parquet(folder / f"{name}.parquet")
    (folder / "study.toml").write_text("")
    days = data["hourly"]["time"].dt.convert_time_zone(ZONE).dt.date().unique().sort()
    usual = {
        "prices.timezone": ZONE,
        "prices.start": days[first_day],
        "prices.day_ahead": series("da"),
        "forecast.scenario_count": 3,
        "storage.power_mw": 1,
        "storage.duration_h": 2,
        "storage.round_trip_efficiency": 0.81,
        "storage.initial_soc": 0.5,
        "storage.wear_cost_per_mwh": 1,
    }
    given = {key: value for key, value in (usual | settings).items() if value is not None}
    return sweep.run(folder / "study.toml", folder / "run", workers=1, overrides=given)


def row_and_steps(run):
    row = run.results().row(0, named=True)
    return row, run.dispatch(row["case_id"])
