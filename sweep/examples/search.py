"""The made-up solar output of the hybrid example, for `search.toml`."""

from __future__ import annotations

import polars as pl

from sweep.examples import hybrid


def files(prices: pl.DataFrame) -> dict[str, pl.DataFrame]:
    return {"output.csv": hybrid.files(prices)["output.csv"].select("time", "solar", "origin")}
