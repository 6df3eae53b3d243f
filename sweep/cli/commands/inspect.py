"""`sweep inspect`: show how a data file is read."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from datetime import datetime
from typing import TYPE_CHECKING, Any, TypeVar

import click

if TYPE_CHECKING:
    from sweep.inspection import Inspection

F = TypeVar("F", bound=Callable[..., Any])
_READING_OPTIONS = (
    click.option("--column", help="The column of values, where several could be."),
    click.option("--node", help="The hub or zone, where the file holds several."),
    click.option("--timezone", help="The market's clock, such as Europe/Berlin."),
    click.option("--file-timezone", help="The clock of the file's times, if it is another."),
    click.option("--sheet", help="The workbook's sheet."),
    click.option("--time-column", help="The column of dates or times."),
    click.option(
        "--date-order",
        type=click.Choice(["day_first", "month_first", "year_first"]),
        help="How to read a date such as 01/02/2024.",
    ),
    click.option(
        "--stamps", type=click.Choice(["start", "end"]), help="What a time marks of its interval."
    ),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    click.option(
        "--unit",
        type=click.Choice(["per_mwh", "per_kwh", "cents_per_kwh", "cents_per_mwh", "per_mw_block"]),
        help="The unit of the file's prices.",
    ),
)


def reading_options(function: F) -> F:
    """Add an option for each key that settles how a price file is read."""
    for option in reversed(_READING_OPTIONS):
        function = option(function)
    return function


@click.command("inspect")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@reading_options
@click.option("--session", type=click.IntRange(min=1), help="The OMIE intraday session.")
@click.option("--evening-before", is_flag=True, help="The session's hours of the evening before.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON, with times in UTC.")
def command(files: tuple[str, ...], as_json: bool, **keys: Any) -> None:
    """Show how a data file is read.

    Several files, or a glob, are joined. Where a message asks for a key such as `date_order`,
    give it here as an option: --date-order.
    """
    from scenario_gen.readers.names import printable
    from sweep.inspection import inspect

    found = inspect(files, **keys)
    if as_json:
        click.echo(json.dumps(found.to_dict(), indent=2))
        return
    for label, text in _lines(found):
        click.echo(f"{label:<10}{printable(text)}")


def _lines(found: Inspection) -> Iterator[tuple[str, str]]:
    from scenario_gen.gaps import count, duration, local_time, some

    def local(time: str) -> str:
        seconds = int(datetime.fromisoformat(time).timestamp())
        return local_time(seconds, found.timezone or found.file_timezone or "UTC")

    yield "Layout", found.layout
    yield "Column", found.column
    if len(found.columns) > 1:
        yield "Columns", some(found.columns, 20)
    if found.node:
        yield "Node", found.node
    if len(found.nodes) > 1:
        yield "Nodes", some(found.nodes, 20)
    yield "Unit", found.unit or "not stated; a study takes prices as per MWh"
    yield "Zone", found.timezone or "not stated; a study needs prices.timezone"
    if found.file_timezone != found.timezone:
        yield (
            "Times",
            f"read in {found.file_timezone}" if found.file_timezone else "with UTC offsets",
        )
    yield "Step", f"{found.step_minutes} minutes"
    yield "Span", f"{local(found.start)} to {local(found.end)}, {count(found.steps, 'step')}"
    gaps = [
        f"{local(g['start'])} ({duration(g['steps'] * found.step_minutes)})" for g in found.gaps
    ]
    listed = f"{count(found.missing, 'step')}: {some(gaps, total=found.gap_count)}"
    yield "Gaps", listed if gaps else "none"
    yield "Mean", f"{found.mean:,.6g}"
    yield "Lowest", f"{found.min:,.10g} at {local(found.min_time)}"
    yield "Highest", f"{found.max:,.10g} at {local(found.max_time)}"
    yield "Negative", f"{found.negative_hours:,.6g} h"
    for note in found.notes:
        yield "Note", note
