"""What the figures in `results` mean to an analysis: their worst value and which way is better."""

from __future__ import annotations

import difflib
from collections.abc import Collection
from typing import TYPE_CHECKING

import polars as pl

from scenario_gen.paths.settings import GIVEN_PATHS
from sweep.runs.financing import currencies
from sweep.runs.outcomes import RATES, outcome
from sweep.study.errors import InputError

if TYPE_CHECKING:
    from sweep.runs.run import Run
    from sweep.study.study import Study

LARGE_GAP = 0.001
"""A case is marked where a solve may have missed this share of its profit."""
_CHANCES = {"loss_chance": pl.col("npv") < 0, "debt_breach_chance": pl.col("debt_breached")}
_LOWER_IS_BETTER = (*_CHANCES, "payback_years", "lcos_per_mwh", "investment_mean")
_FINANCE = ("irr", "npv", "mirr", "loss_chance", "payback_years", "lcos_per_mwh")
_SHARES = (*RATES, *_CHANCES, "mirr", "perfect_share", "best_share", "gap_max")


def is_rate(column: str) -> bool:
    return column.startswith(_SHARES)


def is_money(column: str) -> bool:
    words = ("profit", "npv", "lcos", "break_even")
    return any(word in column for word in words) or column in ("investment_mean", "debt_mean")


def currency(run: Run) -> str:
    """The label of the run's money; empty where it has none, or several."""
    found = currencies(run.scan("summary"))
    return found[0] if len(found) == 1 else ""


def range_covers(study: Study) -> str:
    """What the spread over paths allows for, in a few words that follow "cover only"."""
    given = set(GIVEN_PATHS)
    if all(study.values("scenarios.year_volatility")) or (
        study.gives("lifetime")
        and not study.gives("scenarios.year_volatility")
        and given.isdisjoint(study.values("scenarios.method"))
    ):
        return "prices that swing from year to year, not a lasting change in the market"
    if given.issuperset(study.values("scenarios.method")):
        return "the prices given"
    return "years like those in the data, not a change in the market"


def stopped_short(columns: Collection[str]) -> pl.Expr:
    """Whether a row of `summary` has a large gap."""
    names = [name for name in ("gap_max", "gap_mean") if name in columns]
    return (pl.coalesce(*names, 0.0) > LARGE_GAP).alias("stopped_short")


def path_values(column: str, columns: Collection[str]) -> pl.Expr | None:
    """The values in `results` whose mean is this column of `summary`, if it is a mean."""
    if column in _CHANCES:
        return _CHANCES[column].cast(pl.Float64)
    figure = column.removesuffix("_mean")
    known = figure in columns or figure == "annual_cycles"
    return outcome(figure, columns) if figure != column and known else None


def default_figure(run: Run) -> str:
    """IRR; NPV where some case has no IRR, or several; without finance, annual profit."""
    summary = run.scan("summary")
    columns = summary.collect_schema().names()
    if "irr_mean" in columns:
        undefined = summary.select(pl.col("irr_mean").null_count()).collect().item()
        return "npv" if undefined else _trusted(run, "irr")
    return "annual_added_profit" if "annual_added_profit_mean" in columns else "annual_profit"


def summary_column(run: Run, by: str | None = None) -> str:
    """The column of `summary` that `by` names. A bare figure, such as `irr`, means its mean."""
    schema = run.scan("summary").collect_schema()
    numeric = [name for name, dtype in schema.items() if dtype.is_numeric()]
    by = default_figure(run) if by is None else by
    for name in (by, f"{by}_mean"):
        if name in numeric:
            return name
    raise unknown_column(by, numeric, "figure")


def ranking_column(run: Run, by: str | None = None) -> str:
    """`summary_column`, except that a bare rate gives way to its NPV where it can mislead."""
    return summary_column(run, by if by is None else _trusted(run, by))


def _trusted(run: Run, figure: str) -> str:
    summary, share = run.scan("summary"), f"{figure}_several_share"
    if share in summary.collect_schema() and summary.select(pl.max(share)).collect().item():
        return figure.replace("irr", "npv")
    return figure


def sign(column: str) -> int:
    """1 where more of a summary column is better, and −1 where less is."""
    lower = column.startswith(_LOWER_IS_BETTER) or column.endswith(
        ("_se", "_null_share", "_several_share")
    )
    return -1 if lower else 1


def unknown_column(name: str, known: Collection[str], kind: str) -> InputError:
    if name.startswith(_FINANCE) and "npv_mean" not in known and kind != "axis":
        return InputError(f"{name} needs a [finance] table, and this study has none")
    short = sorted({column.removesuffix("_mean") for column in known})
    if nearest := difflib.get_close_matches(name, short, n=1):
        return InputError(f"this run has no {kind} {name!r}; did you mean {nearest[0]}?")
    return InputError(f"this run has no {kind} {name!r}; it has {', '.join(short) or 'none'}")
