"""Whether the range holds real years, and how long a life takes.

Run `python -m tests.benchmarks.lifetime`.
"""

from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import numpy as np
import polars as pl

import sweep
from scenario_gen.paths.settings import Scenarios
from sweep.planning.check import checked_project
from sweep.study.load import load_study
from sweep.validation.arbitrage import Plants
from sweep.validation.bands import backtest, scored
from tests.benchmarks.paths import row
from tests.benchmarks.real_markets import DATA

PATHS = 200
LONG_SERIES = {
    "Belgium": ("be_epftoolbox_2011_2016.csv", "OT", "UTC"),
    "Germany": ("europe_2015_2023.parquet", "de", "UTC"),
    "France": ("europe_2015_2023.parquet", "fr", "UTC"),
    "West Denmark": ("europe_2015_2023.parquet", "dk1", "UTC"),
    "ERCOT North": ("ercot_north_2012_2025.parquet", "da", "America/Chicago"),
    "N.Y.C.": ("nyiso_nyc.csv", "da", "America/New_York"),
    "NORTH": ("nyiso_north.csv", "da", "America/New_York"),
}


def study(market, data=DATA):
    file, column, zone = LONG_SERIES[market]
    return {
        "prices": {
            "timezone": zone,
            "day_ahead": {"file": str(data / "series" / file), "column": column},
        },
        "forecast": {"method": "perfect"},
        "storage": {"power_mw": 1, "duration_h": 2, "round_trip_efficiency": 0.86},
    }


def bands(market, paths=PATHS, data=DATA):
    """A row for each backtested year."""
    project, work = checked_project(load_study(study(market, data)), Path())
    history, plant = project.setups[0].inputs.history, Plants.of(work)
    settings = Scenarios(method="copula", year_volatility="fitted")
    return scored([{"band": "", **own} for own in backtest(history, settings, plant, 0, paths)])


def coverage():
    row("Market", "Years", "Held", "Pinball loss", "Naive held", "Naive loss", "Not held")
    tables = {market: bands(market) for market in LONG_SERIES}
    for market, own in {**tables, "All": pl.concat(tables.values())}.items():
        outside = own.filter(~pl.col("held"))["from"].str.head(4)
        row(
            *(market, len(own), own["held"].sum(), f"{own['pinball_loss'].mean():.3f}"),
            *(own["naive_held"].sum(), f"{own['naive_pinball_loss'].mean():.3f}"),
            ", ".join(outside) if market != "All" else "",
        )


def late_years(paths=PATHS, data=DATA):
    """The deviation of log profit in years 11 to 20 of lives, and between the fitted years."""
    given, fitted = study("ERCOT North", data), {"prices.end": "2024-12-31"}
    lives = {"prices.start": "2024-01-01", "scenarios.method": "copula", "scenarios.paths": paths}
    with TemporaryDirectory() as folder:
        real = sweep.run(given, folder, workers=1, overrides=fitted | {"lifetime.years": 13})
        deviation = real.years()["profit"].log().std()
        drawn = sweep.run(
            given, folder, workers=1, overrides=fitted | lives | {"lifetime.years": 20}
        )
        return drawn.years().filter(pl.col("year") > 10)["profit"].log().std(), deviation


def seconds(years, ageing):
    settings = {"prices.start": "2019-01-01", "prices.end": "2019-12-31"}
    settings |= {"scenarios.method": "copula", "scenarios.paths": 64, "duration_h": [1, 2, 4]}
    settings |= {"forecast.method": "recent_days", "lifetime": {"years": years, "ageing": ageing}}
    with TemporaryDirectory() as folder:
        started = process_time()
        sweep.run(study("N.Y.C."), folder, workers=1, overrides=settings)
        return process_time() - started


def length():
    print("\nCPU time of a life of 20 years over one of 1 year, and years 11–20 over years 2–10")
    for ageing in "none", "lfp", "rainflow":
        one, ten, twenty = (np.min([seconds(n, ageing) for _ in range(3)]) for n in (1, 10, 20))
        row(ageing, f"{twenty / one:.1f}", f"{(twenty - ten) / 10 / ((ten - one) / 9):.2f}")


if __name__ == "__main__":
    coverage()
    print("\nLog deviation of late years {:.2f}, and of real ones {:.2f}".format(*late_years()))
    length()
