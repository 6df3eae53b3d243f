"""The made-up price of the reserve in `demo.toml`: one product for both ways, in 4-hour blocks."""

import polars as pl

from sweep.examples.clock import ExampleClock
from sweep.examples.made_up import TIMEZONE


def files(prices: pl.DataFrame) -> dict[str, pl.DataFrame]:
    clock = ExampleClock(TIMEZONE, 60, seed=60)
    both_ways = (prices["regulation_up"] + prices["regulation_down"]).to_numpy()
    return {"reserve.csv": clock.table(regulation=clock.in_blocks(both_ways, 0.2))}
