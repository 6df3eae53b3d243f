"""Which columns hold numbers, and which of them holds the series."""

import re
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import polars as pl

from scenario_gen.errors import DataError, NoTable
from scenario_gen.readers.counters import NODE_NAME
from scenario_gen.readers.header import UNNAMED
from scenario_gen.readers.keys import Keys
from scenario_gen.readers.names import ask, choices, matches, named, pick, quoted, words
from scenario_gen.readers.numbers import MONEY
from scenario_gen.readers.stack import Stack, mostly
from scenario_gen.readers.stamps import is_dated
from scenario_gen.readers.table import same_name
from scenario_gen.readers.time_columns import DATE_PARTS, TimeColumns
from scenario_gen.readers.units import QUANTITY, is_price

NODE = "#node"
_PLACE = re.compile(
    r"(\b(id|code|no|nr|number|bus|hub|area|site)|ptid|nodeid|node|zone|zona|location|region)$"
)
_INDEX = r"(unnamed\d*|index|indexlevel\d|_?id|.*nodeid|ptid|no|nr|row|week|weekday|dayofweek)?"


@dataclass(frozen=True, eq=False)
class FileTable:
    """A stack's data rows, and what is known of its columns."""

    stack: Stack
    times: TimeColumns
    numbers: list[str]
    shared: dict[Hashable, Any] = field(default_factory=dict)
    """What has been worked out for one of its series, and holds for others."""

    def at_node(self, node: str | None) -> Self | None:
        """The rows of one node; None if it has none here."""
        if node is None or NODE not in self.stack.frame:
            return self
        key = node if node in self._rows else pl.select(same_name(pl.lit(node))).item()
        if (rows := self._rows.get(key)) is None:
            return None
        return replace(self, stack=replace(self.stack, frame=self.stack.frame[rows]))

    @cached_property
    def _rows(self) -> dict[str, pl.Series]:
        """Each node's rows, under its name and under what the name's spellings have in common."""
        rows = self.stack.frame.select(NODE).with_row_index().group_by(NODE).agg("index")
        same = rows.select(same_name(pl.col(NODE))).to_series()
        return dict(zip([*same, *rows[NODE]], [*rows["index"]] * 2, strict=True))


def number_columns(stack: Stack, times: TimeColumns) -> list[str]:
    """The columns that could hold values. An empty one counts, lest another win by default."""
    if times.wide:
        return list(times.wide)
    found = []
    for name in times.rest(stack):
        if name not in stack.worded:
            found.append(name)
            continue
        cells = stack.sample(name)
        timed = is_dated(cells, numbers=False) | cells.str.contains(r"^\d+:\d\d")
        numeric = cells.str.contains(rf"^([-+−–(' ]|{MONEY})*[.,]?\d") & ~timed
        if mostly(numeric) or (cells.is_empty() and not UNNAMED.fullmatch(name)):
            found.append(name)
    return found


def without_labels(
    stack: Stack, times: TimeColumns, numbers: list[str], wanted: str | None
) -> list[str]:
    """Without the columns whose whole numbers name a place, as zone 2 or location 4001 do.

    Such a column is headed like one, or is all that tells apart the rows of one time.
    """
    if times.wide or len(numbers) < 2:
        return numbers
    frame, kept = stack.frame, list(numbers)
    text = [name for name in times.rest(stack) if name not in numbers]
    at_once = int(frame.group_by(times.names).len("#rows")["#rows"].to_numpy().max())
    told = frame.n_unique([*times.names, *text]) if at_once > 1 else len(frame)
    for name in numbers:
        label, is_node = stack.label(name), bool(named(NODE_NAME, [name]))
        called = is_node or (bool(_PLACE.search(words(name))) and not is_price(label))
        spare = len(frame) > 1.5 * told and name != numbers[-1] and not is_price(label)
        if not (called or (spare and not QUANTITY.search(words(label)))) or len(kept) < 2:
            continue
        cells, held = stack.sample(name), frame[name].n_unique()
        if not len(cells) or cells.str.contains(r"^-\d|\d[.,]\d*[1-9]").any():
            continue
        if called and held == 1:
            is_label = is_node or bool(named(".*(id|code|no|nr|number)", [name]))
        elif called:
            is_label = held <= 1.5 * at_once or (is_node and 20 * held < len(frame))
        else:
            splits = frame.n_unique([*times.names, *text, name]) > 1.5 * told
            is_label = splits and held <= 1.5 * at_once
        if is_label and not (wanted and matches(wanted, [name])):
            kept.remove(name)
            text.append(name)
            told = frame.n_unique([*times.names, *text])
    return kept


def value_column(stack: Stack, numbers: list[str], source: Keys, as_node: bool) -> str:
    """The column that the study names, or the only one that can be the price.

    `as_node` says that the study's `node` names a column, since the rows name no nodes.
    """
    if as_node:
        assert source.node is not None
        if len(found := matches(source.node, numbers)) == 1 and source.column is None:
            return found[0]
        column = pick(source.node, numbers, "node", stack.name, _offered(stack, numbers))
        if source.column is not None and column not in matches(source.column, numbers):
            raise DataError(f"{stack.name} has a column a node; give `node` or `column`, not both")
        return column
    if (wanted := source.column) is not None:
        if len(found := matches(wanted, numbers)) == 1:
            return found[0]
        if not found and (text := matches(wanted, stack.columns)):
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


def value_columns(table: FileTable) -> list[str]:
    """The columns that each hold a series."""
    stack = table.stack
    found = _offered(stack, named(stack.layout.value, table.numbers) or table.numbers)
    return [] if table.times.wide else [n for n in found if not _is_beside_the_point(stack, n)]


def _offered(stack: Stack, names: list[str]) -> list[str]:
    """The columns that hold any value, with likely prices first."""
    filled = [name for name in names if len(stack.sample(name))]
    return sorted(filled, key=lambda name: not is_price(stack.label(name)))


def _is_beside_the_point(stack: Stack, name: str) -> bool:
    """Whether a column numbers the rows, restates their time, or is an empty one for remarks."""
    if named("|".join([_INDEX, *DATE_PARTS, "hour|minute|remarks?|comments?|notes?"]), [name]):
        return True
    if name != "column 1" and not re.search(r"hour|time|step|stunde", words(name)):
        return False
    counts = stack.frame[name].head(50).cast(pl.Int64, strict=False).diff().slice(1)
    return len(stack.columns) > 2 and counts.abs().eq_missing(1).all()
