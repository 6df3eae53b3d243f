import shlex
from pathlib import Path
from typing import Any

import click

from sweep.cli.reading_options import reading_options
from sweep.examples import catalogue


class _WithExamples(click.Command):
    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Examples"):
            formatter.write_dl(list(catalogue().items()))


@click.command("init", cls=_WithExamples)
@click.argument("example", required=False)
@click.argument("folder", metavar="[DIR]", required=False)
@click.option("--prices", metavar="FILE", help="Write a study for this price file instead.")
@reading_options
def command(example: str | None, folder: str | None, **reading: Any) -> None:
    """Write a commented DIR/study.toml that runs as it is.

    The options after --prices say how to read that file, as they do for `sweep inspect`.
    """
    from sweep.examples.scaffold import init

    looks_like_folder = example and (reading["prices"] or Path(example).name != example)
    if folder is None and looks_like_folder and example not in catalogue():
        example, folder = None, example
    study = shlex.quote(str(init(example, folder or ".", **reading)))
    click.echo(f"Wrote {study}. Next: sweep run {study}")
