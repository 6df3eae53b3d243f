from pathlib import Path

import click

from sweep.cli import options
from sweep.cli.terminal import print_notes


@click.command("export")
@options.folder
@click.option(
    "--table",
    type=click.Choice(["results", "summary", "years"]),
    default="results",
    show_default=True,
)
@options.to
def command(folder: Path, table: str, to: Path) -> None:
    """Write a run's results, summary or years to a file."""
    from sweep.runs.exporting import check_target, export
    from sweep.runs.run import open_run

    check_target(to)
    run = open_run(folder)
    export(run.scan(table), to)
    print_notes(run.caveats(), err=True)
    click.echo(f"Wrote {to}", err=True)
