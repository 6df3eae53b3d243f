"""Made-up output, and made-up intraday and balancing prices, for `hybrid.toml`."""

from __future__ import annotations

import numpy as np
import polars as pl

from scenario_gen.renewables.wind import turbine_share
from sweep.examples.made_up import LABEL, TIMEZONE, persistent
from sweep.study.tables.generation import GENERIC_TURBINE

_FIRST_HOURS = (0, 0, 4, 7, 11, 15, 21)


def files(prices: pl.DataFrame) -> dict[str, pl.DataFrame]:
    rng, steps = np.random.default_rng(2018), len(prices)
    clock = prices["time"].dt.convert_time_zone(TIMEZONE).dt
    hour, day = clock.hour().to_numpy(), clock.ordinal_day().to_numpy()
    summer = 0.5 - 0.5 * np.cos(2 * np.pi * (day + 10) / 365.25)

    speed = (8.2 - 1.5 * summer) * np.exp(0.33 * persistent(rng, steps, 0.97))
    surprise = persistent(rng, steps, 0.9)
    daylight = np.cos(np.pi * ((hour - 12) / (10 + 5 * summer)).clip(-0.5, 0.5))
    clear, sky = (0.6 + 0.35 * summer) * daylight, 0.75 + 0.2 * persistent(rng, steps, 0.97)
    output = {
        "wind": turbine_share(speed * np.exp(0.12 * surprise), GENERIC_TURBINE),
        "wind_forecast": turbine_share(speed, GENERIC_TURBINE),
        "solar": clear * (sky + 0.12 * persistent(rng, steps, 0.8)).clip(0.1, 1),
        "solar_forecast": clear * sky.clip(0.1, 1),
    }

    day_ahead = price = prices["day_ahead"].to_numpy()
    markets = {}
    for session, first in enumerate(_FIRST_HOURS, 1):
        price = price - 0.4 * surprise + 1.5 * persistent(rng, steps, 0.7)
        markets[f"intraday_{session}"] = np.where(hour >= first, price, np.nan)
    for way, sign in (("up", 1), ("down", -1)):
        offered = day_ahead + sign * rng.exponential(6, steps)
        markets[f"balancing_{way}"] = np.where(rng.random(steps) < 0.9, offered, np.nan)
    markets["reserve_band"] = rng.lognormal(2.3, 0.4, steps)

    return {
        file: pl.DataFrame(
            {
                "time": prices["time"],
                **{name: own.round(digits) + 0.0 for name, own in columns.items()},
            },
            nan_to_null=True,
        ).with_columns(origin=pl.lit(LABEL))
        for file, columns, digits in (("output.csv", output, 4), ("markets.csv", markets, 2))
    }
