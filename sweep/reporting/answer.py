"""The opening of the report: the best choice, and how sure the run is of it."""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl

from sweep.analysis.figures import worth_column
from sweep.reporting.findings import described
from sweep.reporting.searching import near_best
from sweep.reporting.subject import Subject, is_estimated, typical_column
from sweep.reporting.wording import capital, clipped, count, listed, name_of, setting
from sweep.runs.outcomes import RATES, TOTAL_LOSS

_OUTCOMES = {
    "irr": "returns {} a year",
    "project_irr": "gives the site a return of {} a year",
    "equity_irr": "returns {} a year on its equity",
    "npv": "has a net present value of {}",
    "project_npv": "gives the site a net present value of {}",
    "annual_profit": "earns {} a year",
    "annual_added_profit": "adds {} a year",
    "annual_revenue": "receives {} a year",
}


def headline(subject: Subject) -> str:
    best, figure = subject.best, subject.figure
    power, energy = (
        setting(float(f"{best[f'rated_{size}_mean']:.4g}")) for size in ("power_mw", "energy_mwh")
    )
    typical = best[typical_column(figure)]
    value = subject.text(figure, typical)
    outcome = _OUTCOMES.get(figure, f"gives {name_of(figure)} of {{}}").format(value)
    if figure == "annual_profit" and subject.profit != figure:
        outcome = f"lets the site earn {value} a year"
    if figure in RATES and typical == TOTAL_LOSS:
        never = best[f"{figure}_null_share"] > 1 - 1e-12
        outcome = "never earns back its cost" if never else "mostly fails to earn back its cost"
    foresight = " with perfect foresight" if subject.case.forecast.method == "perfect" else ""
    article = "An" if power.startswith("8") or power.partition(".")[0] in ("11", "18") else "A"
    site = subject.axes.site
    place = f" at {clipped(str(best[site]), 40)}" if site else ""
    return f"{article} {power} MW, {energy} MWh store{place} {outcome}{foresight}"


def verdict(subject: Subject) -> str:
    return " ".join([*_basis(subject), *_payoff(subject), *_standing(subject)])


def settings(subject: Subject) -> list[tuple[str, str]]:
    """Each axis, with the subject's value or those that it is averaged over."""
    return [
        (capital(subject.axes.name(axis)), _setting(subject, axis)) for axis in subject.axes.shown
    ]


def _setting(subject: Subject, axis: str) -> str:
    if axis not in subject.assumed:
        return clipped(subject.axes.value(axis, subject.best[axis]), 60)
    values = subject.decision.cases.select(pl.col(axis).unique()).collect().to_series()
    if not values.dtype.is_numeric():
        return f"averaged over {len(values):,}"
    low, high = (subject.axes.value(axis, end, 3) for end in (values.min(), values.max()))
    return f"averaged over {low} to {high}"


def _basis(subject: Subject) -> Iterator[str]:
    best, over = subject.best, []
    if best["paths"] > 1:
        over.append(count(best["paths"], "path" if subject.fresh is None else "fresh path"))
    if subject.assumed:
        weighted = "weighted " * (subject.decision.weight is not None)
        over.append(f"{count(best['cases'], f'{weighted}set')} of assumptions")
    if over:
        typical = "median" if subject.figure in RATES else "mean"
        yield f"That is the {typical} over {' and '.join(over)}."
    if subject.fresh is not None:
        yield "Those paths had no part in choosing it."
    if subject.column not in (
        typical_column(subject.figure),
        f"{subject.figure}_mean",
    ):
        value = subject.text(subject.column, best[subject.column])
        yield f"It is chosen by its {subject.measure}, which is {value}."
    if is_estimated(best):
        error = setting(100.0 * best["sample_error"], 2)
        yield f"It is an estimate from a sample, with a standard error of {error}% of profit."
    if best.get("meets_limits"):
        limits = map(subject.axes.condition, subject.run.study.design.subject_to)
        yield f"It meets {listed([*limits])}."


def _payoff(subject: Subject) -> Iterator[str]:
    best, finance = subject.best, subject.case.finance
    if finance is None:
        return
    worth, typical = worth_column(subject.column), best[typical_column(subject.figure)]
    pays = best[worth] >= 0
    rate = f"a discount rate of {setting(100 * finance.discount_rate)}%"
    if "finance.discount_rate" in map(subject.run.study.axes.get, subject.assumed):
        rate = "the discount rates tried"
    elif subject.figure in ("irr", "project_irr") and pays != (typical >= finance.discount_rate):
        rate += ", by its mean NPV, though the median IRR says otherwise"
    average = " on average" if 0 < best["loss_chance"] < 1 - 1e-12 else ""
    who = "It" if worth == "npv_mean" else "The site"
    yield f"{who} {'pays' if pays else 'does not pay'}{average} at {rate}."


def _standing(subject: Subject) -> Iterator[str]:
    ranked, noun = subject.ranked, subject.noun
    measure = subject.measure if subject.outcome_count > 1 else name_of(subject.figure)
    if subject.is_named and ranked["case_id"][0] != subject.best["case_id"]:
        first = ranked.row(0, named=True)
        value = subject.text(subject.column, first[subject.column])
        tied = ranked.filter(case_id=subject.best["case_id"])["ties_best"].any()
        yield (
            f"Under the same assumptions the best is {described(subject, first)}, whose "
            f"{measure} is {value}{', though this run cannot tell the two apart' * tied}."
        )
        return
    if ranked.height < 2 or subject.best.get("meets_limits") is False:
        return
    if near := near_best(subject):
        yield near
        return
    if ranked.row(1, named=True).get("meets_limits") is False:
        yield f"No other {noun} does."
        return
    second, ties = ranked.row(1, named=True), int(ranked["ties_best"].sum()) - 1
    lead = f"Its {measure} leads the next {noun}'s by {subject.gap(second['gap_to_best'] or 0)}"
    if ties:
        cut = ranked["ties_best"][-1] and ranked.height < subject.decision.count
        others = ("at least " if cut else "") + count(ties, f"other {noun}")
        if ties == 1:
            others = described(subject, ranked.filter("ties_best").row(1, named=True))
        yield f"On {name_of(subject.figure)} it is a tie: this run cannot tell it from {others}."
    elif subject.figure in RATES and second[subject.column] == TOTAL_LOSS:
        yield f"No other {noun} usually earns back its cost."
    elif second["ties_best"] is not None:
        yield f"{lead}, which is more than luck explains."
    else:
        yield f"{lead}; {'on one path, ' * (subject.best['paths'] < 2)}that may be luck."
