"""Charts of a life that was solved year by year."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import polars as pl

from sweep.analysis.averages import quantile
from sweep.reporting import charts
from sweep.reporting.books import books_of
from sweep.reporting.charts import BLUE, TEAL, Chart, Spec, View
from sweep.reporting.subject import Subject
from sweep.reporting.wording import count

_MOST_LIVES = 20_000
_NO_LIFE = "The study has no [lifetime] table, so one year stands for all."
_LIFE = ["case_id", "path"]
_INCOME, _YEAR = pl.col("income"), pl.col("year")


def is_received(subject: Subject) -> bool:
    """Whether single years are shown after contracts. Otherwise they are the market's profit."""
    return subject.contracted and books_of(subject).is_whole


def single_year(subject: Subject) -> tuple[Any, ...]:
    """The low end, median and high end of every whole year of every life."""
    return _ends(subject, _years(subject).filter(pl.col("years") >= _YEAR), _INCOME)


def revenue_fan(subject: Subject) -> Chart:
    title = "Revenue over the life"
    if subject.case.lifetime is None:
        return Chart("revenue-fan", title, _NO_LIFE)
    years = _years(subject)
    axis = charts.figure_axis("profit", subject.heading("profit", "In the year"))
    axis |= {"hoverformat": ",.0f", "rangemode": "tozero"}
    lives = count(years.filter(year=1).height, subject.outcome_noun)
    caption = f"{_what(subject)}, in each year of {lives}."
    if years["capacity_share"].has_nulls():
        caption += " A life that has ended earns nothing."
    return Chart("revenue-fan", title, caption, [_fan(subject, _INCOME, TEAL, axis)])


def capacity_fan(subject: Subject) -> Chart:
    title = "Capacity over the life"
    if subject.case.lifetime is None:
        return Chart("capacity-fan", title, _NO_LIFE)
    axis = {"title": {"text": "Share of rated energy"}, "tickformat": ".0%", "hoverformat": ".1%"}
    caption = "Each year's mean capacity, in the lives that reach it."
    if _years(subject)["renewed_mwh"].sum():
        caption += " It rises where cells are bought."
    view = _fan(subject, pl.col("capacity_share"), BLUE, axis)
    return Chart("capacity-fan", title, caption, [view])


def year_against_life(subject: Subject) -> Chart:
    title = "One year against the whole life"
    if subject.case.lifetime is None:
        return Chart("year-and-life", title, _NO_LIFE)
    if subject.outcome_count < 2 or single_year(subject)[1] is None:
        return Chart("year-and-life", title, "There is one life, so there is no range.")
    whole = subject.value(subject.income if is_received(subject) else subject.profit)
    samples = {
        "The first year": _ends(subject, _years(subject).filter(year=1), _INCOME),
        "Any one year": single_year(subject),
        "Mean of a life": _ends(subject, subject.outcomes(), whole),
    }
    spreads = pl.DataFrame(list(samples.values()), ["low", "typical", "high"], orient="row")
    texts = ["Median {1}; {0} to {2}".format(*map(subject.amount, e)) for e in samples.values()]
    layout = {
        "showlegend": False,
        "xaxis": charts.figure_axis("profit", subject.heading("profit", "A year"))
        | {"rangemode": "tozero"},
        "yaxis": charts.rows_axis(list(samples)),
    }
    caption = (
        f"{_what(subject)}: the median and the middle 80%. A loan must survive single years; NPV "
        "rests on the life."
    )
    view = View(charts.ranges(spreads, [TEAL] * 3, texts), layout)
    return Chart("year-and-life", title, caption, [view], 220, wide=True)


def _what(subject: Subject) -> str:
    if is_received(subject):
        return "What the owner receives, after contracts"
    added = subject.profit == "annual_added_profit"
    text = "The profit that the store adds" if added else "Market profit"
    return text + ", before contracts" * subject.contracted


@lru_cache(maxsize=1)
def _years(subject: Subject) -> pl.DataFrame:
    """Every year of the longest life, for each of the lives; of very many, an even sample."""
    step = subject.outcome_count // _MOST_LIVES + 1
    outcomes = subject.outcomes().select(*_LIFE, "years", "weight")
    lives = outcomes.filter(pl.struct(_LIFE).hash(0) % step == 0).collect()
    solved = subject.run.scan("years").join(lives.lazy(), on=_LIFE, how="semi")
    own = subject.value("added_profit") if "added_profit_mean" in subject.best else pl.col("profit")
    found = solved.select(*_LIFE, "year", "capacity_share", "renewed_mwh", income=own).collect()
    if is_received(subject):
        found = found.update(
            _received(subject).cast(found.select(*_LIFE, "year").schema), on=[*_LIFE, "year"]
        )
    every = lives.join(found.select(_YEAR.unique()), how="cross")
    return every.join(found, on=[*_LIFE, "year"], how="left").with_columns(_INCOME.fill_null(0.0))


def _received(subject: Subject) -> pl.DataFrame:
    tables = []
    for valuation, _ in books_of(subject).cases:
        revenue = valuation.accounts.revenue[1:].T
        years = pl.DataFrame({"year": range(1, revenue.shape[1] + 1)})
        rows = valuation.rows.select(_LIFE).join(years, how="cross", maintain_order="left_right")
        tables.append(rows.with_columns(income=revenue.ravel()))
    return pl.concat(tables)


def _ends(subject: Subject, rows: pl.DataFrame | pl.LazyFrame, value: pl.Expr) -> tuple[Any, ...]:
    ends = (quantile(value, level, subject.weight).alias(str(level)) for level in (0.1, 0.5, 0.9))
    return rows.lazy().select(ends).collect().row(0)


def _fan(subject: Subject, value: pl.Expr, colour: str, axis: Spec) -> View:
    levels = (0.1, 0.25, 0.5, 0.75, 0.9)
    table = _years(subject).filter(value.is_not_null()).group_by("year")
    ends = table.agg(quantile(value, at, subject.weight).alias(str(at)) for at in levels)
    year, lowest, low, median, high, highest = ends.sort("year")
    data = []
    if subject.outcome_count > 1:
        data += charts.band(year, lowest, highest, "Middle 80%", charts.tint(colour, 0.14))
        data += charts.band(year, low, high, "Middle 50%", charts.tint(colour, 0.26))
    middle = charts.line(year, median, "Median", colour)
    data.append(middle | {"mode": "lines+markers", "marker": {"size": 4}})
    layout = {"hovermode": "x unified", "xaxis": charts.years_axis(len(year)), "yaxis": axis}
    return View(data, layout)
