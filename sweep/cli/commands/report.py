from pathlib import Path

import click

from sweep.cli import options
from sweep.cli.terminal import plain


@click.command("report")
@options.folder
@click.option(
    "--to",
    metavar="FILE",
    type=click.Path(path_type=Path),
    help="An .html file; by default, report.html in the run folder.",
)
def command(folder: Path, to: Path | None) -> None:
    """Write a run's findings as one HTML file that works offline."""
    from sweep.reporting import report

    click.echo(f"Wrote {plain(report(folder, to))}")
