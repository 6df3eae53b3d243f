"""Runs of a 1 MW store that buys at 20 and sells at 100 once a day, and so earns 29,200 a year."""

from datetime import UTC, datetime, timedelta

import polars as pl

import sweep

PROFIT = 29_200


def day_run(folder, finance, peak=100, **tables):
    """The prices are written beside `folder`. `tables` add to the study's, or replace them."""
    times = [datetime(2025, 3, 1, tzinfo=UTC) + timedelta(hours=hour) for hour in range(24)]
    file = folder.with_name(f"day_{peak}.csv")
    pl.DataFrame({"time": times, "price": [50, 20, *[50] * 20, peak, 50]}).write_csv(file)
    prices = {"timezone": "UTC", "day_ahead": {"file": str(file)}} | tables.pop("prices", {})
    study = {
        "prices": prices,
        "forecast": {"method": "perfect"},
        "storage": {"power_mw": 1, "duration_h": 1},
    } | ({"finance": finance} if finance else {})
    return sweep.run(study | tables, folder, workers=1)
