"""The assumptions under which the best choice changes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import polars as pl

from sweep.analysis.averages import whole_mean
from sweep.analysis.choosing import DIGITS, Decision, matching
from sweep.analysis.differences import paired, strata_of, with_interval
from sweep.analysis.figures import ranking_column, sign, worth_column
from sweep.analysis.levels import Wording, factors_of, level_in, spelt
from sweep.analysis.ranking import ERROR_RATE
from sweep.analysis.sampled import without_luck
from sweep.analysis.selection import Where
from sweep.study.axis_columns import case_weight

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
    return turns(Decision(run, ranking_column(run, by, where), where)).drop("tied")


def turns(
    decision: Decision, choice: Mapping[str, Any] | None = None, words: Wording = spelt
) -> pl.DataFrame:
    """`turning_points`, and whether the best is `tied` with `choice`: by default, the leader."""
    chosen, schema = decision.chosen, decision.cases.collect_schema()
    figures = {"best": pl.col(decision.column) - pl.col("luck")}
    # A site whose farm is counted at no cost always pays, so there it is asked of the battery.
    worth = worth_column(decision.column) if "project_irr_mean" in schema else "npv_mean"
    if worth in schema:
        figures["pays"] = pl.col(worth)
    types: dict[str, Any] = {"axis": pl.String, "level": pl.String}
    types |= {axis: schema[axis] for axis in chosen}
    types |= {"best": pl.Float64, "recommended": pl.Float64, "changes": pl.Boolean}
    types |= dict.fromkeys([*figures.keys() - {"best"}, "tied"], pl.Boolean)
    tables = [pl.DataFrame(schema=types)]
    if not decision.assumed:
        return tables[0]
    leaders = decision.order(_MOST_FITTED)
    choice = choice or leaders.row(0, named=True)
    recommended = matching(choice, chosen)
    score = pl.col("best").round_sig_figs(DIGITS) * -sign(decision.column)
    allowed = decision.order(None) if "meets_limits" in leaders and chosen else None
    for axis, rows in _rows(decision, leaders, figures):
        if allowed is not None:
            rows = decision.joined(
                rows, allowed.filter(recommended | pl.col("meets_limits"))[chosen]
            )
        level, labels = level_in(decision.cases, axis, words)
        means = rows.group_by(level.alias("level"), *chosen).agg(
            whole_mean(pl.col(name), pl.col("weight")) for name in figures
        )
        found = means.collect()
        kept = found.filter(recommended).select("level", pl.col("^pays$") >= 0, recommended="best")
        best = (
            found.select("level", *chosen, "best")
            .with_columns(changes=~recommended)
            .sort("level", score, "changes", *chosen, nulls_last=True)
            .unique("level", keep="first", maintain_order=True)
            .join(kept, on="level", how="left", maintain_order="left")
        )
        tied = _tied(decision, level, best.filter("changes"), recommended)
        tables.append(
            best.with_columns(tied=pl.col("level").is_in(tied.implode()))
            .with_columns(axis=pl.lit(axis), level=pl.lit(pl.Series(labels)).gather("level"))
            .select(tables[0].columns)
        )
    return pl.concat(tables)


def _tied(decision: Decision, level: pl.Expr, rivals: pl.DataFrame, own: pl.Expr) -> pl.Series:
    """The levels at which the paths cannot tell the best choice from the recommended one."""
    if rivals.is_empty() or (value := decision.tested()) is None:
        return rivals["level"].clear()
    rows, keys = decision.results().with_columns(level=level), ["level", *decision.chosen]
    theirs = rows.join(rivals.lazy(), on=keys, how="semi", nulls_equal=True)
    number = 2 * pl.col("level").cast(pl.Int64)
    sides = [theirs.with_columns(case_id=number), rows.filter(own).with_columns(case_id=number + 1)]
    values = pl.concat(sides).group_by("case_id", "path").agg(value=value).drop_nulls().collect()
    pairs = rivals.select("level", case_id=number, other=number + 1)
    gaps = paired(values.lazy(), pairs, strata_of(decision.run))
    return with_interval(gaps, ERROR_RATE / max(decision.count - 1, 1)).filter("tied")["level"]


def _rows(
    decision: Decision, leaders: pl.DataFrame, figures: dict[str, pl.Expr]
) -> Iterator[tuple[str, pl.LazyFrame]]:
    """For each assumed axis, rows of that axis, the choices, the figures and their `weight`."""
    weight = pl.lit(1.0) if decision.weight is None else decision.weight
    values = {name: figure.cast(pl.Float64) for name, figure in figures.items()}
    cases = decision.lucky.with_columns(**values, weight=weight)
    for factor in factors_of(decision.run):
        names = [name for name in factor if name in decision.assumed]
        if len(names) < 2 or case_weight(decision.run.study, names) is not None:
            yield from ((axis, cases) for axis in names)
            continue
        draws = decision.joined(
            cases.with_row_index("first"), leaders.select("rank", *decision.chosen)
        )
        means = (
            draws.group_by("rank", *decision.chosen, *names)
            .agg(pl.min("first"), *(whole_mean(pl.col(n), decision.weight) for n in figures))
            .sort("first")
            .collect()
        )
        parts = [
            (part, [without_luck(part.select(names), part[figure]) for figure in figures])
            for part in means.with_columns(weight=1.0).partition_by("rank")
        ]
        for axis in names:
            fitted = (part.with_columns(each[axis] for each in fits) for part, fits in parts)
            yield axis, pl.concat(fitted).lazy()
