"""Arranging a table's columns so that its lines fit a terminal."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace

_BETWEEN = 2


@dataclass(frozen=True)
class TextColumn:
    name: str
    heading: str
    cells: Sequence[str]
    numeric: bool

    @property
    def width(self) -> int:
        from rich.cells import cell_len

        return max(
            cell_len(line) for text in (self.heading, *self.cells) for line in text.split("\n")
        )


def fitted(
    columns: Sequence[TextColumn], width: int | None, keys: int, optional: Sequence[str]
) -> tuple[list[list[TextColumn]], list[str]]:
    """The parts to print one below the other, and the names of the columns left out."""
    if width is None or _span(columns) <= width:
        return [list(columns)], []
    folded = [_folded(column, max(width // (keys + 1) - _BETWEEN, 12)) for column in columns]
    spare = [name for name in optional if name in {column.name for column in columns}]
    for count in range(len(spare) + 1):
        kept = [column for column in folded if column.name not in spare[:count]]
        if _span(kept) <= width:
            return [kept], spare[:count]
    parts = [folded[:keys]]
    for column in folded[keys:]:
        if len(parts[-1]) > keys and _span([*parts[-1], column]) > width:
            parts.append(folded[:keys])
        parts[-1].append(column)
    return parts, []


def _span(columns: Sequence[TextColumn]) -> int:
    return sum(column.width + _BETWEEN for column in columns) - _BETWEEN


def _folded(column: TextColumn, longest: int) -> TextColumn:
    """Long text on several lines, and the heading broken at its underscores to match."""
    cells = [
        cell if column.numeric or len(cell) <= longest else textwrap.fill(cell, longest)
        for cell in column.cells
    ]
    width = max(replace(column, heading="", cells=cells).width, 1)
    words = column.heading.replace("_", " ")
    return replace(column, heading=textwrap.fill(words, width, break_long_words=False), cells=cells)
