"""From a file's bytes to grids of cells: delimited text, JSON, XML, workbooks and Parquet."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, pairwise, zip_longest

import polars as pl

from scenario_gen.errors import DataError, NoTable
from scenario_gen.readers.entsoe_xml import TRAITS, document_rows, is_document
from scenario_gen.readers.files import MAX_CELLS, Blob
from scenario_gen.readers.json_table import json_table
from scenario_gen.readers.text import decode

LINE = "#line"
"""The column that holds each row's line number in its file."""
MAX_COLUMNS = 5_000
_DELIMITERS = "\t;|,"
_SAMPLE_LINES, _SAMPLE_CHARS = 200, 500_000
_SMALL_CHARS = 20_000
_SPACES = " \t\n\xa0\u200b\u202f\u3000"
_CHUNK_ROWS = 50_000
_MAX_LINES_IN_ROW = 5
_LONE_NUMBER = re.compile(r'"?-?\d{1,4}([.\'\s]\d{3})*(,\d+)?(\.\d+)?"?')
_JSON = re.compile(r'(\s*(//|```).*\n)*\s*(?!\[\w+\].)(?={\s*["}]|\[\s*[-\d"{\[\]])')
_WORKBOOKS = (b"PK", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True, eq=False)
class Cells:
    name: str
    frame: pl.DataFrame
    """`LINE` and the columns, without blank rows. Text is stripped, and null where blank."""
    delimiter: str | None = None
    """None in a workbook or Parquet file, where numbers have no dialect."""
    sheet: str | None = None
    named: bool = False
    """Whether the frame's column names are the file's, so that no header is to be found."""
    titles: tuple[str, ...] = ()
    """What the file says outside the grid: comment lines, or the rest of a JSON document."""


def read_cells(
    blob: Blob, encoding: str | None = None, header_row: int | None = None
) -> list[Cells]:
    """A grid for each sheet of a file."""
    try:
        if blob.raw.startswith(b"PAR1"):
            return [_parquet(blob)]
        if blob.raw.startswith(_WORKBOOKS) and b"\x00" in blob.raw[:100]:
            return _workbook(blob)
        return [_delimited(blob.name, decode(blob.raw, encoding), header_row)]
    except DataError as error:
        raise error.within(blob.name) from None


def _check_size(rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS or columns > MAX_COLUMNS:
        raise DataError(
            f"it has {rows:,} rows of {columns:,} columns, and the limits are {MAX_CELLS:,} cells "
            f"and {MAX_COLUMNS:,} columns; keep only the rows and columns you need"
        )


def _stripped(text: pl.Expr) -> pl.Expr:
    return text.str.strip_chars(_SPACES).replace("", None)


def _parquet(blob: Blob) -> Cells:
    try:
        scan = pl.scan_parquet(io.BytesIO(blob.raw))
        schema = scan.collect_schema()
        _check_size(scan.select(pl.len()).collect().item(), len(schema))
        frame = scan.select(
            pl.nth(index)
            if kind.is_numeric() or kind == pl.Datetime
            else _stripped(pl.nth(index).cast(pl.String))
            for index, kind in enumerate(schema.dtypes())
            if not kind.is_nested() and kind not in (pl.Binary, pl.Duration)
        ).collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise DataError(f"it is a damaged Parquet file ({error}); download it again") from None
    return Cells(blob.name, frame.with_row_index(LINE, 1), named=True)


def _workbook(blob: Blob) -> list[Cells]:
    import fastexcel

    grids = []
    try:
        book = fastexcel.read_excel(blob.raw)
        for sheet in book.sheet_names:
            loaded = book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes="string")
            _check_size(loaded.height, loaded.width)
            if loaded.height and loaded.width:
                frame = loaded.to_polars().select(_stripped(pl.all())).with_row_index(LINE, 1)
                if len(frame := _without_blank_rows(frame)):
                    grids.append(Cells(f"{blob.name}, sheet {sheet}", frame, sheet=sheet))
    except fastexcel.FastExcelError as error:
        cause = str(error).splitlines()[0]
        raise DataError(f"it is not a readable workbook ({cause}); save it as CSV") from None
    if not grids:
        raise DataError("it is empty")
    return grids


def _json(name: str, text: str) -> Cells:
    rows, titles = json_table(text)
    names = list(dict.fromkeys(name for row in rows for name in row))
    _check_size(len(rows), len(names))
    frame = pl.DataFrame(
        {
            name: [None if (c := row.get(name)) is None else str(c) for row in rows]
            for name in names
        },
        schema=dict.fromkeys(names, pl.String),
    )
    frame = frame.select(_stripped(pl.all())).with_row_index(LINE, 1)
    return Cells(name, frame, named=True, titles=titles)


def _xml(name: str, text: str) -> Cells:
    rows = document_rows(text)
    value = "price" if any("price" in row for row in rows) else "quantity"
    schema = {
        **dict.fromkeys(("first_s", "minutes", "steps"), pl.Int64),
        **dict.fromkeys((*TRAITS, "unit", value), pl.String),
    }
    frame = pl.DataFrame([row for row in rows if value in row], schema)
    return Cells(name, frame.with_row_index(LINE, 1), named=True)


def _without_comments(text: str, header_row: int | None) -> tuple[str, tuple[str, ...]]:
    """Blank the lines above the table, whose commas and quotes mean nothing; keep their words."""
    if header_row:
        *above, rest = text.split("\n", header_row - 1)
    else:
        opening = re.match(r'(?:(?:"?(?:#|//).*|[ \t]*)\n)*', text)
        *above, rest = text.split("\n", opening[0].count("\n") if opening else 0)
        # The last comment may be the header itself, if values follow it at once.
        if above and re.search(r'^"?-?\d|\d[-/.:]\d', rest[:1000].partition("\n")[0]):
            rest = f"{above.pop()}\n{rest}"
    cells = [cell.strip('#/" ') for line in above for cell in re.split(r"[,;\t]", line)]
    return "\n" * len(above) + rest, tuple(filter(None, cells))


def _delimited(name: str, text: str, header_row: int | None) -> Cells:
    opening = text[:_SAMPLE_CHARS].lstrip()
    if not opening:
        raise NoTable("it is empty")
    if document := _JSON.match(text):
        return _json(name, text[document.end() :].rstrip("`\n "))
    if opening.startswith("<") and is_document(opening):
        return _xml(name, text)
    if opening.startswith(("<", "%PDF")):
        raise NoTable(
            "it is a web page, a PDF or XML other than ENTSO-E's, not a table. Download the data "
            "as CSV, or open the file in a spreadsheet and save it as xlsx"
        )
    stated = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE)
    if stated:
        text = text[stated.end() - 1 :]
    text, titles = _without_comments(text, header_row)
    text = _unwrapped(text)
    delimiter = stated[1] if stated else _delimiter(_sample(text))
    if len(text) < _SMALL_CHARS:
        return Cells(name, _small_frame(text, delimiter), delimiter, titles=titles)
    rows = _rows(text, delimiter)
    width = rows.select(pl.col("cells").list.len().max()).item()
    _check_size(len(rows), width)
    columns = (
        _stripped(pl.col("cells").list.get(index, null_on_oob=True)).alias(str(index))
        for index in range(width)
    )
    return Cells(name, _without_blank_rows(rows.select(LINE, *columns)), delimiter, titles=titles)


def _small_frame(text: str, delimiter: str) -> pl.DataFrame:
    """An archive may hold thousands of small files, and each Polars query costs a millisecond."""
    rows = [
        (line, *cells)
        for line, joined in _records(text, delimiter)
        if any(cells := [cell.strip(_SPACES) or None for cell in joined.split("\x00")])
    ]
    if not rows:
        raise DataError("it is empty")
    _check_size(len(rows), max(map(len, rows)) - 1)
    lines, *columns = zip_longest(*rows)
    series = [pl.Series(str(index), cells, pl.String) for index, cells in enumerate(columns)]
    return pl.DataFrame([pl.Series(LINE, lines, pl.UInt32), *series])


def _without_blank_rows(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.filter(pl.any_horizontal(pl.exclude(LINE).is_not_null()))


def _sample(text: str) -> list[str]:
    lines = text[:_SAMPLE_CHARS].lstrip("\n").split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    return [line for line in lines if line.strip()]


def _unwrapped(text: str) -> str:
    """Undo the quotes a spreadsheet puts round each line of a file it opened as one column."""
    whole_line = re.compile(r'^"((?:[^"\n]|"")*+)"[;,\t]*$', re.MULTILINE)
    sample = _sample(text)
    inner = [match[1] for line in sample if (match := whole_line.match(line))]
    if sum(any(mark in line for mark in _DELIMITERS) for line in inner) < 0.8 * len(sample):
        return text
    return whole_line.sub(lambda match: match[1].replace('""', '"'), text)


def _delimiter(lines: list[str]) -> str:
    """The mark that is on most lines. Commas also mark decimals, so they lose a near tie."""
    bare = [re.sub(r'"[^"]*"', "_", line).rstrip(";\t ") for line in lines]
    if _is_one_column(lines):
        return ";"
    found = Counter(mark for line in bare for mark in _DELIMITERS if mark in line)
    if all("," in line for line in bare if "|" in line):
        found["|"] = 0  # a part of names such as BZN|FI
    most = max(found.values(), default=0)
    return next(mark for mark in _DELIMITERS if found[mark] >= 0.6 * most) if most else ","


def _is_one_column(lines: list[str]) -> bool:
    """Whether lines such as `12,5` are one number each: no heading or row number says otherwise."""
    numbers = [index for index, line in enumerate(lines) if _LONE_NUMBER.fullmatch(line)]
    if 5 * len(numbers) < 4 * len(lines) or not numbers:
        return False
    firsts = [int(re.sub(r"\D", "", lines[index].partition(",")[0])) for index in numbers]
    counting = sum(b == a + 1 for a, b in pairwise(firsts)) > len(firsts) / 2
    return not counting and not (numbers[0] and "," in lines[numbers[0] - 1])


def _rows(text: str, delimiter: str) -> pl.DataFrame:
    """`LINE` and a list of `cells`. Quotes that protect nothing are no reason for the slow way."""
    _check_size(text.count("\n"), 1)
    lines = pl.Series("cells", [text]).str.split("\n").explode()
    if '"' in text:
        mark = rf"\x{{{ord(delimiter):x}}}"
        cell = f'("[^"{mark}]*"|[^"{mark}]*)'
        if not lines.str.contains(f"^{cell}({mark}{cell})*$").all():
            return _quoted_rows(text, delimiter)
        lines = lines.str.replace_all('"', "", literal=True)
    return lines.str.split(delimiter).to_frame().with_row_index(LINE, 1)


def _quoted_rows(text: str, delimiter: str) -> pl.DataFrame:
    records, chunks = _records(text, delimiter), []
    while chunk := list(islice(records, _CHUNK_ROWS)):
        lines, joined = zip(*chunk, strict=True)
        cells = pl.Series(joined).str.split("\x00")
        chunks.append(pl.DataFrame({LINE: pl.Series(lines, dtype=pl.UInt32), "cells": cells}))
    return pl.concat(chunks)


def _records(text: str, delimiter: str) -> Iterator[tuple[int, str]]:
    """Each row's line and its cells, joined by a character that decoded text never holds."""
    lines = (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))
    reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for record in reader:
            if reader.line_num - line >= _MAX_LINES_IN_ROW:
                raise csv.Error
            yield line, "\x00".join(record)
            line = reader.line_num + 1
    except csv.Error:
        raise DataError(f"line {line} opens a quote that is not closed; remove it") from None
