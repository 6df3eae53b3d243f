"""How the model's lines look on their sheets."""

from __future__ import annotations

from math import isfinite
from typing import Any

import numpy as np

from sweep.committee.excel.formulas import FIRST_COLUMN, VALUE_COLUMN, Line, Spreadsheet
from sweep.finance.settings import limits
from sweep.runs.sheets import HEADING

_WHOLE, _TWO = '#,##0;-#,##0;"–"', "#,##0.00"
UNITS = {
    "money": _WHOLE,
    **dict.fromkeys(("money/kW", "money/kWh", "money/MWh"), _TWO),
    **dict.fromkeys(("money/kW a year", "money/kWh a year", "years", "months"), _TWO),
    **dict.fromkeys(("kW", "kWh", "MWh"), _WHOLE),
    **dict.fromkeys(("year", "count"), "0"),
    "share": "0.00%",
    "ratio": '0.00"×"',
    "index": "0.000",
    "number": "0.0000",
    "text": "General",
}
_UNSPOKEN = {"share": "%", "ratio": "×", "year": "", "count": "", "number": "", "text": ""}
_DATA = {"font_color": "#0000FF"}
_INPUT = {**_DATA, "bg_color": "#FFF8DC", "border": 1, "border_color": "#BBBBBB"}
_QUIET = {"font_color": "#666666"}
_LABEL_WIDTH = 50


class Painter:
    def __init__(self, book: Any, model: Spreadsheet, currency: str) -> None:
        self.book, self.model, self._money = book, model, currency or "money"
        self._formats: dict[tuple[Any, ...], Any] = {}

    def style(self, **look: Any) -> Any:
        known = tuple(sorted(look.items()))
        if known not in self._formats:
            self._formats[known] = self.book.add_format(look)
        return self._formats[known]

    def title(self, sheet: Any, text: str, below: str) -> None:
        sheet.hide_gridlines(2)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.write(0, 0, text, self.style(bold=True, font_size=14))
        sheet.write(1, 0, below, self.style(**_QUIET))

    def paint(self, sheet: Any, years: int = 0) -> None:
        """The sections of that name. With `years`, under a frozen row of calendar years."""
        model, width = self.model, FIRST_COLUMN + max(years, 1)
        sheet.set_column(0, 0, _LABEL_WIDTH)
        sheet.set_column(1, VALUE_COLUMN, 16)
        sheet.set_column(FIRST_COLUMN, width - 1, 13 if years else 110)
        if years:
            dark = self.style(**HEADING, align="right", num_format="0")
            sheet.write_row(model.top - 1, 0, ["Calendar year", "Unit", ""], self.style(**HEADING))
            for at, year in enumerate(model.values("calendar")):
                formula = "=" + model.address("calendar", at=at, seen_from=sheet.name)
                sheet.write_formula(model.top - 1, FIRST_COLUMN + at, formula, dark, float(year))
            sheet.freeze_panes(model.top, 1)
            shown = (
                top + len(own.lines) for top, own in model.sections(sheet.name) if not own.folded
            )
            sheet.print_area(0, 0, max(shown), width - 1)
        band = self.style(bold=True, bg_color="#DDE5EE")
        for top, section in model.sections(sheet.name):
            sheet.write_row(top, 0, [section.title, *[None] * (width - 1)], band)
            for row, line in enumerate(section.lines, top + 1):
                self._line(sheet, row, line)
                if section.folded:
                    sheet.set_row(row, None, None, {"level": 1, "hidden": True})
            if section.folded:
                sheet.set_row(top, None, None, {"collapsed": True})
        sheet.outline_settings(symbols_below=False)

    def _line(self, sheet: Any, row: int, line: Line) -> None:
        model = self.model
        look: dict[str, Any] = {"bold": True, "top": 1} if line.total else {}
        sheet.write(row, 0, line.label, self.style(**look))
        unit = _UNSPOKEN.get(line.unit, line.unit).replace("money", self._money)
        sheet.write_row(row, 1, [unit, None], self.style(**look | _QUIET))
        if not line.is_formula:
            look |= _INPUT if line.named else _DATA
        # A dash would hide that an input is 0.
        number = "#,##0" if line.named and line.unit == "money" else UNITS[line.unit]
        if isinstance(model.value(line.name), bool | np.bool_):  # LibreOffice would show 0
            number = '"TRUE";"TRUE";"FALSE"'
        style = self.style(**look, num_format=number, align="right")
        for at, value in enumerate(model.values(line.name)):
            value, column = _plain(value), model.column(line, at)
            if line.is_formula:
                shown = "#NUM!" if value is None else value
                sheet.write_formula(row, column, model.spelt(line, at), style, shown)
            else:
                sheet.write(row, column, value, style)
        if line.note:
            sheet.write(row, FIRST_COLUMN, line.note, self.style(**_QUIET, indent=1))
        if line.named:
            self.book.define_name(line.name, "=" + model.address(line.name))
            if not line.is_formula and (rule := _rule(line)):
                sheet.data_validation(row, VALUE_COLUMN, row, VALUE_COLUMN, rule)


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float):
        return value + 0.0 if isfinite(value) else None
    return value


def _rule(line: Line) -> dict[str, Any] | None:
    """What Excel lets a reader type: an input's choices, or the range that a study allows."""
    if line.options:
        listed = [str(own).upper() if isinstance(own, bool) else own for own in line.options]
        return {"validate": "list", "source": listed}
    if line.unit == "year":
        return None
    low, high = limits(line.name)
    within = {"criteria": ">=", "value": low}
    if isfinite(high):
        within = {"criteria": "between", "minimum": low, "maximum": high}
    ends = f"from {low:g} to {high:g}" if isfinite(high) else f"of {low:g} or more"
    return {"validate": "decimal", **within, "error_message": f"Give a number {ends}."}
