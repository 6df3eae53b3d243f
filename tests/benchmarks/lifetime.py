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
from sweep.validation.bands import backtest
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
    """A row for each backtested year, with the figures without yearly factors as `…_right`."""
    project, work = checked_project(load_study(study(market, data)), Path())
    history, plant = project.setups[0].inputs.history, Plants.of(work)
    wide, narrow = (
        pl.DataFrame(
            backtest(history, Scenarios(method="copula", year_volatility=own), plant, 0, paths)
        ).with_columns(held=pl.col("real").is_between("q10", "q90"))
        for own in ("fitted", 0)
    )
    return wide.join(narrow, on="from", maintain_order="left").with_columns(
        ends=pl.col("q90") / pl.col("q10"), moved=pl.col("mean") / pl.col("mean_right") - 1
    )


def coverage():
    row("Market", "Years", "Held without", "Held with", "Ends apart", "Mean moves", "Missed")
    tables = {market: bands(market) for market in LONG_SERIES}
    for market, own in {**tables, "All": pl.concat(tables.values())}.items():
        ends = own["ends"]
        missed = own.filter(~pl.col("held"))["from"].str.head(4)
        row(
            *(market, len(own), own["held_right"].sum(), own["held"].sum()),
            f"{ends.median():.1f} (mean {ends.mean():.1f}, most {ends.max():.1f})",
            f"{own['moved'].mean():+.1%} (most {own['moved'].abs().max():.1%})",
            ", ".join(missed) if market != "All" else "",
        )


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
    length()
