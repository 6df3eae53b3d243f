import shlex
from pathlib import Path

import click

from sweep.cli import options
from sweep.cli.terminal import plain, print_table


@click.command("status")
@options.folder
def command(folder: Path) -> None:
    """Show a run's progress and failures. Exits with 1 if any case failed."""
    from sweep.runs.run import open_run

    run = open_run(folder)
    status = run.status()
    state = "running" if status.running else "complete" if status.complete else "partial, stopped"
    click.echo(plain(f"{folder}: {state}"))
    click.echo(plain(f"Study:  {run.study.name}, {run.study.case_count:,} cases"))
    share = 100 * status.finished // status.solves
    click.echo(f"Solves: {status.finished:,} of {status.solves:,} finished ({share}%)")
    if status.damaged_parts:
        click.echo(f"Damaged parts, whose rows count as unfinished: {status.damaged_parts}")
    if status.failed:
        print_table(status.failures.head(20), f"Failed: {status.failed:,} solves")
    if not status.running and not status.complete:
        click.echo(f"Carry on with: sweep resume {shlex.quote(str(folder))}")
    if status.failed:
        raise click.exceptions.Exit(1)
