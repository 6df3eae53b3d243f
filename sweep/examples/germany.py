"""Made-up prices for `germany.toml`: a deep solar dip, and reserves in 4-hour blocks."""

import numpy as np
import polars as pl

from sweep.examples.clock import ExampleClock


def files(prices: pl.DataFrame) -> dict[str, pl.DataFrame]:
    clock = ExampleClock("Europe/Berlin", 60, seed=49)
    summer, calm = clock.summer, np.exp(0.3 * clock.daily(0.6))
    sunshine = np.clip(0.8 + 0.3 * clock.daily(0.4), 0.1, 1.3)
    solar = sunshine * (0.12 + summer) * (1.4 - 0.4 * clock.workday) * clock.around(13, 3.3)
    peaks = (0.6 + 0.4 * clock.workday) * calm
    peaks *= 0.6 * clock.around(7.5, 1.8) + clock.around(17.5 + 2.5 * summer, 2.2)
    day_ahead = 76 * calm**0.7 - 10 * clock.around(3, 2.5) + 62 * peaks - 90 * solar
    day_ahead += 6 * clock.noise(0.7)
    scarcity = np.exp(0.3 * clock.daily(0.85))
    reserves = {
        "fcr": clock.in_blocks(scarcity * (10 + 30 * solar + 4 * peaks), 0.25),
        "afrr_up": clock.in_blocks(scarcity * (6 + 26 * peaks + 4 * solar), 0.35),
        "afrr_down": clock.in_blocks(scarcity * (4 + 42 * solar), 0.35),
    }
    for name in "afrr_up", "afrr_down":
        above_mean = clock.in_blocks(np.full_like(day_ahead, 0.3), 0.7)
        reserves[f"{name}_marginal"] = reserves[name] * (1 + above_mean)
    hourly = clock.table(day_ahead=day_ahead, **reserves)

    # Hourly products leave a sawtooth: where prices rise, an hour's first quarter is its cheapest.
    quarters = ExampleClock("Europe/Berlin", 15, seed=15)
    sawtooth = np.outer(np.gradient(day_ahead), [-1.1, -0.35, 0.35, 1.1]).ravel()
    intraday = day_ahead.repeat(4) + sawtooth + 5 * quarters.noise(0.9) + 4 * quarters.noise(0)
    fleet = pl.DataFrame(
        {"year": [2026, 2030, 2040], "mw": [3_500, 12_000, 24_000], "note": "an assumption"}
    )
    return {
        "prices.csv": hourly,
        "intraday.csv": quarters.table(intraday_auction=intraday),
        "fleet.csv": fleet,
    }
