"""The `years` table: a row for each case, path and year of a life."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import polars as pl

from sweep.finance.rates import Array
from sweep.finance.years import CHARGES, Years
from sweep.worker.batch import BY_YEAR

FIGURES = ("charged_mwh", "discharged_mwh", "cycles", "capacity_share", "renewed_mwh")


def year_rows(rows: pl.DataFrame, axes: Sequence[str], parts: Sequence[str]) -> pl.DataFrame:
    """Spread out the yearly lists that `rows`, the lives, hold under `BY_YEAR`."""
    added = ["added_profit"] * (BY_YEAR + "added_profit" in rows.columns)
    names = [*parts, *added, *FIGURES]
    lengths = rows[BY_YEAR + "capacity_share"].list.len().to_numpy().astype(np.int64)
    owner = np.repeat(np.arange(rows.height), lengths)
    columns = {"year": np.arange(len(owner)) - (np.cumsum(lengths) - lengths)[owner] + 1}
    for name in names:
        lists = rows[BY_YEAR + name]
        # A case that lacks a part earns nothing from it. One without a site has no added profit.
        columns[name] = np.full(len(owner), np.nan if name in added else 0.0)
        held = lists.is_not_null().to_numpy()[owner]
        columns[name][held] = lists.explode().drop_nulls().to_numpy()
    return (
        rows.select("case_id", *axes, "path")[owner]
        .hstack(pl.DataFrame(columns, nan_to_null=True))
        .select(
            pl.exclude(names),
            sum((pl.col(part) for part in parts[1:]), pl.col(parts[0])).alias("profit"),
            *names,
        )
    )


def solved_years(results: pl.DataFrame, years: pl.DataFrame) -> Years:
    """What finance books for some rows of `results`, from the same lives' rows of `years`."""
    column = years["year"].to_numpy() - 1
    row = np.cumsum(column == 0) - 1

    def table(values: pl.Series) -> Array:
        filled = np.zeros((results.height, column.max(initial=0) + 1))
        filled[row, column] = values.to_numpy()
        return filled

    profit = years["profit"]
    site = "added_profit" in years.columns
    own = years["added_profit"].fill_null(profit) if site else profit
    charges = years.select(pl.sum_horizontal(c for c in CHARGES if c in years.columns))
    return Years(
        profit=table(own),
        baseline_profit=table(profit - own) if site else None,
        discharged_mwh=table(years["discharged_mwh"]),
        cycles=table(years["cycles"]),
        capacity_share=table(years["capacity_share"]),
        renewed_mwh=table(years["renewed_mwh"]),
        life_years=results["years"].to_numpy(),
        charges=-table(charges.to_series()),
    )
