"""Made-up prices for `ercot.toml`: cheap on most days, with a few very dear evenings."""

import numpy as np
import polars as pl

from sweep.examples.clock import ExampleClock


def files(prices: pl.DataFrame) -> dict[str, pl.DataFrame]:
    clock = ExampleClock("America/Chicago", 60, seed=512)
    summer, steps = clock.summer, len(clock.hour)
    peaks = 0.5 * (1 - summer) * clock.around(7, 1.5) + clock.around(18 + 1.5 * summer, 1.7)
    peaks *= np.exp(0.9 * clock.daily(0.6))
    solar = np.clip(0.8 + 0.3 * clock.daily(0.4), 0.1, 1.2) * clock.around(12, 3.5)
    day_ahead = np.exp(0.25 * clock.daily(0.85)) * (24 - 5 * clock.around(2.5, 2.5))
    day_ahead += 36 * peaks - 9 * solar + 2 * clock.noise(0.7)

    def reserve(base: float, shape: np.ndarray) -> np.ndarray:
        return (base + shape) * clock.rng.lognormal(0, 0.3, steps)

    hourly = clock.table(
        day_ahead=day_ahead,
        reg_up=reserve(1.4, 13 * peaks),
        reg_down=reserve(1.2, 4 * solar + peaks),
        rrs=reserve(0.9, 13 * peaks),
        ecrs=reserve(0.9, 18 * peaks),
        non_spin=reserve(1.0, 14 * peaks),
    )

    quarters = ExampleClock("America/Chicago", 15, seed=15)
    scarce = quarters.rng.random(4 * steps) < 0.0007 + 0.012 * peaks.repeat(4)
    spikes = np.convolve(scarce * quarters.rng.lognormal(4.6, 1, 4 * steps), [1, 0.7, 0.3])[:-2]
    real_time = (day_ahead - 9 * peaks).repeat(4) * np.exp(0.25 * quarters.noise(0.95))
    real_time += spikes - 2 + 3 * quarters.noise(0.8)
    fleet = pl.DataFrame(
        {"year": [2026, 2030, 2040], "mw": [15_000, 28_000, 40_000], "note": "an assumption"}
    )
    return {
        "prices.csv": hourly,
        "real_time.csv": quarters.table(real_time=real_time),
        "fleet.csv": fleet,
    }
