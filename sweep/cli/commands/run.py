from pathlib import Path
from typing import Any

import click

from sweep.cli import options
from sweep.cli.ranking import launch_and_rank


@click.command("run")
@options.study
@click.option(
    "--out",
    metavar="DIR",
    type=click.Path(path_type=Path),
    help="The run folder; by default runs/NAME beside the study.",
)
@options.workers
@options.address
@options.overrides
def command(study: Path, out: Path | None, **settings: Any) -> None:
    """Run whatever of a study its folder does not hold yet."""
    from sweep.launch.start import as_launch_command, run

    with as_launch_command():
        launch_and_rank(lambda: run(study, out, progress=True, **settings))
