"""The report's tables: the leading choices, settings that move together, and each assumption."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from typing import Any, NamedTuple

import polars as pl

from sweep.analysis.figures import sign, worth_column
from sweep.analysis.shared_paths import shared_note
from sweep.reporting.drivers import means, sensitivity
from sweep.reporting.subject import Row, Subject, marked_rank, typical_column
from sweep.reporting.wording import capital, chance, clipped

_MOST_LEVELS = 15
_ENDS = {"worst": "Harshest", "best": "Kindest"}


class DecisionTable(NamedTuple):
    id: str
    title: str
    caption: str
    headings: list[str]
    texts: set[int]
    """The columns that hold text, from 0."""
    rows: list[tuple[str, list[str]]]
    """Each row's style and cells."""
    wide: bool = False


class Step(NamedTuple):
    """Two combinations that differ in one axis alone, whose worth is therefore the `gap`."""

    axis: str
    better: Row
    worse: Row
    gap: float


def decision_tables(subject: Subject) -> list[DecisionTable]:
    varied = [axis for axis in subject.decision.chosen if subject.decision.varies(axis)]
    tables = [_choices(subject, varied)] if varied and (subject.assumed or subject.has_won) else []
    if subject.assumed:
        tables.append(_turning_points(subject, bool(varied) and subject.column not in varied))
    groups = [group for group in sensitivity(subject)["group"].to_list() if len(group) > 1]
    return tables + [_combinations(subject, group, at) for at, group in enumerate(groups)]


def combined(subject: Subject, group: list[str]) -> list[dict[str, Any]]:
    """The combinations of axes that move together, each with its mean `value`, best first."""
    table = means(subject, *group).drop_nulls("value")
    return table.sort(pl.col("value") * -sign(subject.column), maintain_order=True).to_dicts()


def steps(rows: list[dict[str, Any]], group: list[str]) -> Iterator[Step]:
    for better, worse in combinations(rows, 2):
        if len(axes := [axis for axis in group if better[axis] != worse[axis]]) == 1:
            yield Step(axes[0], better, worse, abs(better["value"] - worse["value"]))


def _choices(subject: Subject, axes: list[str]) -> DecisionTable:
    column, table = subject.column, subject.leaders
    names = [typical_column(subject.figure), subject.extreme, "worst", "best", column]
    if subject.financed:
        names += [worth_column(column), "loss_chance"][: 1 + (subject.outcome_count > 1)]
    columns = {name: _ENDS.get(name) or capital(subject.name_of(name)) for name in names}
    caption = (
        f"Ranked by {subject.measure} over all the assumptions. Harshest and kindest are the "
        f"{subject.name_of(subject.extreme)} under their two extremes."
    )
    if subject.has_won:
        columns, caption = {}, f"Ranked by {subject.measure}."
    if subject.has_won or subject.decision.is_uneven:
        columns |= {"gap_to_best": "Against the best", "paths": "Paths"}
        caption += " Each is set against the best on the paths that they share."

    def cell(name: str, value: Any) -> str:
        if name == "gap_to_best":
            return ("−" if value < 0 else "+") + subject.gap(value) if value else ""
        if name in ("paths", "loss_chance"):
            return f"{value:,}" if name == "paths" else chance(value)
        return subject.text(subject.extreme if name in _ENDS else name, value)

    rows = [
        (
            "best" if row["ties_best"] else "",
            [
                marked_rank(row)
                + " (tie)" * bool(row["ties_best"] and row["rank"] > 1)
                + " (beyond a limit)" * (row.get("meets_limits") is False),
                subject.axes.combination(row, axes),
                *(cell(name, row[name]) for name in columns),
            ],
        )
        for row in table.iter_rows(named=True)
    ]
    if subject.decision.count > len(rows):
        caption += f" These are the best {len(rows)} of {subject.decision.count:,}."
    headings = ["Rank", "Choice", *columns.values()]
    return DecisionTable(
        "choices", "The choices", caption, headings, {0, 1}, rows, len(columns) > 2
    )


def _turning_points(subject: Subject, has_rivals: bool) -> DecisionTable:
    rows = []
    for (axis,), levels in subject.turning_points.group_by("axis", maintain_order=True):
        if levels.height > _MOST_LEVELS:
            levels = levels.sort("changes", descending=True, maintain_order=True).head(_MOST_LEVELS)
        for at, row in enumerate(levels.iter_rows(named=True)):
            cells = ["" if at else capital(subject.axes.name(axis)), clipped(row["level"])]
            cells.append(subject.text(subject.column, row["recommended"]))
            if "pays" in row:
                cells.append("yes" if row["pays"] else "no")
            if has_rivals:
                cells.append(_rival(subject, row))
            rows.append(("changes" if row["changes"] and not row["tied"] else "", cells))
    headings = ["Assumption", "Value", capital(subject.measure), *["Pays"] * subject.financed]
    texts = {0, 1, len(headings)}
    headings += ["Better choice"] * has_rivals
    caption = f"How {subject.name} does at each value, averaged over the other assumptions."
    if subject.fresh is not None:
        caption += " This uses all its paths, and not only the fresh ones."
    return DecisionTable("turning-points", "Under each assumption", caption, headings, texts, rows)


def _rival(subject: Subject, row: Row) -> str:
    if not row["changes"]:
        return "none"
    if row["tied"]:
        return f"none; a tie with {subject.differences(row)}"
    if None in (row["best"], row["recommended"]):
        return subject.differences(row)
    return f"{subject.differences(row)}, by {subject.gap(row['best'] - row['recommended'])}"


def _combinations(subject: Subject, group: list[str], number: int) -> DecisionTable:
    found = combined(subject, group)
    rows = [
        (
            "",
            [
                subject.axes.combination(row, group),
                subject.text(subject.column, row["value"]),
                subject.gap(row["value"] - found[0]["value"]) if at else "",
            ],
        )
        for at, row in enumerate(found)
    ]
    caption = [
        "These settings move together, so their combinations are compared, each averaged over the "
        "other settings.",
        *shared_note(subject.run, subject.field.cases),
    ]
    return DecisionTable(
        f"combinations-{number}",
        capital(subject.axes.name(*group)),
        " ".join(caption),
        ["Combination", capital(subject.measure), "Behind by"],
        {0},
        rows,
    )
