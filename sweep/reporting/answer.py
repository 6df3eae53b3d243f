"""The opening of the report: the best choice, its figures, and how sure they are."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from sweep.analysis.figures import range_covers
from sweep.reporting.findings import described, findings, left_out
from sweep.reporting.life import single_years
from sweep.reporting.subject import Subject
from sweep.reporting.wording import count, difference_text, label, name_of, percent, setting

_REASSURING = 0.1
"""A lower chance of loss says beside it what it covers. The caveats always do."""


class Tile(NamedTuple):
    label: str
    value: str
    detail: str
    bad: bool = False


@dataclass(frozen=True)
class Answer:
    flags: list[str]
    """The gravest caveats, in a word or two."""
    headline: str
    verdict: str
    settings: list[tuple[str, str]]
    tiles: list[Tile]
    details: list[tuple[str, str]]
    findings: list[str]
    caveats: list[str]


def answer(subject: Subject) -> Answer:
    return Answer(
        flags=_flags(subject),
        headline=_headline(subject),
        verdict=" ".join([*_payoff(subject), *_standing(subject)]),
        settings=[(label(axis), _setting(subject, axis)) for axis in subject.run.axes],
        tiles=list(_tiles(subject)),
        details=list(_details(subject)),
        findings=findings(subject),
        caveats=[*subject.run.caveats(), *left_out(subject)],
    )


def _flags(subject: Subject) -> list[str]:
    inputs = subject.setup.inputs
    raised = {
        "Made-up prices": inputs.made_up,
        "Perfect foresight": subject.case.forecast.method == "perfect",
        "Under a year": inputs.history.period_days < 365,
        "Partial run": subject.run.ledger.missing_rows > 0,
        "Solver stopped short": subject.best["stopped_short"],
    }
    return [flag for flag, holds in raised.items() if holds]


def _setting(subject: Subject, axis: str) -> str:
    if axis not in subject.assumed:
        return setting(subject.best[axis])
    values = subject.decision.cases.select(pl.col(axis).unique()).collect().to_series()
    if not values.dtype.is_numeric():
        return f"averaged over {len(values):,}"
    return f"averaged over {setting(values.min(), 3)} to {setting(values.max(), 3)}"


def _headline(subject: Subject) -> str:
    best = subject.best
    power, energy = (
        setting(float(f"{best[f'rated_{size}_mean']:.4g}")) for size in ("power_mw", "energy_mwh")
    )
    value = subject.text(subject.figure, best[subject.mean])
    outcome = {
        "irr": f"returns {value} a year",
        "npv": f"has a net present value of {value}",
        "project_npv": f"gives the site a net present value of {value}",
        "annual_profit": f"earns {value} a year",
        "annual_added_profit": f"adds {value} a year",
    }[subject.figure]
    if subject.figure == "irr" and best["irr_null_share"] == 1:
        outcome = "never earns back its cost"
    foresight = " with perfect foresight" if subject.case.forecast.method == "perfect" else ""
    return f"A {power} MW, {energy} MWh store {outcome}{foresight}"


def _payoff(subject: Subject) -> Iterator[str]:
    best, finance = subject.best, subject.case.finance
    if subject.assumed:
        yield f"That is the mean over {count(best['cases'], 'set')} of assumptions."
    if finance is None:
        return
    pays = best["npv_mean"] >= 0
    rate = f"a discount rate of {setting(100 * finance.discount_rate)}%"
    if "finance.discount_rate" in map(subject.run.study.axes.get, subject.assumed):
        rate = "the discount rates tried"
    elif subject.figure == "irr" and pays != (best["irr_mean"] >= finance.discount_rate):
        rate += ", by NPV, which decides where a mean IRR says otherwise"
    average = " on average" if 0 < best["loss_chance"] < 1 else ""
    yield f"It {'pays' if pays else 'does not pay'}{average} at {rate}."


def _standing(subject: Subject) -> Iterator[str]:
    ranked, name, noun = subject.ranked, name_of(subject.figure), subject.noun
    if subject.is_named and ranked["case_id"][0] != subject.best["case_id"]:
        first = ranked.row(0, named=True)
        yield (
            f"Under the same assumptions the best is {described(subject, first)}, at "
            f"{subject.text(subject.figure, first[subject.mean])}."
        )
        return
    if ranked.height < 2:
        return
    second, ties = ranked.row(1, named=True), int(ranked["ties_best"].sum()) - 1
    lead = difference_text(subject.figure, -(second["gap_to_best"] or 0), subject.currency)
    if ties:
        cut = ranked["ties_best"][-1] and ranked.height < subject.decision.count
        others = ("at least " if cut else "") + count(ties, f"other {noun}")
        if ties == 1:
            others = described(subject, ranked.filter("ties_best").row(1, named=True))
        yield f"On {name} it is a tie: this run cannot tell it from {others}."
    elif second["ties_best"] is None:
        yield f"Its {name} leads the next {noun}'s by {lead}; on one path, that may be luck."
    else:
        yield f"Its {name} leads the next {noun}'s by {lead}, which is more than luck explains."


def _tiles(subject: Subject) -> Iterator[Tile]:
    best, many, noun = subject.best, subject.outcome_count > 1, subject.outcome_noun

    def between(figure: str, low: float, high: float, noun: str) -> str:
        ends = f"{subject.text(figure, low)} to {subject.text(figure, high)}"
        return f"{ends} {'on' if noun == 'path' else 'in'} 8 {noun}s\xa0in\xa010"

    def ranged(figure: str, title: str | None = None) -> Tile:
        detail = between(figure, *subject.span(figure), noun) if many else "one path, so no range"
        losing = figure in ("irr", "npv") and best["npv_mean"] < 0
        mean = subject.text(figure, best[f"{figure}_mean"])
        return Tile(title or label(figure), mean, detail, losing)

    def profits() -> Iterator[Tile]:
        if subject.case.lifetime is None:
            yield ranged(subject.profit)
            return
        yield ranged(subject.profit, f"{label(subject.profit)}, whole life")
        if len(years := single_years(subject)) > 1:
            low, median, high = (years.quantile(q, "linear") or 0.0 for q in (0.1, 0.5, 0.9))
            yield Tile("Median single year", subject.amount(median), between("", low, high, "year"))

    if not subject.financed:
        yield from profits()
        for unit, size in (("kW", "rated_power_mw_mean"), ("kWh", "rated_energy_mwh_mean")):
            if best[size]:
                each = best[f"{subject.profit}_mean"] / best[size] / 1000
                yield Tile(f"For each {unit}", subject.amount(each), "a year")
        yield Tile("IRR and chance of loss", "–", "need a [finance] table")
        return
    if best.get("irr_several_share", 0) >= 0.5:
        yield Tile("IRR", "unclear", "the cash flows have several rates, so NPV decides")
    elif best["irr_mean"] is not None:
        yield ranged("irr", "IRR, not always unique" if best.get("irr_several_share") else None)
    chance, total = best["loss_chance"], subject.outcome_count
    if many:
        where = "in" if subject.assumed else "on"
        detail = f"NPV is negative {where} {round(chance * total):,} of {total:,} {noun}s"
        if chance < _REASSURING:
            detail += f", which cover only {range_covers(subject.run.study)}"
        yield Tile("Chance of loss", _chance(chance), detail, chance >= 0.5)
    else:
        detail = f"NPV is {'negative' if chance else 'not negative'} on the one path"
        yield Tile("Chance of loss", "unknown", detail)
    yield ranged("npv")
    yield from profits()


def _chance(share: float) -> str:
    return percent(share, 0 if share in (0, 1) or 0.01 <= share <= 0.99 else 2)


def _details(subject: Subject) -> Iterator[tuple[str, str]]:
    best, amount = subject.best, subject.amount

    def rate(name: str) -> str:
        several, mean = best.get(f"{name}_several_share", 0), percent(best[f"{name}_mean"])
        if several >= 0.5:
            return "unclear: several rates"
        return f"{mean}, with several rates on {_chance(several)} of paths" if several else mean

    if subject.financed:
        years = pl.col("payback_years").fill_null(1e9).median()
        payback = subject.rows(best).select(years).collect().item()
        yield "Investment", amount(best["investment_mean"])
        yield "Median payback", "never" if payback > 1e8 else f"{payback:.1f} years"
        yield "Life", f"{round(best['operating_years_mean'], 1):g} years"
        if best["break_even_cost_per_kwh_mean"] is not None:
            yield "Break-even cost, all in", f"{amount(best['break_even_cost_per_kwh_mean'])}/kWh"
    if best.get("project_npv_mean") is not None:
        yield "Whole-site NPV", amount(best["project_npv_mean"])
    if best.get("project_irr_mean") is not None:
        yield "Whole-site IRR", rate("project_irr")
    if best.get("debt_mean"):
        yield "Debt", amount(best["debt_mean"])
        yield "Equity NPV", amount(best["equity_npv_mean"])
        yield "Equity IRR", rate("equity_irr")
        if best["debt_cover_mean"] is not None:
            yield "Lowest debt cover", f"{best['debt_cover_mean']:.2f}".replace("-", "−")
        breaches = round(best["debt_breach_chance"] * subject.outcome_count)
        yield (
            "Cover breached",
            f"{breaches:,} of {count(subject.outcome_count, subject.outcome_noun)}",
        )
    cycles = best.get("annual_cycles_mean") or (best["cycles_mean"] or 0) / best["years_mean"]
    yield "Cycles a year", f"{cycles:,.0f}"
