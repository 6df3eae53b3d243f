"""How a study differs from the one that its folder last ran."""

from __future__ import annotations

from typing import Any

from sweep.runs.record import Record
from sweep.study.keys import key
from sweep.study.messages import shown
from sweep.study.study import Study

_OF_A_GOAL = ("maximise", "subject_to", "tolerance")


def departures(old: Record, new: Record) -> list[str]:
    """What the old study had that the new one lacks. With none, the study has only grown."""
    found = []
    if not {data["digest"] for data in old.data} <= {data["digest"] for data in new.data}:
        found.append("the data or the period changed")
    for name in dict.fromkeys([*_names(old.study), *_names(new.study)]):
        before, after = _values(old.study, name), _values(new.study, name)
        if name != "scenarios.paths" and not before.keys() <= after.keys():
            found.append(f"{name} was {_listed(before)} and is now {_listed(after)}")
    if old.study.has_goal:  # the cases that it went on to are no part of what it was asked
        for name in _OF_A_GOAL:
            was, now = (getattr(own.study.design, name) for own in (old, new))
            if was != now:
                found.append(
                    f"design.{name} was {_listed({'': was})} and is now {_listed({'': now})}"
                )
    if not found and max(new.setup_paths) < max(old.setup_paths):
        found.append("there are fewer paths")
    if not found and not old.study.space and not set(old.setup_keys) <= set(new.setup_keys):
        found.append("a file or the list of cases changed")
    return found


def _names(study: Study) -> list[str]:
    return [name for name, value in study.fixed.items() if value != {}] + [*study.axes.values()]


def _values(study: Study, name: str) -> dict[str, Any]:
    for span in study.space.spans if study.space else ():
        if span.key == name:
            given = {"search": [span.low, span.high]} | ({"step": span.step} if span.step else {})
            return {repr(given): given}
    if name in study.columns:
        return {repr(value): value for value in study.columns[name].values}
    value = study.constants.get(name, key(name).default)
    return {repr(value): value}


def _listed(values: dict[str, Any]) -> str:
    listed = list(values.values())
    return "unset" if listed == [None] else shown(listed[0] if len(listed) == 1 else listed)
