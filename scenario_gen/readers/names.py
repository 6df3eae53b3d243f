"""Matching names as people retype them: in any case, with or without accents and punctuation."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from functools import lru_cache

from scenario_gen.errors import DataError, NoTable


@lru_cache(maxsize=4096)
def words(name: str) -> str:
    """A name as lower-case words without accents: `DeliveryHour_ÉT` gives `delivery hour et`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][A-Za-z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", name)
    letters = unicodedata.normalize("NFKD", spaced.casefold().replace("ø", "o"))
    plain = "".join(char for char in letters if not unicodedata.combining(char))
    return " ".join(re.findall(r"[^\W_]+", plain))


def fold(name: str) -> str:
    """A name's letters and digits alone."""
    return words(name).replace(" ", "")


def named(pattern: str | None, names: Sequence[str]) -> list[str]:
    """The names that a pattern matches whole, once cut down to lower-case letters and digits."""
    return [name for name in names if pattern and re.fullmatch(pattern, fold(name))]


def matches(wanted: str, names: Sequence[str]) -> list[str]:
    """The names that `wanted` means, by the strictest comparison that finds any."""
    if wanted in names:
        return [wanted]
    key = fold(wanted)
    for same in (
        lambda name: name.casefold() == wanted.strip().casefold(),
        lambda name: key and fold(name) == key,
        # A part stands for the whole: `Belgien [€/MWh]`, `BZN|FI`, `SE3 Price (EUR)`.
        lambda name: key and key in map(fold, re.split(r"[\[(|]| / | Price\b", name)[:2]),
        lambda name: re.match(r"[\u1100-\ud7ff]{2}", key) and key in fold(name),  # no spaces there
    ):
        if found := [name for name in names if same(name)]:
            return found
    return []


def pick(
    wanted: str, names: Sequence[str], key: str, where: str, offered: Sequence[str] | None = None
) -> str:
    """The one name that `wanted` means, or an error that lists the choices that are `offered`."""
    if len(found := matches(wanted, names)) == 1:
        return found[0]
    noun, offered = key.rpartition("_")[2], names if offered is None else offered
    if found:
        found = [name for name in found if name in offered] or found
        raise ask(f"{quoted(wanted)} fits several {noun}s of {where}", key, found)
    near = get_close_matches(wanted.casefold(), [name.casefold() for name in offered], 10)
    offered = sorted(offered, key=lambda name: name.casefold() not in near)
    remedy = f"set `{key}` to one of {choices(offered)}" if offered else f"remove `{key}`"
    raise NoTable(f"{where} has no {noun} {quoted(wanted)}; {remedy}").asking(key, offered)


def ask(problem: str, key: str, options: Sequence[str]) -> DataError:
    """The error for a choice that the file leaves open."""
    return DataError(f"{problem}; set `{key}` to one of {choices(options)}").asking(key, options)


def headings_of(wanted: Iterable[str], columns: Sequence[str], file: str) -> dict[str, str]:
    """A table's own spelling of each wanted column that it has."""
    headings = {}
    for name in wanted:
        if len(found := matches(name, columns)) > 1:
            raise DataError(f"{file}: each of {choices(found)} could be `{name}`; keep one")
        if found:
            headings[name] = found[0]
    return headings


def choices(names: Sequence[str], limit: int = 40) -> str:
    """Names in quotes, ready to be copied into a study."""
    shown = ", ".join(quoted(name, 500) for name in names[:limit])
    return shown + (f" and {len(names) - limit:,} more" if len(names) > limit else "")


def quoted(text: object, length: int = 100) -> str:
    """Text from a file, made short and safe to print."""
    return f'"{printable(str(text)[:length])}"'


def printable(text: str) -> str:
    return "".join(char if char.isprintable() else " " for char in text)
