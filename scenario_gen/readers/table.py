"""A file's plain table, for input that is not one series: case lists, scenarios and curves."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import polars as pl

from scenario_gen.errors import Ambiguous, DataError
from scenario_gen.readers.cells import LINE, Cells, read_cells
from scenario_gen.readers.clocks import named_clock
from scenario_gen.readers.files import find_files, unpack
from scenario_gen.readers.header import Sheet, find_table
from scenario_gen.readers.local_time import instants, second_passes
from scenario_gen.readers.names import choices, pick, quoted
from scenario_gen.readers.numbers import parse_numbers, unreadable
from scenario_gen.readers.stamps import parse_stamps


def read_table(
    path: Path,
    *,
    sheet: str | None = None,
    heading: Callable[[str], bool] | None = None,
    large: bool = False,
) -> pl.DataFrame:
    """The table in a CSV, TSV, Parquet or workbook file, which may be zipped.

    Titles, a row of units, blank rows and closing remarks are left out, and names are stripped.
    A column whose every cell is a number or blank becomes `Int64` or `Float64`, read in the file's
    own dialect. Other columns stay text. Blank cells are null. `heading` recognises a cell of the
    header, for a table whose other headings may be numbers. Where numbers are known to be `large`,
    the mark in "8,000" is one for thousands, if nothing else tells.
    """
    grids = [
        cells for blob in unpack(find_files(path.name, path.parent)) for cells in read_cells(blob)
    ]
    grids = pick_sheet(grids, sheet)
    if len(grids) > 1:
        raise DataError(
            f"{path.name} holds several tables: {choices([cells.name for cells in grids])}; "
            "save the one you mean as a file of its own"
        )
    table = find_table(grids[0], _line_with(grids[0], heading) if heading else None)
    frame = _without_remarks(table)
    if frame.is_empty():
        raise DataError(f"{path.name} has a header but no rows")
    return pl.DataFrame([_typed(frame, name, table, large) for name in table.columns])


def _line_with(cells: Cells, heading: Callable[[str], bool]) -> int | None:
    """The fullest of the first lines that hold such a heading."""
    rows = () if cells.named else cells.frame.head(50).iter_rows()
    found = [row for row in rows if any(heading(cell) for cell in row[1:] if cell)]
    return min(found, key=lambda row: row.count(None))[0] if found else None


def same_name(text: pl.Expr) -> pl.Expr:
    """What a name's spellings have in common, whatever their letter case or Unicode form."""
    plain = text.str.normalize("NFKC").str.to_uppercase().str.to_lowercase()
    return plain.str.replace_all(r"\s+", " ")


def one_spelling(names: pl.Series) -> pl.Series:
    """A column with each name spelt as where it first stands.

    >>> one_spelling(pl.Series(["Dry", "wet", "DRY"])).to_list()
    ['Dry', 'wet', 'Dry']
    """
    if names.dtype != pl.String:
        return names
    name = pl.col("name")
    distinct = names.drop_nulls().unique(maintain_order=True).to_frame("name")
    first = distinct.select(name.first().over(same_name(name)).str.normalize("NFC"))
    return names if first.equals(distinct) else names.replace(distinct["name"], first["name"])


def pick_sheet(grids: list[Cells], sheet: str | None) -> list[Cells]:
    """The grids of the named sheet, or all of them."""
    if sheet is None:
        return grids
    sheets = list(dict.fromkeys(cells.sheet for cells in grids if cells.sheet))
    if not sheets:
        raise DataError(f"`sheet` is set, but {grids[0].name} is not a workbook; remove it")
    tables = [cells.sheet for cells in grids if cells.sheet and min(cells.frame.shape) > 2]
    found = pick(sheet, sheets, "sheet", grids[0].name.partition(", sheet")[0], tables or sheets)
    return [cells for cells in grids if cells.sheet == found]


def _without_remarks(table: Sheet) -> pl.DataFrame:
    """Drop comments, a code fence, a row of totals and a closing line of prose."""
    frame, first = table.frame, table.columns[0]
    if frame.schema[first] != pl.String:
        return frame
    alone = pl.sum_horizontal(pl.col(table.columns).is_not_null()) == 1
    remark = alone & pl.col(first).str.contains(r"^(#|```|\D\S* \S+ \S+)")
    total = pl.col(first).str.contains(r"(?i)^(total|sum|summe):?$") & (
        pl.col(LINE) == pl.col(LINE).max()
    )
    return frame.filter(~(remark | total).fill_null(False))


def _typed(frame: pl.DataFrame, name: str, table: Sheet, large: bool) -> pl.Series:
    column = frame[name]
    if column.dtype != pl.String or unreadable(column).any():
        return column
    if (whole := column.cast(pl.Int64, strict=False)).null_count() == column.null_count():
        return whole
    try:
        numbers = parse_numbers(
            column,
            lambda row: f"{table.name}, line {frame[LINE][row]}",
            delimiter=table.delimiter,
            others=frame.get_columns(),
        )
    except Ambiguous as error:
        if large:
            return column.str.replace_all("[.,]", "").cast(pl.Float64, strict=False)
        raise DataError(
            f"{error.problem}; write it with no mark for thousands, or with a fourth decimal"
        ) from None
    return column if numbers.null_count() == len(numbers) else numbers


def parse_times(
    column: pl.Series,
    timezone: str | None,
    origin: str,
    *,
    within: pl.Series | None = None,
    date_order: str | None = None,
    order_is_a_key: bool = False,
) -> pl.Series:
    """A column of times in any spelling, as `Datetime("us", "UTC")`.

    Times without an offset are on the clock that the column's name states, or else on `timezone`.
    The hour that autumn repeats is told apart by the order of the rows that share a value of
    `within`, such as a scenario's number. `origin` names the file in messages, which
    suggest `date_order` only if `order_is_a_key` of the study.
    """

    def place(row: int) -> str:
        return f"{origin}, row {row + 1} of the data"

    if column.is_empty():
        return column.cast(pl.Datetime("us", "UTC"))
    zone = named_clock(column.name) or timezone
    try:
        stamps = parse_stamps(column, place, order=date_order, zone=zone)
    except Ambiguous as error:
        if order_is_a_key:
            raise
        raise DataError(f"{error.problem}; write the dates like 2024-01-31") from None
    utc_s, naive = stamps.wall_s - stamps.offset_s, np.isnan(stamps.offset_s)
    if naive.any():
        if zone is None:
            raise DataError(f"{origin}: the times have no UTC offset; set prices.timezone")
        first, last = instants(stamps.wall_s, zone)
        if (skipped := naive & np.isnan(first)).any():
            row = int(skipped.argmax())
            raise DataError(
                f"{place(row)}: the clock in {zone} skips {quoted(column[row])}; remove the row, "
                "or give times with a UTC offset"
            )
        group = np.zeros(len(column)) if within is None else within.rank("dense").fill_null(0)
        part = np.asarray(group, dtype=np.int64)
        repeated = np.flatnonzero(naive & (first != last))
        passes = _pass_numbers(stamps.wall_s[repeated], part[repeated])
        marks = np.zeros(len(column))
        marks[repeated] = passes
        later, _ = second_passes(stamps.wall_s, repeated, marks, part, place)
        later += np.flatnonzero(stamps.repeat).tolist()
        first[later] = last[later]
        if passes.max(initial=0) > 1:
            raise DataError(
                f"{place(int(repeated[passes.argmax()]))}: the clock shows this time twice that "
                "night, and more than two rows have it; give times with a UTC offset"
            )
        utc_s = np.where(naive, first, utc_s)
    return pl.Series(column.name, utc_s.astype(np.int64) * 10**6).cast(pl.Datetime("us", "UTC"))


def _pass_numbers(wall_s: np.ndarray, part: np.ndarray) -> np.ndarray:
    """How many earlier rows of the same part have each row's time."""
    rows = pl.DataFrame({"wall": wall_s, "part": part})
    return rows.select(pl.int_range(pl.len()).over("wall", "part")).to_series().to_numpy()
