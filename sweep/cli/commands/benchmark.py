from pathlib import Path

import click

from sweep.cli import analysis, options
from sweep.cli.terminal import print_notes, print_table, print_text


@click.command("benchmark")
@options.folder
@click.argument("file", type=click.Path(path_type=Path))
@analysis.case
@analysis.to
def command(folder: Path, file: Path, case: str | None, to: Path | None) -> None:
    """Set a backtest beside the real revenue of each month in FILE."""
    from sweep.analysis.cashflow import case_or_best, named_case
    from sweep.committee.benchmarking import benchmark
    from sweep.finance.years import DISPATCH_COSTS

    run = analysis.finished_run(folder)
    case = case_or_best(run, case)
    months = benchmark(run, file, case)
    analysis.save(months, to)
    fit = months.row(0, named=True)
    _, size, span = fit["unit"].split("_")
    title = f"Revenue per {size[0].replace('m', 'M')}W and {span}, in "
    title += named_case(run, case) + analysis.money_in(run)
    formats = dict.fromkeys(("modelled", "real"), analysis.amount)
    print_table(months.select("month", "days", "modelled", "real"), title, formats)
    correlation, share = fit["correlation"], fit["capture_share"]
    print_text(
        "\nA correlation needs three months that differ."
        if correlation is None
        else f"\nThe months' correlation is {correlation:.3f}."
    )
    print_text(
        "The model earns nothing, so no capture_share fits."
        if share is None
        else f"The capture_share that fits is {share:.3f}. Set it in [finance]."
    )
    row = run.scan("results").filter(case_id=case).collect().row(0, named=True)
    if any(row.get(name) for name in DISPATCH_COSTS):
        print_notes(
            [
                "The modelled profit is net of wear or other running costs, and published revenue "
                "seldom is. To compare like with like, set storage.wear_cost_paid = false."
            ]
        )
    print_notes(run.caveats())
