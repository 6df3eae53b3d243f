"""The best choice's figures, under the headline."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from sweep.analysis.averages import quantile
from sweep.analysis.figures import range_covers, worth_column
from sweep.reporting.life import is_received, single_year
from sweep.reporting.subject import Subject, typical_column
from sweep.reporting.wording import capital, chance, label, name_of, percent
from sweep.runs.figures import base_figure
from sweep.runs.outcomes import RATES, TOTAL_LOSS

_REASSURING = 0.1
"""A lower chance of loss says beside it what it covers. The caveats always do."""
_NEVER = 1e9


class Tile(NamedTuple):
    label: str
    value: str
    detail: str
    bad: bool = False


def tiles(subject: Subject) -> Iterator[Tile]:
    best = subject.best
    if not subject.financed:
        if subject.figure != subject.profit:
            yield _ranged(subject, subject.figure, f"Whole site's {name_of(subject.figure)}")
        yield from _income(subject)
        for unit, size in (("kW", "rated_power_mw_mean"), ("kWh", "rated_energy_mwh_mean")):
            if best[size]:
                each = best[f"{subject.profit}_mean"] / best[size] / 1000
                yield Tile(f"For each {unit}", subject.amount(each), "a year")
        yield Tile("IRR and chance of loss", "–", "need a [finance] table")
        return
    if subject.figure not in ("irr", "npv", subject.income):
        yield _ranged(subject, subject.figure)
    if best.get("irr_several_share", 0) >= 0.5:
        yield Tile("IRR", "unclear", "the cash flows have several rates, so NPV decides")
    elif best["irr_q50"] is not None:
        yield _ranged(subject, "irr")
    yield _loss(subject)
    yield _ranged(subject, "npv")
    yield from _income(subject)


def details(subject: Subject) -> Iterator[tuple[str, str]]:
    best, amount = subject.best, subject.amount
    if subject.financed:
        years = pl.col("payback_years").fill_null(_NEVER)
        payback = subject.over_outcomes(quantile(years, 0.5, subject.weight))
        yield "Investment", amount(best["investment_mean"])
        yield _median(subject, "payback"), "never" if payback > 1e3 else f"{payback:.1f} years"
        yield "Life", f"{round(best['operating_years_mean'], 1):g} years"
        if (cost := best["break_even_cost_per_kwh_mean"]) is not None:
            yield "Break-even cost, all in", subject.text("break_even_cost_per_kwh", cost)
    if subject.contracted:
        yield f"{label(subject.profit)} before contracts", amount(best[f"{subject.profit}_mean"])
    if best.get("project_npv_mean") is not None and subject.figure != "project_npv":
        yield _title(subject, "project_npv"), amount(best["project_npv_mean"])
    if best.get("project_irr_q50") is not None and subject.figure != "project_irr":
        yield _rate(subject, "project_irr")
    if best.get("debt_mean"):
        yield "Debt", amount(best["debt_mean"])
        yield "Equity NPV", amount(best["equity_npv_mean"])
        yield _rate(subject, "equity_irr")
        if best["debt_cover_mean"] is not None:
            name = "Lowest debt cover" + ", on average" * (subject.outcome_count > 1)
            yield name, f"{best['debt_cover_mean']:.2f}".replace("-", "−")
        breach = best["debt_breach_chance"]
        if subject.outcome_count > 1:
            yield label("debt_breach_chance"), chance(breach)
        else:
            yield label("debt_breached"), "yes" if breach else "no"
    yield label("annual_cycles"), f"{subject.mean(subject.value('annual_cycles')) or 0:,.0f}"


def _median(subject: Subject, name: str) -> str:
    return capital("median " * (subject.outcome_count > 1) + name)


def _title(subject: Subject, figure: str) -> str:
    name = name_of(figure).replace("project ", "whole-site ")
    return _median(subject, name) if figure in RATES else capital(name)


def _rate(subject: Subject, figure: str) -> tuple[str, str]:
    several, median = subject.best.get(f"{figure}_several_share", 0), subject.best[f"{figure}_q50"]
    if several >= 0.5:
        return label(figure), "unclear: several rates"
    text = "never recovered" if median == TOTAL_LOSS else percent(median)
    text += f", with several rates on {chance(several)} of paths" * bool(several)
    return _title(subject, figure), text


def _between(subject: Subject, figure: str, low: float, high: float, noun: str) -> str:
    first, last = subject.text(figure, low), subject.text(figure, high)
    ends = "the same" if first == last else f"{first} to {last}"
    return f"{ends} {'on' if noun == 'path' else 'in'} 8\xa0{noun}s\xa0in\xa010"


def _ranged(subject: Subject, figure: str, title: str | None = None) -> Tile:
    low, _, high = subject.spread(figure)
    detail = "one path, so no range"
    if subject.outcome_count > 1:
        detail = _between(subject, figure, low, high, subject.outcome_noun)
    if several := subject.best.get(f"{figure}_several_share"):
        detail += f"; {chance(several)} have several rates"
    worth = worth_column(f"{figure}_mean")
    losing = (figure in RATES or figure == base_figure(worth)) and subject.best[worth] < 0
    value = subject.text(figure, subject.best[typical_column(figure)])
    return Tile(title or _title(subject, figure), value, detail, losing)


def _loss(subject: Subject) -> Tile:
    share, total = subject.best["loss_chance"], subject.outcome_count
    if total < 2:
        detail = f"NPV is {'negative' if share else 'not negative'} on the one path"
        return Tile("Chance of loss", "unknown", detail)
    lost, where = (
        subject.over_outcomes((pl.col("npv") < 0).sum()),
        "in" if subject.assumed else "on",
    )
    detail = f"NPV is negative {where} {lost:,} of {total:,} {subject.outcome_noun}s"
    detail += " of unequal weight" * (subject.weight is not None)
    if share < _REASSURING:
        detail += f", which cover only {range_covers(subject.run.study)}"
    return Tile("Chance of loss", chance(share), detail, share >= 0.5)


def _income(subject: Subject) -> Iterator[Tile]:
    if subject.case.lifetime is None:
        yield _ranged(subject, subject.income)
        return
    yield _ranged(subject, subject.income, f"{label(subject.income)}, whole life")
    low, median, high = single_year(subject)
    if median is not None and low < high and is_received(subject) == subject.contracted:
        detail = _between(subject, "profit", low, high, "year")
        yield Tile("Median single year", subject.amount(median), detail)
