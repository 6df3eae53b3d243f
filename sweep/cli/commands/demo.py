from pathlib import Path

import click

from sweep.cli.ranking import print_ranking
from sweep.cli.terminal import plain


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
    """Run a shipped study on made-up prices, and write its report."""
    from sweep.examples.scaffold import demo
    from sweep.reporting import FILE

    print_ranking(demo(out, progress=True))
    click.echo(f"The report is {plain(out / FILE)}; open it in a browser.", err=True)
