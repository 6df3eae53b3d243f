"""Made-up forecasts for `correlation.toml`, which differ only in how their errors correlate."""

from datetime import date

import numpy as np
import polars as pl

from sweep.examples.made_up import LABEL, TIMEZONE

DAY = date(2025, 7, 15)
CORRELATIONS = (0.3, 0.6, 0.8, 0.9, 0.97)
SCENARIOS = 500
ERROR_PER_MWH = 15
"""The standard deviation of each hour's error, in both markets."""


def files(prices: pl.DataFrame) -> dict[str, pl.DataFrame]:
    times = prices["time"].filter(prices["time"].dt.convert_time_zone(TIMEZONE).dt.date() == DAY)
    expected = 45 - 12 * np.cos(2 * np.pi * (np.arange(24) - 4) / 24)
    shocks = np.random.default_rng(2018).normal(0, ERROR_PER_MWH, (24, 2, SCENARIOS))
    found = {}
    for correlation in CORRELATIONS:
        errors = shocks.copy()
        for hour in range(1, 24):
            errors[hour] *= np.sqrt(1 - correlation**2)
            errors[hour] += correlation * errors[hour - 1]
        errors -= errors.mean(axis=2, keepdims=True)
        day_ahead, real_time = (expected + errors.transpose(1, 2, 0)).round(2).reshape(2, -1)
        found[f"correlation_{correlation}.csv"] = pl.DataFrame(
            {
                "time": pl.concat([times] * SCENARIOS),
                "scenario": np.arange(1, SCENARIOS + 1).repeat(24),
                "day_ahead": day_ahead,
                "real_time": real_time,
            }
        ).with_columns(origin=pl.lit(LABEL))
    return found
