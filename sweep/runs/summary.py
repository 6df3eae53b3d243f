"""The `summary` table: a row for each case."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from scenario_gen.paths.strata import Strata
from sweep.finance.appraisal import SEVERAL_RATES
from sweep.finance.rates import Array, ratio
from sweep.runs import statistics
from sweep.runs.figures import averaged
from sweep.runs.outcomes import RATES, outcome

HEADLINE = (
    *("profit", "annual_profit", "added_profit", "annual_added_profit", "first_year_profit"),
    *("annual_revenue", "npv", "equity_npv", "project_npv", *RATES),
)
"""The figures whose spread is described. The others get a mean."""
LEVELS = {"q10": 0.1, "q50": 0.5, "q90": 0.9}


def summarise(
    results: pl.DataFrame, axes: Sequence[str], strata: Sequence[Strata | None] = ()
) -> pl.DataFrame:
    """Statistics over each case's paths. `results` holds whole cases, each in adjacent rows.

    No path is ever dropped: an IRR that does not exist counts as −100%, and any other figure
    that is null on some path has a null mean. `strata` has an entry for each case, or none.
    """
    counts = results["case_id"].rle().struct.field("len").to_numpy().astype(np.int64)
    starts = np.cumsum(counts) - counts
    # Cases with equally many paths form a matrix, in which each row is summed on its own.
    numbered: dict[Strata | None, int] = {None: 0}
    kinds = np.zeros(len(counts), np.int64)
    if any(strata):
        kinds[:] = [numbered.setdefault(own, len(numbered)) for own in strata]
        kinds *= results["path"].to_numpy()[starts + counts - 1] == counts - 1  # none is missing
    groups = []
    for own, kind in numbered.items():
        for paths in np.unique(counts[kinds == kind]) if len(counts) else [1]:
            cases = np.flatnonzero((counts == paths) & (kinds == kind))
            groups.append((cases, starts[cases, None] + np.arange(paths), own))

    columns: dict[str, Array] = {}

    def add(figure: str, values: Array) -> None:
        for cases, rows, own in groups:
            for name, statistic in _describe(figure, values[rows], own):
                columns.setdefault(name, np.empty(len(counts)))[cases] = statistic

    def share(flags: pl.Series) -> Array:
        return np.add.reduceat(flags.to_numpy().astype(np.int64), starts) / counts

    for figure in _figures(results, axes):
        add(figure, results.select(outcome(figure, results.columns)).to_series().to_numpy())
        if figure in RATES:
            columns[f"{figure}_null_share"] = share(results[figure].is_null())
        if figure in RATES and (reason := f"{figure}_reason") in results:
            columns[f"{figure}_several_share"] = share(results[reason].eq_missing(SEVERAL_RATES))
    if "years_mean" in columns:
        columns |= _yearly(columns)
    labels = [results["currency"][starts]] if "currency" in {*results.columns} - {*axes} else []
    return (
        results.select("case_id", *axes)[starts]
        .with_columns(pl.Series("paths", counts))
        .hstack([pl.Series(name, values, nan_to_null=True) for name, values in columns.items()])
        .hstack(labels)
    )


def _figures(results: pl.DataFrame, axes: Sequence[str]) -> list[str]:
    measured = [
        name
        for name, dtype in results.schema.items()
        if (dtype.is_numeric() or dtype == pl.Boolean) and name not in ("case_id", "path", *axes)
    ]
    return sorted(measured, key=lambda name: name not in HEADLINE)


def _yearly(means: dict[str, Array]) -> dict[str, Array]:
    """Cycles for a year, and profit and each of its parts for a MW and a year."""
    years, power = means["years_mean"], means["rated_power_mw_mean"]
    found = {"annual_cycles_mean": means.get("annual_cycles_mean", means["cycles_mean"] / years)}
    for name, mean in means.items():
        if (figure := averaged(name)) is None:
            continue
        if figure.name in ("annual_profit", "annual_added_profit"):
            found[f"{figure.name}_per_mw"] = ratio(mean, power)
        elif figure.part_of_profit:
            found[f"annual_{figure.name}_per_mw"] = ratio(mean / years, power)
    return found


def _describe(figure: str, values: Array, strata: Strata | None) -> Iterator[tuple[str, Array]]:
    name = "debt_breach_chance" if figure == "debt_breached" else f"{figure}_mean"
    yield name, statistics.mean(values)
    if figure in HEADLINE:
        yield f"{figure}_se", statistics.standard_error(values, strata)
    if figure in HEADLINE or figure == "payback_years":
        ordered = np.sort(values, axis=1)
        for name, level in LEVELS.items():
            yield f"{figure}_{name}", statistics.quantile(ordered, level)
        if figure in HEADLINE:
            yield f"{figure}_cvar10", statistics.tail_mean(ordered)
    if figure == "gap":
        yield "gap_max", np.fmax.reduce(values, axis=1)
    if figure == "npv":
        yield "loss_chance", np.where(np.isnan(values), np.nan, values < 0).mean(axis=1)
