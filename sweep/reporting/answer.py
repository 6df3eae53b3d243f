"""The opening of the report: the best case, how sure it is, and what drives it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import polars as pl

from sweep.reporting.subject import Subject
from sweep.reporting.wording import (
    amount,
    count,
    difference_text,
    figure_text,
    label,
    listed,
    name_of,
    percent,
    setting,
    with_unit,
)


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
    best = subject.best
    return Answer(
        flags=_flags(subject),
        headline=_headline(subject),
        verdict=" ".join(_verdict(subject)),
        settings=[(label(axis), setting(best[axis])) for axis in subject.run.axes],
        tiles=list(_tiles(subject)),
        details=list(_details(subject)),
        findings=[*_drivers(subject), *_sources(subject), *_alternatives(subject)],
        caveats=[*subject.run.caveats(), *_left_out(subject)],
    )


def _flags(subject: Subject) -> list[str]:
    inputs = subject.setup.inputs
    raised = {
        "Made-up prices": inputs.made_up,
        "Perfect foresight": subject.case.forecast.method == "perfect",
        "Under a year": inputs.history.period_days < 365,
        "Partial run": subject.run.ledger.missing_rows > 0,
    }
    return [flag for flag, holds in raised.items() if holds]


def _headline(subject: Subject) -> str:
    best = subject.best
    power, energy = (
        setting(float(f"{best[f'rated_{size}_mean']:.4g}")) for size in ("power_mw", "energy_mwh")
    )
    value = figure_text(subject.figure, best[subject.mean])
    outcome = {
        "irr": f"returns {value} a year",
        "npv": f"has a net present value of {value}",
        "annual_profit": f"earns {value} a year",
        "annual_added_profit": f"adds {value} a year",
    }[subject.figure]
    if subject.figure == "irr" and best["irr_null_share"] == 1:
        outcome = "never earns back its cost"
    foresight = " with perfect foresight" if subject.case.forecast.method == "perfect" else ""
    return f"A {power} MW, {energy} MWh store {outcome}{foresight}"


def _verdict(subject: Subject) -> Iterator[str]:
    best, ranked, finance = subject.best, subject.ranked, subject.case.finance
    if finance is not None:
        pays = "It pays" if best["npv_mean"] >= 0 else "It does not pay"
        average = " on average" if 0 < best["loss_chance"] < 1 else ""
        yield f"{pays}{average} at a discount rate of {setting(100 * finance.discount_rate)}%."
    if ranked.height < 2:
        return
    second, name = ranked.row(1, named=True), name_of(subject.figure)
    ties = int(ranked["ties_best"].sum()) - 1
    lead = difference_text(subject.figure, -second["gap_to_best"])
    if ties:
        cut = subject.listed_count < subject.case_count
        others = ("at least " if ranked["ties_best"][-1] and cut else "") + count(
            ties, "other case"
        )
        if ties == 1:
            rival = ranked.filter("ties_best").row(1, named=True)
            others = _described(subject, rival)
        yield f"On {name} it is a tie: this run cannot tell it from {others}."
    elif second["ties_best"] is None:
        yield f"Its {name} leads the next case's by {lead}; on one path, that may be luck."
    else:
        yield f"Its {name} leads the next case's by {lead}, which is more than luck explains."


def _described(subject: Subject, case: dict[str, Any]) -> str:
    """Another case, by the settings in which it differs from the best."""
    differences = [
        f"{name_of(axis).partition(' (')[0]} {with_unit(axis, setting(case[axis], 4))}"
        for axis in subject.run.axes
        if case[axis] != subject.best[axis]
    ]
    return f"the case with {listed(differences)}"


def _tiles(subject: Subject) -> Iterator[Tile]:
    best, paths = subject.best, subject.best["paths"]

    def ranged(figure: str) -> Tile:
        mean, low, high = (best[f"{figure}_{name}"] for name in ("mean", "q10", "q90"))
        span = f"{figure_text(figure, low)} to {figure_text(figure, high)} on 8 paths in 10"
        detail = span if paths > 1 else "one path, so no range"
        losing = figure in ("irr", "npv") and best["npv_mean"] < 0
        return Tile(label(figure), figure_text(figure, mean), detail, losing)

    if not subject.financed:
        profit = best[f"{subject.profit}_mean"]
        yield ranged(subject.profit)
        for unit, size in (("kW", "rated_power_mw_mean"), ("kWh", "rated_energy_mwh_mean")):
            if best[size]:
                yield Tile(f"For each {unit}", amount(profit / best[size] / 1000), "a year")
        yield Tile("IRR and chance of loss", "–", "need a [finance] table")
        return
    if best["irr_mean"] is not None:
        yield ranged("irr")
    chance = best["loss_chance"]
    if paths > 1:
        detail = f"NPV is negative on {round(chance * paths):,} of {paths:,} paths"
        shown = percent(chance, 0 if chance in (0, 1) or 0.01 <= chance <= 0.99 else 2)
        yield Tile("Chance of loss", shown, detail, chance >= 0.5)
    else:
        detail = f"NPV is {'negative' if chance else 'not negative'} on the one path"
        yield Tile("Chance of loss", "unknown", detail)
    yield ranged("npv")
    yield ranged(subject.profit)


def _details(subject: Subject) -> Iterator[tuple[str, str]]:
    best = subject.best
    if subject.financed:
        payback = best["payback_years_q50"]
        yield "Investment", amount(best["investment_mean"])
        yield "Median payback", "never" if payback is None else f"{payback:.1f} years"
        yield "Life", f"{round(best['operating_years_mean'], 1):g} years"
        if best["break_even_cost_per_kwh_mean"] is not None:
            yield "Break-even cost, all in", f"{amount(best['break_even_cost_per_kwh_mean'])}/kWh"
        if best.get("debt_cover_mean") is not None:
            yield "Equity IRR", percent(best["equity_irr_mean"])
            yield "Lowest debt cover", f"{best['debt_cover_mean']:.2f}"
    yield "Cycles a year", f"{best['cycles_mean'] / best['years_mean']:,.0f}"


def _drivers(subject: Subject) -> Iterator[str]:
    for place, row in zip(("most", "next"), subject.drivers.iter_rows(named=True), strict=False):
        axis = row["axis"]
        name = label(axis).partition(" (")[0]
        if row["moves_with"]:
            name += f", together with {listed([*map(name_of, row['moves_with'].split(', '))])},"
        worst, best = (
            f"{figure_text(subject.figure, row[end])} at {with_unit(axis, row[f'{end}_level'])}"
            for end in ("worst", "best")
        )
        yield f"{name} matters {place}: cases average {worst}, and {best}."


def _sources(subject: Subject) -> Iterator[str]:
    best = subject.best
    yearly = {part: best[f"{part}_mean"] / best["years_mean"] for part in subject.parts}
    parts = sorted((part for part in yearly if round(yearly[part])), key=lambda p: -yearly[p])
    if len(parts) == 1 and yearly[parts[0]] > 0:
        yield f"All of the profit is {name_of(parts[0])} revenue."
    elif parts:
        whose = "The whole site's" if subject.profit == "annual_added_profit" else "The best case's"
        shares = listed([f"{name_of(part)} {amount(yearly[part])}" for part in parts])
        yield f"{whose} annual profit is made up of {shares}."


def _alternatives(subject: Subject) -> Iterator[str]:
    best, figure, axes = subject.best, subject.figure, subject.run.study.axes
    assumed = [name for name, key in axes.items() if key.startswith("finance.")]
    if assumed and figure in ("irr", "npv"):
        same = [pl.col(name).eq_missing(best[name]) for name in axes if name not in assumed]
        alike = subject.competing.filter(True, *same)
        worst, chance = alike.select(pl.min(subject.mean), pl.mean("loss_chance")).collect().row(0)
        if worst < best[subject.mean]:
            risk = f"; if all are equally likely, its chance of loss is {percent(chance, 0)}"
            yield (
                "The best case has the kindest of the finance settings tried. With the harshest, "
                f"the same plant's {name_of(figure)} is {figure_text(figure, worst)}"
                f"{risk if best['paths'] > 1 else ''}."
            )
    if figure == "irr":
        richest = subject.competing.top_k(1, by=["npv_mean", "irr_mean"]).collect()
        if (npv := richest["npv_mean"].item()) > best["npv_mean"]:
            other = _described(subject, richest.row(0, named=True))
            yield f"By NPV the best is {other}, at {amount(npv)}."
    if subject.bounds is not None:
        bound = subject.bounds.row(0, named=True)
        text = (
            f"With perfect foresight, {name_of(figure)} would reach "
            f"{figure_text(figure, bound[subject.mean])} (case {bound['case_id']}). No operator "
            "has it, so those cases are left out of the ranking."
        )
        if (share := best.get("perfect_share")) is not None:
            text += f" The best case earns {percent(share, 0)} of what it would with it."
        yield text


def _left_out(subject: Subject) -> Iterator[str]:
    if (finance := subject.case.finance) is not None:
        upkeep = ("fixed_om_per_kw_year", "fixed_om_per_kwh_year", "variable_om_per_mwh")
        fade = ("calendar_fade_per_year", "fade_per_cycle")
        costs = {"O&M": upkeep, "capacity fade": fade, "tax": ("tax_rate",)}
        absent = [
            name for name, keys in costs.items() if not any(getattr(finance, k) for k in keys)
        ]
        if absent:
            yield f"The best case allows nothing for {listed(absent, 'or')}."
        yield (
            "Every year of the plant's life repeats its path's period, apart from fade and "
            "escalation. Ranges leave out cost overruns, outages and changes in the market."
        )
        if share := subject.best["irr_null_share"] * (subject.best["investment_mean"] > 0):
            yield (
                f"On {percent(share, 0)} of paths no rate recovers the investment. "
                "They count as an IRR of −100%."
            )
    if subject.case.price_impact is None:
        yield "The plant's own trades are taken not to move prices."
