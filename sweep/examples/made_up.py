"""Made-up market data for the examples. It resembles a market and describes none."""

from __future__ import annotations

from datetime import date, timedelta

import numpy as np
import polars as pl

from scenario_gen.calendar import Calendar, Floats
from sweep.planning.origin import LABEL

TIMEZONE = "America/New_York"
FIRST, LAST = date(2024, 1, 1), date(2025, 12, 31)


def made_up_prices() -> pl.DataFrame:
    """Two years of hourly prices and load, with a solar dip, an evening peak and spikes."""
    rng = np.random.default_rng(2024)
    calendar = Calendar(TIMEZONE, (FIRST + timedelta(n) for n in range((LAST - FIRST).days + 1)))
    grid = calendar.grid(60)
    hour, day, days = grid.slot, grid.day, len(calendar)

    def around(peak_hour: float | Floats, width: float) -> Floats:
        return np.exp(-(((hour - peak_hour) / width) ** 2))

    summer = 0.5 - 0.5 * np.cos(2 * np.pi * (day - 15) / 365.25)
    workday = np.is_busday(calendar.dates)[day]
    fuel = np.exp(0.3 * persistent(rng, days, 0.9))[day]
    tightness = np.exp(0.35 * persistent(rng, days, 0.6))[day]
    sunshine = np.clip(0.75 + 0.3 * persistent(rng, days, 0.4), 0.1, 1.2)[day]
    peaks = (0.7 + 0.3 * workday) * (
        32 * (1 - 0.6 * summer) * around(7.5, 1.8) + 75 * around(18 + 1.5 * summer, 2.2)
    )
    day_ahead = (
        fuel * (46 - 9 * around(3, 2.5))
        + tightness * peaks
        - sunshine * (22 + 34 * summer) * around(12.5, 3.2)
        + 3 * persistent(rng, len(hour), 0.7)
    )
    spikes = (rng.random(len(hour)) < 0.002 + peaks / 2500) * rng.exponential(130, len(hour))
    real_time = day_ahead - 1.5 + 10 * persistent(rng, len(hour), 0.8) + spikes
    columns = {
        "day_ahead": day_ahead,
        "real_time": real_time,
        "regulation_up": (2 + 0.12 * peaks * tightness) * rng.lognormal(0, 0.25, len(hour)),
        "regulation_down": (2 + 7 * sunshine * around(12.5, 4)) * rng.lognormal(0, 0.25, len(hour)),
        "load": 18 + 0.2 * peaks + 8 * workday * around(13, 5) + persistent(rng, len(hour), 0.9),
    }
    return pl.DataFrame(
        {
            "time": pl.from_epoch(pl.Series(grid.start_s)).dt.replace_time_zone("UTC"),
            **{name: values.round(2) + 0.0 for name, values in columns.items()},
        }
    ).with_columns(origin=pl.lit(LABEL))


def persistent(rng: np.random.Generator, count: int, memory: float) -> Floats:
    """A first-order autoregression with a variance of 1."""
    values = rng.normal(0, np.sqrt(1 - memory**2), count)
    for step in range(1, count):
        values[step] += memory * values[step - 1]
    return values
