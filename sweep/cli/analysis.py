"""What the commands that analyse a run share: their options, their input and their output."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from sweep.cli.terminal import Format
from sweep.errors import InputError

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


def finished_run(folder: Path) -> Run:
    """A run with at least one finished case."""
    from sweep.runs.run import open_run

    run = open_run(folder)
    if not run.ledger.finished_rows:
        raise InputError(f"{folder} has no finished case yet; carry on with `sweep resume`")
    return run


def save(table: pl.DataFrame, file: Path | None) -> None:
    if file is not None:
        from sweep.exporting import export

        export(table, file)


def figure_format(column: str) -> Format:
    """How to print a figure's values, and differences between them."""
    if column.startswith(("irr", "mirr", "equity_irr", "loss_chance", "perfect_share")):
        return lambda value: f"{value:.2%}"
    return lambda value: f"{value + 0.0:,.{0 if abs(value) >= 1000 else 2}f}"
