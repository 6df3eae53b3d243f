from pathlib import Path
from typing import Any

import click

from sweep.cli import analysis, options
from sweep.cli.terminal import print_notes, print_table

_MOST_ROWS = 50


@click.command("frontier")
@options.folder
@click.option("--by", metavar="FIGURE", help="The return, such as npv.")
@click.option("--risk", metavar="FIGURE", help="The risk, such as loss_chance or npv_q10.")
@analysis.where
@analysis.to
def command(folder: Path, to: Path | None, **choices: Any) -> None:
    """List the cases that no other beats on both return and risk."""
    from sweep.analysis.frontier import frontier
    from sweep.analysis.selection import cases
    from sweep.analysis.shared_paths import shared_note

    run = analysis.finished_run(folder)
    table = frontier(run, **choices)
    analysis.save(table, to)
    efficient = table.filter("on_frontier").drop("on_frontier")
    measures = [name for name in efficient.columns[1:] if name not in run.axes]
    title = f"{efficient.height:,} of {table.height:,} cases on the frontier, best return first"
    formats = {name: analysis.figure_format(name) for name in measures}
    print_table(efficient.head(_MOST_ROWS), title + analysis.money_in(run), formats)
    if efficient.height > _MOST_ROWS:
        print_notes([f"These are the first {_MOST_ROWS}; --to FILE saves them all."])
    chances = (efficient[name] for name in measures if name.endswith("_chance"))
    analysis.print_caveats(run, *chances, notes=shared_note(run, cases(run, choices["where"])))
