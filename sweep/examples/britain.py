"""Made-up prices for `britain.toml`: half-hours, and response in 4-hour blocks from 23:00."""

import numpy as np
import polars as pl

from sweep.examples.clock import ExampleClock


def files(prices: pl.DataFrame) -> dict[str, pl.DataFrame]:
    clock = ExampleClock("Europe/London", 30, seed=44)
    summer, calm = clock.summer, np.exp(0.25 * clock.daily(0.65))
    peaks = (0.7 + 0.3 * clock.workday) * calm
    peaks *= 0.45 * clock.around(7.5, 1.6) + clock.around(17.5 + 1.5 * summer, 2)
    troughs = clock.around(3, 2.5) + 1.6 * summer * clock.around(13.5, 3)
    troughs *= np.exp(0.4 * clock.daily(0.4)) / calm
    day_ahead = 74 * calm**0.8 + 36 * peaks - 17 * troughs + 4 * clock.noise(0.8)
    scarcity = np.exp(0.3 * clock.daily(0.85))

    def response(shape: np.ndarray, less: float = 0.0) -> np.ndarray:
        return clock.in_blocks(scarcity * shape, 0.35, start_hour=23) - less

    # High response charges the battery for nothing, so providers often pay to supply it.
    table = clock.table(
        day_ahead=day_ahead,
        dc_low=response(2 + 4 * peaks),
        dc_high=response(1.5 + 3 * troughs, less=0.3),
        dm_low=response(4 + 5 * peaks),
        dm_high=response(2.5 + 5 * troughs, less=2.8),
        dr_low=response(9 + 6 * peaks),
        dr_high=response(3 + 6 * troughs, less=9),
    )
    fleet = pl.DataFrame(
        {"year": [2026, 2030, 2040], "mw": [8_000, 20_000, 30_000], "note": "an assumption"}
    )
    return {"prices.csv": table, "fleet.csv": fleet}
