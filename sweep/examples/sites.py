"""Made-up prices for `sites.toml`: one market's, with its own congestion at each node."""

import numpy as np
import polars as pl

from sweep.examples.made_up import LABEL, TIMEZONE, persistent

NODES = {
    "HUB": (0, 0, 0),
    "CITY": (0, 30, 0),
    "SUBURB": (5, 12, 0),
    "DESERT": (35, 0, 0),
    "VALLEY": (18, 6, 0),
    "PLAINS": (0, 0, 14),
    "COAST": (0, 8, 7),
    "LAKES": (-12, -20, 0),
}
"""Per MWh: how far sun lowers the midday price, demand lifts the evening's, and wind moves any."""


def files(prices: pl.DataFrame) -> dict[str, pl.DataFrame]:
    rng = np.random.default_rng(2025)
    hour = prices["time"].dt.convert_time_zone(TIMEZONE).dt.hour().to_numpy()
    midday, evening = (np.exp(-(((hour - peak) / 2.5) ** 2)) for peak in (12.5, 18.5))
    windy = persistent(rng, len(hour), 0.95).clip(0)
    nodes = {
        name: (prices["day_ahead"] + (demand * evening - sun * midday - wind * windy)).round(2)
        for name, (sun, demand, wind) in NODES.items()
    }
    return {"nodes.csv": prices.select("time", **nodes, origin=pl.lit(LABEL))}
