"""What a search or a race needs at its start: a goal that can be judged, and its first paths."""

from __future__ import annotations

from difflib import get_close_matches
from typing import TYPE_CHECKING

import numpy as np

from scenario_gen.calendar import Ints
from scenario_gen.paths.settings import Scenarios
from sweep.finance.figures import APPRAISED
from sweep.planning.work import Work
from sweep.study.errors import InputError
from sweep.study.keys import column_name
from sweep.study.kinds import assumed_axes
from sweep.study.limits import check_limit
from sweep.study.study import Study
from sweep.worker.figures import ROWS

if TYPE_CHECKING:
    from sweep.planning.project import Project

FIRST_PATHS = 8
"""What every choice of a race starts with."""
_SPLIT_FROM = 32
"""A file of at least this many paths keeps half of them for the winner."""
_MOST_RACED = 1_000_000
_OF_FINANCE = (*(figure.name for figure in APPRAISED), "loss_chance", "debt_breach_chance")
_OTHERS = ("profit", "perfect_share")


def check_goal(project: Project, work: Work) -> None:
    """A run's tables may still lack the figure, which the end of its first round then says."""
    study, design = project.study, project.study.design
    if not study.has_goal:
        return
    if design.maximise is not None:
        _check_figure(study, "maximise", design.maximise)
    for limit in design.limits:
        _check_figure(study, "subject_to", limit.name)
    check_limit(study.case_count, _MOST_RACED, "cases to race", "search a range instead")
    if study.space:
        cases = np.arange(study.case_count)
        own, like = (work.setups.of(each).tolist() for each in (cases, first_alike(study)))
        setups = project.setups
        if any(setups[a].inputs is not setups[b].inputs for a, b in zip(own, like, strict=True)):
            keys = " or ".join(span.key for span in study.space.spans)
            raise InputError(f"{keys} changes how the data is read; give its values as a list")


def _check_figure(study: Study, key: str, name: str) -> None:
    if axis_named(study, name):
        return
    words = name.split("_")
    stems = ["_".join(words[:stop]) for stop in range(1, len(words) + 1)]
    if any(stem in _OF_FINANCE for stem in stems):
        if not study.gives("finance"):
            raise InputError(f"design.{key} names {name}, which needs a [finance] table")
    elif not any(stem in _OTHERS or ROWS.find(stem) for stem in stems):
        known = [*study.axes, *_OF_FINANCE, *_OTHERS, *(figure.name for figure in ROWS)]
        close = get_close_matches(name.lower(), known, 1)
        hint = f"did you mean {close[0]}?" if close else "give one such as npv or annual_profit"
        raise InputError(f"design.{key} names {name!r}, which is no figure and no axis; {hint}")


def axis_named(study: Study, name: str) -> str | None:
    """The column of the axis that has this name or dotted key."""
    found = (axis for axis, key in study.axes.items() if name in (axis, key, column_name(key)))
    return next(found, None)


def has_rivals(study: Study) -> bool:
    """Whether there is more than one choice."""
    return len(assumed_axes(study)) < len(study.axes)


def choice_numbers(study: Study) -> Ints:
    """`(cases,)`: each case's choice. Choices are numbered in the order of their first cases."""
    assumed = {study.axes[axis] for axis in assumed_axes(study)}
    numbers = np.zeros(1, np.int64)
    for factor in study.factors:
        chosen = [values for name, values in factor.columns.items() if name not in assumed]
        seen: dict[str, int] = {}
        rows = zip(*chosen, strict=True) if chosen else [()] * len(factor)
        codes = [seen.setdefault(repr(row), len(seen)) for row in rows]
        numbers = (numbers[:, None] * len(seen) + codes).ravel()
    return numbers


def first_alike(study: Study) -> Ints:
    """`(cases,)`: the first case of a search that differs from each in the searched keys alone."""
    assert study.space
    listed = study.space.points(study.factors[0])[:, len(study.space.spans) :].tolist()
    seen: dict[tuple[float, ...], int] = {}
    firsts = np.array([seen.setdefault(tuple(row), at) for at, row in enumerate(listed)])
    return (firsts[:, None] * study.strides[0] + np.arange(study.strides[0])).ravel()


def can_grow(work: Work) -> np.ndarray:
    """`(cases,)`: whether more paths can be had than the study asks for."""
    firsts = work.setups.first_cases().tolist()
    tables = (work.study.settings(case, ("scenarios",)).get("scenarios", {}) for case in firsts)
    grows = np.array([not Scenarios.model_validate(table).is_finite for table in tables])
    return grows[work.setups.of(np.arange(work.study.case_count))]


def asked_paths(work: Work) -> Ints:
    """`(cases,)`: the paths that the study gives each case."""
    return work.setup_paths[work.setups.of(np.arange(work.study.case_count))]


def deciding_paths(work: Work) -> Ints:
    """`(cases,)`: the most paths on which each case may be compared with others."""
    asked = asked_paths(work)
    split = ~can_grow(work) & (asked >= _SPLIT_FROM) & has_rivals(work.study)
    return np.where(split, asked // 2, asked)


def first_paths(work: Work) -> list[int] | None:
    """Each case's paths in the first round; None where the study has no goal."""
    if not work.study.has_goal:
        return None
    most = deciding_paths(work)
    # A sample's cost hardly grows with the paths, and is paid anew when their number changes.
    if work.study.space or work.study.design.solve == "sample" or not has_rivals(work.study):
        return most.tolist()
    raced = can_grow(work) | (asked_paths(work) >= _SPLIT_FROM)
    return np.where(raced, np.minimum(most, FIRST_PATHS), most).tolist()


def counts_note(study: Study) -> list[str]:
    """What `sweep check` must add to its counts."""
    if study.space:
        return [
            "These counts and times are those of the search's first round. It may go on to "
            f"{study.design.max_cases:,} cases, and the best choice is then run on further paths."
        ]
    race = (
        "These counts and times are those of all paths for all cases. A race usually needs fewer."
    )
    return [race] * study.has_goal
