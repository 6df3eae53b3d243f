import shlex
from pathlib import Path
from typing import Any

import click

from sweep.examples import catalogue


class _WithExamples(click.Command):
    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Examples"):
            formatter.write_dl(list(catalogue().items()))


@click.command("init", cls=_WithExamples)
@click.argument("example", required=False)
@click.argument("folder", metavar="[DIR]", required=False)
@click.option("--prices", metavar="FILE", help="Write a study for this price file instead.")
@click.option("--column", help="With --prices: the price column, where several could be.")
@click.option("--node", help="With --prices: the hub or zone, where the file holds several.")
@click.option("--timezone", help="With --prices: the market's clock, where the file has none.")
def command(example: str | None, folder: str | None, **reading: Any) -> None:
    """Write a commented DIR/study.toml that runs as it is."""
    from sweep.examples.scaffold import init

    looks_like_folder = example and (reading["prices"] or Path(example).name != example)
    if folder is None and looks_like_folder and example not in catalogue():
        example, folder = None, example
    study = shlex.quote(str(init(example, folder or ".", **reading)))
    click.echo(f"Wrote {study}. Next: sweep run {study}")
