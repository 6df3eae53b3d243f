"""Choices that change the site itself, and with it what the site would earn without a battery.

What a battery adds is measured from that baseline, so a worse site can flatter it: behind a small
connection it saves more curtailed energy. Such choices are judged on the whole site.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING

import polars as pl

from sweep.analysis.selection import Where, cases
from sweep.study.kinds import assumed_axes

if TYPE_CHECKING:
    from sweep.runs.run import Run

_OF_THE_SITE = ("grid.export", "generation.")
_OF_THE_BATTERY = ("storage", "reserves", "lifetime", "finance", "solver")


def site_axes(run: Run, where: Where = None, held: Collection[str] = ()) -> list[str]:
    """The choices that change the site among some cases. Axes that are `held` are not compared."""
    if "annual_added_profit_mean" not in run.scan("summary").collect_schema():
        return []
    summary, study, found = cases(run, where), run.study, []
    for axis, key in study.axes.items():
        if key == "forecast.method":
            summary = summary.filter(pl.col(axis).ne_missing("perfect"))
    assumed = assumed_axes(study)
    for axis, key in study.axes.items():
        table = key.partition(".")[0]
        if axis in (*assumed, *held) or table in _OF_THE_BATTERY:
            continue
        if summary.select(pl.col(axis).n_unique()).collect().item() > 1 and (
            key.startswith(_OF_THE_SITE) or _moves_the_baseline(run, summary, key)
        ):
            found.append(axis)
    return found


def _moves_the_baseline(run: Run, summary: pl.LazyFrame, key: str) -> bool:
    """Whether it differs between cases that differ only in this setting's factor.

    Every case has the first path, however few it has, and a sample solves that one exactly.
    """
    factor = run.study.factors[run.study.columns[key].factor]
    others = [axis for axis, own in run.study.axes.items() if own not in factor.columns]
    rows = run.scan("results").filter(path=0).join(summary, on="case_id", how="semi")
    profit = pl.col("annual_profit")
    baseline = profit - pl.col("annual_added_profit")
    moves = baseline.max() - baseline.min() > 1e-6 * profit.abs().max()
    found = rows.group_by(*others, "path").agg(moves=moves).select(pl.col("moves").any())
    return bool(found.collect().item())
