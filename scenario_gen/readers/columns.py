"""Which columns hold numbers, and which of them holds the series."""

import re
from dataclasses import dataclass

import polars as pl

from scenario_gen.errors import DataError, NoTable
from scenario_gen.readers.header import UNNAMED
from scenario_gen.readers.keys import Keys
from scenario_gen.readers.names import ask, choices, matches, named, pick, quoted, words
from scenario_gen.readers.numbers import MONEY
from scenario_gen.readers.stack import Stack, mostly
from scenario_gen.readers.stamps import is_dated
from scenario_gen.readers.time_columns import DATE_PARTS, TimeColumns
from scenario_gen.readers.units import QUANTITY, is_price

_INDEX = r"(unnamed\d*|index|indexlevel\d|_?id|.*nodeid|ptid|no|nr|row|week|weekday|dayofweek)?"


@dataclass(frozen=True, eq=False)
class FileTable:
    """A stack's data rows, and what is known of its columns."""

    stack: Stack
    times: TimeColumns
    numbers: list[str]


def number_columns(stack: Stack, times: TimeColumns) -> list[str]:
    """The columns that could hold values. An empty one counts, lest another win by default."""
    if times.wide:
        return list(times.wide)
    found = []
    for name in times.rest(stack):
        cells = stack.sample(name)
        timed = is_dated(cells, numbers=False) | cells.str.contains(r"^\d+:\d\d")
        numeric = cells.str.contains(rf"^([-+−–(' ]|{MONEY})*[.,]?\d") & ~timed
        if mostly(numeric) or (cells.is_empty() and not UNNAMED.fullmatch(name)):
            found.append(name)
    return found


def value_column(stack: Stack, numbers: list[str], source: Keys, as_node: bool) -> str:
    """The column that the study names, or the only one that can be the price.

    `as_node` says that the study's `node` names a column, since the rows name no nodes.
    """
    if as_node:
        assert source.node is not None
        column = pick(source.node, numbers, "node", stack.name, _offered(stack, numbers))
        if source.column is not None and column not in matches(source.column, numbers):
            raise DataError(f"{stack.name} has a column a node; give `node` or `column`, not both")
        return column
    if (wanted := source.column) is not None:
        if not matches(wanted, numbers) and (text := matches(wanted, stack.columns)):
            problem = f"column {quoted(text[0])} of {stack.name} does not hold values"
            raise ask(problem, "column", _offered(stack, numbers))
        return pick(wanted, numbers, "column", stack.name, _offered(stack, numbers))
    candidates = named(stack.layout.value, numbers)
    if stack.layout.value and not candidates and len(numbers) > 1:
        candidates = numbers
    candidates = candidates or [name for name in numbers if not _is_beside_the_point(stack, name)]
    if not candidates:
        raise NoTable(
            f"{stack.name} has no column of numbers; its columns are {choices(stack.columns)}"
        )
    priced = [name for name in candidates if is_price(stack.label(name))]
    rest = [name for name in candidates if name not in priced]
    if len(priced) == 1 and all(QUANTITY.search(words(stack.label(name))) for name in rest):
        return priced[0]
    if len(candidates) > 1 and (offered := _offered(stack, candidates)):
        empty = f" ({n} empty)" if (n := len(candidates) - len(offered)) else ""
        raise ask(f"{stack.name} has several columns of numbers{empty}", "column", offered)
    return candidates[0]


def _offered(stack: Stack, names: list[str]) -> list[str]:
    """The columns that hold any value, with likely prices first."""
    filled = [name for name in names if len(stack.sample(name))]
    return sorted(filled, key=lambda name: not is_price(stack.label(name)))


def _is_beside_the_point(stack: Stack, name: str) -> bool:
    """Whether a column numbers the rows, restates their time, or is an empty one for remarks."""
    if named("|".join([_INDEX, *DATE_PARTS, "hour|minute|remarks?|comments?|notes?"]), [name]):
        return True
    counts = stack.frame[name].head(50).cast(pl.Int64, strict=False).diff().slice(1)
    counter = name == "column 1" or re.search(r"hour|time|step|stunde", words(name))
    return bool(counter) and len(stack.columns) > 2 and counts.abs().eq_missing(1).all()
