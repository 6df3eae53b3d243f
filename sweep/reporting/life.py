"""Charts of a life that was solved year by year."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
import polars as pl

from sweep.finance.rates import Array
from sweep.finance.years import Years
from sweep.reporting import charts
from sweep.reporting.charts import BLUE, FAINT, TEAL, Chart, Spec, View
from sweep.reporting.subject import Subject
from sweep.reporting.wording import count
from sweep.runs.years import solved_years

_MOST_LIVES = 20_000
_NO_LIFE = "The study has no [lifetime] table, so one year stands for all."


@lru_cache(maxsize=1)
def _lives(subject: Subject) -> Years:
    """The subject's lives; of very many, an even sample."""
    step = subject.outcome_count // _MOST_LIVES + 1
    keys = ["case_id", "path"]
    every = subject.rows(subject.best).select(*keys, "years")
    lives = every.filter(pl.struct(keys).hash(0) % step == 0).sort(keys).collect()
    years = subject.rows(subject.best, "years").join(lives.lazy(), on=keys, how="semi")
    return solved_years(lives, years.sort(*keys, "year").collect())


def single_years(subject: Subject) -> pl.Series:
    """The profit of every whole year of every life."""
    lives = _lives(subject)
    return pl.Series(lives.profit[_year(lives) <= lives.life_years[:, None]])


def revenue_fan(subject: Subject) -> Chart:
    title = "Revenue over the life"
    if subject.case.lifetime is None:
        return Chart("revenue-fan", title, _NO_LIFE)
    lives = _lives(subject)
    axis = charts.figure_axis("profit", subject.heading("profit", "Profit in the year"))
    axis |= {"hoverformat": ",.0f", "rangemode": "tozero"}
    caption = f"Each year's market profit in {count(len(lives.profit), subject.outcome_noun)}"
    caption += ", before contracts and costs."
    if np.ptp(np.ceil(lives.life_years)):
        caption += " A life that has ended earns nothing."
    return Chart("revenue-fan", title, caption, [_fan(lives, lives.profit, TEAL, axis)])


def capacity_fan(subject: Subject) -> Chart:
    title = "Capacity over the life"
    if subject.case.lifetime is None:
        return Chart("capacity-fan", title, _NO_LIFE)
    lives = _lives(subject)
    running = _year(lives) < lives.life_years[:, None] + 1
    axis = {"title": {"text": "Share of rated energy"}, "tickformat": ".0%", "hoverformat": ".1%"}
    view = _fan(lives, np.where(running, lives.capacity_share, np.nan), BLUE, axis)
    caption = "Each year's mean capacity, in the lives that reach it."
    if lives.renewed_mwh.any():
        caption += " It rises where cells are bought."
    return Chart("capacity-fan", title, caption, [view])


def year_against_life(subject: Subject) -> Chart:
    title = "One year against the whole life"
    if subject.case.lifetime is None:
        return Chart("year-and-life", title, _NO_LIFE)
    lives, years = _lives(subject), single_years(subject).to_numpy()
    if len(lives.profit) < 2 or not len(years):
        return Chart("year-and-life", title, "There is one life, so there is no range.")
    samples = {
        "The first year": lives.profit[:, 0],
        "Any one year": years,
        "Mean of a life": lives.profit.sum(axis=1) / lives.life_years,
    }
    low, median, high = np.transpose([np.quantile(v, [0.1, 0.5, 0.9]) for v in samples.values()])
    rows = range(len(samples))
    data = [
        {"type": "bar", "orientation": "h", "y": rows, "base": low, "x": high - low, "width": 0.3}
        | {"marker": {"color": FAINT}, "hoverinfo": "text"}
        | {"hovertext": [*map("{} to {}".format, *(map(subject.amount, e) for e in (low, high)))]},
        {"type": "scatter", "mode": "markers", "x": median, "y": rows, "hoverinfo": "x"}
        | {"marker": {"color": TEAL, "size": 12}},
    ]
    axis = charts.figure_axis("profit", subject.heading("profit", "Profit a year"))
    layout = {
        "showlegend": False,
        "xaxis": axis | {"hoverformat": ",.0f", "rangemode": "tozero"},
        "yaxis": charts.rows_axis(list(samples)),
    }
    caption = (
        "The median and the middle 80%. A loan must survive single years; NPV rests on the life."
    )
    return Chart("year-and-life", title, caption, [View(data, layout)], 220, wide=True)


def _year(lives: Years) -> Array:
    return np.arange(1.0, lives.profit.shape[1] + 1)


def _fan(lives: Years, values: Array, colour: str, axis: Spec) -> View:
    year, data = _year(lives), []
    for name, tail, opacity in (("Middle 80%", 0.1, 0.14), ("Middle 50%", 0.25, 0.26)):
        if len(values) > 1:
            low, high = np.nanquantile(values, [tail, 1 - tail], axis=0)
            data += charts.band(year, low, high, name, charts.tint(colour, opacity))
    median = charts.line(year, np.nanmedian(values, axis=0), "Median", colour)
    data.append(median | {"mode": "lines+markers", "marker": {"size": 4}})
    layout = {
        "hovermode": "x unified",
        "xaxis": {"title": {"text": "Year of the life"}, "dtick": len(year) // 10 + 1},
        "yaxis": axis,
    }
    return View(data, layout)
