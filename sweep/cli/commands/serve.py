from pathlib import Path

import click

from sweep.cli import options


@click.command("serve")
@click.argument("folder", metavar="[DIR]", default=".", type=click.Path(path_type=Path))
@click.option("--port", type=click.IntRange(0, 65535), default=0, help="By default a free one.")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@options.workers
def command(folder: Path, port: int, no_browser: bool, workers: int | None) -> None:
    """Make, run and read the studies under a folder, in the browser."""
    from sweep.app.server import serve

    serve(folder, port, not no_browser, workers)
