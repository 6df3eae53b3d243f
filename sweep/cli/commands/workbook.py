from pathlib import Path

import click

from sweep.cli import analysis, options
from sweep.cli.terminal import print_notes, print_text


@click.command("workbook")
@options.folder
@click.option(
    "--to", required=True, metavar="FILE", type=click.Path(path_type=Path), help="An .xlsx file."
)
@analysis.case
def command(folder: Path, to: Path, case: str | None) -> None:
    """Write one case as an Excel model with live formulas."""
    from sweep.analysis.cashflow import case_or_best, named_case
    from sweep.committee.excel.book import workbook

    run = analysis.finished_run(folder)
    case = case_or_best(run, case)
    workbook(run, to, case)
    print_notes(run.caveats(), err=True)
    print_text(f"Wrote {to}, of {named_case(run, case)}", err=True)
