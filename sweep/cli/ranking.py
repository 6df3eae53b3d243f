"""Printing a run's ranked cases."""

from __future__ import annotations

import shlex
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import click

from sweep.cli.terminal import Format, number, print_notes, print_table
from sweep.errors import FailedCasesError

if TYPE_CHECKING:
    from sweep.runs.run import Run

TOP = 20


def print_ranking(
    run: Run,
    by: str | None = None,
    where: Sequence[str] = (),
    group_by: Sequence[str] = (),
    top: int = TOP,
) -> None:
    from sweep.analysis.figures import summary_column
    from sweep.analysis.ranking import rank

    if not run.ledger.finished_rows:
        click.echo("No case is finished yet.")
        print_notes(run.caveats())
        return
    column = summary_column(run, by)
    ranked = rank(run, by=column, where=where, group_by=group_by, top=top)
    profit = "annual_added_profit" if "annual_added_profit_mean" in ranked else "annual_profit"
    figure = "irr" if "irr_mean" in ranked else profit
    spread = [f"{profit}_se", f"{figure}_q10", f"{figure}_q90", "loss_chance", "ties_best"]
    wanted = [
        *("rank", "case_id", *run.axes, f"{profit}_mean", f"{profit}_se", "cycles_mean"),
        *("npv_mean", "irr_mean", *spread, "perfect_share", column),
    ]
    paths = ranked["paths"].max()
    shown = [
        name
        for name in dict.fromkeys(wanted)
        if name in ranked and (paths != 1 or name == column or name not in spread)
    ]
    headers = {name: name if name in run.axes else _header(name) for name in shown}
    formats: dict[str, Format] = {
        header: _amount for name, header in headers.items() if "profit" in name or "npv" in name
    }
    formats |= {"cycles": lambda cycles: f"{cycles:,.1f}", "ties_best": lambda t: "yes" * t}
    cases = f"{ranked.height:,} of {run.study.case_count:,} cases"
    means = "one path" if paths == 1 else f"means over {number(paths)} paths"
    title = f"{cases}, best {_header(column)} first; {means}"
    print_table(ranked.select(shown).rename(headers), title, formats)
    print_notes(run.caveats())


def launch_and_rank(launch: Callable[[], Run]) -> Run:
    """Print the ranking of a launch, even one in which some cases failed."""
    try:
        run = launch()
    except FailedCasesError as error:
        from sweep.runs.run import Run

        print_ranking(Run(error.folder))
        raise
    print_ranking(run)
    folder = shlex.quote(str(run.path))
    click.echo(f"The tables are in {folder}. Next: sweep report {folder}", err=True)
    return run


def _header(column: str) -> str:
    return column.removesuffix("_mean")


def _amount(value: float) -> str:
    return f"{value + 0.0:,.{0 if abs(value) >= 1000 else 2}f}"
