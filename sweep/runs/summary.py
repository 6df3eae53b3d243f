"""The `summary` table: a row for each case."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from sweep.finance.rates import Array
from sweep.runs import statistics
from sweep.runs.outcomes import RATES, outcome

HEADLINE = ("profit", "annual_profit", "added_profit", "annual_added_profit", "npv", *RATES)
"""The figures whose spread is described. The others get a mean."""
LEVELS = {"q10": 0.1, "q50": 0.5, "q90": 0.9}


def summarise(results: pl.DataFrame, axes: Sequence[str]) -> pl.DataFrame:
    """Statistics over each case's paths. `results` holds whole cases, each in adjacent rows.

    No path is ever dropped: an IRR that does not exist counts as −100%, and any other figure
    that is null on some path has a null mean.
    """
    counts = results["case_id"].rle().struct.field("len").to_numpy().astype(np.int64)
    starts = np.cumsum(counts) - counts
    # Cases with equally many paths form a matrix, in which each row is summed on its own.
    groups = []
    for paths in np.unique(counts) if len(counts) else [1]:
        cases = np.flatnonzero(counts == paths)
        groups.append((cases, starts[cases, None] + np.arange(paths)))

    columns: dict[str, Array] = {}
    for figure in _figures(results, axes):
        values = results.select(outcome(figure, results.columns)).to_series().to_numpy()
        for cases, rows in groups:
            for name, statistic in _describe(figure, values[rows]):
                columns.setdefault(name, np.empty(len(counts)))[cases] = statistic
        if figure in RATES:
            nulls = results[figure].is_null().to_numpy().astype(np.int64)
            columns[f"{figure}_null_share"] = np.add.reduceat(nulls, starts) / counts
    return (
        results.select("case_id", *axes)[starts]
        .with_columns(pl.Series("paths", counts))
        .hstack([pl.Series(name, values, nan_to_null=True) for name, values in columns.items()])
    )


def _figures(results: pl.DataFrame, axes: Sequence[str]) -> list[str]:
    measured = [
        name
        for name, dtype in results.schema.items()
        if (dtype.is_numeric() or dtype == pl.Boolean) and name not in ("case_id", "path", *axes)
    ]
    return sorted(measured, key=lambda name: name not in HEADLINE)


def _describe(figure: str, values: Array) -> Iterator[tuple[str, Array]]:
    yield f"{figure}_mean", statistics.mean(values)
    if figure in HEADLINE:
        yield f"{figure}_se", statistics.standard_error(values)
    if figure in HEADLINE or figure == "payback_years":
        ordered = np.sort(values, axis=1)
        for name, level in LEVELS.items():
            yield f"{figure}_{name}", statistics.quantile(ordered, level)
        if figure in HEADLINE:
            yield f"{figure}_cvar10", statistics.tail_mean(ordered)
    if figure == "npv":
        yield "loss_chance", np.where(np.isnan(values), np.nan, values < 0).mean(axis=1)
