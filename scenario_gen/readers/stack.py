"""Sheets with the same header, stacked, so that a year of daily files is read as one table."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Literal

import polars as pl

from scenario_gen.errors import DataError, NoTable
from scenario_gen.gaps import some
from scenario_gen.readers.cells import LINE, read_cells
from scenario_gen.readers.files import unpack
from scenario_gen.readers.header import Sheet, find_table
from scenario_gen.readers.keys import Keys
from scenario_gen.readers.names import named
from scenario_gen.readers.numbers import BLANK, Place
from scenario_gen.readers.table import pick_sheet

PART = "#part"
"""The column that holds each row's index into `Stack.parts`."""
_SAMPLE_ROWS = 300


@dataclass(frozen=True, eq=False)
class Layout:
    """What a publisher's files need said. A column is given as a pattern, as `named` takes it."""

    name: str
    columns: tuple[str, ...] = ()
    """The columns by which it is recognised."""
    caption: str = ""
    """A pattern that its titles, names or units must also hold."""
    timezone: str | Callable[[Stack], str | None] | None = None
    """The market's clock."""
    currency: str | None = None
    clock: str | Callable[[Stack], str] | None = None
    """The clock of its stamps, where that is not the market's and no heading states it."""
    time: str | None = None
    value: str | None = None
    """The price column. If several match, the study must choose."""
    nodes: tuple[str, ...] = ()
    keep: Mapping[str, str] = field(default_factory=dict)
    """By column, a pattern for the cells of the rows that count, if the column is there."""
    rank: str | None = None
    """A column that numbers the rows of one time and node. The lowest with a value counts."""
    date_order: Literal["day_first", "month_first"] | None = "day_first"
    decimal: Literal[".", ","] | None = None
    stamps: Literal["start", "end", "end_if_finer", "within_hour"] | None = None
    """What a stamp marks. `end_if_finer` is the start of an hour but the end of a shorter step."""
    counts_periods: bool = False
    """Whether hours are numbered from midnight straight through a clock change."""
    intervals_per_hour: int | None = None
    prepare: Callable[[Stack, Keys], Stack] | None = None
    """Whatever else turns its rows into an ordinary table."""
    version: Callable[[str], tuple[str, int] | None] | None = None
    """From a file's name, what it holds and in which version. The highest counts."""
    has_sessions: bool = False

    def recognises(self, sheet: Sheet) -> bool:
        caption = " ".join([*sheet.titles, *sheet.columns, *sheet.units.values()])
        return bool(re.search(self.caption, caption, re.IGNORECASE)) and all(
            named(pattern, sheet.columns) for pattern in self.columns
        )


PLAIN = Layout("plain table", date_order=None)


@dataclass(frozen=True, eq=False)
class StackedPart:
    name: str
    titles: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Stack:
    frame: pl.DataFrame
    """`LINE`, the named columns and `PART`."""
    parts: tuple[StackedPart, ...]
    layout: Layout
    delimiter: str | None
    units: dict[str, str]
    optional: bool
    """Whether it is only some of the sheets or members of a file, and so may not be data."""
    notes: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    """The text of footers and of other rows that are not data."""
    captions: tuple[str, ...] = ()
    """Those of the tables that stand below each other in it, if they are different series."""
    forecast_flags: tuple[str, ...] = ()
    """The columns that mark some of a series' rows as forecasts."""
    _samples: dict[str, pl.Series] = field(default_factory=dict, init=False)

    @property
    def name(self) -> str:
        return self.parts[0].name

    @property
    def titles(self) -> tuple[str, ...]:
        """What the file says of itself, above or below the table."""
        return self.parts[0].titles + self.remarks

    @cached_property
    def columns(self) -> list[str]:
        return [name for name in self.frame.columns if not name.startswith("#")]

    @cached_property
    def worded(self) -> dict[str, None]:
        """The columns that may hold something other than bare numbers, in order."""
        return dict.fromkeys(name for name in self.columns if not self._is_numbers(name))

    def _is_numbers(self, column: str) -> bool:
        cells = self.sample(column).str.replace(",", ".", literal=True)
        return len(cells) > 0 and not cells.cast(pl.Float64, strict=False).has_nulls()

    @property
    def place(self) -> Place:
        part, line, parts = self.frame[PART], self.frame[LINE], self.parts
        return lambda row: f"{parts[part[int(row)]].name}, line {line[int(row)]}"

    def sample(self, column: str) -> pl.Series:
        """Cells that are not blank, from all over a column, as text."""
        if column not in self._samples:
            cells = self.frame[column].drop_nulls()
            spread = cells.gather_every(len(cells) // _SAMPLE_ROWS + 1)
            text = pl.concat([cells.head(30), spread]).cast(pl.String)
            self._samples[column] = text.filter(~text.str.contains(BLANK))
        return self._samples[column]

    def label(self, column: str) -> str:
        """All that the header says of a column."""
        return f"{column} {self.units.get(column, '')}".strip()


def mostly(flags: pl.Series) -> bool:
    return 2 * flags.sum() >= len(flags) > 0


def load_stacks(
    paths: Sequence[Path], source: Keys, layouts: Sequence[Layout]
) -> tuple[list[Stack], list[str]]:
    """The tables in some files, and a note on each archive member that holds none."""
    alike: dict[tuple[Hashable, bool], list[Sheet]] = defaultdict(list)
    passed_over: list[DataError] = []
    for blob in unpack(paths):
        try:
            grids = pick_sheet(read_cells(blob, source.encoding, source.header_row), source.sheet)
            sheets = [find_table(cells, source.header_row) for cells in grids]
        except DataError as error:
            data = re.search(r"(?i)\.(csv|tsv|xml|xlsx?|parquet|gz|\d)$", blob.name)
            if not blob.packed or (data and not isinstance(error, NoTable)):
                raise
            passed_over.append(error)
            continue
        for found in sheets:
            alike[_likeness(found), blob.packed or len(sheets) > 1].append(found)
    if not alike:
        raise passed_over[0]
    stacks = [_stacked(sheets, layouts, key[1]) for key, sheets in alike.items()]
    return _latest_versions(stacks), [
        f"Passed over {re.split(r'; |[.] ', str(error))[0]}." for error in passed_over
    ]


def _likeness(sheet: Sheet) -> Hashable:
    """What sheets must share to be read in one way. Titles may differ in their dates."""
    titles = re.sub(r"(?<![+-])\b\d+", "", " ".join(sheet.titles))
    schema = tuple(sheet.frame.schema.items())
    return schema, sheet.delimiter, sheet.decimal_commas, tuple(sheet.units.items()), titles


def _stacked(sheets: list[Sheet], layouts: Sequence[Layout], optional: bool) -> Stack:
    first = sheets[0]
    part = pl.DataFrame({"rows": [len(sheet.frame) for sheet in sheets]}).with_row_index(PART)
    index = part.filter(pl.col("rows") > 0).select(pl.col(PART).repeat_by("rows").explode())
    return Stack(
        frame=pl.concat([sheet.frame for sheet in sheets], rechunk=True).hstack(index),
        parts=tuple(StackedPart(sheet.name, sheet.titles) for sheet in sheets),
        layout=next((layout for layout in layouts if layout.recognises(first)), PLAIN),
        delimiter=first.delimiter,
        units=first.units,
        optional=optional,
    )


def _latest_versions(stacks: list[Stack]) -> list[Stack]:
    """Drop the rows of each file that a higher version replaces."""
    versions = [
        [stack.layout.version(part.name) for part in stack.parts] if stack.layout.version else []
        for stack in stacks
    ]
    highest = dict(sorted(found for of_stack in versions for found in of_stack if found))
    kept = []
    for stack, of_stack in zip(stacks, versions, strict=True):
        if old := [i for i, found in enumerate(of_stack) if found and found[1] < highest[found[0]]]:
            note = f"A higher version replaces {some([stack.parts[i].name for i in old])}."
            stack = replace(
                stack, frame=stack.frame.filter(~pl.col(PART).is_in(old)), notes=(note,)
            )
        kept.append(stack)
    return kept
