from pathlib import Path
from typing import Any

import click

from sweep.cli import options
from sweep.cli.ranking import launch_and_rank


@click.command("resume")
@options.folder
@options.workers
@options.address
@options.code
@click.option(
    "--time-limit-s",
    type=float,
    metavar="SECONDS",
    help="Replace solver.time_limit_s, and solve again the rows that a lower limit stopped short.",
)
def command(folder: Path, **settings: Any) -> None:
    """Carry on from a run folder alone, retrying what failed."""
    from sweep.launch.start import as_launch_command, resume

    with as_launch_command():
        launch_and_rank(lambda: resume(folder, progress=True, **settings))
