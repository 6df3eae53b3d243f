"""`sweep inspect`: show how a data file is read."""

from __future__ import annotations

import json
from collections.abc import Iterator
from datetime import datetime
from typing import TYPE_CHECKING, Any

import click

from sweep.cli.reading_options import reading_options

if TYPE_CHECKING:
    from sweep.planning.inspection import Inspection


@click.command("inspect")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@reading_options
@click.option("--json", "as_json", is_flag=True, help="Print JSON, with times in UTC.")
def command(files: tuple[str, ...], as_json: bool, **keys: Any) -> None:
    """Show how a data file is read.

    Several files, or a glob, are joined. Each option is a key of a series in a study.
    """
    from scenario_gen.readers.names import printable
    from sweep.planning.inspection import inspect

    found = inspect(files, **keys)
    if as_json:
        click.echo(json.dumps(found.to_dict(), indent=2))
        return
    for label, text in _lines(found):
        click.echo(f"{label:<10}{printable(text)}")


def _lines(found: Inspection) -> Iterator[tuple[str, str]]:
    from scenario_gen.gaps import count, duration, local_time, some
    from scenario_gen.readers.units import is_price

    def local(time: str) -> str:
        seconds = int(datetime.fromisoformat(time).timestamp())
        return local_time(seconds, found.timezone or found.file_timezone or "UTC")

    yield "Layout", found.layout
    yield "Column", found.column
    if len(found.columns) > 1:
        yield "Columns", some(sorted(found.columns, key=lambda name: not is_price(name)), 20)
    if found.node:
        yield "Node", found.node
    if len(found.nodes) > 1:
        yield "Nodes", some(found.nodes, 20)
    yield "Unit", found.unit or "not stated; a study takes prices as per MWh"
    if found.currency:
        yield "Currency", found.currency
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
