"""What the figures in `results` mean to an analysis: their worst value and which way is better."""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import partial
from typing import TYPE_CHECKING

import polars as pl

from scenario_gen.paths.settings import GIVEN_PATHS
from sweep.analysis.averages import quantile, whole_mean
from sweep.analysis.goal import standing_of
from sweep.analysis.selection import Where, unknown_column
from sweep.analysis.site import site_axes
from sweep.planning.goal import axis_named
from sweep.runs.figures import base_figure, figure
from sweep.runs.financing import currencies
from sweep.runs.outcomes import RATES, outcome
from sweep.runs.statistics import TAIL
from sweep.runs.summary import LEVELS

if TYPE_CHECKING:
    from sweep.runs.run import Run
    from sweep.study.study import Study

LARGE_GAP = 0.001
"""A case is marked where a solve may have missed this share of its profit."""
CHANCES = {"loss_chance": pl.col("npv") < 0, "debt_breach_chance": pl.col("debt_breached")}
OF_THE_BATTERY = ("npv", "irr", "equity_npv", "equity_irr", "added_profit", "annual_added_profit")
"""Beside a farm, these measure what the battery adds."""
_NPV_OF = {"irr": "npv", "equity_irr": "equity_npv", "project_irr": "project_npv"}
_ON_THE_SITE = {
    "irr": ("project_irr", "project_npv", "annual_profit"),
    "npv": ("project_npv", "annual_profit"),
}
"""The whole site's figure, and what stands in where a run lacks it."""
_PER_MW = {f"{name}_per_mw": name for name in ("annual_profit", "annual_added_profit")}
_NOT_AVERAGED = ("paths", "gap_max")


def is_rate(column: str) -> bool:
    return (own := figure(column)) is not None and own.unit == "share"


def is_money(column: str) -> bool:
    return (own := figure(column)) is not None and own.unit.partition("/")[0] == "money"


def sign(column: str) -> int:
    """1 where more of a summary column is better, and −1 where less is."""
    return -1 if (own := figure(column)) and own.lower_is_better else 1


def is_median_rate(column: str) -> bool:
    return column in (f"{rate}_q50" for rate in RATES)


def worth_column(column: str) -> str:
    """The NPV that says whether a choice ranked by this column pays."""
    return "project_npv_mean" if base_figure(column) in _ON_THE_SITE["irr"][:2] else "npv_mean"


def is_average(column: str) -> bool:
    """Whether a column of `summary` is a mean or a share over paths, so that it can be averaged."""
    own, name = figure(column), base_figure(column)
    if own is None or own.unit == "text" or column in _NOT_AVERAGED:
        return False
    return column not in (f"{name}_{kind}" for kind in ("se", "cvar10", *LEVELS))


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
    if column in CHANCES:
        return CHANCES[column].cast(pl.Float64)
    if (per_mw := _PER_MW.get(column)) in columns:
        return outcome(str(per_mw), columns) / pl.col("rated_power_mw").replace(0, None)
    name = base_figure(column)
    known = name in columns or name == "annual_cycles"
    return outcome(name, columns) if column == f"{name}_mean" and known else None


def tested_values(column: str, columns: Collection[str]) -> pl.Expr | None:
    """The values in `results` on which ties are judged. For a median rate, a path may have none."""
    return pl.col(base_figure(column)) if is_median_rate(column) else path_values(column, columns)


def over_paths(
    column: str, columns: Collection[str]
) -> tuple[pl.Expr, Callable[[pl.Expr], pl.Expr]] | None:
    """The values in `results` behind a column of `summary`, and the statistic that gives it."""
    if (values := path_values(column, columns)) is not None:
        return values, whole_mean
    name = base_figure(column)
    statistics: dict[str, Callable[[pl.Expr], pl.Expr]] = {f"{name}_cvar10": _tail_mean}
    statistics |= {f"{name}_{kind}": partial(quantile, level=at) for kind, at in LEVELS.items()}
    found = statistics.get(column)
    return (outcome(name, columns), found) if found and name in columns else None


def _tail_mean(values: pl.Expr) -> pl.Expr:
    size = TAIL * values.len()
    return (values.sort() * (size - pl.int_range(values.len())).clip(0, 1)).sum() / size


def summary_column(run: Run, by: str | None = None, where: Where = None) -> str:
    """The column of `summary` that `by` names. A bare figure, such as `irr`, means its mean."""
    if by is None:
        return ranking_column(run, None, where)
    schema = run.scan("summary").collect_schema()
    numeric = [name for name, dtype in schema.items() if dtype.is_numeric()]
    for name in (by, f"{by}_mean"):
        if name in numeric:
            return name
    raise unknown_column(by, numeric, "figure")


def ranking_column(
    run: Run, by: str | None = None, where: Where = None, held: Collection[str] = ()
) -> str:
    """`summary_column`, except that a bare figure gives way where it would mislead.

    Where a choice changes the site, the battery's figure gives way to the whole site's. A rate
    gives way to its NPV where there are several, and to its median where some path has none.
    Axes that are `held` are not compared. A search or a race is by default ranked as it was run.
    """
    if by is None and run.study.has_goal:
        standing = standing_of(run)
        return standing.column if standing and standing.column else goal_column(run)
    summary = run.scan("summary")
    columns = summary.collect_schema().names()
    if by is not None and by not in (*_ON_THE_SITE, *RATES):
        return summary_column(run, by)
    if by is not None:
        summary_column(run, by)

    def anywhere(holds: pl.Expr) -> bool:
        known = set(holds.meta.root_names()) <= set(columns)
        return known and summary.select(holds.any()).collect().item()

    if by in (None, *_ON_THE_SITE) and site_axes(run, where, held):
        by = next(own for own in _ON_THE_SITE[by or "npv"] if f"{own}_mean" in columns)
    elif by is None and "irr_mean" in columns:
        by = "npv" if anywhere(pl.col("irr_mean").is_null()) else "irr"
    elif by is None:
        by = "annual_added_profit" if "annual_added_profit_mean" in columns else "annual_profit"
    if by in RATES and anywhere(pl.col(f"{by}_several_share") > 0):
        by = _NPV_OF[by]
    elif by in RATES and anywhere(pl.col(f"{by}_null_share").is_between(0, 1, "none")):
        by = f"{by}_q50"
    return summary_column(run, by)


def goal_column(run: Run) -> str:
    """The column of `summary` that a search or a race maximises."""
    columns = run.scan("summary").collect_schema()
    alone = site_axes(run) or "annual_added_profit_mean" not in columns
    usual = "npv" if "npv_mean" in columns else "annual_profit" if alone else "annual_added_profit"
    by = run.study.design.maximise or usual
    return axis_named(run.study, by) or ranking_column(run, by)
