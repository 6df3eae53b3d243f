"""The answer of a search or a race in words, and as data for a chart."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import polars as pl

from sweep.analysis.basis import weighting
from sweep.analysis.choosing import Decision
from sweep.analysis.figures import ranking_column
from sweep.analysis.goal import choice_table, limit_columns
from sweep.analysis.levels import spelt
from sweep.runs.figures import base_figure
from sweep.search.best import best
from sweep.search.contest import amount, described, label

if TYPE_CHECKING:
    from sweep.runs.run import Run

_MOST_LISTED = 4


def answer(run: Run) -> Iterator[str]:
    """Nothing unless there is a winner. What qualifies it, or why there is none, is a caveat."""
    standing = run.record.standing
    if standing is None or standing.winner is None or not run.status().complete:
        return
    table, column, chosen = best(run), standing.column, choice_table(run.study).columns
    row, decision = table.row(0, named=True), Decision(run, column)
    said = f"Its {label(column)} is {amount(column, row[column])}"
    error = row.get(f"{base_figure(column)}_se")
    if error and column == f"{base_figure(column)}_mean":
        said += f", with a standard error of {amount(column, error)}"
    if decision.assumed:
        said += f", averaged over {weighting(decision)}"
    if row["paths"] < decision.results(row).select(pl.max("path")).collect().item() + 1:
        said += f", on {row['paths']:,} fresh paths that had no part in choosing it"
    name = described(table.select(chosen)) or "the only one"
    yield f"The best choice is {name} (case {row['case_id']}). {said}."
    limits = [f"{limit.text} with {amount(own, row[own])}" for limit, own in limit_columns(run)]
    if limits:
        yield f"{'On that average it' if decision.assumed else 'It'} meets {', and '.join(limits)}."
    within = f"within {amount(column, standing.tolerance)} of it (design.tolerance)"
    if near := near_best(run):
        ranges = "; ".join(f"{axis} {values}" for axis, values in near.items())
        each = ", each with the others set to suit" * (len(near) > 1)
        yield f"Choices {within} have {ranges}{each}."
    elif chosen:
        yield f"No other choice is {within}."


def near_best(run: Run) -> dict[str, str]:
    """By axis, the values of the choices within the tolerance; empty if the winner is alone."""
    standing = run.record.standing
    if standing is None or standing.winner is None:
        return {}
    table, found, alone = choice_table(run.study), {}, True
    near = table[list(standing.near_choices)]
    for axis in (own.name for own in table if own.n_unique() > 1):
        ends = standing.near_ranges.get(run.study.axes[axis])
        values = ends or near[axis].unique().sort().to_list()
        if len(values) > _MOST_LISTED and near[axis].dtype.is_numeric():
            ends = values = [values[0], values[-1]]
        texts = dict.fromkeys(spelt({axis: value}) for value in values)
        found[axis], alone = (" to " if ends else " or ").join(texts), alone and len(texts) == 1
    return {} if alone else found


def trail(run: Run) -> pl.DataFrame:
    """A row for each finished choice of a search or a race, in the order of trying.

    It has the choice's axes, its `round` (in a race, its last), `near_best`, `is_best`, `paths`,
    `meets_limits`, and as `score`, the maximised figure with the luck of its paths taken out.
    """
    standing, table, number = run.record.standing, choice_table(run.study), pl.int_range(pl.len())
    assert standing
    decision = Decision(run, ranking_column(run))
    marked = table.with_columns(
        round=pl.Series(standing.rounds),
        near_best=number.is_in(list(standing.near_choices)),
        is_best=number.eq_missing(standing.winner),
    )
    order = decision.order(None).drop("rank")
    if "meets_limits" not in order:
        order = order.with_columns(meets_limits=True)
    for found in (decision.means(), order):
        marked = marked.join(found, on=table.columns, nulls_equal=True, maintain_order="left")
    return marked
