"""Printing a run's ranked cases."""

from __future__ import annotations

import shlex
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import click

from sweep.cli.analysis import figure_format, money_in, print_caveats
from sweep.cli.terminal import (
    Format,
    is_piped,
    number,
    percent,
    print_notes,
    print_table,
    print_text,
)
from sweep.study.errors import FailedCasesError

if TYPE_CHECKING:
    import polars as pl

    from sweep.analysis.choosing import Decision
    from sweep.runs.run import Run

TOP, _TOP_OF_A_SEARCH = 20, 10


def print_ranking(
    run: Run,
    by: str | None = None,
    where: Sequence[str] = (),
    group_by: Sequence[str] = (),
    top: int = TOP,
) -> None:
    from sweep.analysis.basis import basis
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
    chances = _print(run, ranked, column, by, run.axes, cases)
    decision = Decision(run, column, where)
    if decision.assumed:
        print_text(_best_choice(decision))
    _print_answer(decision)
    print_caveats(run, *chances, notes=basis(decision, held=group_by))


def _best_choice(decision: Decision) -> str:
    from sweep.analysis.basis import weighting

    best, column = decision.order(1).row(0, named=True), decision.column
    said = f"Each case above assumes one value of {' and of '.join(decision.assumed)}."
    if _has_answer(decision) or not best.get("meets_limits", True):
        return f"{said} To rank the choices over them all, see sweep show --choices."
    varied = [axis for axis in decision.chosen if decision.varies(axis)]
    choice = ", ".join(f"{axis} {number(best[axis])}" for axis in varied)
    value = "–" if best["score"] is None else figure_format(column)(best["score"])
    subject = f"the best choice is {choice}, and its " if choice else ""
    return (
        f"{said} Averaged over {weighting(decision)}, {subject}{_header(column)} is {value}; "
        "see sweep show --choices."
    )


def _has_answer(decision: Decision) -> bool:
    """Whether it ranks all the cases of a search or a race, by the figure that was maximised."""
    standing = decision.run.record.standing
    return standing is not None and standing.column == decision.column and not decision.where


def _print_answer(decision: Decision) -> None:
    if _has_answer(decision):
        from sweep.search.answer import answer

        for sentence in answer(decision.run):
            print_text(sentence)


def print_choices(run: Run, by: str | None, where: Sequence[str], top: int) -> None:
    """The choices, averaged over the assumptions, and the assumptions that change the best."""
    from sweep.analysis.basis import basis, weighting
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
        title += f", averaged over {weighting(decision)}"
    chances = _print(run, ranked, column, by, decision.chosen, title, ends=bool(decision.assumed))
    if decision.assumed:
        formats = dict.fromkeys(("best", "recommended"), figure_format(column))
        formats |= {"changes": _yes, "pays": _yes_or_no}
        title = f"\nThe best choice under each assumption, with its {_header(column)} and that of "
        print_table(turns(decision).drop("tied"), f"{title}the choice above", formats, keys=2)
    _print_answer(decision)
    bounds = ["Perfect foresight is no choice, so its cases are left out."] * decision.has_bounds
    print_caveats(run, *chances, notes=[*basis(decision), *bounds])


def _print(
    run: Run,
    ranked: pl.DataFrame,
    column: str,
    by: str | None,
    axes: Sequence[str],
    what: str,
    ends: bool = False,
) -> list[pl.Series]:
    """Print a ranking, and return the columns of chances that it shows."""
    import polars as pl

    from sweep.analysis.figures import LARGE_GAP, is_money

    if "annual_cycles_mean" not in ranked:  # an earlier release wrote the tables
        ranked = ranked.with_columns(
            annual_cycles_mean=pl.col("cycles_mean") / pl.col("years_mean")
        )
    shown, spare = _columns(ranked, column, column in (by, f"{by}_mean"), axes, ends)
    headers = {name: name if name in axes else _header(name) for name in shown}
    chances = [name for name in shown if name.endswith("_chance")]
    formats: dict[str, Format] = {
        headers[name]: figure_format(name)
        for name in shown
        if name in chances or (is_money(name) and name not in axes)
    }
    formats |= dict.fromkeys(("worst", "best"), figure_format(column))
    formats |= dict.fromkeys(("cycles", "annual_cycles"), "{:,.1f}".format)
    formats["sample_error"] = lambda error: f"{error:.2%}" if error else "exact"
    formats |= {"ties_best": _yes, "stopped_short": _yes, "meets_limits": _yes_or_no}
    formats[_header("irr_q50")] = percent
    optional = [headers[name] for name in spare if name in shown and name != column]
    counts = ranked["paths"].unique().sort().to_list()
    paths = " to ".join(map(number, dict.fromkeys(counts[:1] + counts[-1:])))
    means = "one path" if paths == "1" else f"means over {paths} paths"
    title = f"{what}, best {_header(column)} first; {means}{money_in(run)}"
    print_table(ranked.select(shown).rename(headers), title, formats, optional=optional)
    if "stopped_short" in shown:
        print_text(
            f"stopped_short: a solve ended over {LARGE_GAP:.1%} from its optimum, so the case may "
            "deserve a higher rank."
        )
    if "cycles_mean" in shown and run.study.gives("lifetime"):
        print_text("cycles are those of the whole life, and annual_cycles those of a year.")
    return [ranked[name] for name in chances]


def _columns(
    ranked: pl.DataFrame, column: str, named: bool, axes: Sequence[str], ends: bool
) -> tuple[list[str], list[str]]:
    """The columns to show, and those that a narrow terminal may drop, the least needed first.

    Scripts read piped output by position, so there new columns only ever go at the end, as does
    a `column` that the user has not `named`. People get a year's cycles and the median IRR, which
    one path without an IRR does not drag down.
    """
    profit = "annual_added_profit" if "annual_added_profit_mean" in ranked else "annual_profit"
    figure = "irr" if "irr_mean" in ranked else profit
    band, piped = [f"{figure}_q10", f"{figure}_q90"], is_piped()
    several, uneven = ranked["paths"].max() != 1, ranked["paths"].n_unique() > 1
    spread = [f"{profit}_se", *band, "loss_chance", "ties_best"]
    cycles = "cycles_mean" if piped else "annual_cycles_mean"
    rate = "irr_mean" if piped or not several else "irr_q50"
    wanted = [
        *("rank", "case_id", *axes, f"{profit}_mean", *["annual_revenue_mean"] * (not piped)),
        *(f"{profit}_se", cycles, "npv_mean", rate, *spread, "perfect_share"),
        *[column] * (named or not piped),
        *("annual_cycles_mean", "debt_breach_chance"),
        *["worst", "best"] * ends,
        *["stopped_short"] * ranked["stopped_short"].any(),
        "sample_error",
        *(column, "irr_q50", "annual_revenue_mean", *["paths"] * uneven, "meets_limits"),
    ]
    spread += ["debt_breach_chance", "irr_q50"]
    shown = [
        name
        for name in dict.fromkeys(wanted)
        if name in ranked and (several or name == column or name not in spread)
    ]
    spare = [f"{profit}_se", "annual_cycles_mean", "perfect_share", "debt_breach_chance", *band]
    return shown, spare


def launch_and_rank(launch: Callable[[], Run]) -> Run:
    """Print the ranking of a launch, even one in which some cases failed."""
    try:
        run = launch()
    except FailedCasesError as error:
        from sweep.runs.run import Run

        print_ranking(Run(error.folder))
        raise
    if run.study.has_goal:
        print_choices(run, None, (), _TOP_OF_A_SEARCH)
    else:
        print_ranking(run)
    folder = shlex.quote(str(run.path))
    click.echo(f"The tables are in {folder}. Next: sweep report {folder}", err=True)
    return run


def _header(column: str) -> str:
    return "median_irr" if column == "irr_q50" and not is_piped() else column.removesuffix("_mean")


def _yes_or_no(flag: bool) -> str:
    return "yes" if flag else "no"


def _yes(flag: bool) -> str:
    return "yes" * flag
