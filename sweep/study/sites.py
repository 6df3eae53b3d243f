"""`node = "*"`: an axis of the sites in a file. Only such a study reads prices as it is loaded."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from scenario_gen.errors import DataError
from scenario_gen.readers.cache import shared_reads
from scenario_gen.readers.source import Source
from sweep.study.design import Design
from sweep.study.errors import InputError
from sweep.study.factor import Axis
from sweep.study.keys import key
from sweep.study.messages import explain_table

if TYPE_CHECKING:
    from scenario_gen.sites import Wanted


def with_sites(
    settings: Mapping[str, Any], design: Design, base: Path
) -> tuple[dict[str, Any], Design, tuple[str, ...]]:
    """The settings with each `*` made an axis, a design in which those move in step, and notes."""
    starred = [name for name, value in settings.items() if _is_starred(name, value)]
    if not starred:
        return dict(settings), design, ()
    from scenario_gen.gaps import count, some

    found, notes = _found(starred, settings, base)
    # A heading may itself have a star, as the mark of a footnote.
    found = {name: own for name, own in found.items() if [*own.values()] != [settings[name]]}
    if not (starred := list(found)):
        return dict(settings), design, ()
    common = [site for site in found[starred[0]] if all(site in own for own in found.values())]
    if not common:
        held = "; ".join(f"{name} has {some([*own.values()], 3)}" for name, own in found.items())
        raise InputError(
            f"series with a * move together, site by site, but these have no site in common: "
            f'{held}. Let the * stand for the part that their names share, as in "da_*" and '
            '"rt_*", or list the nodes'
        )
    others = {site: name for own in found.values() for site, name in own.items()}
    if lone := [others[site] for site in sorted(others.keys() - set(common))]:
        notes.append(
            f"Left out {count(len(lone), 'site')} that not every series has: {some(lone)}."
        )
    axes = {name: Axis(name, [own[site] for site in common]) for name, own in found.items()}
    return {**settings, **axes}, _in_step(design, starred), tuple(notes)


def _is_starred(name: str, value: Any) -> bool:
    series, _, last = name.rpartition(".")
    if last not in ("node", "column") or not issubclass(key(series).table or object, Source):
        return False
    return any(isinstance(text, str) and "*" in text for text in _values(value))


def _values(value: Any) -> list[Any]:
    return list(value.values) if isinstance(value, Axis) else [value]


def _found(
    starred: list[str], settings: Mapping[str, Any], base: Path
) -> tuple[dict[str, dict[str, str]], list[str]]:
    """For each key, the names of its sites. Where `file` is an axis, every file must have them."""
    from scenario_gen.sites import find_sites

    def checked(name: str) -> list[Any]:
        return key(name).checked(_values(settings[name])) if settings.get(name) else []

    zone = next(iter(checked("prices.timezone")), None)
    start = min(map(date.fromisoformat, checked("prices.start")), default=None)
    end = max(map(date.fromisoformat, checked("prices.end")), default=None)
    found: dict[str, dict[str, str]] = {}
    notes: list[str] = []
    with shared_reads():
        for name in starred:
            for wanted in _wanted(name, settings):
                try:
                    sites, said = find_sites(wanted, base, zone, start, end)
                except DataError as error:
                    raise error.within(name) from None
                found[name] = {s: n for s, n in found.get(name, sites).items() if s in sites}
                notes += said
    return found, list(dict.fromkeys(notes))


def _wanted(name: str, settings: Mapping[str, Any]) -> Iterator[Wanted]:
    from scenario_gen.sites import Wanted

    series, _, last = name.rpartition(".")
    keys = {
        own: key(dotted).checked(_values(value))
        for own in Source.model_fields
        if (value := settings.get(dotted := f"{series}.{own}")) is not None
    }
    if all(_is_starred(f"{series}.{own}", *keys.get(own, [""])[:1]) for own in ("node", "column")):
        raise InputError(f"{series} has a * in both `node` and `column`; list the values of one")
    firsts = {own: values[0] for own, values in keys.items()}
    market = (
        series.partition(".")[2] if series in ("prices.day_ahead", "prices.real_time") else None
    )
    for file in keys.get("file", [None]):
        try:
            source = Source.model_validate(firsts | ({"file": file} if file else {}))
        except ValidationError as error:
            raise InputError(explain_table(error, series)) from None
        yield Wanted(source, last, keys[last], market)


def _in_step(design: Design, starred: list[str]) -> Design:
    """A site is a choice, and whatever the study moves with one of its series moves with all."""

    def is_starred(given: str) -> bool:
        return any(name == given or name.endswith(f".{given}") for name in starred)

    apart = [group for group in design.together if not any(map(is_starred, group))]
    tied = [
        n for group in design.together if group not in apart for n in group if not is_starred(n)
    ]
    group = (*starred, *tied)
    columns = [name for name in starred if name.endswith(".column")]
    chosen = [] if any(map(is_starred, design.assumptions)) else columns
    together = (*apart, group) if group[1:] else tuple(apart)
    return design.model_copy(update={"together": together, "choices": (*design.choices, *chosen)})
