from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sweep.cli import options
from sweep.cli.terminal import plain, print_notes

if TYPE_CHECKING:
    from sweep.planning.check import Check
    from sweep.planning.parts import Part


@click.command("check")
@options.study
@options.overrides
def command(study: Path, overrides: dict[str, Any]) -> None:
    """Validate a study, and show its routes, time and disk."""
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
    click.echo(f"Time:   roughly {duration(found.seconds(cpus))} on {cpus} cores")
    for line in _both_ways(found, cpus):
        click.echo(f"        {line}")
    click.echo(f"Disk:   roughly {max(found.disk_bytes / 1e6, 0.1):,.1f} MB")
    for number, part in enumerate(found.parts):
        click.echo(plain(f"{'' if number else 'Routes:':8}{_described(part)}"))
    print_notes(found.notes)


def _both_ways(found: "Check", cpus: int) -> Iterator[str]:
    from sweep.launch.progress import duration

    if found.sample_core_seconds is None:
        return
    sample = f"if {found.sample_years:,} solved years of each plant prove enough"
    if found.core_seconds == found.sample_core_seconds:
        exactly = duration(found.seconds(cpus, "all"))
        yield f"from a sample, {sample}; solving all would take {exactly}"
        return
    yield f"solving all; from a sample, {duration(found.seconds(cpus, 'sample'))}, {sample}"
    if found.suggests_sampling(cpus):
        yield 'To estimate from a sample, set solve = "sample" in [design].'


def _described(part: "Part") -> str:
    routes = [
        name if share == 1 else f"{name} {share:.0%}" if share >= 0.005 else f"{name} rarely"
        for name, share in part.routes.items()
    ]
    each = part.seconds_each
    time = f"{each:,.1f} s" if each >= 1 else f"{1000 * each:.3g} ms"
    label = f"{part.label}: " if part.label else ""
    slow = f"; slowed by {', '.join(part.slowed_by)}" if part.slowed_by else ""
    return f"{label}{', '.join(routes) or 'unknown'}; {part.solves:,} × {time}{slow}"
