from pathlib import Path

import click

from sweep.cli import options
from sweep.cli.ranking import launch_and_rank


@click.command("resume")
@options.folder
@options.workers
@options.address
def command(folder: Path, workers: int | None, address: str | None) -> None:
    """Carry on from a run folder alone, retrying what failed."""
    from sweep.launch.start import resume

    launch_and_rank(lambda: resume(folder, workers=workers, address=address, progress=True))
