from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from sweep.cli import analysis
from sweep.cli.terminal import print_notes, print_table, print_text

if TYPE_CHECKING:
    import polars as pl

    from sweep.runs.run import Run

_SHOWN = (
    *("investment_mean", "npv_mean", "npv_q10", "npv_q90"),
    *("loss_chance", "irr_q50", "irr_q10", "correlation"),
)


@click.command("portfolio")
@click.argument("members", metavar="DIR[:CASE]...", nargs=-1, required=True)
@click.option(
    "--correlation", default=0.3, show_default=True, help="Between the NPVs of separate runs."
)
@analysis.to
def command(members: tuple[str, ...], correlation: float, to: Path | None) -> None:
    """Add projects' cash flows path by path. A folder without a case gives its best choice."""
    from sweep.committee.combining import portfolio

    named = [_split(member) for member in members]
    runs = {folder: analysis.finished_run(folder) for folder, _ in named}
    table = portfolio([(runs[folder], case) for folder, case in named], correlation, progress=True)
    analysis.save(table, to)
    whole = table.row(-1, named=True)
    title = "Before any loan" + f"; money in {whole['currency']}" * bool(whole["currency"])
    formats = {name: analysis.figure_format(name) for name in _SHOWN}
    print_table(table.select("member", "case_id", "paths", *_SHOWN), title, formats, keys=2)
    gain = round(whole["diversification"])
    print_text(
        f"\nDiversification is worth {gain:,}: the portfolio's P90 NPV is "
        f"{round(whole['npv_q10']):,}, and its members' sum to {round(whole['npv_q10']) - gain:,}."
    )
    if (table["loss_chance"] == 0).any():
        print_text("* On none of the paths.")
    print_notes(_notes(list(runs.values()), table, correlation))


def _split(member: str) -> tuple[Path, str | None]:
    """A folder's own name may hold a colon."""
    folder, _, case = member.rpartition(":")
    return (
        (Path(member), None)
        if Path(member).exists() or not folder
        else (Path(folder), case or None)
    )


def _notes(runs: list[Run], table: pl.DataFrame, correlation: float) -> list[str]:
    from sweep.analysis.figures import currency

    notes = []
    if len({run.path.resolve() for run in runs}) > 1:
        notes.append(
            f"Separate runs are paired at a correlation of {correlation:g}, or as near as their "
            "paths allow. Nodes of one market move together far more: make them one run, or set "
            "--correlation 0.9."
        )
        if unnamed := [str(run.path) for run in runs if not currency(run)]:
            notes.append(f"No currency is known for {', '.join(unnamed)}; nothing is converted.")
    if (table["paths"] == 1).any():
        notes.append("A member with one path counts as certain, so the range is too narrow.")
    if table["irr_several_share"][-1]:
        notes.append("On some paths the portfolio has several rates of return; judge by NPV.")
    each = [(run.path, run.caveats()) for run in runs]
    for path, own in each:
        notes += [n if all(n in other for _, other in each) else f"{path}: {n}" for n in own]
    return list(dict.fromkeys(notes))
