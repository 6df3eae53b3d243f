import shlex
from pathlib import Path
from typing import TYPE_CHECKING

import click

from sweep.cli import options
from sweep.cli.terminal import plain, print_table

if TYPE_CHECKING:
    from sweep.runs.run import Run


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
    work = run.record.work
    if run.study.design.solve == "sample" and (sizes := work.sample_sizes(work.units.case)).any():
        click.echo(
            f"Sample: {work.units.paths[sizes > 0].sum():,} of those are estimated, from up to "
            f"{sizes.max():,} solved years for each plant"
        )
    if status.damaged_parts:
        click.echo(f"Damaged parts, whose rows count as unfinished: {status.damaged_parts}")
    if status.failed:
        print_table(status.failures.head(20), f"Failed: {status.failed:,} solves")
    if status.complete and not status.running and (short := _stopped_short(run)):
        click.echo(
            f"Stopped short of optimal: {short:,} rows. Give them longer with: "
            f"sweep resume {shlex.quote(str(folder))} --time-limit-s SECONDS"
        )
    if not status.running and not status.complete:
        click.echo(f"Carry on with: sweep resume {shlex.quote(str(folder))}")
    if status.failed:
        raise click.exceptions.Exit(1)


def _stopped_short(run: "Run") -> int:
    import polars as pl

    if not run.scan("summary").select(pl.max("gap_max")).collect().item():
        return 0
    return run.scan("results").select((pl.col("gap") > 0).sum()).collect().item()
