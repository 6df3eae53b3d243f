from pathlib import Path
from typing import Any

import click

from sweep.cli import analysis, options
from sweep.cli.ranking import TOP, print_choices, print_ranking
from sweep.study.errors import InputError


@click.command("show")
@options.folder
@click.option("--by", metavar="FIGURE", help="Rank by this, such as npv or irr_q10.")
@analysis.where
@click.option("--group-by", multiple=True, metavar="AXIS", help="Rank within each of its values.")
@click.option("--top", default=TOP, show_default=True, help="How many cases to show.")
@click.option("--choices", is_flag=True, help="Rank choices, averaged over the assumptions.")
def command(folder: Path, choices: bool, group_by: tuple[str, ...], **asked: Any) -> None:
    """Rank a run's cases."""
    from sweep.runs.run import open_run

    if not choices:
        print_ranking(open_run(folder), group_by=group_by, **asked)
    elif group_by:
        raise InputError("--group-by ranks cases, not choices; use --where with --choices")
    else:
        print_choices(analysis.finished_run(folder), **asked)
