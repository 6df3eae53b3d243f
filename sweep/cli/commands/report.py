from pathlib import Path

import click

from sweep.cli import analysis, options
from sweep.cli.terminal import plain


@click.command("report")
@options.folder
@click.option(
    "--to",
    metavar="FILE",
    type=click.Path(path_type=Path),
    help="An .html file; by default, report.html in the run folder.",
)
@analysis.where
@click.option("--case", metavar="ID", help="Report on this case instead of the best choice.")
def command(folder: Path, to: Path | None, where: tuple[str, ...], case: str | None) -> None:
    """Write a run's findings as one HTML file that works offline."""
    from sweep.reporting import report

    click.echo(f"Wrote {plain(report(folder, to, where=where, case=case))}")
