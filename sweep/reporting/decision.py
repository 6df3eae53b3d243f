"""The report's tables of the leading choices, and of the best choice under each assumption."""

from __future__ import annotations

from typing import NamedTuple

from sweep.reporting.subject import Subject
from sweep.reporting.wording import clipped, label, name_of, with_unit

_MOST_LEVELS = 15


class DecisionTable(NamedTuple):
    id: str
    title: str
    caption: str
    headings: list[str]
    texts: int
    """How many of the first columns hold text."""
    rows: list[tuple[str, list[str]]]
    """Each row's style and cells."""


def decision_tables(subject: Subject) -> list[DecisionTable]:
    """None where the study has no assumption that varies."""
    if not subject.assumed:
        return []
    varied = [axis for axis in subject.decision.chosen if subject.decision.varies(axis)]
    return [_choices(subject, varied)] * bool(varied) + [_turning_points(subject, varied)]


def _choices(subject: Subject, axes: list[str]) -> DecisionTable:
    figure = subject.figure
    columns = {subject.mean: label(figure), "worst": "Harshest", "best": "Kindest"}
    if figure == "irr":
        columns["npv_mean"] = "NPV"
    rows = [
        (
            "best" if row["ties_best"] else "",
            [f"{row['rank']}{'†' * row['stopped_short']}", subject.choice_name(row, axes)]
            + [subject.text(name if name == "npv_mean" else figure, row[name]) for name in columns],
        )
        for row in subject.leaders.iter_rows(named=True)
    ]
    caption = f"Mean {name_of(figure)} over the assumptions, and under their two extremes."
    if subject.decision.count > len(rows):
        caption += f" These are the best {len(rows)} of {subject.decision.count:,}."
    return DecisionTable(
        "choices", "The choices", caption, ["Rank", "Choice", *columns.values()], 2, rows
    )


def _turning_points(subject: Subject, axes: list[str]) -> DecisionTable:
    figure, rows = subject.figure, []
    for (axis,), levels in subject.turning_points.group_by("axis", maintain_order=True):
        if levels.height > _MOST_LEVELS:
            levels = levels.sort("changes", descending=True, maintain_order=True).head(_MOST_LEVELS)
        for at, row in enumerate(levels.iter_rows(named=True)):
            cells = [
                "" if at else label(axis),
                with_unit(axis, clipped(row["level"]), subject.currency),
            ]
            cells.append(subject.text(figure, row["recommended"]))
            if "pays" in row:
                cells.append("yes" if row["pays"] else "no")
            if axes:
                better = f"{subject.choice_name(row, axes)}: {subject.text(figure, row['best'])}"
                cells.append(better if row["changes"] else "none")
            rows.append(("changes" if row["changes"] else "", cells))
    headings = ["Assumption", "Value", label(figure), *["Pays"] * subject.financed]
    headings += ["Better choice"] * bool(axes)
    caption = f"How {subject.name} does at each value, averaged over the other assumptions."
    return DecisionTable("turning-points", "Under each assumption", caption, headings, 2, rows)
