"""Writing a table as Parquet, CSV or a workbook, by the file's ending."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from math import isfinite
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl
import polars.selectors as cs

from sweep.runs.spool import Spool
from sweep.study.errors import InputError, RunError

SHEET_ROWS = 1_048_575
_ISO = "%Y-%m-%dT%H:%M:%S"
# Where a cell could start: some spreadsheets split a CSV at semicolons or tabs, whatever it quotes.
_FORMULA = r"(^|[;\t\r\n])([ \"]*[=+\-@])"


def check_target(to: str | os.PathLike[str]) -> Path:
    file = Path(to)
    if file.suffix.lower() not in _WRITERS:
        raise InputError(f"cannot tell the format of {file}; end its name in {', '.join(_WRITERS)}")
    return file


def export(table: pl.DataFrame | pl.LazyFrame, to: str | os.PathLike[str]) -> None:
    """Write a table to a file.

    Args:
        table: Any Polars frame, such as `run.summary()` or `run.scan("results")`.
        to: The file, whose name ends in `.parquet`, `.csv` or `.xlsx`.

    >>> run = sweep.open_run("example/runs/study")  # made as in help(sweep)
    >>> sweep.export(run.summary().select("duration_h", "irr_mean"), "summary.csv")
    >>> from pathlib import Path
    >>> Path("summary.csv").read_text().splitlines()[0]
    'duration_h,irr_mean'
    """
    file = check_target(to)
    with replacing(file) as temporary:
        _WRITERS[file.suffix.lower()](table.lazy(), temporary)


def export_chunks(chunks: Iterable[pl.DataFrame], to: str | os.PathLike[str]) -> None:
    """Write a table that comes in chunks, holding only one of them at a time."""
    check_target(to)
    with TemporaryDirectory(prefix="sweep-") as scratch:
        spool = Spool(Path(scratch) / "chunks")
        try:
            for chunk in chunks:
                spool.add(chunk)
        except OSError as error:
            raise RunError(f"cannot write to {scratch}: {error}") from None
        export(spool.scan(), to)


@contextmanager
def replacing(file: Path) -> Iterator[Path]:
    """A temporary file that takes `file`'s place once whole, so a failure loses nothing."""
    temporary = file.with_name(f".{file.name}.{os.getpid()}.writing")
    try:
        if file.is_dir():
            raise InputError(f"{file} is a folder; give a file's name")
        file.parent.mkdir(parents=True, exist_ok=True)
        temporary.touch()
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror}") from None
    try:
        yield temporary
        temporary.replace(file)
    except (OSError, pl.exceptions.ComputeError) as error:
        raise RunError(f"cannot write {file}: {error}") from None
    finally:
        temporary.unlink(missing_ok=True)


def _parquet(table: pl.LazyFrame, file: Path) -> None:
    table.sink_parquet(file)


def _with_text_times(table: pl.LazyFrame) -> pl.LazyFrame:
    """A sheet knows no time zones, so times go in as ISO 8601 text rather than lose theirs."""
    return table.with_columns(
        cs.datetime(time_zone="*").dt.convert_time_zone("UTC").dt.strftime(f"{_ISO}Z"),
        cs.datetime(time_zone=None).dt.strftime(_ISO),
    )


def _csv(table: pl.LazyFrame, file: Path) -> None:
    # A spreadsheet would run such text as a formula; after an apostrophe it shows it.
    texts = cs.string(include_categorical=True) | cs.enum()
    table = table.with_columns(texts.cast(pl.String).str.replace_all(_FORMULA, "${1}'${2}"))
    _with_text_times(table).rename(lambda name: re.sub(_FORMULA, r"\1'\2", name)).sink_csv(file)


def _workbook(table: pl.LazyFrame, file: Path) -> None:
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    rows = table.select(pl.len()).collect().item()
    if rows > SHEET_ROWS:
        raise InputError(
            f"the table has {rows:,} rows, and a sheet holds {SHEET_ROWS:,}; use .parquet or .csv"
        )
    table = _with_text_times(table)
    options = {
        "constant_memory": True,
        "strings_to_formulas": False,
        "strings_to_urls": False,
        "default_date_format": "yyyy-mm-dd",
    }
    try:
        with Workbook(file, options) as workbook:
            sheet = workbook.add_worksheet()
            sheet.add_write_handler(str, _write_text)
            sheet.add_write_handler(float, _write_infinite)
            sheet.freeze_panes(1, 0)
            for column, name in enumerate(table.collect_schema().names()):
                sheet.set_column(column, column, max(len(name), 18) + 2)
                sheet.write(0, column, name)
            number = 0
            for chunk in table.collect_batches():
                for row in chunk.iter_rows():
                    sheet.write_row(number := number + 1, 0, row)
    except FileCreateError as error:
        raise OSError(str(error)) from None


def _write_text(sheet: Any, row: int, column: int, text: str, *style: Any) -> Any:
    """Left to itself, XlsxWriter takes "{=1+1}" for a formula and "<r>…</r>" for its own XML."""
    if text.startswith("<r>") and text.endswith("</r>"):
        return sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    return sheet.write_string(row, column, text, *style)


def _write_infinite(sheet: Any, row: int, column: int, value: float, *style: Any) -> Any:
    return None if isfinite(value) else sheet.write_string(row, column, str(value), *style)


_WRITERS: dict[str, Callable[[pl.LazyFrame, Path], None]] = {
    ".parquet": _parquet,
    ".csv": _csv,
    ".xlsx": _workbook,
}
