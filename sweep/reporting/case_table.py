"""The cases, as data for the page's sortable table."""

from __future__ import annotations

from typing import Any

import polars as pl
from jinja2.utils import htmlsafe_json_dumps

from sweep.analysis.choosing import matching
from sweep.analysis.figures import is_rate, range_covers
from sweep.analysis.ranking import in_order, listed
from sweep.reporting.subject import MOST_CASES, Subject
from sweep.reporting.wording import label, name_of

_MOST_BYTES = 5_000_000


def case_table(subject: Subject) -> dict[str, Any]:
    """`columns`, each with a `label` and a `kind`, and `rows`: the best that fit in the file."""
    figure, profit, several = subject.figure, subject.profit, subject.best["paths"] > 1
    table = _listed(subject)
    headings = {"rank": "Rank", "standing": "", "case_id": "Case"}
    headings |= {axis: label(axis) for axis in subject.run.axes}
    headings[subject.mean] = subject.heading(figure)
    if several:
        headings[f"{figure}_q10"] = f"{subject.heading(figure)}, 10% of paths below"
        headings[f"{figure}_q90"] = f"{subject.heading(figure)}, 10% of paths above"
    others = [*["loss_chance"] * several, "npv_mean", f"{profit}_mean", "perfect_share"]
    headings |= {name: subject.heading(name) for name in others if name in table}
    if "loss_chance" in headings:
        headings["loss_chance"] += "*"
    if subject.financed:
        headings["payback_years_q50"] = "Payback (years)"
    if table["paths"].n_unique() > 1:
        headings["paths"] = "Paths"

    shown = table.select(list(headings))
    shown = shown.with_columns(pl.selectors.float().fill_nan(None).round_sig_figs(12))
    sample = shown.gather_every(shown.height // 997 + 1).rows()
    row_bytes = len(htmlsafe_json_dumps(sample)) / len(sample)
    shown = shown.head(max(int(_MOST_BYTES / row_bytes), 1))
    caption = f"Ranked by mean {name_of(figure)}. Click a heading to sort."
    if subject.assumed:
        caption += " The first cases have the kindest assumptions, and are no recommendation."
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


def _listed(subject: Subject) -> pl.DataFrame:
    """The best cases, each with its `standing`, and after them the bounds."""
    field = subject.field

    def best(cases: pl.LazyFrame, top: int) -> pl.DataFrame:
        return listed(cases, in_order(cases, subject.mean, top=top))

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
    table = table.head(MOST_CASES - bounds.height).with_columns(standing=standing)
    bounds = bounds.with_columns(rank=None, standing=pl.lit("bound"))
    short = pl.when("stopped_short").then(pl.lit("† stopped short"))
    marked = pl.concat_str("standing", short, separator=" ", ignore_nulls=True)
    return pl.concat([table, bounds], how="diagonal_relaxed").with_columns(
        standing=pl.when(marked != "").then(marked)
    )


def _kind(column: pl.Series, subject: Subject) -> str:
    if not column.dtype.is_numeric():
        return {"case_id": "id", "standing": "badge"}.get(column.name, "text")
    if column.name in (*subject.run.axes, "rank", "paths"):
        return "number"
    if column.name.startswith("payback"):
        return "years"
    return "rate" if is_rate(column.name) else "money"
