"""Printing tables and remarks. Text from a study or a file is shown, never interpreted."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from sweep.cli.fitting import TextColumn, fitted

if TYPE_CHECKING:
    import polars as pl

Format = Callable[[Any], str]
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_RATE = re.compile(r"(equity_|project_|m)?irr(_|$)|\w+_chance$|perfect_share$")


def plain(text: object) -> str:
    """Text with the control characters that a terminal would obey spelt out."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], str(text))


def number(value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value + 0.0:.6g}"


def percent(value: float) -> str:
    return f"{value:.1%}"


def print_table(
    frame: pl.DataFrame,
    title: str | None = None,
    formats: Mapping[str, Format] | None = None,
    keys: int = 1,
    optional: Sequence[str] = (),
) -> None:
    """Print to stdout. Rates are in percent unless `formats` has a column's own function.

    Piped output has every column on one line. To fit a terminal, headings fold, and then the
    `optional` columns go, in order. If that is not enough, the table is stacked in parts that each
    repeat the first `keys` columns. No figure is ever cut.
    """
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    columns = []
    for name, dtype in frame.schema.items():
        usual = percent if dtype.is_float() and _RATE.match(name) else number
        shown = (formats or {}).get(name, usual)
        cells = ["–" if value is None else plain(shown(value)) for value in frame[name]]
        columns.append(TextColumn(name, plain(name), cells, dtype.is_numeric()))
    parts, dropped = fitted(columns, _width(), keys, optional)
    if title:
        print_text(title)
    for at, part in enumerate(parts):
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for column in part:
            table.add_column(Text(column.heading), justify="right" if column.numeric else "left")
        for row in zip(*(column.cells for column in part), strict=True):
            table.add_row(*map(Text, row))
        if at:
            click.echo()
        Console(width=10_000, highlight=False).print(table)
    if dropped:
        print_text(f"Left out to fit: {', '.join(dropped)}. Piped output has every column.")


def print_text(text: str, err: bool = False) -> None:
    """A terminal would break a long line anywhere, so there it is broken between words."""
    lines = plain(text).split("\n")
    if width := _width(err):
        fill = partial(textwrap.fill, width=width, break_long_words=False, break_on_hyphens=False)
        lines = list(map(fill, lines))
    click.echo("\n".join(lines), err=err)


def print_notes(notes: Iterable[str], err: bool = False) -> None:
    for note in notes:
        print_text(f"Note: {note}", err)


def is_piped() -> bool:
    return _width() is None


def _width(err: bool = False) -> int | None:
    """The terminal's width; None where output is piped."""
    from rich.console import Console

    terminal = Console(stderr=err)
    return terminal.width if terminal.is_terminal else None
