"""The rows of every table for a chunk of cases: their totals, with finance and statistics."""

from __future__ import annotations

import numpy as np
import polars as pl

from scenario_gen.calendar import Ints
from sweep.finance.appraisal import appraise
from sweep.runs.figures import RESULTS
from sweep.runs.financing import finance_settings, with_currency
from sweep.runs.record import Record
from sweep.runs.summary import summarise
from sweep.runs.years import FIGURES, solved_years, year_rows
from sweep.study.axis_columns import axis_columns
from sweep.study.identity import spelled
from sweep.study.study import Study
from sweep.worker.batch import ANNUAL_FLOWS, BY_YEAR, LIFE_YEARS

SAMPLE_ERROR = "sample_error"
"""The parts have it in each row of an estimated case. Of the tables, `summary` alone has it."""
_PARTS = ("profit_da", "profit_rt", "profit_wear", "profit_holding")
_FLOWS = ("charged_mwh", "discharged_mwh", "cycles", "mode_changes")
_BASIS = ("rated_power_mw", "rated_energy_mwh", "days", "years", "gap")
_OF_A_LIFE = ("first_year_profit", "final_capacity_share", "renewed_mwh")
_FORECAST = "forecast.method"


def chunk_tables(record: Record, cases: Ints, totals: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """`totals` are the rows that the parts hold for these cases."""
    study = record.study
    rows, by_year, row_cases = _results(record, cases, totals)
    present, results = np.unique(row_cases), rows.drop(SAMPLE_ERROR, strict=False)
    summary = summarise(results, list(study.axes), record.strata(present))
    if SAMPLE_ERROR in rows:
        summary = summary.with_columns(rows[SAMPLE_ERROR][row_cases.searchsorted(present)])
    if is_compared(study):
        twins = record.work.identities.cases_with(present, _FORECAST, "perfect")
        summary = summary.with_columns(twin=spelled(twins))
    return {"results": results, "summary": summary} | (
        {} if by_year is None else {"years": by_year}
    )


def is_compared(study: Study) -> bool:
    """Whether `summary` has a `twin`, for `with_perfect_share` to turn into a share."""
    compared = _FORECAST in study.columns and "perfect" in study.columns[_FORECAST].values
    return compared and study.constants.get("scenarios.method") != "forecast"


def _results(
    record: Record, cases: Ints, totals: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame | None, Ints]:
    """The rows of some cases, their years if they are lives, and each row's case."""
    study, work = record.study, record.work
    keys, data = work.keys(cases), record.data_of(cases)
    described = pl.DataFrame(
        {
            "case": cases,
            "case_id": spelled(work.identities.cases(cases)),
            **axis_columns(study, cases),
            "work": keys,
            "path_count": work.paths(cases),
            "days": np.array([len(d["days"]) - d["first_day"] for d in record.data])[data],
            "years": np.array([d["years"] for d in record.data])[data],
        }
    )
    lives = study.gives("lifetime")
    totals = _completed(totals, lives)
    parts = [*_PARTS, *sorted(c for c in RESULTS.parts(totals.columns) if c not in _PARTS)]
    added = ["added_profit", "annual_added_profit"] if "added_profit" in totals.columns else []
    lead = ["case_id", *study.axes, "path", "profit", *parts, "annual_profit", *added, *_FLOWS]
    placed = {"work", LIFE_YEARS, *lead, *_BASIS, "estimated", SAMPLE_ERROR}
    extra = sorted(c for c in totals.columns if c not in placed and not c.startswith(BY_YEAR))
    rows = (
        described.join(totals, on="work")
        .filter(pl.col("path") < pl.col("path_count"))
        .sort("case", "path")
        .with_columns(pl.col(parts).fill_null(0.0))
        .with_columns(profit=sum((pl.col(part) for part in parts[1:]), pl.col(parts[0])))
    )
    by_year = None
    if lives:
        days = (365 * pl.col(LIFE_YEARS)).round().cast(pl.Int64)
        rows = rows.with_columns(years=pl.col(LIFE_YEARS), days=days)
        by_year = year_rows(rows, list(study.axes), parts)
    restated = [name for name in ANNUAL_FLOWS if f"annual_{name}" in rows.columns]
    rows = rows.with_columns(_annual(rows, name) for name in ("profit", *added[:1], *restated))
    row_cases = rows["case"].to_numpy()
    marks = _marks(rows) if study.design.solve == "sample" else []
    rows = rows.select(*lead, *extra, *_BASIS)
    if any(name.partition(".")[0] == "finance" for name in (*study.constants, *study.columns)):
        solved = None if by_year is None else solved_years(rows, by_year)
        figures = appraise(rows, finance_settings(study, row_cases), solved)
        rows = rows.drop(_BASIS).hstack(figures).hstack(rows.select(_BASIS))
    return with_currency(rows, record, row_cases).hstack(marks), by_year, row_cases


def _marks(rows: pl.DataFrame) -> list[pl.Series]:
    """Whether each row is estimated, and its case's error. Exact rows are stored without either."""
    return [
        rows[name].fill_null(exact) if name in rows else pl.Series(name, np.full(len(rows), exact))
        for name, exact in (("estimated", False), (SAMPLE_ERROR, 0.0))
    ]


def _annual(rows: pl.DataFrame, figure: str) -> pl.Series:
    """A total ÷ years, unless the worker found that this would misstate a year."""
    # Polars would multiply by a constant column's reciprocal, so the last bit would vary by chunk.
    plain = rows[figure].to_numpy() / rows["years"].to_numpy()
    annual = pl.Series(f"annual_{figure}", plain, nan_to_null=True)
    return rows[annual.name].fill_null(annual) if annual.name in rows.columns else annual


def _completed(totals: pl.DataFrame, lives: bool) -> pl.DataFrame:
    """With every column that is always there, and with no row twice."""
    always: dict[str, pl.DataType] = {
        "work": pl.UInt64(),
        **dict.fromkeys((*_PARTS, *_FLOWS, *_BASIS[:2], "gap"), pl.Float64()),
        **dict.fromkeys(("path", "mode_changes"), pl.Int64()),
    }
    if lives:
        always |= dict.fromkeys((LIFE_YEARS, *_OF_A_LIFE), pl.Float64())
        always |= {BY_YEAR + name: pl.List(pl.Float64) for name in (*_PARTS, *FIGURES)}
    empty = pl.DataFrame(schema={**always, **totals.schema})
    return pl.concat([empty, totals], how="diagonal_relaxed").unique(["work", "path"], keep="first")


def with_perfect_share(summary: pl.LazyFrame) -> pl.LazyFrame:
    """The share of its perfect-foresight twin's mean profit that each case earns on the same paths.

    `forecast` paths differ between forecasts, so they have no twin.
    """
    names = summary.collect_schema().names()
    profit = pl.coalesce(c for c in ("added_profit_mean", "profit_mean") if c in names)
    twins = summary.select("paths", twin="case_id", perfect=profit).filter(pl.col("perfect") > 0)
    share = profit / pl.col("perfect")
    if "scenarios" in names:
        share = pl.when(pl.col("scenarios") != "forecast").then(share)
    joined = summary.join(twins, on=["twin", "paths"], how="left", maintain_order="left")
    return joined.with_columns(perfect_share=share).drop("twin", "perfect")
