from pathlib import Path
from typing import Any

import click

from sweep.cli import options
from sweep.cli.ranking import TOP, print_ranking


@click.command("show")
@options.folder
@click.option("--by", metavar="FIGURE", help="Rank by this, such as npv or irr_q10.")
@click.option(
    "--where", multiple=True, metavar="CONDITION", help="Keep cases such as duration_h=2,4."
)
@click.option("--group-by", multiple=True, metavar="AXIS", help="Rank within each of its values.")
@click.option("--top", default=TOP, show_default=True, help="How many cases to show.")
def command(folder: Path, **choices: Any) -> None:
    """Rank a run's cases."""
    from sweep.runs.run import open_run

    print_ranking(open_run(folder), **choices)
