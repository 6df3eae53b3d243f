"""Finding the user's own code that a study names, and checking it before any work starts."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from os import PathLike, fspath
from pathlib import Path

from pydantic import BaseModel

from scenario_gen.errors import DataError
from scenario_gen.own_code import Code, code_named
from sweep.study.errors import InputError, as_input_error
from sweep.study.schema import Case

METHODS = {"scenarios": "path", "forecast": "predict", "strategy": "bid"}
"""The tables that may name a class of the user's, and the method that it must have."""
Supplied = str | PathLike[str] | Sequence[str | PathLike[str]] | None
"""The user's own files, or the names of their modules."""


def read_code(cases: Sequence[Case], base: Path) -> dict[str, Code]:
    """The classes that these cases name. Each is loaded, and its options are checked."""
    named = dict.fromkeys(name for _, _, name in _named(cases))
    found = {name: Code.read(name, base) for name in named}
    taken: dict[tuple[str, str], bool] = {}
    for title, table, name in _named(cases):
        options = getattr(table, "options", {})
        own = found[name].takes(METHODS[title], options)
        taken |= {(title, key): key in own or taken.get((title, key), False) for key in options}
    for title, key in (place for place, used in taken.items() if not used):
        names = " or ".join(dict.fromkeys(n for own, _, n in _named(cases) if own == title))
        raise DataError(f"{title}.options.{key} is no argument of {names}; remove it, or add it")
    return found


def supplied_code(digests: Mapping[str, str], supplied: Supplied) -> dict[str, Code]:
    """A run's code, by its name. Only what the user has supplied again can be run."""
    found = {name: Code(name, digest) for name, digest in digests.items()}
    listed = [supplied] if isinstance(supplied, str | PathLike) else supplied or []
    for given in (fspath(each) for each in listed):
        is_file = given.endswith(".py")
        fitting = [
            own
            for own in found.values()
            if (own.home.endswith(".py") if is_file else given in (own.home, own.name))
        ]
        with as_input_error():
            read = [Code.read(own.name, Path(), Path(given)) for own in fitting]
        if not (same := {own.name: own for own in read if own.digest == digests[own.name]}):
            if read:
                raise InputError(
                    f"{given} differs from the {fitting[0].home} that this run was solved with; "
                    "give that version, or run the study again to solve with this one"
                )
            needed = ", ".join(dict.fromkeys(own.home for own in found.values()))
            raise InputError(
                f"this run does not use {given}; it uses {needed or 'no code of yours'}"
            )
        found |= same
    return found


def _named(cases: Sequence[Case]) -> Iterator[tuple[str, BaseModel, str]]:
    for case in cases:
        for title in METHODS:
            if name := code_named(table := getattr(case, title)):
                yield title, table, name
