"""The report's sentences on what drives the answer, and what would change it."""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl

from sweep.analysis.averages import whole_mean
from sweep.analysis.choosing import Decision, matching
from sweep.analysis.figures import worth_column
from sweep.reporting.books import books_of
from sweep.reporting.decision import Step, combined, steps
from sweep.reporting.drivers import drivers, sensitivity
from sweep.reporting.money import source_name
from sweep.reporting.subject import Row, Subject
from sweep.reporting.wording import capital, listed, name_of, percent
from sweep.runs.outcomes import RATES

_MOST_NAMED, _FEW_PATHS = 3, 10
_SMALL = 0.005
"""A source of less than this share of the largest is left to the chart."""


def findings(subject: Subject) -> list[str]:
    parts = (_turns, _drivers, _sources, _by_npv, _bound)
    return [sentence for part in parts for sentence in part(subject)]


def described(subject: Subject, choice: Row) -> str:
    """Another choice, by the settings in which it differs from the subject."""
    axes = [axis for axis in subject.decision.chosen if choice[axis] != subject.best[axis]]
    return f"the {subject.noun} with {subject.axes.described(choice, axes) or 'the same settings'}"


def _turns(subject: Subject) -> Iterator[str]:
    if not subject.assumed:
        return
    table, best = subject.turning_points, subject.best

    def levels(rows: pl.DataFrame) -> str:
        named = rows.head(_MOST_NAMED).group_by("axis", maintain_order=True).agg("level")
        found = [f"{subject.axes.name(axis)} at {listed(own, 'or')}" for axis, own in named.rows()]
        return listed(
            found + [f"{rows.height - _MOST_NAMED} more"] * (rows.height > _MOST_NAMED), "or"
        )

    worst, kindest = (subject.text(subject.column, best[end]) for end in ("worst", "best"))
    if worst != kindest:
        yield (
            f"Its {subject.name_of(subject.extreme)} runs from {worst} under the harshest "
            f"assumptions to {kindest} under the kindest."
        )
    if "pays" in table and table["pays"].n_unique() > 1:
        pays = best[worth_column(subject.column)] >= 0
        other = levels(table.filter(pl.col("pays") != pays))
        yield f"It {'stops paying' if pays else 'would pay'} with {other}."
    if subject.column in subject.run.axes:
        return
    beaten, tied = (table.filter("changes", pl.col("tied") == own) for own in (False, True))
    if beaten.height:
        yield f"Another choice is better with {levels(beaten)}."
    elif tied.height:
        yield f"No other choice is ever clearly better; with {levels(tied)} there is a tie."
    elif subject.ranked.height > 1:
        yield "It stays the best choice at each value of each assumption."


def _drivers(subject: Subject) -> Iterator[str]:
    over = "over all cases" + ", on the paths that they share" * subject.field.is_uneven
    for place, row in zip(("most", "next"), drivers(subject).iter_rows(named=True), strict=False):
        group, name = row["group"], capital(subject.axes.name(*row["group"]))
        form = "{} ({})" if group[1:] else "{} at {}"
        worst, best = (
            form.format(
                subject.text(subject.column, row[end]), row[f"{end}_level"].replace(" ·", ",")
            )
            for end in ("worst", "best")
        )
        matters = f"move together, and matter {place}" if group[1:] else f"matters {place}"
        yield f"{name} {matters}: {over}, {subject.measure} runs from {worst} to {best}."
    for group in drivers(subject)["group"].to_list():
        yield from _steps(subject, group)
    idle = sensitivity(subject).filter(pl.col("has_effect").not_())["group"].to_list()
    if names := [subject.axes.name(*group) for group in idle]:
        few = ", but it has few paths" * (1 < subject.best["paths"] < _FEW_PATHS)
        yield (
            f"This run shows no effect of {listed(names, 'or')} on {name_of(subject.figure)} "
            f"that can be told from luck{few}."
        )


def _steps(subject: Subject, group: list[str]) -> Iterator[str]:
    """What each of the axes that move together is worth, where combinations set it apart."""
    if len(group) < 2:
        return
    largest: dict[str, Step] = {}
    for step in sorted(steps(combined(subject, group), group), key=lambda step: -step.gap):
        largest.setdefault(step.axis, step)
    texts: list[str] = []
    for axis, step in largest.items():
        better, worse = (subject.axes.described(row, [axis]) for row in (step.better, step.worse))
        change = better if isinstance(step.better[axis], bool) else f"{better} in place of {worse}"
        texts.append(f"{change} {'' if texts else 'is worth '}{subject.gap(step.gap)}")
    if texts:
        yield f"With the rest held equal, {', and '.join(texts)}."


def _sources(subject: Subject) -> Iterator[str]:
    books = books_of(subject)
    if subject.contracted and not books.is_whole:
        return
    yearly, power = books.annual, subject.best["rated_power_mw_mean"]
    least = max(_SMALL * max(map(abs, yearly.values()), default=0), 0.5)
    parts = [part for part in yearly if abs(yearly[part]) > least and part != "whole_year"]
    parts.sort(key=lambda part: -yearly[part])
    what = "revenue" if subject.contracted else "market profit"

    def shares(size: float) -> str:
        return listed([f"{source_name(p)} {subject.amount(yearly[p] / size)}" for p in parts])

    if len(parts) == 1 and yearly[parts[0]] > 0:
        every = "All" if sum(map(bool, map(round, yearly.values()))) == 1 else "Nearly all"
        yield f"{every} of its {what} comes from one source: {source_name(parts[0])}."
    elif parts and subject.income == "annual_added_profit":
        yield f"The whole site's annual profit is made up of {shares(1)}."
    elif parts and power:
        yield f"For each MW and year, its {what} is made up of {shares(power)}."


def _by_npv(subject: Subject) -> Iterator[str]:
    if subject.run.study.has_goal or subject.figure not in RATES or subject.ranked.height < 2:
        return
    worth = worth_column(subject.column)
    richest = Decision(subject.run, worth, subject.decision.where).leaders(1).row(0, named=True)
    if (npv := richest[worth]) - subject.best[worth] > 1e-9 * abs(npv):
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
    mean = whole_mean(pl.col(subject.column), decision.weight)
    if (bound := twins.select(mean).collect().item()) is not None:
        reach = subject.text(subject.column, bound)
        text += f" With that foresight, {subject.measure} would reach {reach}."
    if (share := best.get("perfect_share")) is not None:
        text += f" The plant earns {percent(share, 0)} of what it would with it."
    yield text
