from pathlib import Path

import click

from sweep.cli import analysis, options
from sweep.cli.terminal import print_notes, print_table, print_text
from sweep.study.errors import InputError

_BESIDE = ("npv_mean", "npv_q10", "irr_q50", "loss_chance", "equity_irr_q50", "debt_mean")


@click.command("seek")
@options.folder
@click.argument("key")
@click.option(
    "--for", "goal", required=True, metavar="FIGURE=TARGET", help="Such as npv=0 or irr=0.10."
)
@analysis.case
@click.option("--between", type=(float, float), metavar="LOW HIGH", help="Look only in this range.")
def command(
    folder: Path, key: str, goal: str, case: str | None, between: tuple[float, float] | None
) -> None:
    """Find the value of a [finance] key at which a figure meets a target."""
    import polars as pl

    from sweep.analysis.cashflow import financed, named_case
    from sweep.committee.seeking import seek, sought_column
    from sweep.runs.valuation import finance_key

    figure, target = _goal(goal)
    run = analysis.finished_run(folder)
    now, name = financed(run, case), finance_key(run.study, key)
    value = seek(run, name, figure, target, now.case_id, between=between, progress=True)
    both = pl.concat([now.summary(), now.changed({name: value}).summary()], how="diagonal")
    column = sought_column(figure, both.columns)
    shown = [own for own in dict.fromkeys([column, *_BESIDE]) if own in both.columns]
    values = pl.Series(name, [now.settings[name], value], pl.Float64)
    table = both.select(
        pl.Series("value", ["the study's", "found"]), values, pl.col(shown).round(6)
    )
    print_text(f"{name} = {value:.{8 if abs(value) < 1e8 else 12}g}")
    formats = {own: analysis.figure_format(own) for own in shown}
    print_table(table, f"\nIn {named_case(run, now.case_id)}{analysis.money_in(run)}", formats)
    if column == "irr_mean" and both["irr_null_share"][1]:
        print_notes(["A path with no IRR counts as −100% in the mean; irr_q50 is the median."])
    analysis.print_caveats(run, *(both[own] for own in shown if own.endswith("_chance")))


def _goal(text: str) -> tuple[str, float]:
    figure, _, target = (part.strip() for part in text.partition("="))
    try:
        return figure.rstrip("<> "), float(target.rstrip("%")) / (100 if "%" in target else 1)
    except ValueError:
        raise InputError(f"cannot read --for {text!r}; write one such as 'irr=0.10'") from None
