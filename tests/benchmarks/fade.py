"""Scaled profit against solving the faded plant: `python -m tests.benchmarks.fade`."""

import os
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

import sweep

SERIES = Path(os.environ.get("SWEEP_TEST_DATA", "../shared/data")).resolve() / "series"
MARKETS = {
    "New York City 2019": ("nyiso_nyc.csv", "America/New_York", 2019),
    "Germany 2025": ("germany.csv", "Europe/Berlin", 2025),
}
DURATIONS_H = (1, 2, 4, 8)
YEARS, FADE_PER_YEAR, DISCOUNT_RATE = 15, 0.02, 0.075
CAPACITY = 1 - FADE_PER_YEAR * (np.arange(YEARS) + 0.5)
DISCOUNT = (1 + DISCOUNT_RATE) ** -np.arange(1.0, YEARS + 1)
ELASTICITIES = (1.0, 0.75, 0.0)


def results(market, forecast, storage, **tables):
    file, timezone, year = MARKETS[market]
    study = {
        "prices": {
            "timezone": timezone,
            "start": f"{year}-01-01",
            "end": f"{year}-12-31",
            "day_ahead": {"file": str(SERIES / file), "column": "da"},
        },
        "forecast": {"method": forecast},
        "strategy": {"name": "self_schedule"},
        "storage": {"power_mw": 1, "round_trip_efficiency": 0.86, **storage},
        **tables,
    }
    with tempfile.TemporaryDirectory() as folder:
        return sweep.run(study, Path(folder) / "run", workers=1).results()


def measure(market, forecast, duration_h):
    """The error in the present value of a life's profit, and the elasticity that fits."""
    sizes = [duration_h, *(duration_h * CAPACITY).tolist()]
    new, *faded = results(market, forecast, {"energy_mwh": sizes})["annual_profit"]
    finance = {
        "life_years": YEARS,
        "discount_rate": DISCOUNT_RATE,
        "calendar_fade_per_year": FADE_PER_YEAR,
        "fade_elasticity": ELASTICITIES,
    }
    scaled = results(market, forecast, {"energy_mwh": duration_h}, finance=finance)["npv"]
    errors = scaled / (DISCOUNT @ faded) - 1
    lost, shrunk = np.log(np.array(faded) / new), np.log(CAPACITY)
    return {
        "market": market,
        "forecast": forecast,
        "duration_h": duration_h,
        "fitted_elasticity": f"{lost @ shrunk / (shrunk @ shrunk):.2f}",
        **{
            f"error_at_{k:g}": f"{error:+.1%}"
            for k, error in zip(ELASTICITIES, errors, strict=True)
        },
    }


def main():
    table = pl.DataFrame(
        measure(market, forecast, duration_h)
        for market in MARKETS
        for forecast in ("recent_days", "perfect")
        for duration_h in DURATIONS_H
    )
    with pl.Config(tbl_rows=-1, tbl_hide_column_data_types=True, tbl_width_chars=140):
        print(table)


if __name__ == "__main__":
    main()
