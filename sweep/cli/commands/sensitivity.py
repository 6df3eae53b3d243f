from collections.abc import Sequence
from pathlib import Path

import click

from sweep.cli import analysis, options
from sweep.cli.terminal import print_notes, print_table

_NOTES = {
    None: "Sobol indices need a figure that varies, with a value for every combination of the "
    "axes. Without every combination, one axis's swing may include another's.",
    "regression": 'Total indices of distributions need design.method = "saltelli".',
}


@click.command("sensitivity")
@options.folder
@click.option("--by", metavar="FIGURE", help="Explain this, such as npv or irr_q10.")
@analysis.where
@click.option("--levels", is_flag=True, help="List the mean at every level of each axis instead.")
@analysis.to
def command(
    folder: Path, by: str | None, where: Sequence[str], levels: bool, to: Path | None
) -> None:
    """Show how much each axis moves the result."""
    from sweep.analysis.basis import averaging
    from sweep.analysis.figures import summary_column
    from sweep.analysis.sensitivity import effects, sensitivity

    run = analysis.finished_run(folder)
    column = summary_column(run, by, where)
    table = (effects if levels else sensitivity)(run, by=column, where=where)
    analysis.save(table, to)
    if table.is_empty():
        click.echo("This run has no axis. Give a setting several values to see what it changes.")
        return
    figure = analysis.figure_format(column)
    formats = dict.fromkeys(("mean", "worst", "best"), figure)
    formats |= dict.fromkeys(("first_order", "total"), "{:.3f}".format)
    shown = table.select(series for series in table if series.null_count() < table.height)
    if not levels:
        shown = shown.drop("has_effect", strict=False)
        formats["swing"] = lambda swing: figure(swing) if swing else "none"
    title = f"{column.removesuffix('_mean')} by each axis, averaged over the others"
    title += " by their weights" * bool(run.study.design.weights)
    print_table(shown, title + analysis.money_in(run), formats, optional=["method", "total"])
    if not levels and table["has_effect"].eq_missing(False).any():
        print_notes(["A swing of none cannot be told from zero, on these draws and paths."])
    if not levels:
        print_notes(note for method, note in _NOTES.items() if method in table["method"].to_list())
    means = [shown[name] for name in ("mean", "worst", "best") if name in shown]
    analysis.print_caveats(run, *means * column.endswith("_chance"), notes=averaging(run, where))
