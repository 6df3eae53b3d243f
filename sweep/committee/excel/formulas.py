"""Lines of a spreadsheet, each written once and then both spelt for Excel and worked out here.

A formula is in Excel's own syntax, with the names of lines in place of addresses. Within a row of
years, `name` is that line's cell in the same year, and `name.last` and `name.next` are those beside
it. `name.first`, `name.end` and `name.all` are its first cell, its last, and all of them.
A cell whose value is not stored shows as 0 in a preview, which is why each is worked out.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from xlsxwriter.utility import xl_rowcol_to_cell

from sweep.finance.rates import internal_rate

VALUE_COLUMN, FIRST_COLUMN = 2, 3
"""Where a single value stands, and where a row of years begins."""
_TOKEN = re.compile(r'"[^"]*"|\b([a-z]\w*)(?:\.([a-z]+))?|\^|<>|[<>]?=')
_OPERATORS = {"^": "**", "<>": "!=", "=": "=="}


@dataclass(frozen=True)
class Line:
    name: str
    label: str
    unit: str
    """A key of `styles.UNITS`."""
    content: Any
    """A formula, which starts with `=`; or else data: one value, or an array for a row."""
    cells: int = 1
    first: str | None = None
    """The formula of a row's first cell, where that differs."""
    total: bool = False
    """Whether it is drawn as the sum of the lines above."""
    named: bool = False
    """Whether Excel too knows the cell by its name."""
    options: Sequence[Any] = ()
    note: str = ""

    @property
    def is_formula(self) -> bool:
        return isinstance(self.content, str) and self.content.startswith("=")

    def formula(self, at: int) -> str:
        return self.first if at == 0 and self.first else self.content


@dataclass(frozen=True)
class Section:
    title: str
    lines: Sequence[Line]
    folded: bool = False
    """Workings, which are hidden until the reader opens them."""


class Spreadsheet:
    """Sheets of sections, laid out from `top` with a title row and a blank row for each."""

    def __init__(self, sheets: Mapping[str, Sequence[Section]], top: int) -> None:
        self.sheets, self.top = sheets, top
        self.lines: dict[str, Line] = {}
        self.places: dict[str, tuple[str, int]] = {}
        self._values: dict[str, list[Any]] = {}
        for sheet in sheets:
            for title_row, section in self.sections(sheet):
                for row, line in enumerate(section.lines, title_row + 1):
                    if self.lines.setdefault(line.name, line) is not line:
                        raise ValueError(f"two lines are called {line.name}")
                    self.places[line.name] = sheet, row

    def sections(self, sheet: str) -> Iterator[tuple[int, Section]]:
        row = self.top
        for section in self.sheets[sheet]:
            yield row, section
            row += len(section.lines) + 2

    def column(self, line: Line, at: int) -> int:
        return VALUE_COLUMN if line.cells == 1 else FIRST_COLUMN + at

    def address(self, name: str, part: str | None = None, at: int = 0, seen_from: str = "") -> str:
        line, (sheet, row) = self.lines[name], self.places[name]
        fixed = line.cells == 1 or part in ("first", "end", "all")
        ends = (0, line.cells - 1) if part == "all" else (_position(line, part, at),)
        cells = (xl_rowcol_to_cell(row, self.column(line, own), fixed, fixed) for own in ends)
        return f"'{sheet}'!" * (sheet != seen_from) + ":".join(cells)

    def spelt(self, line: Line, at: int) -> str:
        """One cell's formula, as Excel takes it."""

        def cell(token: re.Match[str]) -> str:
            if not token[1] or self.lines[token[1]].named:
                return token[0]
            return self.address(token[1], token[2], at, self.places[line.name][0])

        return _TOKEN.sub(cell, line.formula(at))

    def value(self, name: str) -> Any:
        return self.values(name)[0]

    def values(self, name: str) -> list[Any]:
        """A blank is NaN. A row may refer to itself, but not through another row."""
        if name not in self._values:
            line = self.lines[name]
            if not line.is_formula:
                given = [line.content] if line.cells == 1 else line.content
                self._values[name] = [np.nan if own is None else own for own in given]
            else:
                self._values[name] = found = [0.0] * line.cells
                for at in range(line.cells)[:: -1 if f"{name}.next" in line.content else 1]:
                    found[at] = self._worked_out(line.formula(at), at)
        return self._values[name]

    def _worked_out(self, formula: str, at: int) -> Any:
        code, references = _compiled(formula)
        known: list[Any] = []
        for name, part in references:
            row = self.values(name)
            if part == "all":
                known.append(np.array([np.nan if own == "" else own for own in row], np.float64))
            else:
                own = [*row, 0.0][_position(self.lines[name], part, at)]
                known.append(own if isinstance(own, str) else np.float64(own))
        with np.errstate(all="ignore"):  # both branches of an IF are worked out
            return eval(code, {**_FUNCTIONS, "cell": known})


def _position(line: Line, part: str | None, at: int) -> int:
    places = {None: at, "last": at - 1, "next": at + 1, "first": 0, "end": line.cells - 1}
    return places[part] if line.cells > 1 else 0


@cache
def _compiled(formula: str) -> tuple[Any, list[tuple[str, str | None]]]:
    """Formulas are this package's own text. What a user wrote is only ever a cell's value."""
    references: list[tuple[str, str | None]] = []

    def python(token: re.Match[str]) -> str:
        if not token[1]:
            return _OPERATORS.get(token[0], token[0])
        references.append((token[1], token[2]))
        return f"cell[{len(references) - 1}]"

    return compile(_TOKEN.sub(python, formula[1:]), formula, "eval"), references


def _numbers(values: Iterable[Any]) -> np.ndarray:
    return np.concatenate([np.atleast_1d(own) for own in values])


_FUNCTIONS = {
    "IF": lambda test, then, otherwise: then if test else otherwise,
    "AND": lambda *tests: all(tests),
    "OR": lambda *tests: any(tests),
    "ISNUMBER": lambda value: not np.isnan(value),
    "MIN": lambda *values: np.fmin.reduce(_numbers(values)),
    "MAX": lambda *values: np.fmax.reduce(_numbers(values)),
    "SUM": lambda *values: np.nansum(_numbers(values)),
    "SUMPRODUCT": np.sum,
    "EXP": np.exp,
    "ROUNDUP": lambda value, digits: np.ceil(value * 10**digits) / 10**digits,
    "IRR": lambda flows, _guess: internal_rate(flows[:, None])[0],
}
