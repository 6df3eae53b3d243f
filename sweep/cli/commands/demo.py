from pathlib import Path

import click

from sweep.cli.ranking import launch_and_rank


@click.command("demo")
@click.option(
    "--out",
    metavar="DIR",
    default="runs/demo",
    show_default=True,
    type=click.Path(path_type=Path),
    help="The run folder.",
)
def command(out: Path) -> None:
    """Run a shipped study on made-up prices."""
    from sweep.examples.scaffold import demo

    launch_and_rank(lambda: demo(out, progress=True))
