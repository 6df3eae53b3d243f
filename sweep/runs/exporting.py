"""Writing a table as Parquet, CSV or a workbook, by the file's ending."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
import polars.selectors as cs

from sweep.runs.sheets import add_sheet, new_book, write_table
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
    rows = table.select(pl.len()).collect().item()
    if rows > SHEET_ROWS:
        raise InputError(
            f"the table has {rows:,} rows, and a sheet holds {SHEET_ROWS:,}; use .parquet or .csv"
        )
    with new_book(file, row_by_row=True) as book:
        write_table(book, add_sheet(book), _with_text_times(table))


_WRITERS: dict[str, Callable[[pl.LazyFrame, Path], None]] = {
    ".parquet": _parquet,
    ".csv": _csv,
    ".xlsx": _workbook,
}
