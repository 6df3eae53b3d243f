"""The workbook as a whole: its summary, its sheets and their order."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import polars as pl

from sweep.analysis.cashflow import financed, named_case
from sweep.committee.excel.cash_flow import YearRows, cash_flow_sections, rate_of_return
from sweep.committee.excel.debt import debt_sections
from sweep.committee.excel.formulas import Line, Section, Spreadsheet
from sweep.committee.excel.inputs import first_year, input_sections
from sweep.committee.excel.notes import notes, why_they_differ
from sweep.committee.excel.revenue import (
    revenue_sections,
    sentence_case,
    sizing_formula,
    year_count,
)
from sweep.committee.excel.styles import Painter
from sweep.runs.exporting import replacing
from sweep.runs.figures import SUMMARY
from sweep.runs.run import Run
from sweep.runs.sheets import add_sheet, new_book, write_table
from sweep.runs.valuation import Valuation
from sweep.study.errors import InputError

_TOP = 4
_MOST_CASES = 5000
_OF_THE_RUN = (
    *("paths", "npv_mean", "npv_q10", "npv_q50", "npv_q90", "loss_chance", "irr_q50"),
    *("equity_npv_mean", "equity_irr_q50", "debt_mean", "debt_breach_chance"),
)
_OF_CASES = ("investment_mean", "annual_profit_mean", "annual_revenue_mean", "project_npv_mean")
_PURPOSES = {
    "Inputs": "Change the yellow cells. Each is named as its key in [finance].",
    "Revenue": "Market revenue by stream, as the run solved it. revenue_case in Inputs chooses.",
    "Cash flow": "Costs are negative. The first column is the investment.",
    "Debt": "The loan is sized once, and then served from the chosen case.",
}


def workbook(run: Run, to: str | os.PathLike[str], case: str | None = None) -> Path:
    """Write one case as an Excel model, in which costs, contracts, tax and debt can be changed.

    Args:
        run: An open run of a study with `[finance]`.
        to: The file, whose name ends in `.xlsx`. It is also what is returned.
        case: The case's id; by default the best choice, on its middle assumptions.

    >>> run = sweep.open_run("example/runs/study")  # made as in help(sweep)
    >>> sweep.workbook(run, "model.xlsx").exists()
    True
    """
    file = Path(to)
    if file.suffix.lower() != ".xlsx":
        raise InputError(f"a workbook is an Excel file, so end the name of {file} in .xlsx")
    valuation = financed(run, case)
    model, years = _model(run, valuation), year_count(valuation)
    with replacing(file) as temporary, new_book(temporary) as book:
        painter = Painter(book, model, valuation.currency)
        for name in model.sheets:
            sheet = add_sheet(book, name)
            if name == "Summary":
                painter.title(
                    sheet, run.study.name, sentence_case(named_case(run, valuation.case_id))
                )
                _chart(book, sheet, model)
            else:
                painter.title(sheet, name, _PURPOSES[name])
            painter.paint(sheet, years * (name not in ("Summary", "Inputs")))
        write_table(book, add_sheet(book, "Cases"), _cases(run, valuation.case_id))
        _write_notes(painter, add_sheet(book, "Notes"), notes(run, valuation))
    return file


def _model(run: Run, valuation: Valuation) -> Spreadsheet:
    settings, row = valuation.settings, YearRows(year_count(valuation))
    own_shares = () if isinstance(settings["depreciation"], str) else settings["depreciation"]
    sizing = (sizing_formula(valuation, name) for name in ("market", "charges"))
    sheets = {
        "Summary": [Section("This model", _results())],
        "Inputs": input_sections(settings, first_year(run, valuation.case_id)),
        "Revenue": revenue_sections(valuation),
        "Cash flow": cash_flow_sections(row, own_shares),
        "Debt": debt_sections(row, *sizing),
    }
    on_mean = float(Spreadsheet(sheets, _TOP).value("npv"))
    sheets["Summary"] += _beside_the_run(valuation, on_mean)
    return Spreadsheet(sheets, _TOP)


def _results() -> list[Line]:
    def named(name: str, label: str, unit: str, formula: str, note: str = "") -> Line:
        return Line(name, label, unit, formula, named=True, note=note)

    costs = (
        "=energy_cost_per_kwh*kwh+power_cost_per_kw*kw+connection_cost_per_kw*connection_kw"
        "+fixed_investment"
    )
    return [
        Line("shown_case", "Revenue case", "text", "=revenue_case", note="Choose it in Inputs."),
        named("investment", "Investment", "money", costs),
        named("npv", "NPV", "money", "=SUM(present_value.all)", "After tax, before any loan."),
        named("irr", "IRR", "share", rate_of_return("cash_flow")[0]),
        named("debt", "Debt", "money", "=drawn.first"),
        named("equity_npv", "Equity NPV", "money", "=SUM(equity_value.all)"),
        named("equity_irr", "Equity IRR", "share", rate_of_return("equity")[0]),
        named("debt_cover", "Lowest cover", "ratio", '=IF(debt>0,MIN(cover.all),"no loan")'),
        Line("breaches", "Years in breach of the loan", "count", "=SUM(breach.all)"),
    ]


def _beside_the_run(valuation: Valuation, on_mean: float) -> list[Section]:
    summary = valuation.summary().row(0, named=True)
    lines = [
        Line(f"run_{own.name}", sentence_case(own.label), own.unit, summary[own.name])
        for own in map(SUMMARY.__getitem__, _OF_THE_RUN)
        if own.name in summary
    ]
    why = why_they_differ(on_mean, summary["npv_mean"], summary["paths"])
    compared = [
        Line("on_mean", "NPV on mean revenue", "money", on_mean),
        Line("over_paths", "Mean NPV over the paths", "money", "=run_npv_mean"),
        Line("apart", "Difference", "money", "=on_mean-over_paths", total=True, note=why),
    ]
    return [
        Section("Mean revenue against the paths, at the study's inputs", compared),
        Section("The run, over all its paths, at the study's inputs", lines),
    ]


def _chart(book: Any, sheet: Any, model: Spreadsheet) -> None:
    def series(name: str, **look: Any) -> dict[str, Any]:
        years, values = (f"={model.address(own, 'all')}" for own in ("calendar", name))
        return {"name": model.lines[name].label, "categories": years, "values": values, **look}

    chart, line = book.add_chart({"type": "column"}), book.add_chart({"type": "line"})
    chart.add_series(series("cash_flow", fill={"color": "#2A7F8E"}, gap=60))
    line.add_series(series("so_far", line={"color": "#1F3550"}))
    chart.combine(line)
    chart.set_title({"name": "Cash flow, before any loan", "name_font": {"size": 12}})
    chart.set_x_axis({"label_position": "low", "num_format": "0"})
    grid = {"visible": True, "line": {"color": "#E5E5E5"}}
    chart.set_y_axis({"major_gridlines": grid, "num_format": "#,##0"})
    chart.set_legend({"position": "bottom"})
    chart.set_size({"width": 720, "height": 320})
    below = max(row for name, row in model.places.values() if name == sheet.name) + 2
    sheet.insert_chart(below, 0, chart)


def _cases(run: Run, case_id: str) -> pl.LazyFrame:
    """This case, and then the others by NPV."""
    summary = run.scan("summary")
    figures = [own for own in (*_OF_THE_RUN, *_OF_CASES) if own in summary.collect_schema()]
    table = summary.select(
        "case_id", *run.axes, *figures, in_this_model=pl.col("case_id") == case_id
    )
    order = table.sort("in_this_model", "npv_mean", descending=True, nulls_last=True)
    return order.head(_MOST_CASES).collect().lazy()


def _write_notes(painter: Painter, sheet: Any, paragraphs: dict[str, list[str]]) -> None:
    painter.title(sheet, "Notes", f"Cases lists this case, and up to {_MOST_CASES:,} by NPV.")
    sheet.set_column(0, 0, 130)
    row = _TOP - 1
    for heading, texts in paragraphs.items():
        sheet.write(row, 0, heading, painter.style(bold=True, bg_color="#DDE5EE"))
        sheet.write_column(row + 1, 0, texts, painter.style(text_wrap=True, valign="top"))
        row += len(texts) + 2
