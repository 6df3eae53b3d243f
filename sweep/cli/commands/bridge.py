from pathlib import Path

import click

from sweep.cli import analysis
from sweep.cli.terminal import print_notes, print_table, print_text


@click.command("bridge")
@click.argument("old", type=click.Path(path_type=Path))
@click.argument("new", type=click.Path(path_type=Path))
@click.option(
    "--case",
    multiple=True,
    metavar="ID",
    help="A case of either run; by default the new run's best choice. Twice gives old, then new.",
)
@analysis.to
def command(old: Path, new: Path, case: tuple[str, ...], to: Path | None) -> None:
    """Explain the change in NPV from the run OLD, which may be DIR/earlier, to the run NEW."""
    import polars as pl

    from sweep.analysis.cashflow import named_case
    from sweep.committee.bridging import Bridge

    runs = analysis.finished_run(old), analysis.finished_run(new)
    bridge = Bridge.between(*runs, case if len(case) > 1 else next(iter(case), None))
    causes = bridge.causes()
    analysis.save(causes, to)
    for word, side in ("Old", bridge.old), ("New", bridge.new):
        error = side.valuation.summary()["npv_se"].item()
        error = f", with a standard error of {error:,.0f}" if error else ""
        named = named_case(side.run, side.valuation.case_id)
        print_text(f"{word}: {named}. NPV {round(side.stored_npv):,}{error}")
    lines = causes.filter(pl.col("cause") != "no_effect").select(
        pl.col("label").alias("cause"), "old", "new", "npv_change"
    )
    total = lines.select(pl.lit("NPV").alias("cause"), pl.exclude("cause").sum())
    formats = dict.fromkeys(total.columns[1:], lambda amount: f"{round(amount):,}")
    title = f"\nPresent values, as means over the paths{analysis.money_in(runs[1])}"
    print_table(lines.vstack(total), title, formats)
    if settings := [(name, *values) for name, values in bridge.settings().items()]:
        table = pl.DataFrame(settings, ["setting", "old", "new"], orient="row")
        print_table(table, "\nThe settings that differ")
    else:
        print_text("\nNo setting differs, and the data is the same.")
    notes = runs[1].caveats()
    print_notes([*(f"The old run: {own}" for own in runs[0].caveats() if own not in notes), *notes])
