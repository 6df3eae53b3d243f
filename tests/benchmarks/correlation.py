"""How real forecast errors correlate from hour to hour, and what prices on bids then earn.

python -m tests.benchmarks.correlation
"""

from tempfile import TemporaryDirectory

import polars as pl

import sweep
from tests.benchmarks.stacks import series

STRATEGIES = ["quantity_bids", "price_quantity_bids"]
MARKETS = {
    "N.Y.C. 2019": {
        "timezone": "America/New_York",
        "start": "2019-01-01",
        "end": "2019-12-31",
        "day_ahead": series("nyiso_nyc.csv", "da"),
        "real_time": series("nyiso_nyc.csv", "rt"),
    },
    "ERCOT 2025": {
        "timezone": "America/Chicago",
        "start": "2025-01-01",
        "day_ahead": series("ercot_HB_HUBAVG_da_hourly_2024_2025.parquet"),
        "real_time": series("ercot_HB_HUBAVG_rt_15min_2024_2025.parquet"),
    },
    "Germany 2025": {
        "timezone": "Europe/Berlin",
        "start": "2025-01-01",
        "day_ahead": series("germany.csv", "da"),
        "real_time": series("germany.csv", "da"),
    },
}
BATTERY = {"power_mw": 1, "duration_h": 1, "round_trip_efficiency": 0.81, "simultaneous": "allowed"}


def errors(prices, method):
    """Successive hours' day-ahead errors: their correlation, and their jump ÷ the day's range."""
    study = {"prices": prices | {"real_time": None}, "forecast": {"method": method}}
    with TemporaryDirectory() as folder:
        run = sweep.run(study | {"storage": BATTERY}, folder, workers=1)
        steps = run.dispatch(run.results()["case_id"][0])
    forecast = pl.col("day_ahead_forecast")
    error = pl.col("day_ahead") - forecast
    day = pl.col("time").dt.convert_time_zone(prices["timezone"]).dt.date()
    hours = steps.select(
        now=error, before=error.shift().over(day), range=(forecast.max() - forecast.min()).over(day)
    )
    jump = ((pl.col("now") - pl.col("before")).abs() / pl.col("range")).median()
    return hours.drop_nulls().select(pl.corr("now", "before"), jump=jump).row(0)


def day_ahead_profits(prices):
    """Each strategy's, per kW and year, with the last 10 days as its scenarios."""
    study = {
        "prices": prices,
        "forecast": {"scenario_count": 10},
        "strategy": {"name": STRATEGIES, "real_time": "additive"},
        "storage": BATTERY,
    }
    with TemporaryDirectory() as folder:
        rows = sweep.run(study, folder, workers=1).results()
    return rows["profit_da"] * rows["annual_profit"] / rows["profit"] / 1000


def main():
    for name, prices in MARKETS.items():
        print(name)
        for method in "recent_days", "lear":
            correlation, jump = errors(prices, method)
            print(f"  {method}: correlation {correlation:.2f}, jump {jump:.0%} of the daily range")
        plain, priced = day_ahead_profits(prices)
        print(f"  Day-ahead profit {plain:.2f}; prices on bids add {priced / plain - 1:+.1%}")


if __name__ == "__main__":
    main()
