"""Charts of where the money comes from, and when."""

from __future__ import annotations

import polars as pl

from sweep.analysis.cashflow import cashflow
from sweep.reporting import charts
from sweep.reporting.charts import FAINT, INK, ORANGE, PALETTE, TEAL, Chart, View
from sweep.reporting.subject import Subject
from sweep.reporting.wording import capital, label

_HOVER = {"hoverformat": ",.0f"}


def revenue(subject: Subject) -> Chart:
    table, names = subject.leaders, subject.leader_names
    if subject.best["case_id"] not in table["case_id"]:
        table, names = pl.DataFrame([subject.best]), [capital(subject.name)]
    views = [_parts(subject, table, names, pl.repeat(1.0, table.height, eager=True), "A year")]
    if (table["rated_power_mw_mean"] > 0).all():
        views.append(_parts(subject, table, names, table["rated_power_mw_mean"], "Per MW and year"))
    caption = "The parts of annual profit. Costs and losses lie to the left of zero."
    if subject.profit == "annual_added_profit":
        caption += " They are the whole site's; the circle is what the store adds."
    return Chart("revenue", "Revenue by market", caption, views, 400)


def _parts(
    subject: Subject, table: pl.DataFrame, names: list[str], size: pl.Series, title: str
) -> View:
    rows, years = range(table.height), table["years_mean"]
    parts = [part for part in subject.parts if (table[f"{part}_mean"] != 0).any()]
    data = [
        {
            "type": "bar",
            "orientation": "h",
            "name": label(part),
            "x": table[f"{part}_mean"] / years / size,
            "y": rows,
            "width": min(0.6, 0.2 * table.height),
            "marker": {"color": PALETTE[number % len(PALETTE)]},
            "hoverinfo": "x+name",
        }
        for number, part in enumerate(parts)
    ]
    totals = {"annual_profit": ("Profit", "diamond"), "annual_added_profit": ("Added", "circle")}
    for figure in dict.fromkeys(["annual_profit", subject.profit]):
        name, symbol = totals[figure]
        edge = {"color": "white", "width": 1}
        data.append(
            charts.line(table[f"{figure}_mean"] / size, rows, name, INK)
            | {"mode": "markers", "hoverinfo": "x+name"}
            | {"marker": {"color": INK, "symbol": symbol, "size": 10, "line": edge}}
        )
    layout = {
        "barmode": "relative",
        "showlegend": True,
        "xaxis": charts.figure_axis("profit", subject.heading("profit", title)) | _HOVER,
        "yaxis": charts.rows_axis(names),
    }
    return View(data, layout, title)


def cash_flows(subject: Subject) -> Chart:
    title = f"Cash flow of {subject.name}"
    if not subject.financed:
        return Chart(
            "cash-flow", title, "The study has no [finance] table, so there is no investment."
        )
    years = cashflow(subject.run, subject.best["case_id"])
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
        "xaxis": {"title": {"text": "Year"}, "showgrid": False, "zeroline": False},
        "yaxis": charts.figure_axis("cash_flow", subject.heading("cash_flow")) | _HOVER,
        "hovermode": "x unified",
    }
    caption = "The mean over paths, after tax and before any loan. The dotted line ends at the NPV."
    if subject.assumed:
        caption += " These are the middle assumptions."
    views = [View(data, layout, "The project")]
    if "debt_payment" in years:
        debt = [
            {"type": "bar", "name": "Loan payment", "x": year[1:], "y": -years["debt_payment"][1:]}
            | {"marker": {"color": FAINT}},
            charts.line(year[1:], years["cash_for_debt"][1:], "Cash to cover it", TEAL),
        ]
        views.append(View(debt, layout, "The loan"))
    return Chart("cash-flow", title, caption, views, 400)
