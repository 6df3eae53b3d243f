"""Finding the table in a grid of cells: its titles, its header, its units and its rows."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice, takewhile

import polars as pl

from scenario_gen.errors import DataError, NoTable
from scenario_gen.readers.cells import LINE, Cells
from scenario_gen.readers.dates import DATE, dates_in
from scenario_gen.readers.hours import hour_columns, parse_label
from scenario_gen.readers.names import quoted
from scenario_gen.readers.numbers import MONEY

Row = Sequence[str | None]
_HEAD_ROWS = 200
_DATE = re.compile(DATE)
_NUMBER = re.compile(
    rf"[-+−( ]*({MONEY})?[-( ]*[.,]?\d[\d.,'’\s]*([eE][-+]?\d+)?[-) ]*({MONEY})?[) ]*"
)
_UNIT = re.compile(r"[\[(].*[\])]|.*(\b[kMG]Wh?\b|[€$£%°]).*|-|h|EUR|USD|units?|years?", re.I)
_WHEN = re.compile(r"\D*\b(years?|yr|age|jahr|jaar|ann[eé]e|a[nñ]n?o|time|date)\b\D*", re.I)
_COMMA = re.compile(r"\d,(\d\d?|\d{4,})$")
UNNAMED = re.compile(r"column \d+")


@dataclass(frozen=True, eq=False)
class Sheet:
    """One table of one file."""

    name: str
    frame: pl.DataFrame
    """`LINE` and the named columns, without blank rows."""
    delimiter: str | None = None
    titles: tuple[str, ...] = ()
    """The cells above the header."""
    units: dict[str, str] = field(default_factory=dict)
    """By column, what further header rows say of it."""
    decimal_commas: bool = False
    """Whether its first rows hold numbers such as `12,5`."""

    @property
    def columns(self) -> list[str]:
        return [name for name in self.frame.columns if not name.startswith("#")]


def find_table(cells: Cells, header_row: int | None = None) -> Sheet:
    """`header_row` is the header's line in the file, or 0 for none, if the study states it."""
    if cells.named:
        names = _distinct([name.strip("# ") or "column" for name in cells.frame.columns[1:]])
        units = _said_of(names, cells.titles)
        return Sheet(cells.name, _renamed(cells.frame, names), None, cells.titles, units)
    stated = cells.frame[LINE].index_of(header_row) if header_row else None
    if header_row and stated is None:
        raise NoTable(f"{cells.name} has nothing on line {header_row}; correct `header_row`")
    rows: list[Row] = [row[1:] for row in cells.frame.head(_HEAD_ROWS + (stated or 0)).iter_rows()]
    if not rows:
        raise DataError(f"{cells.name} is empty")
    if stated is None:
        header, first = _header_and_first_row(rows)
        header = None if header_row == 0 else header
    else:
        header = stated
        first = header + 1 + any(map(_is_units, rows[header + 1 : header + 2]))
    if header is None:
        names, extra, corner = [f"column {i + 1}" for i in range(len(rows[0]))], [], []
    else:
        above = rows[header - 1] if header else ()
        corner = _corner_date(rows[header], rows[first:])
        names = _names([None if cell in corner else cell for cell in rows[header]], above)
        extra = [*rows[header + 1 : first], *([above] if any(above[1:]) else [])]
    frame = _renamed(cells.frame.slice(first), names)
    if header is not None and cells.delimiter == ",":
        _refuse_overflow(frame, rows[header], cells.name)
    over = rows[: first if header is None else header]
    titles = (*cells.titles, *(cell for row in over for cell in row if cell), *corner)
    units = _said_of(names, titles) | {
        name: unit
        for index, name in enumerate(names)
        if (unit := " ".join(cell for row in extra if (cell := row[index])))
    }
    frame = pl.DataFrame(
        [c for c in frame if not UNNAMED.fullmatch(c.name) or c.null_count() < len(frame)]
    )
    commas = any(_COMMA.search(cell) for row in rows[first:] for cell in row if cell)
    return Sheet(cells.name, frame, cells.delimiter, titles, units, commas)


def _corner_date(header: Row, below: list[Row]) -> list[str]:
    """The header's only date, if no row has one. It names the table's day, and no column."""
    found = [cell for cell in header if cell and re.fullmatch(DATE + "( 00:00:00)?", cell)]
    return found if len(found) == 1 and not any(map(_dates, below[:20])) else []


def _said_of(names: list[str], titles: Sequence[str]) -> dict[str, str]:
    """What titles such as `time in UTC` or `output in kW` say of each column."""
    said = [found for title in titles for found in re.findall(r"(\S+) in (\S+)$", title)]
    return {name: unit for name, unit in said if name in names}


def _renamed(frame: pl.DataFrame, names: list[str]) -> pl.DataFrame:
    renamed = frame.clone()
    renamed.columns = [LINE, *names]
    return renamed


def _filled(row: Row) -> int:
    return len(row) - list(row).count(None)


def _dates(row: Row) -> tuple[int, ...]:
    return tuple(
        i for i, cell in enumerate(row) if cell and _DATE.match(cell) and not cell.isdigit()
    )


def _has_number(row: Row) -> bool:
    return any(cell and _NUMBER.fullmatch(cell) and not _DATE.fullmatch(cell) for cell in row)


def _header_and_first_row(rows: list[Row]) -> tuple[int | None, int]:
    for index, row in enumerate(rows[:20]):
        if index and _dates(rows[index - 1]) and _filled(rows[index - 1]) > 22:
            break  # rows of data have begun, so these hours would head a second table
        # A date beside the hours is a corner cell, unless the rows below have dates too.
        cornered = not any(map(_dates, rows[index + 1 : index + 4])) and rows[index + 1 :]
        if len(row) > 22 and (cornered or not _dates(row)) and hour_columns(row):
            return index, index + 1
    if (header := _header_of_one_day(rows)) is not None:
        return header, header + 1 + _is_units(rows[header + 1])
    dates, numbers = [_dates(row) for row in rows], [_has_number(row) for row in rows]
    shapes = Counter(shape for shape, number in zip(dates, numbers, strict=True) if number)
    if not shapes:
        header = max(range(len(rows)), key=lambda index: _filled(rows[index]))
        return header, header + 1
    # Rows with a date outweigh the numbers among a short file's titles.
    shape = max(shapes, key=lambda shape: shapes[shape] * (10 if shape else 1))
    if shape:
        first = next(i for i in range(len(rows)) if dates[i] == shape and numbers[i])
        while first and dates[first - 1] and set(dates[first - 1]) <= set(shape):
            first -= 1
    elif (worded := _header_of_numbers(rows, numbers)) is not None:
        return worded, worded + 1 + _is_units(rows[worded + 1])
    else:
        first = _first_undated_row(
            rows, [bool(d) or n for d, n in zip(dates, numbers, strict=True)]
        )

    above: list[int] = []
    for index in reversed(range(first)):
        if dates[index] and above:
            break
        if _filled(rows[index]) >= min(2, _filled(rows[first])) and not dates[index]:
            above.append(index)
    if not above:
        return None, first
    if _filled(rows[first]) == 1:  # over one column, only its words tell a title from the header
        above[1:] = [
            i for i in above[1:] if re.fullmatch(r"[\w.]+", rows[i][0] or "") and not numbers[i]
        ]

    def merit(index: int) -> tuple[bool, int, int]:
        named = {cell for cell in rows[index] if cell}
        wide = not numbers[index] and 2 * len(named) > _filled(rows[first])
        return wide and not _is_units(rows[index]), len(named), index if shape else -index

    header = max(above, key=merit)
    if not shape:  # rows of words under the header are data, as in a list of strategies
        first = header + 1 + (header + 1 < first and _is_units(rows[header + 1]))
    return header, first


def _header_of_one_day(rows: list[Row]) -> int | None:
    """The header over a column of a day's hours, where dates stand only in it or above it."""
    dated = [i for i, row in enumerate(rows[:40]) if any(dates_in(c) for c in row if c)]
    if not dated or len(dated) > 10:
        return None
    for column in range(min(len(rows[0]), 4)):
        timed = [bool(cell and parse_label(cell)) for cell in (row[column] for row in rows[:70])]
        first = next((i for i in range(1, len(timed) - 20) if all(timed[i : i + 20])), 0)
        if first < dated[0] or not first or any(map(_dates, rows[first : first + 20])):
            continue
        above = takewhile(lambda index: not _has_number(rows[index]), range(first - 1, -1, -1))
        named = [i for i in islice(above, 3) if not _is_units(rows[i])]
        full = [i for i in named if _filled(rows[i]) > 1 or _dates(rows[i]) > (0,)]
        if full:
            return max(full, key=lambda i: (len(_dates(rows[i])) > 1, _filled(rows[i])))
    return None


def _header_of_numbers(rows: list[Row], numbers: list[bool]) -> int | None:
    """A header such as `year, 365, 730`, which only its one word tells from the rows below."""
    worded = [
        i for i, row in enumerate(rows[:-1][:20]) if any(map(_WHEN.fullmatch, filter(None, row)))
    ]
    for index in worded[-1:]:
        below = rows[index + 1]
        if numbers[index] and _filled(below) > 1 and (numbers[index + 1] or _is_units(below)):
            return index
    return None


def _first_undated_row(rows: list[Row], valued: list[bool]) -> int:
    """The start of the run of rows with values that holds the most cells."""
    lone = [index for index, row in enumerate(rows) if valued[index] and _filled(row) == 1]
    if 2 * len(lone) > sum(valued):
        return lone[0]
    weights: Counter[int] = Counter()
    start = None
    for index, row in enumerate(rows):
        if valued[index]:
            start = index if start is None else start
            weights[start] += _filled(row)
        elif start is not None and _filled(row) >= max(2, _filled(rows[start])):
            start = start if row == rows[start - 1] or index - start > 10 else None
    return weights.most_common(1)[0][0]


def _is_units(row: Row) -> bool:
    cells = [cell for cell in row if cell]
    bare = [cell for cell in cells if _UNIT.fullmatch(cell) and len(cell) <= 12 and " " not in cell]
    timed = any(re.search(r"(?i)date|time|zeit|datum|hour", cell) for cell in cells)
    return 2 * len(bare) >= len(cells) and not timed and not _has_number(row)


def _names(header: Row, above: Row) -> list[str]:
    """The header's cells, told apart by the row of groups above them where they repeat."""
    names, group = [], ""
    for index, cell in enumerate(header):
        group = (above[index] if above else None) or group
        name = " ".join((cell or "").lstrip("#").split()) or f"column {index + 1}"
        repeats = cell and list(header).count(cell) > 1 and any(above[1:])
        names.append(f"{group} {name}".strip("# ") if repeats else name)
    return _distinct(names)


def _distinct(names: list[str]) -> list[str]:
    """Number each repeated name, the first too, so that none is picked without a choice."""
    counts, found = Counter(names), dict[str, None]()
    for name in names:
        label, number = name, 0
        while label in found or (label == name and counts[name] > 1):
            number += 1
            label = f"{name} ({number})"
        found[label] = None
    return list(found)


def _refuse_overflow(frame: pl.DataFrame, header: Row, name: str) -> None:
    """An unquoted `12,5` between commas would shift every later value by a column."""
    named = max(index for index, cell in enumerate(header) if cell) + 1
    beyond = frame.columns[1 + named :]
    if not beyond:
        return
    numbers = pl.any_horizontal(pl.col(beyond).str.contains(r"^[-+]?[\d.]+$"))
    if len(long := frame.filter(numbers)):
        line, *cells = long.row(0)
        raise DataError(
            f"{name}, line {line} has more cells than the header has names: "
            f"{quoted(','.join(cell or '' for cell in cells))}. If a number holds a comma, put it "
            "in quotes or separate the cells with semicolons; else name every column"
        )
