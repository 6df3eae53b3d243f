from pathlib import Path
from typing import Any

import click

from sweep.cli import options


@click.command("scenarios")
@options.study
@click.option("--year", type=int, metavar="N", help="Only this year of the life.")
@options.to
@options.overrides
def command(study: Path, year: int | None, to: Path, overrides: dict[str, Any]) -> None:
    """Write the price paths that a study runs on."""
    from sweep.runs.exporting import export_chunks
    from sweep.runs.replay import each_path

    export_chunks(each_path(study, overrides, year), to)
    click.echo(f"Wrote {to}", err=True)
