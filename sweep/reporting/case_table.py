"""The cases, as data for the page's sortable table."""

from __future__ import annotations

from typing import Any

import polars as pl
from jinja2.utils import htmlsafe_json_dumps

from sweep.analysis.choosing import matching
from sweep.analysis.figures import range_covers
from sweep.analysis.ranking import in_order, levelled, listed
from sweep.reporting.subject import MOST_CASES, Subject, typical_column
from sweep.reporting.vocabulary import is_share
from sweep.reporting.wording import capital, statistic_name
from sweep.runs.figures import base_figure, figure

_MOST_BYTES = 5_000_000


def case_table(subject: Subject) -> dict[str, Any]:
    """`columns`, each with a `label` and a `kind`, and `rows`: the best that fit in the file."""
    table = _listed(subject)
    headings = _headings(subject, table)
    shown = table.select(list(headings)).with_columns(
        _in_words(subject, table[axis]) for axis in subject.axes.shown
    )
    shown = shown.with_columns(pl.selectors.float().fill_nan(None).round_sig_figs(12))
    sample = shown.gather_every(shown.height // 997 + 1).rows()
    row_bytes = len(htmlsafe_json_dumps(sample)) / len(sample)
    shown = shown.head(max(int(_MOST_BYTES / row_bytes), 1))
    caption = f"Each row is one case, and they are ranked by {subject.measure}."
    if subject.assumed:
        caption += " Those under the kindest assumptions come first, and are no recommendation."
    if subject.fresh is not None:
        caption += " Each is on all its paths, fresh or not."
    if "loss_chance" in headings:
        caption += f" *The paths cover only {range_covers(subject.run.study)}."
    if shown.height < subject.case_count:
        caption += (
            f" These are the best {shown.height:,} of {subject.case_count:,} cases; "
            "sweep export writes them all."
        )
    return {
        "columns": [
            {"label": text, "kind": _kind(shown[name], subject)} for name, text in headings.items()
        ],
        "rows": shown.rows(),
        "caption": caption,
    }


def _headings(subject: Subject, table: pl.DataFrame) -> dict[str, str]:
    shown, several = subject.figure, max(table["paths"]) > 1
    headings = {"rank": "Rank", "standing": ""}
    for axis in subject.axes.shown:
        is_number = table[axis].dtype.is_numeric()
        headings[axis] = (
            subject.axes.heading(axis) if is_number else capital(subject.axes.name(axis))
        )
    if several:
        for column in (typical_column(shown), subject.column):
            headings.setdefault(column, subject.heading(column, statistic_name(column)))
        for level, side in (("q10", "below"), ("q90", "above")):
            ends = f"{subject.heading(shown)}, 10% of paths {side}"
            headings.setdefault(f"{shown}_{level}", ends)
    else:
        headings.setdefault(subject.column, subject.heading(base_figure(subject.column)))
    others = [*["loss_chance"] * several, "npv_mean", f"{subject.income}_mean", "perfect_share"]
    for name in others:
        if name in table:
            headings.setdefault(name, subject.heading(name) + "*" * (name == "loss_chance"))
    if subject.financed:
        headings["payback_years_q50"] = f"{'Median payback' if several else 'Payback'} (years)"
    if table["paths"].n_unique() > 1:
        headings["paths"] = "Paths"
    return headings | {"case_id": "Case"}


def _in_words(subject: Subject, axis: pl.Series) -> pl.Series:
    if axis.dtype.is_numeric():
        return axis
    values = axis.unique()
    words = [subject.axes.value(axis.name, value) for value in values]
    return axis.replace_strict(values, words, return_dtype=pl.String)


def _listed(subject: Subject) -> pl.DataFrame:
    """The best cases, each with its `standing`, and after them the bounds."""
    field = subject.field

    def best(cases: pl.LazyFrame, top: int) -> pl.DataFrame:
        even = levelled(subject.run, cases, subject.column)
        return listed(cases, in_order(even, subject.column, top=top))

    bounds = best(field.selected.filter(~field.competes), MOST_CASES // 2)
    if subject.is_named or subject.assumed:
        table = best(field.cases, MOST_CASES)
        own = matching(subject.best, subject.run.axes if subject.is_named else field.chosen)
        standing: pl.Expr = pl.when(own).then(pl.lit("chosen"))
    else:
        table = subject.ranked
        standing = (
            pl.when(pl.col("rank") == 1).then(pl.lit("best")).when("ties_best").then(pl.lit("tie"))
        )
        if "meets_limits" in table:
            standing = pl.when("meets_limits").then(standing).otherwise(pl.lit("beyond a limit"))
    table = table.head(MOST_CASES - bounds.height).with_columns(standing=standing)
    bounds = bounds.with_columns(rank=None, standing=pl.lit("bound"))
    short = pl.when("stopped_short").then(pl.lit("† stopped short"))
    estimated = pl.when(pl.col("estimated_mean") > 0).then(pl.lit("≈ estimate"))
    marked = pl.concat_str(
        "standing",
        *[estimated] * ("estimated_mean" in table),
        short,
        separator=" ",
        ignore_nulls=True,
    )
    return pl.concat([table, bounds], how="diagonal_relaxed").with_columns(
        standing=pl.when(marked != "").then(marked)
    )


def _kind(column: pl.Series, subject: Subject) -> str:
    if not column.dtype.is_numeric():
        return {"case_id": "id", "standing": "badge"}.get(column.name, "text")
    if column.name in subject.run.axes:
        return "share" if is_share(subject.axes.keys[column.name]) else "number"
    if (own := figure(column.name)) is None or own.unit == "count":
        return "number"
    return {"share": "rate", "money": "money", "years": "years"}.get(own.unit, "number")
