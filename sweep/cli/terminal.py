"""Printing tables and remarks. Text from a study or a file is shown, never interpreted."""

from __future__ import annotations

import re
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

    No figure is ever cut short: a table too wide for the terminal runs over instead.
    """
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    cells = []
    for name, dtype in frame.schema.items():
        table.add_column(Text(plain(name)), justify="right" if dtype.is_numeric() else "left")
        usual = percent if dtype.is_float() and _RATE.match(name) else number
        shown = (formats or {}).get(name, usual)
        cells.append([Text("–" if value is None else plain(shown(value))) for value in frame[name]])
    for row in zip(*cells, strict=True):
        table.add_row(*row)
    if title:
        click.echo(plain(title))
    Console(width=10_000, highlight=False).print(table)


def print_notes(notes: Iterable[str], err: bool = False) -> None:
    for note in notes:
        click.echo(f"Note: {plain(note)}", err=err)
