"""Printing tables and remarks. Text from a study or a file is shown, never interpreted."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    import polars as pl

Format = Callable[[Any], str]
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_RATE = re.compile(r"(equity_|m)?irr(_|$)|loss_chance$|perfect_share$")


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
    frame: pl.DataFrame, title: str | None = None, formats: Mapping[str, Format] | None = None
) -> None:
    """Print to stdout. Rates are in percent unless `formats` has a column's own function.

    No figure is ever cut short: on a narrow terminal headings fold, and then the table runs over.
    """
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    cells = []
    for name, dtype in frame.schema.items():
        usual = percent if dtype.is_float() and _RATE.match(name) else number
        shown = (formats or {}).get(name, usual)
        cells.append([Text("–" if value is None else plain(shown(value))) for value in frame[name]])
    names = list(map(plain, frame.columns))
    widths = [max(map(len, column), default=0) for column in cells]
    terminal = Console()
    if (
        terminal.is_terminal
        and sum(map(max, widths, map(len, names))) + 2 * len(names) > terminal.width
    ):
        names = list(map(_folded, names, widths))

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name, dtype in zip(names, frame.dtypes, strict=True):
        table.add_column(Text(name), justify="right" if dtype.is_numeric() else "left")
    for row in zip(*cells, strict=True):
        table.add_row(*row)
    if title:
        click.echo(plain(title))
    Console(width=10_000, highlight=False).print(table)


def _folded(name: str, width: int) -> str:
    """A heading broken at its underscores into lines of about that width."""
    lines = textwrap.wrap(name.replace("_", " "), max(width, 1), break_long_words=False)
    return "\n".join(lines)


def print_notes(notes: Iterable[str], err: bool = False) -> None:
    for note in notes:
        click.echo(f"Note: {plain(note)}", err=err)
