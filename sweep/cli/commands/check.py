from pathlib import Path
from typing import Any

import click

from sweep.cli import options
from sweep.cli.terminal import plain, print_notes


@click.command("check")
@options.study
@options.overrides
def command(study: Path, overrides: dict[str, Any]) -> None:
    """Validate a study, and estimate its time and disk."""
    from clusters.cpus import available_cpus
    from sweep.launch.progress import duration
    from sweep.study.load import load_study

    load_study(study, overrides)  # answers a typo before the heavy imports below
    from sweep.planning.check import check

    found, cpus = check(study, overrides=overrides), available_cpus()
    fits = f", after {found.forecast_fits:,} forecast fits" if found.forecast_fits else ""
    click.echo(plain(f"{study} is valid."))
    click.echo(f"Period: {found.start} to {found.end}")
    click.echo(f"Cases:  {found.cases:,}, giving {found.result_rows:,} result rows")
    click.echo(f"Solves: {found.solves:,} (a plant on a path, over the period){fits}")
    click.echo(f"Time:   roughly {duration(found.core_seconds / cpus)} of solving on {cpus} cores")
    click.echo(f"Disk:   roughly {max(found.disk_bytes / 1e6, 0.1):,.1f} MB")
    print_notes(found.notes)
