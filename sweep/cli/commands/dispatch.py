from pathlib import Path

import click

from sweep.cli import options


@click.command("dispatch")
@options.folder
@click.option("--case", "case_id", required=True, metavar="ID", help="As `sweep show` lists it.")
@click.option("--path", default=0, show_default=True, metavar="N", help="The path, from 0.")
@click.option("--year", default=1, show_default=True, metavar="N", help="The year of the life.")
@click.option("--by", type=click.Choice(["day", "month"]), help="Sum money and average the rest.")
@options.code
@options.to
def command(
    folder: Path,
    case_id: str,
    path: int,
    year: int,
    by: str | None,
    code: tuple[str, ...],
    to: Path,
) -> None:
    """Write one case's bids, flows and state of charge, step by step."""
    from sweep.runs.exporting import check_target, export
    from sweep.runs.run import open_run

    check_target(to)
    export(open_run(folder).dispatch(case_id, path, year, by=by, code=code), to)
    click.echo(f"Wrote {to}", err=True)
