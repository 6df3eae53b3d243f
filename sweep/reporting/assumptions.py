"""Every setting behind the report: those the study gives, its axes, and the defaults in force."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from sweep.planning.setup import keys_read
from sweep.reporting.subject import Subject
from sweep.reporting.vocabulary import key_name, value_text
from sweep.reporting.wording import capital, clipped, listed, percent, spaced
from sweep.study.keys import key

_LISTED = 6
_WITHOUT_A_LIFE = {
    *("life_years", "calendar_fade_per_year", "fade_per_cycle", "fade_elasticity"),
    *("end_of_life_capacity", "renewal"),
}


class Assumption(NamedTuple):
    name: str
    value: str
    meaning: str
    """Its key, as a study spells it, and what that does."""
    kind: str
    """`given`, `axis` or `default`."""


class Settings(NamedTuple):
    entries: list[Assumption]
    zeros: list[str]
    """The names of those that are zero because the study does not give them."""


def assumptions(subject: Subject) -> dict[str, Settings]:
    """The settings of each table, under its heading."""
    study, case = subject.run.study, subject.case
    found: dict[str, tuple[Any, str]] = {
        name: (value, "given") for name, value in study.constants.items() if value != {}
    }
    found |= {name: (column.values, "axis") for name, column in study.columns.items()}
    design = study.design.model_dump(mode="json", exclude_defaults=True, exclude={"weights"})
    found |= {f"design.{name}": (value, "given") for name, value in design.items()}

    read = keys_read(case)
    for table, name, value in _defaults(case.model_dump(mode="json")):
        is_replaced = case.lifetime and table == "finance" and name in _WITHOUT_A_LIFE
        if (table not in read or name in read[table]) and not is_replaced:
            found.setdefault(f"{table}.{name}", (value, "default"))
    found.setdefault("seed", (case.seed, "default"))

    tables = {name: Settings([], []) for name in (*type(case).model_fields, "design")}
    for dotted, (value, kind) in found.items():
        own = tables["scenarios" if dotted == "seed" else dotted.partition(".")[0]]
        if kind == "default" and type(value) is float and value == 0:
            own.zeros.append(key_name(dotted))
            continue
        meaning = f"{dotted}: {key(dotted).field.description or ''}".replace("`", "")
        text = _values(subject, dotted, value) if kind == "axis" else _value(subject, dotted, value)
        own.entries.append(Assumption(capital(key_name(dotted)), clipped(text, 400), meaning, kind))
    return {capital(spaced(name)): own for name, own in tables.items() if own.entries or own.zeros}


def _defaults(case: Mapping[str, Any]) -> Iterator[tuple[str, str, Any]]:
    for table, settings in case.items():
        for name, value in settings.items() if isinstance(settings, dict) else ():
            if isinstance(value, str | int | float):
                yield table, name, value


def _value(subject: Subject, dotted: str, value: Any) -> str:
    if dotted == "design.together":
        return "; ".join(listed([_axis_name(subject, name) for name in own]) for own in value)
    if dotted in ("design.choices", "design.assumptions"):
        return listed([_axis_name(subject, name) for name in value])
    if dotted == "design.subject_to":
        return "; ".join(map(subject.axes.condition, value))
    if dotted in ("design.maximise", "design.target_figure"):
        return subject.axes.column_name(value)
    return value_text(dotted, value, subject.currency)


def _axis_name(subject: Subject, name: str) -> str:
    keys = subject.run.study.axes.values()
    return key_name(next((own for own in keys if f".{own}".endswith(f".{name}")), name))


def _values(subject: Subject, dotted: str, values: Sequence[Any]) -> str:
    def text(value: Any) -> str:
        return value_text(dotted, value, subject.currency)

    if all(type(value) in (int, float) for value in values) and len(set(values)) > _LISTED:
        return f"{len(set(values)):,} values, {text(min(values))} to {text(max(values))}"
    texts = list(dict.fromkeys(map(text, values)))
    if weights := subject.run.study.design.weights.get(dotted):
        shares = (percent(weight / sum(weights), 0) for weight in weights)
        texts = [f"{own} (weight {share})" for own, share in zip(texts, shares, strict=False)]
    more = f" and {len(texts) - _LISTED:,} more" if len(texts) > _LISTED else ""
    return " | ".join(texts[:_LISTED]) + more
