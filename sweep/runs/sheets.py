"""Excel files: text that stays text, and tables with formats and frozen headings."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from math import isfinite
from pathlib import Path
from typing import Any

import polars as pl
import polars.selectors as cs

from solvers.markets.figures import STEPS
from sweep.runs.figures import figure

HEADING: dict[str, Any] = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#1F3550"}
_LARGE = 1000
"""A column that reaches this needs no decimals."""


@contextmanager
def new_book(file: Path, row_by_row: bool = False) -> Iterator[Any]:
    """`row_by_row` holds only one row in memory, so rows must be written in their order."""
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    options = {
        "constant_memory": row_by_row,
        "strings_to_formulas": False,
        "strings_to_urls": False,
        "default_date_format": "yyyy-mm-dd",
    }
    try:
        with Workbook(file, options) as book:
            yield book
    except FileCreateError as error:
        raise OSError(str(error)) from None


def add_sheet(book: Any, name: str | None = None) -> Any:
    sheet = book.add_worksheet(name)
    sheet.add_write_handler(str, _write_text)
    sheet.add_write_handler(float, _write_infinite)
    return sheet


def write_table(book: Any, sheet: Any, table: pl.LazyFrame) -> None:
    schema = table.collect_schema()
    names = schema.names()
    sizes = table.select(cs.float().fill_nan(None).abs().max()).collect()
    headings = [book.add_format(HEADING | own) for own in ({}, {"align": "right", "indent": 2})]
    for column, name in enumerate(names):
        shown = _number_format(name, sizes[name].item() or 0) if name in sizes.columns else None
        style = book.add_format({"num_format": shown}) if shown else None
        sheet.set_column(column, column, max(len(name), 18) + 3, style)
        sheet.write(0, column, name, headings[schema[name].is_numeric()])
    number = 0
    for chunk in table.collect_batches():
        for row in chunk.iter_rows():
            sheet.write_row(number := number + 1, 0, row)
    sheet.freeze_panes(1, 1)
    sheet.set_landscape()
    sheet.repeat_rows(0)
    if names:
        sheet.autofilter(0, 0, number, len(names) - 1)


def _number_format(column: str, largest: float) -> str | None:
    """A small number that is no figure may be a setting, all of whose digits matter."""
    known = figure(column) or STEPS.find(column)
    if known and known.unit == "share":
        return "0.00%"
    if largest >= _LARGE and not (known and known.unit == "money/MWh"):
        return "#,##0"
    return "#,##0.00" if known else None


def _write_text(sheet: Any, row: int, column: int, text: str, *style: Any) -> Any:
    """Left to itself, XlsxWriter takes "{=1+1}" for a formula and "<r>…</r>" for its own XML."""
    if text.startswith("<r>") and text.endswith("</r>"):
        return sheet.write_rich_string(
            row, column, text[0], text[1], text[2:], *filter(None, style)
        )
    return sheet.write_string(row, column, text, *style)


def _write_infinite(sheet: Any, row: int, column: int, value: float, *style: Any) -> Any:
    return None if isfinite(value) else sheet.write_string(row, column, str(value), *style)
