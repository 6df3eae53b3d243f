"""A study as the editor holds it: setting a key amid comments, and finding a key's line."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from sweep.study.errors import InputError

_HEADER, _KEY = re.compile(r"\s*\[([\w.\" -]+)\]\s*(#|$)"), re.compile(r"\s*([\w.\" -]+?)\s*=")


def setting(text: str, name: str) -> Any:
    """The value of a dotted key. None if it is not set, or the text is not yet valid."""
    with suppress(tomllib.TOMLDecodeError, KeyError, TypeError):
        value = tomllib.loads(text)
        for part in name.split("."):
            value = value[part]
        return value
    return None


def uses(text: str, file: str) -> dict[str, dict[str, Any]]:
    """By dotted key, each setting that names a file, with its other keys."""

    def within(name: str, value: Any) -> Iterator[tuple[str, dict[str, Any]]]:
        if file in (value, isinstance(value, dict) and value.get("file")):
            yield name, value if isinstance(value, dict) else {}
        elif isinstance(value, dict):
            for inner, own in value.items():
                yield from within(f"{name}.{inner}".lstrip("."), own)

    with suppress(tomllib.TOMLDecodeError):
        return dict(within("", tomllib.loads(text)))
    return {}


def with_settings(text: str, settings: Mapping[str, Any]) -> str:
    """A value of None removes its key."""
    try:
        document = tomlkit.parse(text)
        for name, value in settings.items():
            *tables, last = name.split(".")
            if value is None and setting(text, name) is None:
                continue
            table: Any = document
            for part in tables:
                table = table.setdefault(part, {})
            if value is None:
                del table[last]
            else:
                table[last] = _inline(value)
        return tomlkit.dumps(document)
    except (TOMLKitError, TypeError, AttributeError) as error:
        raise InputError(f"first mend the study in the editor: {error}") from None


def _inline(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    given = ((name, own) for name, own in value.items() if own is not None)
    pairs = (
        f"{tomlkit.key(k).as_string()} = {tomlkit.item(_inline(v)).as_string()}" for k, v in given
    )
    return tomlkit.value(f"{{ {', '.join(pairs)} }}")


def typed(value: Any) -> str:
    """A value as a form's field shows it."""
    if isinstance(value, list):
        return ", ".join(map(typed, value))
    if isinstance(value, dict):
        return _inline(value).as_string()
    if isinstance(value, int | float):
        return str(value).lower().removesuffix(".0")
    return "" if value is None else str(value)


def parsed(text: str) -> Any:
    """What was typed in a field: a number, a percentage, a date, a word, or several of them."""
    if not (text := text.strip()):
        return None
    if text[0] in "[{":
        with suppress(tomllib.TOMLDecodeError):
            return tomllib.loads(f"value = {text}")["value"]
    if re.search(r"\d,\d", text) and (text.count(",") == 1 or re.search(r",\d{3}\b|, ", text)):
        raise InputError(
            f"{text} could be one number or several; write 2.5 or 1000 for one, and put a space "
            "after each comma for several"
        )
    values = [_one(part.strip()) for part in text.split(",") if part.strip()]
    return values[0] if len(values) == 1 else values


def _one(text: str) -> Any:
    for kind in int, float, date.fromisoformat:
        with suppress(ValueError):
            return float(f"{text[:-1].strip()}e-2") if text.endswith("%") else kind(text)
    return {"true": True, "false": False}.get(text, text)


def place_of(problem: str, text: str) -> tuple[str, int | None]:
    """The key that a message is about, and its line, from 0. Without a key, it may be a table's."""
    lines, table, found = text.split("\n"), "", {}
    if "not valid TOML" in problem:
        at = re.search(r"\(at line (\d+)", problem)
        return "", int(at[1]) - 1 if at else text.rstrip().count("\n")
    for number, line in enumerate(lines):
        if header := _HEADER.match(line):
            found[table := re.sub(r'[" ]', "", header[1])] = number
        elif key := _KEY.match(line):
            found[re.sub(r'[" ]', "", f"{table}.{key[1]}").lstrip(".")] = number
    within = re.match(r"in \[([\w.]+)\]", problem)
    words = re.findall(r"\w+(?:\.\w+)*", problem)
    dotted = [word for word in words if "." in word]
    named = (
        [f"{within[1]}.{word}" for word in words] + [within[1]] if within else words[:1] + dotted
    )
    named += [
        name for name in found if any(own.startswith(f"{name}.") for own in dotted) and "." in name
    ]
    named += [own.rpartition(".")[0] for own in dotted[:1] if problem.startswith(own)]
    # A fault in a file names the file, and perhaps its column, rather than the key.
    quoted = {
        name: sum(
            own.split("/")[-1] in problem
            for own in re.findall(r'"(.+?)"', lines[number].split("#")[0])
        )
        for name, number in found.items()
    }
    named += [name for name in sorted(quoted, key=lambda own: -quoted[own]) if quoted[name]]
    named += [name for word in words for name in found if "_" in word and name.endswith(f".{word}")]
    named += [own.rpartition(".")[0] for own in dotted]
    return next(((name, found[name]) for name in named if name in found), ("", None))
