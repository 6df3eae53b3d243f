"""Charts of where the money comes from, and when."""

from __future__ import annotations

import polars as pl

from sweep.finance.figures import LINES
from sweep.reporting import charts
from sweep.reporting.books import MOST_VALUED, Books, books_of
from sweep.reporting.charts import FAINT, INK, ORANGE, TEAL, Chart, Spec, View
from sweep.reporting.subject import Subject
from sweep.reporting.wording import capital, count, label, name_of

_HOVER = {"hoverformat": ",.0f"}


def source_name(name: str) -> str:
    """A part of profit or a line of the accounts, within a sentence."""
    return LINES.get(name) or name_of(name)


def revenue(subject: Subject) -> Chart:
    table = subject.leaders
    if subject.contracted and subject.assumed:
        table = table.head(max(MOST_VALUED // max(table["cases"]), 1))
    names = subject.ranked_names(table)
    if (
        subject.best["case_id"] not in table["case_id"]
        or table.height < 2
        or subject.fresh is not None
    ):
        table, names = pl.DataFrame([subject.best]), [capital(subject.name)]
    books = [
        books_of(subject) if row["case_id"] == subject.best["case_id"] else Books(subject, row)
        for row in table.iter_rows(named=True)
    ]
    parts = pl.DataFrame([own.annual for own in books], infer_schema_length=None).fill_null(0.0)
    totals = {"annual_profit": "diamond"}
    caption = "The parts of annual profit."
    if subject.contracted:
        totals = {"annual_revenue": "diamond"}
        caption = "What the owner receives in a mean year of the life, after contracts."
    elif subject.profit == "annual_added_profit":
        totals[subject.profit] = "circle"
        caption = "The parts of the whole site's annual profit. The circle is what the store adds."
    if subject.contracted and not books[0].is_whole:
        table = subject.field.cases.filter(case_id=subject.best["case_id"]).collect()
        names, caption = ["The middle case"], f"{caption} This is {subject.middle_case}."
    if any((part < 0).any() for part in parts):
        caption += " Costs and losses lie to the left of zero."

    def view(title: str, size: pl.Series) -> View:
        rows, width = range(table.height), min(0.42, 0.15 * table.height)
        style = {"orientation": "h", "hoverinfo": "x+name", "width": width}
        data = [
            _bar(subject, part.name) | {"x": part / size, "y": rows, **style}
            for part in parts
            if (part != 0).any()
        ]
        data += [
            _total(table[f"{figure}_mean"] / size, rows, label(figure), symbol)
            | {"hoverinfo": "x+name"}
            for figure, symbol in totals.items()
        ]
        layout = {
            "barmode": "relative",
            "showlegend": True,
            "xaxis": charts.figure_axis("profit", subject.heading("profit", title)) | _HOVER,
            "yaxis": charts.rows_axis(names),
        }
        return View(data, layout, title)

    views = [view("A year", pl.repeat(1.0, table.height, eager=True))]
    if (table["rated_power_mw_mean"] > 0).all():
        views.append(view("Per MW and year", table["rated_power_mw_mean"]))
    return Chart(
        "revenue", "Revenue by market", caption, views, charts.rows_height(len(names), 240)
    )


def revenue_by_year(subject: Subject) -> Chart:
    title = "Revenue by market, year by year"
    if not (subject.financed or subject.case.lifetime):
        return Chart("revenue-by-year", title, "Without [finance] or [lifetime] there is no life.")
    table = books_of(subject).revenue()
    year, parts = table["year"], table.drop("year")
    data = [
        _bar(subject, part.name) | {"x": year, "y": part} for part in parts if (part != 0).any()
    ]
    if parts.width:
        data.append(_total(year, parts.sum_horizontal(), "Total", "diamond", 6))
    layout = {
        "barmode": "relative",
        "showlegend": True,
        "hovermode": "x unified",
        "xaxis": charts.years_axis(len(year)) | {"showgrid": False},
        "yaxis": charts.figure_axis("profit", subject.heading("profit", "In the year")) | _HOVER,
    }
    caption = f"{_scope(subject)}, before O&M and tax."
    if subject.case.lifetime is None:
        caption += " Each year repeats the period, with any fade and escalation."
    if (
        subject.over_outcomes(pl.col("operating_years" if subject.financed else "years").n_unique())
        > 1
    ):
        caption += " A life that has ended counts as earning nothing."
    return Chart("revenue-by-year", title, caption, [View(data, layout)], 380)


def cash_flows(subject: Subject) -> Chart:
    title = f"Cash flow of {subject.name}"
    if not subject.financed:
        return Chart(
            "cash-flow", title, "The study has no [finance] table, so there is no investment."
        )
    years = books_of(subject).statement()
    year, cash = years["year"], years["cash_flow"]
    totals = years.select(pl.col("cash_flow", "present_value").cum_sum())
    colours = [TEAL if value >= 0 else ORANGE for value in cash]
    data = [
        {"type": "bar", "name": "In the year", "x": year, "y": cash, "marker": {"color": colours}}
        | {"showlegend": False},
        charts.line(year, totals["cash_flow"], "Running total", INK),
        charts.line(year, totals["present_value"], "Discounted", INK, dash="dot"),
    ]
    layout = {
        "xaxis": charts.years_axis(len(year), "Year") | {"showgrid": False, "zeroline": False},
        "yaxis": charts.figure_axis("profit", subject.heading("profit", "Cash flow")) | _HOVER,
        "hovermode": "x unified",
    }
    whose = "the" if books_of(subject).is_whole else "that case's own"
    added = " that the store adds" * (subject.profit == "annual_added_profit")
    caption = (
        f"{_scope(subject)}, after tax and before any loan. The dotted line ends at {whose} "
        f"NPV{added}, {subject.amount(totals['present_value'][-1])}."
    )
    views = [View(data, layout, "The project")]
    if subject.best.get("debt_mean"):
        loan = books_of(subject).loan()[1:]
        debt = [
            {"type": "bar", "name": "Loan payment", "x": loan["year"], "y": -loan["debt_payment"]}
            | {"marker": {"color": FAINT}},
            charts.line(loan["year"], loan["cash_for_debt"], "Cash to cover it", TEAL),
        ]
        scope = _scope(subject) if subject.fresh is None else "The mean over all its paths"
        short = " A single path can fall short where the mean does not." * (
            subject.outcome_count > 1
        )
        views.append(View(debt, layout, "The loan", f"{scope}.{short}"))
    return Chart("cash-flow", title, caption, views, 380, wide=True)


def _scope(subject: Subject) -> str:
    if subject.financed and not books_of(subject).is_whole:
        return f"The mean over the paths of {subject.middle_case}"
    if subject.outcome_count < 2:
        return "On the one path"
    return f"The mean over {count(subject.outcome_count, subject.outcome_noun)}"


def _bar(subject: Subject, source: str) -> Spec:
    colour = subject.colours.of(source)
    return {"type": "bar", "name": capital(source_name(source)), "marker": {"color": colour}}


def _total(x: object, y: object, name: str, symbol: str, size: int = 10) -> Spec:
    marker = {"color": INK, "symbol": symbol, "size": size, "line": {"color": "white", "width": 1}}
    return charts.line(x, y, name, INK) | {"mode": "markers", "marker": marker}
