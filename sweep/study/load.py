"""Reading a study file into a `Study`. Prices are read later, so a typo is answered at once."""

from __future__ import annotations

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from math import isfinite
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from scenario_gen.errors import DataError
from scenario_gen.readers.text import decode
from sweep.study.design import Design, arrange
from sweep.study.errors import InputError
from sweep.study.factor import Axis, Factor
from sweep.study.keys import Key, full_name, key
from sweep.study.kinds import classified, level_weights
from sweep.study.limits import MAX_CASES, check_limit
from sweep.study.messages import explain_table, shown
from sweep.study.sites import with_sites
from sweep.study.study import Study
from sweep.study.tables.lifetime import check_against_finance

StudySource = str | PathLike[str] | Mapping[str, Any]
"""A study file, or its tables as a dictionary, whose files are relative to the working folder."""
_RANGE = ("from", "to", "steps")


def load_study(source: StudySource, overrides: Mapping[str, Any] | None = None) -> Study:
    """Read and validate a study. `overrides` replaces settings, by dotted key."""
    name = "study" if isinstance(source, Mapping) else Path(source).name
    try:
        tables = source if isinstance(source, Mapping) else _read(Path(source))
        return _study(name, tables, overrides or {}, base_of(source))
    except (InputError, DataError) as error:
        raise InputError(f"{name}: {error}") from None


def base_of(source: StudySource) -> Path:
    """The folder that a study's files are relative to."""
    return Path() if isinstance(source, Mapping) else Path(source).parent


def parse_override(text: str) -> tuple[str, Any]:
    """Read `table.key=value`, where the value is TOML or a bare word."""
    name, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not name:
        raise InputError(f"--set {text}: give table.key=value, such as storage.power_mw=50")
    try:
        return name, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        if value.startswith("[") and value.endswith("]"):  # the shell took the words' quotes
            return name, [parse_override(f"x={word}")[1] for word in value[1:-1].split(",")]
        return name, value


def _read(file: Path) -> Mapping[str, Any]:
    try:
        text = decode(file.read_bytes())
    except IsADirectoryError:
        raise InputError(f"{file} is a folder; give the study file itself") from None
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        hint = "; put Windows paths in 'single quotes'" if "\\" in text else ""
        if set(text) & set("\xa0“”‘’"):
            hint = "; retype the no-break spaces and curly quotes that pasting leaves"
        raise InputError(f"this is not valid TOML: {error}{hint}") from None


def _study(name: str, tables: Mapping[str, Any], overrides: Mapping[str, Any], base: Path) -> Study:
    settings = dict(pair for table, value in tables.items() for pair in _flatten(table, value))
    for given, value in overrides.items():
        if given.startswith("design.weights."):  # what follows is an axis, and may have dots
            settings[given] = value
            continue
        dotted = full_name(given)
        inner = [old for old in settings if old.startswith(f"{dotted}.")]
        # A number gives way to a file that is set in its place, key by key too.
        outer = [old for old in settings if dotted.startswith(f"{old}.")]
        outer += [dotted] if isinstance(value, Mapping) and not _varies(key(dotted), value) else []
        settings = {k: v for k, v in settings.items() if k not in inner + outer}
        settings.update(_flatten(dotted, value))

    design = _design({k: settings.pop(k) for k in list(settings) if k.split(".")[0] == "design"})
    settings, design, notes = with_sites(settings, design, base)
    axes = [value for value in settings.values() if isinstance(value, Axis)]
    fixed = {
        dotted: value if value == {} else key(dotted).checked([value])[0]
        for dotted, value in settings.items()
        if not isinstance(value, Axis) and value is not None
    }
    factors = [_checked(factor) for factor in arrange(axes, design, fixed.get("seed", 0), base)]
    varied = [dotted for factor in factors for dotted in factor.columns]
    if twice := [dotted for dotted in varied if varied.count(dotted) > 1]:
        raise InputError(f"{twice[0]} is both an axis and a column of the cases; keep one of them")
    check_against_finance({*fixed, *varied})
    design = classified(design, varied, [axis.key for axis in axes if axis.distribution])
    fixed = {k: v for k, v in fixed.items() if k not in varied}
    study = Study(name, fixed, factors, design, notes=notes)
    check_limit(study.case_count, MAX_CASES, "cases", "use fewer values, or sample them")
    level_weights(study)
    for index in study.probes():
        study.case(index)
    if spans := [axis.span for axis in axes if axis.span]:
        from sweep.study.searching import first_round

        return first_round(study, spans)
    return study


def _flatten(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Dotted keys with their values or axes."""
    known = key(name)
    if name.startswith("design."):
        yield name, value
    elif (
        isinstance(value, Mapping) and (known.table or known.entries) and not _varies(known, value)
    ):
        if not value:
            yield name, {}
        for inner, its_value in value.items():
            yield from _flatten(f"{name}.{inner}", its_value)
    elif known.table and "." not in name:
        raise InputError(f"{name} is {shown(value)}; it is a table, so start it with [{name}]")
    elif isinstance(value, Mapping) and "distribution" in value:
        yield name, Axis(name, distribution=value)
    elif isinstance(value, Mapping) and "search" in value:
        yield name, _searched(known, value)
    elif isinstance(value, Mapping):
        yield name, Axis(name, _range(name, value))
    elif _depth(value := _plain(value)) > known.list_depth or known.lists_words(value):
        if not value:
            raise InputError(f"{name} is an empty list; give an axis at least one value")
        yield name, Axis(name, value)
    else:
        yield name, value


def _varies(known: Key, table: Mapping[str, Any]) -> bool:
    """Whether a table is a range or a distribution, for a key that takes a number or a series."""
    return float in known.options and not {"distribution", "search", *_RANGE}.isdisjoint(table)


def _searched(known: Key, table: Mapping[str, Any]) -> Axis:
    from sweep.study.span import Span

    if not {int, float} & set(known.options):
        raise InputError(
            f"{known.name} is not a number, so it has no range to search; list its values, and "
            "the search chooses among them"
        )
    given = {name: _plain(value) for name, value in table.items()}
    span = Span.of(known.name, given, whole=float not in known.options)
    return Axis(known.name, [span.low, span.high], span=span)


def _plain(value: Any) -> Any:
    """Ranges, tuples, NumPy arrays and paths, as a Python caller may give them."""
    if isinstance(value, PathLike):
        return str(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    return [_plain(item) for item in value] if isinstance(value, list | tuple | range) else value


def _depth(value: Any) -> int:
    return 1 + max(map(_depth, value), default=0) if isinstance(value, list) else 0


def _range(name: str, table: Mapping[str, Any]) -> list[float]:
    example = "{ from = 1, to = 4, steps = 4 }"
    if set(table) != set(_RANGE):
        raise InputError(
            f"{name} has the keys {', '.join(table) or 'none'}; a range has from, to and steps, "
            f"as in {example}"
        )
    first, last, steps = (table[part] for part in _RANGE)
    if not all(type(end) in (int, float) and isfinite(end) for end in (first, last)):
        kind = "; list the dates instead" if isinstance(first, date) else f", as in {example}"
        raise InputError(f"{name} needs a range from one number to another{kind}")
    if type(steps) is not int or steps < (1 if first == last else 2):
        raise InputError(
            f"{name} has steps = {shown(steps)}; give the number of values, both ends included"
        )
    check_limit(steps, MAX_CASES, f"values of {name}", "use fewer steps")
    # Rounding makes 0.84 in a range the same setting as 0.84 in a list, so work is reused.
    width = (last - first) / max(steps - 1, 1)
    return [float(f"{first + width * step:.13g}") for step in range(steps - 1)] + [last]


def _design(settings: Mapping[str, Any]) -> Design:
    given = {name.partition(".")[2]: value for name, value in settings.items() if "." in name}
    try:
        return Design.model_validate(given)
    except ValidationError as error:
        raise InputError(explain_table(error, "design")) from None


def _checked(factor: Factor) -> Factor:
    columns = {}
    for given, values in factor.columns.items():
        try:
            dotted = full_name(given)
            if dotted in columns:
                raise InputError(f"the cases give {dotted} twice; keep one column")
            columns[dotted] = _checked_values(dotted, values)
        except InputError as error:
            if factor.file is None:
                raise
            raise InputError(f"{factor.file}, column {given}: {error}") from None
    return Factor(columns)


def _checked_values(name: str, values: Sequence[Any]) -> list[Any]:
    """A blank in a list of cases leaves that setting at its default."""
    checked = iter(key(name).checked([value for value in values if value is not None]))
    return [key(name).default if value is None else next(checked) for value in values]
