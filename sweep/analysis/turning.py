"""The assumptions under which the best choice changes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import polars as pl

from sweep.analysis.choosing import DIGITS, Decision, matching
from sweep.analysis.figures import ranking_column, sign
from sweep.analysis.levels import factors_of, level_in, whole_mean
from sweep.analysis.sampled import without_luck
from sweep.analysis.selection import Where

if TYPE_CHECKING:
    from sweep.runs.run import Run

_MOST_FITTED = 40
"""Under draws, each choice takes a fit of its own, so only this many leaders compete."""


def turning_points(run: Run, *, by: str | None = None, where: Where = None) -> pl.DataFrame:
    """The best choice at each `level` of each assumed `axis`, averaged over the other assumptions.

    Its figure there is `best`, and that of the choice that is best overall is `recommended`.
    `changes` is true where they differ. With finance, `pays` is whether the recommended choice
    has an NPV of zero or more there.

    Args:
        run: An open run.
        by: The figure to judge by, as for `rank`.
        where: The cases to keep, as for `rank`.

    >>> run = sweep.open_run("example/runs/study")  # made as in help(sweep)
    >>> sweep.turning_points(run)["axis"].unique().to_list()
    ['energy_cost_per_kwh']
    """
    return turns(Decision(run, ranking_column(run, by), where))


def turns(decision: Decision) -> pl.DataFrame:
    chosen, schema = decision.chosen, decision.cases.collect_schema()
    figures = {"best": decision.column} | ({"pays": "npv_mean"} if "npv_mean" in schema else {})
    types: dict[str, Any] = {"axis": pl.String, "level": pl.String}
    types |= {axis: schema[axis] for axis in chosen}
    types |= {"best": pl.Float64, "recommended": pl.Float64, "changes": pl.Boolean}
    tables = [pl.DataFrame(schema=types | dict.fromkeys(figures.keys() - {"best"}, pl.Boolean))]
    if not decision.assumed:
        return tables[0]
    leaders = decision.order(_MOST_FITTED)
    recommended = matching(leaders.row(0, named=True), chosen)
    score = pl.col("best").round_sig_figs(DIGITS) * -sign(decision.column)
    for axis, rows in _rows(decision, leaders, figures):
        level, labels = level_in(decision.cases, axis)
        means = rows.group_by(level.alias("level"), *chosen).agg(
            map(whole_mean, map(pl.col, figures))
        )
        found = means.collect()
        kept = found.filter(recommended).select("level", pl.col("^pays$") >= 0, recommended="best")
        tables.append(
            found.select("level", *chosen, "best")
            .with_columns(changes=~recommended)
            .sort("level", score, "changes", *chosen, nulls_last=True)
            .unique("level", keep="first", maintain_order=True)
            .join(kept, on="level", how="left", maintain_order="left")
            .with_columns(axis=pl.lit(axis), level=pl.lit(pl.Series(labels)).gather("level"))
            .select(tables[0].columns)
        )
    return pl.concat(tables)


def _rows(
    decision: Decision, leaders: pl.DataFrame, figures: dict[str, str]
) -> Iterator[tuple[str, pl.LazyFrame]]:
    """For each assumed axis, rows of that axis, the choices and the figures, to be averaged."""
    values = {name: pl.col(column).cast(pl.Float64) for name, column in figures.items()}
    for factor in factors_of(decision.run):
        names = [name for name in factor if name in decision.assumed]
        if len(names) < 2:
            yield from ((axis, decision.cases.with_columns(**values)) for axis in names)
            continue
        numbered = decision.cases.with_columns(**values).with_row_index("first")
        draws = decision.joined(numbered, leaders.select("rank", *decision.chosen))
        means = (
            draws.group_by("rank", *decision.chosen, *names)
            .agg(pl.min("first"), *map(whole_mean, map(pl.col, figures)))
            .sort("first")
            .collect()
        )
        parts = [
            (part, [without_luck(part.select(names), part[figure]) for figure in figures])
            for part in means.partition_by("rank")
        ]
        for axis in names:
            fitted = (part.with_columns(each[axis] for each in fits) for part, fits in parts)
            yield axis, pl.concat(fitted).lazy()
