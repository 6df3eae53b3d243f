"""The report's sentences on what drives the answer, what would change it, and what it omits."""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl

from sweep.analysis.choosing import Decision, matching
from sweep.analysis.figures import LARGE_GAP
from sweep.reporting.subject import Row, Subject
from sweep.reporting.wording import bare_name, capital, listed, name_of, percent, setting, with_unit

_MOST_NAMED = 3


def findings(subject: Subject) -> list[str]:
    steps = (_turns, _drivers, _sources, _by_npv, _bound)
    return [sentence for step in steps for sentence in step(subject)]


def described(subject: Subject, choice: Row) -> str:
    """Another choice, by the settings in which it differs from the subject."""
    differences = [
        f"{bare_name(axis)} {with_unit(axis, setting(choice[axis], 4), subject.currency)}"
        for axis in subject.decision.chosen
        if choice[axis] != subject.best[axis]
    ]
    return f"the {subject.noun} with {listed(differences) or 'the same settings'}"


def _turns(subject: Subject) -> Iterator[str]:
    if not subject.assumed:
        return
    table, best, money = subject.turning_points, subject.best, subject.currency

    def levels(rows: pl.DataFrame) -> str:
        found = [
            f"{bare_name(a)} at {with_unit(a, level, money)}" for a, level in rows[:, :2].rows()
        ]
        more = [f"{len(found) - _MOST_NAMED} more"] * (len(found) > _MOST_NAMED)
        return listed([*found[:_MOST_NAMED], *more], "or")

    worst, kindest = (subject.text(subject.figure, best[end]) for end in ("worst", "best"))
    yield (
        f"Its {name_of(subject.figure)} runs from {worst} under the harshest assumptions to "
        f"{kindest} under the kindest."
    )
    if "pays" in table and table["pays"].n_unique() > 1:
        pays = best["npv_mean"] >= 0
        other = levels(table.filter(pl.col("pays") != pays))
        yield f"It {'stops paying' if pays else 'would pay'} with {other}."
    if table["changes"].any():
        yield f"Another choice is better with {levels(table.filter('changes'))}."
    elif subject.ranked.height > 1:
        yield "It stays the best choice at each value of each assumption."


def _drivers(subject: Subject) -> Iterator[str]:
    for place, row in zip(("most", "next"), subject.drivers.iter_rows(named=True), strict=False):
        axis = row["axis"]
        name = capital(bare_name(axis))
        if row["moves_with"]:
            name += f", together with {listed([*map(name_of, row['moves_with'].split(', '))])},"
        worst, best = (
            f"{subject.text(subject.figure, row[end])} at "
            + with_unit(axis, row[f"{end}_level"], subject.currency)
            for end in ("worst", "best")
        )
        yield f"{name} matters {place}: cases average {worst}, and {best}."
    idle = subject.sensitivity.filter(pl.col("has_effect").not_())["axis"]
    partners = subject.drivers["moves_with"].str.split(", ").explode().to_list()
    if names := [bare_name(a) for a in idle if a not in partners and subject.field.varies(a)]:
        yield (
            f"This run shows no effect of {listed(names, 'or')} on {name_of(subject.figure)} "
            "that can be told from luck."
        )


def _sources(subject: Subject) -> Iterator[str]:
    best = subject.best
    yearly = {part: best[f"{part}_mean"] / best["years_mean"] for part in subject.parts}
    parts = sorted((part for part in yearly if round(yearly[part])), key=lambda p: -yearly[p])
    if len(parts) == 1 and yearly[parts[0]] > 0:
        yield f"All of the market profit is {name_of(parts[0])} revenue."
    elif parts and subject.profit == "annual_added_profit":
        shares = listed([f"{name_of(part)} {subject.amount(yearly[part])}" for part in parts])
        yield f"The whole site's annual profit is made up of {shares}."
    elif parts and (power := best["rated_power_mw_mean"]):
        shares = listed([f"{name_of(p)} {subject.amount(yearly[p] / power)}" for p in parts])
        yield f"For each MW and year, its market profit is made up of {shares}."


def _by_npv(subject: Subject) -> Iterator[str]:
    if subject.figure != "irr" or subject.ranked.height < 2:
        return
    richest = Decision(subject.run, "npv_mean", subject.decision.where).order(1).row(0, named=True)
    if (npv := richest["score"]) - subject.best["npv_mean"] > 1e-9 * abs(npv):
        other = f"{described(subject, richest)}, at {subject.amount(npv)}"
        yield (
            f"By NPV the best is {other}." if npv >= 0 else f"None pays; the least loss is {other}."
        )


def _bound(subject: Subject) -> Iterator[str]:
    decision, best = subject.decision, subject.best
    if not decision.has_bounds or subject.case.forecast.method == "perfect":
        return
    same = [a for a in decision.chosen if not subject.run.study.axes[a].startswith("forecast.")]
    twins = decision.selected.filter(~decision.competes, matching(best, same))
    text = "No operator has perfect foresight, so those cases are left out of the ranking."
    if (bound := twins.select(pl.mean(subject.mean)).collect().item()) is not None:
        reach = subject.text(subject.figure, bound)
        text += f" With that foresight, {name_of(subject.figure)} would reach {reach}."
    if (share := best.get("perfect_share")) is not None:
        text += f" The plant earns {percent(share, 0)} of what it would with it."
    yield text


def left_out(subject: Subject) -> Iterator[str]:
    case = subject.case
    if (finance := case.finance) is not None:
        upkeep = ("fixed_om_per_kw_year", "fixed_om_per_kwh_year", "variable_om_per_mwh")
        costs = {"O&M": upkeep, "capacity fade": ("calendar_fade_per_year", "fade_per_cycle")}
        costs = {"O&M": upkeep} if case.lifetime else costs
        absent = [
            name
            for name, keys in (costs | {"tax": ("tax_rate",)}).items()
            if not any(any(subject.run.study.values(f"finance.{key}")) for key in keys)
        ]
        if absent:
            yield f"The study allows nothing for {listed(absent, 'or')}."
        if not case.lifetime:
            yield (
                "Every year of the plant's life repeats its path's period, apart from fade and "
                "escalation. Ranges leave out cost overruns, outages and changes in the market."
            )
            if finance.renewal != "none" and subject.best["operating_years_mean"] < min(
                subject.run.study.values("finance.life_years")
            ) * (1 - 1e-9):
                yield "The project ends early where new cells would not repay their cost."
        if share := subject.best["irr_null_share"] * (subject.best["investment_mean"] > 0):
            yield (
                f"On {percent(share, 0)} of paths no rate recovers the investment. "
                "They count as an IRR of −100%."
            )
    if subject.assumed:
        yield "Every set of assumptions in the study counts as equally likely."
    if subject.ranked["stopped_short"].any():
        yield (
            f"† marks where a solve ended over {LARGE_GAP:.1%} from its optimum. Such a "
            f"{subject.noun} may deserve a higher rank."
        )
    if case.price_impact is None:
        yield "The plant's own trades are taken not to move prices."
