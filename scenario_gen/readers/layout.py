"""What a publisher's files need said on top of the general reader."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from scenario_gen.readers.header import Sheet
from scenario_gen.readers.names import fold

if TYPE_CHECKING:
    from scenario_gen.readers.source import Source
    from scenario_gen.readers.stack import Stack


@dataclass(frozen=True, eq=False)
class Layout:
    """A column is given as a pattern for its whole name, in lower-case letters and digits alone."""

    name: str
    columns: tuple[str, ...] = ()
    """The columns by which it is recognised."""
    caption: str = ""
    """A pattern that its titles, names or units must also hold."""
    timezone: str | Callable[[Stack], str | None] | None = None
    """The market's clock."""
    clock: str | None = None
    """The clock of its stamps, where that is not the market's and no heading states it."""
    time: str | None = None
    value: str | None = None
    """The price column. If several match, the study must choose."""
    nodes: tuple[str, ...] = ()
    keep: Mapping[str, str] = field(default_factory=dict)
    """By column, a pattern for the cells of the rows that count, if the column is there."""
    date_order: Literal["day_first", "month_first"] | None = None
    decimal: Literal[".", ","] | None = None
    stamps: Literal["start", "end", "end_if_finer", "within_hour"] | None = None
    """What a stamp marks. `end_if_finer` is the start of an hour but the end of a shorter step."""
    counts_periods: bool = False
    """Whether hours are numbered from midnight straight through a clock change."""
    intervals_per_hour: int | None = None
    prepare: Callable[[Stack, Source], Stack] | None = None
    """Whatever else turns its rows into an ordinary table."""
    version: Callable[[str], tuple[str, int] | None] | None = None
    """From a file's name, what it holds and in which version. The highest counts."""
    has_sessions: bool = False

    def recognises(self, sheet: Sheet) -> bool:
        caption = " ".join([*sheet.titles, *sheet.columns, *sheet.units.values()])
        return bool(re.search(self.caption, caption, re.IGNORECASE)) and all(
            named(pattern, sheet.columns) for pattern in self.columns
        )


PLAIN = Layout("plain table")


def named(pattern: str | None, names: Sequence[str]) -> list[str]:
    """The names that a layout's pattern stands for."""
    return [name for name in names if pattern and re.fullmatch(pattern, fold(name))]
