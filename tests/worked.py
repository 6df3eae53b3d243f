"""Small studies on prices that are written out by hand, to set beside answers worked on paper."""

from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl

import sweep

MONDAY = datetime(2025, 1, 6, tzinfo=UTC)


def hours(*spans, rest=0.0):
    """A day's 24 values, from `(first hour, stop, value)`."""
    day = np.full(24, float(rest))
    for first, stop, value in spans:
        day[first:stop] = value
    return day


def file(name):
    return {"file": f"{name}.csv", "column": "value"}


def worked(folder, days, series, settings, valued=1, opens=MONDAY):
    """Run a lossless 1 MW, 2 MWh battery that starts half full, on the last `valued` of `days`.

    Each series covers all the days, in steps of any length.
    """
    folder.mkdir(parents=True, exist_ok=True)
    for name, values in series.items():
        values = np.ravel(values).astype(float)
        step = timedelta(days=days) / len(values)
        times = pl.datetime_range(opens, opens + step * (len(values) - 1), step, eager=True)
        pl.DataFrame({"time": times, "value": values}).write_csv(folder / f"{name}.csv")
    usual = {
        "prices.timezone": "UTC",
        "prices.start": (opens + timedelta(days - valued, hours=12)).date(),
        "prices.day_ahead": file("da"),
        "forecast.scenario_count": 1,
        "storage.power_mw": 1,
        "storage.duration_h": 2,
        "storage.initial_soc": 0.5,
    }
    given = {key: value for key, value in (usual | settings).items() if value is not None}
    (folder / "study.toml").write_text("")
    return sweep.run(folder / "study.toml", folder / "run", workers=1, overrides=given)


def reserve(name="r", **keys):
    return {f"reserves.{name}.{key}": own for key, own in {"prices": file(name), **keys}.items()}
