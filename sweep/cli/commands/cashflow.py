from pathlib import Path

import click

from sweep.cli import analysis, options
from sweep.cli.terminal import Format, number, percent, print_notes, print_table


@click.command("cashflow")
@options.folder
@click.option("--case", "case_id", required=True, metavar="ID", help="As `sweep show` lists it.")
@click.option("--path", type=int, metavar="N", help="One path, instead of the mean over all.")
@analysis.to
def command(folder: Path, case_id: str, path: int | None, to: Path | None) -> None:
    """Show one case's cash flows, year by year."""
    from sweep.analysis.cashflow import cashflow

    run = analysis.finished_run(folder)
    years = cashflow(run, case_id, path)
    analysis.save(years, to)
    usual = {"running": (0, 1), "capacity": (None, 1)}
    shown = [
        column.name
        for column in years
        if column.name == "cash_flow" or not {*column} <= {*usual.get(column.name, (0, None))}
    ]
    formats: dict[str, Format] = dict.fromkeys(shown, lambda amount: f"{round(amount):,}")
    formats |= {"running": percent, "capacity": percent, "debt_cover": "{:.2f}".format}
    formats["due_after_years"] = number
    paths = "mean over its paths" if path is None else f"path {path}"
    title = f"Case {case_id}, {paths}: NPV {round(years['present_value'].sum()):,}"
    title += analysis.money_in(run)
    print_table(years.select(shown), title, formats)
    if "interest" in years and (short := (years["interest"] > 0.5 - years["debt_payment"]).sum()):
        why = (
            f"The loan's payment is less than its interest in {short} of the years, which have "
            "little cash at debt_sizing_quantile. Try fewer debt_years, or renewal_reserve."
        )
        print_notes([why])
    print_notes(run.caveats())
