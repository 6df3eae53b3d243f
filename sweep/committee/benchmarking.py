"""A backtest beside the revenue that real batteries made."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import polars as pl

from sweep.analysis.cashflow import case_or_best
from sweep.committee.real_revenue import RealRevenue
from sweep.runs.financing import one_currency
from sweep.runs.run import Run
from sweep.study.errors import InputError, as_input_error

_LEAST_MONTHS = 3
"""Two points always lie on a line."""


def benchmark(run: Run, file: str | os.PathLike[str], case: str | None = None) -> pl.DataFrame:
    """A row for each `month` that a backtest and a file of real revenue share.

    `modelled` is the case's market profit, and `real` the file's figure, both in its `unit`. A
    month counts if the backtest has at least half of its `days`. Every row repeats the months'
    `correlation`, and the `capture_share` that fits: all real revenue ÷ all modelled.

    Args:
        run: An open run on the real prices: `scenarios.method = "history"`.
        file: A table with a column `month`, and one whose heading says its unit, such as
            `revenue_per_kw_year` or `revenue_per_mw_month`.
        case: The case's id; by default the best choice.

    >>> from pathlib import Path
    >>> _ = Path("fleet.csv").write_text("month,revenue_per_kw_year\\n2025-01,52\\n2025-02,47")
    >>> real = {"scenarios.method": "history", "scenarios.paths": 1}
    >>> run = sweep.run("example/study.toml", "backtest", workers=1, overrides=real)
    >>> sweep.benchmark(run, "fleet.csv")["month"].to_list()
    ['2025-01', '2025-02']
    """
    with as_input_error():
        real = RealRevenue.read(Path(file))
    case = case_or_best(run, case)
    row = _backtest_row(run, case)
    one_currency([row.get("currency") or "", *real.currencies], "compared")
    modelled = run.dispatch(case, by="month")
    first = pl.col("month").str.to_date("%Y-%m")
    whole = first.dt.month_end().dt.day()
    span = {"year": pl.lit(365), "month": whole, "day": pl.lit(1)}[real.span]
    daily = pl.col("profit") / pl.col("days") / (row["rated_power_mw"] * real.sizes_per_mw)
    months = (
        modelled.filter(2 * pl.col("days") >= whole)
        .join(real.months, on="month", maintain_order="left")
        .with_columns(modelled=daily * span, weight=pl.col("days") / span)
    )
    if months.is_empty():
        given = real.months["month"].to_list()
        has = f"runs from {given[0]} to {given[-1]}" if given else "has no figures"
        raise InputError(
            f"{file} {has}, and the backtest from "
            f"{modelled['month'][0]} to {modelled['month'][-1]}; they must share half a month"
        )
    made, could = ((pl.col(name) * pl.col("weight")).sum() for name in ("real", "modelled"))
    return months.select(
        *("month", "days", "modelled", "real"),
        unit=pl.lit(f"per_{real.size}_{real.span}"),
        correlation=pl.when(pl.len() >= _LEAST_MONTHS).then(pl.corr("modelled", "real")),
        capture_share=pl.when(could > 0).then(made / could),
    ).fill_nan(None)


def _backtest_row(run: Run, case_id: str) -> dict[str, Any]:
    case = run.case(case_id)
    if case.scenarios.method != "history" or case.lifetime:
        raise InputError(
            f"case {case_id} is not a backtest, so its months are not the real ones; run it with "
            'scenarios.method = "history", and without [lifetime]'
        )
    rows = run.scan("results").filter(case_id=case_id).collect()
    if rows.is_empty():
        raise InputError(f"case {case_id} has no results yet; finish the run with `sweep resume`")
    row = rows.row(0, named=True)
    if case.generation or not row["rated_power_mw"]:
        raise InputError(
            f"the profit of case {case_id} is not a battery's alone; run one without [generation]"
        )
    return row
