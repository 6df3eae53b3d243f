"""Made-up resilience curves of the kind that power exchanges publish."""

import numpy as np
import polars as pl

from scenario_gen.calendar import Floats
from sweep.examples.made_up import LABEL

VOLUMES_MW = np.array([-500.0, -250.0, -50.0, 0.0, 50.0, 250.0, 500.0])
SHARES = (0.705, 0.195, 0.1)
"""Of the segments that slope the expected way, the other way and not at all: Belgium's in 2014."""


def made_up_shifts(hours: int, slope_per_mw: float, seed: int = 2014) -> Floats:
    """`(hours, volumes)`: changes in price. A typical segment of the first kind has that slope."""
    rng = np.random.default_rng(seed)
    shape = (hours, len(VOLUMES_MW) - 1)
    slopes = slope_per_mw * rng.lognormal(0, 0.7, shape) * rng.choice([1, -0.3, 0], shape, p=SHARES)
    prices = np.pad(np.cumsum(-slopes * np.diff(VOLUMES_MW), axis=1), ((0, 0), (1, 0)))
    return prices - prices[:, VOLUMES_MW == 0]


def curve_table(time: pl.Series, prices: Floats, shifts: Floats) -> pl.DataFrame:
    curves = (prices[:, None] + shifts).round(2) + 0.0
    columns = {f"{volume:g}": curves[:, point] for point, volume in enumerate(VOLUMES_MW)}
    return pl.DataFrame({"time": time, **columns}).with_columns(origin=pl.lit(LABEL))


def files(prices: pl.DataFrame) -> dict[str, pl.DataFrame]:
    shifts = made_up_shifts(prices.height, slope_per_mw=0.03)
    return {"curves.csv": curve_table(prices["time"], prices["day_ahead"].to_numpy(), shifts)}
