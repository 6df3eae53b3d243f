"""What the commands that analyse a run share: their options, their input and their output."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from sweep.cli.terminal import Format, print_notes, print_text
from sweep.study.errors import InputError

if TYPE_CHECKING:
    import polars as pl

    from sweep.runs.run import Run

where = click.option(
    "--where", multiple=True, metavar="CONDITION", help="Keep cases such as duration_h=2,4."
)
to = click.option(
    "--to",
    metavar="FILE",
    type=click.Path(path_type=Path),
    help="Also save the whole table, as .parquet, .csv or .xlsx.",
)
case = click.option(
    "--case", metavar="ID", help="As `sweep show` lists it; by default the best choice."
)


def finished_run(folder: Path) -> Run:
    """A run with at least one finished case."""
    from sweep.runs.run import open_run

    run = open_run(folder)
    if not run.ledger.finished_rows:
        raise InputError(f"{folder} has no finished case yet; carry on with `sweep resume`")
    return run


def save(table: pl.DataFrame, file: Path | None) -> None:
    if file is not None:
        from sweep.runs.exporting import export

        export(table, file)


def figure_format(column: str) -> Format:
    """How to print a figure's values, and differences between them."""
    from sweep.analysis.figures import is_rate

    if column.endswith("_chance"):
        return chance
    return "{:.2%}".format if is_rate(column) else amount


def amount(value: float) -> str:
    return f"{value + 0.0:,.{0 if abs(value) >= 1000 else 2}f}"


def chance(value: float) -> str:
    """A zero is starred, for `print_caveats` to say what it covers."""
    return f"{value:.{1 if abs(value) >= 0.001 else 4}%}" if value else "0.0%*"


def money_in(run: Run) -> str:
    """The end of a title, which names the currency."""
    from sweep.analysis.figures import currency

    return f"; money in {label}" if (label := currency(run)) else ""


def print_caveats(run: Run, *shown: pl.Series, notes: Iterable[str] = ()) -> None:
    """What ends every analysis. `shown` are the chances that it printed, and `notes` its own."""
    from sweep.analysis.figures import range_covers

    if any((chances == 0).any() for chances in shown):
        print_text(f"* On none of the paths, which cover only {range_covers(run.study)}.")
    print_notes([*notes, *run.caveats()])
