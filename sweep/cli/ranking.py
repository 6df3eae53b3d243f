"""Printing a run's ranked cases."""

from __future__ import annotations

import shlex
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import click

from sweep.cli.analysis import figure_format, money_in, print_caveats
from sweep.cli.terminal import Format, is_piped, number, print_notes, print_table, print_text
from sweep.study.errors import FailedCasesError

if TYPE_CHECKING:
    import polars as pl

    from sweep.runs.run import Run

TOP = 20


def print_ranking(
    run: Run,
    by: str | None = None,
    where: Sequence[str] = (),
    group_by: Sequence[str] = (),
    top: int = TOP,
) -> None:
    from sweep.analysis.choosing import Decision
    from sweep.analysis.figures import ranking_column
    from sweep.analysis.ranking import rank

    if not run.ledger.finished_rows:
        click.echo("No case is finished yet.")
        print_notes(run.caveats())
        return
    column = ranking_column(run, by, where, group_by)
    ranked = rank(run, by=column, where=where, group_by=group_by, top=top)
    cases = f"{ranked.height:,} of {run.study.case_count:,} cases"
    chances = _print(run, ranked, column, run.axes, cases)
    if (decision := Decision(run, column, where)).assumed:
        best = decision.order(1).row(0, named=True)
        choice = ", ".join(f"{axis} {number(best[axis])}" for axis in decision.chosen)
        value = "–" if best["score"] is None else figure_format(column)(best["score"])
        print_text(
            f"The first cases have the kindest {', '.join(decision.assumed)}. Averaged over "
            f"those assumptions, {f'the best choice is {choice}, and its ' * bool(choice)}"
            f"{_header(column)} is {value}; see sweep show --choices."
        )
    print_caveats(run, *chances)


def print_choices(run: Run, by: str | None, where: Sequence[str], top: int) -> None:
    """The choices, averaged over the assumptions, and the assumptions that change the best."""
    from sweep.analysis.choosing import Decision
    from sweep.analysis.figures import ranking_column
    from sweep.analysis.ranking import check_top
    from sweep.analysis.turning import turns

    check_top(top)
    column = ranking_column(run, by, where)
    decision = Decision(run, column, where)
    ranked = decision.ranked(top)
    title = f"{ranked.height:,} of {decision.count:,} choices"
    if decision.assumed:
        title += f", averaged over {', '.join(decision.assumed)}"
    chances = _print(run, ranked, column, decision.chosen, title, ends=bool(decision.assumed))
    if decision.assumed:
        formats = dict.fromkeys(("best", "recommended"), figure_format(column))
        formats |= {"changes": _yes, "pays": lambda pays: "yes" if pays else "no"}
        title = f"\nThe best choice under each assumption, with its {_header(column)} and that of "
        print_table(turns(decision).drop("tied"), f"{title}the choice above", formats, keys=2)
    if decision.has_bounds:
        print_notes(["Perfect foresight is no choice, so its cases are left out."])
    print_caveats(run, *chances)


def _print(
    run: Run, ranked: pl.DataFrame, column: str, axes: Sequence[str], what: str, ends: bool = False
) -> list[pl.Series]:
    """Print a ranking, and return the columns of chances that it shows."""
    import polars as pl

    from sweep.analysis.figures import LARGE_GAP, is_money

    if "annual_cycles_mean" not in ranked:  # an earlier release wrote the tables
        ranked = ranked.with_columns(
            annual_cycles_mean=pl.col("cycles_mean") / pl.col("years_mean")
        )
    profit = "annual_added_profit" if "annual_added_profit_mean" in ranked else "annual_profit"
    figure = "irr" if "irr_mean" in ranked else profit
    band = [f"{figure}_q10", f"{figure}_q90"]
    spread = [f"{profit}_se", *band, "loss_chance", "ties_best"]
    # Scripts read piped output by position, so there the period's cycles keep their place.
    cycles = "cycles_mean" if is_piped() else "annual_cycles_mean"
    wanted = [
        *("rank", "case_id", *axes, f"{profit}_mean", f"{profit}_se", cycles),
        *("npv_mean", "irr_mean", *spread, "perfect_share", column),
        *("annual_cycles_mean", "debt_breach_chance", "cycles_mean"),
        *["worst", "best"] * ends,
        *["stopped_short"] * ranked["stopped_short"].any(),
    ]
    spread.append("debt_breach_chance")
    paths = ranked["paths"].max()
    shown = [
        name
        for name in dict.fromkeys(wanted)
        if name in ranked and (paths != 1 or name == column or name not in spread)
    ]
    headers = {name: name if name in axes else _header(name) for name in shown}
    chances = [name for name in shown if name.endswith("_chance")]
    formats: dict[str, Format] = {
        headers[name]: figure_format(name)
        for name in shown
        if name in chances or (is_money(name) and name not in axes)
    }
    formats |= dict.fromkeys(("worst", "best"), figure_format(column))
    formats |= dict.fromkeys(("cycles", "annual_cycles"), "{:,.1f}".format)
    formats |= {"ties_best": _yes, "stopped_short": _yes}
    spare = ["cycles_mean", f"{profit}_se", "annual_cycles_mean", "perfect_share"]
    spare += ["debt_breach_chance", *band]
    optional = [headers[name] for name in spare if name in shown and name != column]
    means = "one path" if paths == 1 else f"means over {number(paths)} paths"
    title = f"{what}, best {_header(column)} first; {means}{money_in(run)}"
    print_table(ranked.select(shown).rename(headers), title, formats, optional=optional)
    if "stopped_short" in shown:
        print_text(
            f"stopped_short: a solve ended over {LARGE_GAP:.1%} from its optimum, so the case may "
            "deserve a higher rank."
        )
    return [ranked[name] for name in chances]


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


def _yes(flag: bool) -> str:
    return "yes" * flag
