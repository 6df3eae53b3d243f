"""The ranking of sites, each by the best choice there."""

from __future__ import annotations

from functools import lru_cache

import polars as pl

from sweep.reporting import charts
from sweep.reporting.charts import FAINT, TEAL, Chart, View
from sweep.reporting.spread import range_caption, range_view
from sweep.reporting.subject import MOST_CASES, Subject, is_estimated
from sweep.reporting.wording import clipped, count

_LISTED = 25


@lru_cache(maxsize=1)
def best_at_each(subject: Subject) -> pl.DataFrame | None:
    """The rows of the ranking that lead at their site; None unless sites are compared."""
    site = subject.axes.site
    if site is None or not subject.decision.varies(site):
        return None
    ranked = subject.ranked
    if subject.assumed and ranked.height < subject.decision.count:
        ranked = subject.decision.ranked(MOST_CASES)
    return ranked.unique(site, keep="first", maintain_order=True)


def sites(subject: Subject) -> list[Chart]:
    if (table := best_at_each(subject)) is None or (site := subject.axes.site) is None:
        return []
    first = table.head(_LISTED)
    others = [axis for axis in subject.decision.chosen if axis not in subject.axes.group(site)]
    others = [
        axis for axis in others if axis in subject.axes.shown and subject.decision.varies(axis)
    ]
    names = [
        f"{place}.{' ≈' * is_estimated(row)} {subject.axes.combination(row, [site, *others[:3]])}"
        for place, row in enumerate(first.iter_rows(named=True), 1)
    ]
    caption = "Each site, with the best choice there. " * bool(others) + range_caption(
        subject, first
    )
    views = [range_view(subject, first, names, f"The best {first.height}")]
    if table.height > _LISTED:
        caption += f" These are the best {_LISTED} of {table.height:,}."
        views.append(_all_sites(subject, table, site))
    height = max(260, (42 if others else 26) * first.height + 80)
    return [Chart("site-ranking", "The sites, best first", caption, views, height, wide=True)]


def _all_sites(subject: Subject, table: pl.DataFrame, site: str) -> View:
    column = subject.column
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": table[column],
        "y": range(1, table.height + 1),
        "marker": {"color": [TEAL if tie else FAINT for tie in table["ties_best"]]},
        "hovertext": [
            f"{clipped(str(name))}: {subject.text(column, value)}"
            for name, value in table.select(site, column).rows()
        ],
        "hoverinfo": "text",
    }
    layout = {
        "bargap": 0,
        "xaxis": charts.figure_axis(column, subject.heading(column, subject.measure)),
        "yaxis": {"title": {"text": "Rank"}, "range": [table.height + 0.5, 0.5]},
    }
    every = count(table.height, "site")
    return View([bars], layout, f"All {every}", f"All {every}. Point at a bar for its name.")
