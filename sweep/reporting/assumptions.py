"""Every setting behind the report: those the study gives, its axes, and the defaults in force."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from sweep.planning.setup import keys_read
from sweep.reporting.subject import Subject
from sweep.reporting.wording import clipped, label, setting
from sweep.study.keys import key

_LISTED = 6
_WITHOUT_A_LIFE = {
    *("life_years", "calendar_fade_per_year", "fade_per_cycle", "fade_elasticity"),
    *("end_of_life_capacity", "renewal"),
}


class Assumption(NamedTuple):
    key: str
    value: str
    meaning: str
    kind: str
    """`given`, `axis` or `default`."""


def assumptions(subject: Subject) -> dict[str, list[Assumption]]:
    """The settings of each table, under its heading."""
    study, case = subject.run.study, subject.case
    found = {
        name: (setting(value), "given") for name, value in study.constants.items() if value != {}
    }
    found |= {name: (_values(column.values), "axis") for name, column in study.columns.items()}
    design = study.design.model_dump(mode="json", exclude_defaults=True)
    found |= {f"design.{name}": (setting(value), "given") for name, value in design.items()}

    read = keys_read(case)
    for table, name, value in _defaults(case.model_dump(mode="json")):
        is_replaced = case.lifetime and table == "finance" and name in _WITHOUT_A_LIFE
        if (table not in read or name in read[table]) and not is_replaced:
            found.setdefault(f"{table}.{name}", (setting(value), "default"))
    found.setdefault("seed", (str(case.seed), "default"))

    tables: dict[str, list[Assumption]] = {label(name): [] for name in type(case).model_fields}
    for dotted, (value, kind) in found.items():
        table, _, name = ("scenarios.seed" if dotted == "seed" else dotted).partition(".")
        meaning = (key(dotted).field.description or "").replace("`", "")
        entry = Assumption(name or table, clipped(value, 400), meaning, kind)
        tables.setdefault(label(table), []).append(entry)
    return {heading: entries for heading, entries in tables.items() if entries}


def _defaults(case: Mapping[str, Any]) -> Iterator[tuple[str, str, Any]]:
    for table, settings in case.items():
        for name, value in settings.items() if isinstance(settings, dict) else ():
            if isinstance(value, str | int | float):
                yield table, name, value


def _values(values: Sequence[Any]) -> str:
    if all(type(value) in (int, float) for value in values) and len(set(values)) > _LISTED:
        return f"{len(set(values)):,} values, {setting(min(values))} to {setting(max(values))}"
    texts = list(dict.fromkeys(map(setting, values)))
    more = f" and {len(texts) - _LISTED:,} more" if len(texts) > _LISTED else ""
    return " | ".join(texts[:_LISTED]) + more
