from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sweep.cli import analysis, options
from sweep.cli.terminal import percent, print_notes, print_table

if TYPE_CHECKING:
    import polars as pl

_AMOUNTS = ("first_mean", "second_mean", "difference", "low", "high")


@click.command("compare")
@options.folder
@click.argument("first", required=False)
@click.argument("second", required=False)
@click.option("--by", multiple=True, metavar="FIGURE", help="Compare this. May be repeated.")
@click.option("--confidence", default=0.95, show_default=True, help="The intervals' level.")
@click.option(
    "--any-assumptions", is_flag=True, help="Take the best cases, whatever each of them assumes."
)
@analysis.to
def command(folder: Path, to: Path | None, **choices: Any) -> None:
    """Compare two cases path by path; by default, the best two choices."""
    from sweep.analysis.comparison import compare
    from sweep.analysis.selection import cases
    from sweep.study.kinds import assumed_axes

    run = analysis.finished_run(folder)
    table = compare(run, **choices)
    analysis.save(table, to)
    pair = {side: table[side][0] for side in ("first", "second")}
    found = [cases(run, {"case_id": case}).collect() for case in pair.values()]
    described = found[0].vstack(found[1]).select("case_id", *run.axes, "paths")
    print_table(described, "The first case and the second")
    title = f"\nFirst less second, with {choices['confidence'] * 100:g}% intervals"
    print_table(_worded(table), title + analysis.money_in(run), {"share_ahead": percent})
    if unequal := [axis for axis in assumed_axes(run.study) if described[axis].n_unique() > 1]:
        print_notes([f"The two cases assume different values of {', '.join(unequal)}."])
    if table["low"].has_nulls():
        print_notes(["An interval needs several paths, with a value on each of them."])
    chances = table.filter(table["figure"].str.ends_with("_chance"))
    analysis.print_caveats(run, *chances.select(_AMOUNTS))


def _worded(table: pl.DataFrame) -> pl.DataFrame:
    """Each row has its own unit, so its amounts become text, aligned on the right."""
    import polars as pl

    formats = [analysis.figure_format(figure) for figure in table["figure"]]
    for name in _AMOUNTS:
        cells = [
            "–" if v is None else show(v) for show, v in zip(formats, table[name], strict=True)
        ]
        width = max(map(len, [name, *cells]))
        table = table.with_columns(pl.Series(name, [cell.rjust(width) for cell in cells]))
    return table.drop("first", "second")
