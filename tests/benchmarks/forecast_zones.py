"""Each forecast's share of perfect-foresight profit, in 21 European day-ahead markets.

Run `python -m tests.benchmarks.forecast_zones`. The first year of data is history, and the second
is scored. No method was tuned on these years.
"""

from datetime import date

import polars as pl

from scenario_gen.history import read_history
from scenario_gen.prices import Prices
from tests.benchmarks.real_markets import DATA, battery, daily_profit
from tests.forecasting import predict

FILE = "europe_zones_2024_2026.parquet"
METHODS = ("recent_days", "weighted_days", "lear", "blend")


def shares(zone, methods=METHODS, data=DATA):
    """In per cent, for a 2-hour battery that is empty at midnight."""
    source = {"file": FILE, "column": zone}
    prices = Prices(timezone="Europe/Berlin", start=date(2025, 8, 23), day_ahead=source)
    market, plant = read_history(prices, prices.series(), data / "series"), battery(2)
    best = daily_profit(plant, market, "day_ahead")
    plans = {method: predict(market, method=method).expected for method in methods}
    return {
        method: 100 * daily_profit(plant, market, "day_ahead", planned_on=plan) / best
        for method, plan in plans.items()
    }


def main():
    zones = [name for name in pl.read_parquet_schema(DATA / "series" / FILE) if name != "time"]
    table = pl.DataFrame([{"zone": zone, **shares(zone)} for zone in zones])
    with pl.Config(tbl_rows=-1, float_precision=1):
        print(pl.concat([table, table.mean().with_columns(zone=pl.lit("mean"))]))


if __name__ == "__main__":
    main()
