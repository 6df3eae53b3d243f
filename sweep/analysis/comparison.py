"""Two cases, path by path."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import polars as pl

from sweep.analysis.choosing import Decision, matching
from sweep.analysis.differences import differences, error_rate, strata_of, with_interval
from sweep.analysis.figures import path_values, ranking_column, sign, summary_column
from sweep.analysis.goal import tier
from sweep.analysis.ranking import in_order, levelled
from sweep.analysis.site import site_axes
from sweep.runs.figures import base_figure
from sweep.study.errors import InputError

if TYPE_CHECKING:
    from sweep.runs.run import Run

_USUAL = ("annual_profit", "annual_added_profit", "npv", "irr", "equity_npv", "equity_irr")
_OF_THE_SITE = ("project_npv", "project_irr")


def compare(
    run: Run,
    first: str | None = None,
    second: str | None = None,
    *,
    by: str | Sequence[str] | None = None,
    confidence: float = 0.95,
    any_assumptions: bool = False,
) -> pl.DataFrame:
    """The first case less the second, path by path, with a row for each figure.

    `low` and `high` bound the mean `difference`. `share_ahead` is the share of paths on which the
    first is higher. `better` is `first`, `second` or `tie`; on one path it is null unless the two
    are equal. Where the cases have unequal paths, all of these are over the paths they share.

    Args:
        run: An open run.
        first: A `case_id`. With none, the two best choices are compared, under the middle
            assumptions.
        second: Another. By default the best other case under the same assumptions.
        by: The figure or figures to compare.
        confidence: That of the interval from `low` to `high`.
        any_assumptions: Take the best cases of all, whatever they assume.

    >>> run = sweep.open_run("example/runs/study")  # made as in help(sweep)
    >>> four, one = (sweep.rank(run, where={"duration_h": h})["case_id"][0] for h in (4, 1))
    >>> sweep.compare(run, four, one, by="annual_profit")["better"].item()
    'first'
    """
    rate = error_rate(confidence)
    results = run.scan("results")
    columns = results.collect_schema().names()
    asked = [by] if isinstance(by, str) else list(by or ())
    first, second = _pair(run, first, second, asked[0] if asked else None, any_assumptions)
    pair = pl.DataFrame({"case_id": [first], "other": [second]})
    rows = []
    for figure in asked or [
        name for name in (*_USUAL, *_OF_THE_SITE * bool(site_axes(run))) if name in columns
    ]:
        column = summary_column(run, figure)
        value = path_values(column, columns)
        if value is None:
            raise InputError(
                f"{figure} has no value on a single path, so it cannot be compared; "
                "name a figure such as annual_profit or irr"
            )
        table = with_interval(differences(results, value, pair, strata_of(run)), rate)
        rows.append(_row(table, column))
    return pl.concat(rows)


def _row(table: pl.DataFrame, column: str) -> pl.DataFrame:
    leads = pl.col("difference") * sign(column) > 0
    winner = pl.when(leads).then(pl.lit("first")).otherwise(pl.lit("second"))
    return table.select(
        pl.lit(base_figure(column)).alias("figure"),
        pl.col("case_id").alias("first"),
        pl.col("other").alias("second"),
        pl.col("mean").alias("first_mean"),
        pl.col("mean_other").alias("second_mean"),
        "difference",
        "low",
        "high",
        "share_ahead",
        better=pl.when("tied").then(pl.lit("tie")).when(~pl.col("tied")).then(winner),
    )


def _pair(
    run: Run, first: str | None, second: str | None, by: str | None, any_assumptions: bool
) -> tuple[str, str]:
    named = [case for case in (first, second) if case is not None]
    finished = run.scan("summary").select("case_id").filter(pl.col("case_id").is_in(named))
    found = finished.collect()["case_id"].to_list()
    for case in named:
        if case not in found:
            raise InputError(f"this run has no finished case {case!r}; `sweep show` lists them")
    if first is not None and second is not None:
        return first, second
    column = ranking_column(run, by)
    best = [] if any_assumptions else _like_for_like(run, column, named)
    if len(best) + len(named) < 2:
        best = in_order(levelled(run, run.scan("summary"), column), column, top=2)[
            "case_id"
        ].to_list()
        best = [case for case in best if case not in named]
    if len(best) + len(named) < 2:
        raise InputError("comparing needs two finished cases; give a setting several values")
    return first or best.pop(0), second or best.pop(0)


def _like_for_like(run: Run, column: str, named: Sequence[str]) -> list[str]:
    """The best other choices under one case's assumptions. Bounds come after real choices."""
    decision, summary = Decision(run, column), run.scan("summary")
    summary = summary.with_columns(tier(run, column, None))
    leaders = decision.leaders(2)
    if leaders.is_empty():
        return []
    anchor = named[0] if named else leaders["case_id"][0]
    case = summary.filter(pl.col("case_id") == anchor).collect().row(0, named=True)
    alike = levelled(run, summary.filter(matching(case, decision.assumed)), column)
    rivals = alike.filter(pl.col("case_id") != anchor)
    searches = [decision.competes, pl.lit(True)]
    if not named and leaders.height > 1:
        searches.insert(0, matching(leaders.row(1, named=True), decision.chosen))
    for search in searches:
        if found := in_order(rivals.filter(search), column, top=1)["case_id"].to_list():
            return found if named else [anchor, *found]
    return []
