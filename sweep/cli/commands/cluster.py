import shlex
from pathlib import Path
from typing import Any

import click

from clusters.jobs import CPUS, DEADLINE_HOURS, HOURS, NODES
from sweep.cli import options
from sweep.cli.terminal import plain
from sweep.study.errors import InputError

_to = click.option(
    "--to",
    metavar="FILE",
    type=click.Path(path_type=Path),
    help="Write to this file instead of standard output.",
)
_nodes = click.option("--nodes", metavar="N", default=NODES, help="How many nodes solve.")
_cpus = click.option("--cpus", metavar="N", default=CPUS, help="The CPUs of each node.")


@click.group("cluster", context_settings={"show_default": True})
def command() -> None:
    """Write a Slurm script or a KubeRay manifest for a study."""


@command.command()
@options.study
@_to
@click.option(
    "--out",
    metavar="DIR",
    type=click.Path(path_type=Path),
    help="The run folder, on storage that outlasts the job; by default runs/NAME beside the study.",
)
@_nodes
@_cpus
@click.option("--hours", metavar="H", default=HOURS, help="The time until the job requeues.")
def slurm(study: Path, to: Path | None, **settings: Any) -> None:
    """Write a batch script that starts Ray and runs the study."""
    from sweep.launch.deploy import slurm_script

    _deliver(slurm_script(study, **settings), study, to, "Next: sbatch {}")


@command.command()
@options.study
@_to
@click.option(
    "--image",
    help="The container image, with this release in it; by default storage-sweep:VERSION.",
)
@_nodes
@_cpus
@click.option("--hours", metavar="H", default=DEADLINE_HOURS, help="The time until the job fails.")
def kubernetes(study: Path, to: Path | None, **settings: Any) -> None:
    """Write a KubeRay job, with a volume for its run folder."""
    from sweep.launch.deploy import kubernetes_manifest

    _deliver(kubernetes_manifest(study, **settings), study, to, "Next: follow the steps atop {}")


def _deliver(text: str, study: Path, to: Path | None, advice: str) -> None:
    from sweep.runs.exporting import replacing

    if to is None:
        click.echo(text, nl=False)
        return
    if to.exists() and to.samefile(study):
        raise InputError(f"{to} is the study itself; give another file")
    with replacing(to) as temporary:
        temporary.write_text(text, "utf-8", newline="\n")
    click.echo(plain(f"Wrote {to}. {advice.format(shlex.quote(str(to)))}"), err=True)
