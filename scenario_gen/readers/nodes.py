"""The nodes of a table: hubs, zones or products whose rows share their times."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from scenario_gen.readers.columns import NODE, FileTable
from scenario_gen.readers.counters import NODE_NAME
from scenario_gen.readers.kinds import CAPTION, FORECAST, forecast_flags, joined_kinds
from scenario_gen.readers.names import ask, matches, named, pick, quoted, words
from scenario_gen.readers.stack import PLAIN, Stack, mostly
from scenario_gen.readers.stamps import is_dated
from scenario_gen.readers.table import one_spelling
from scenario_gen.readers.time_columns import TimeColumns
from scenario_gen.readers.units import QUANTITY, is_price


def with_nodes(stack: Stack, times: TimeColumns, numbers: list[str]) -> Stack:
    """Add `NODE`, where the table names nodes. Names from several columns are joined by ` / `."""
    text = [
        name
        for name in times.rest(stack)
        if name not in numbers and not _is_measured(stack.sample(name))
    ]
    if stack.layout is PLAIN:
        by_name, others = _node_columns(stack, text)
    else:
        found = [name for each in stack.layout.nodes for name in named(each, stack.columns)]
        by_name, others = found[:1], found[1:]
    by_name = [*([CAPTION] if stack.captions else []), *by_name]
    frame = stack.frame.select(*times.names, *(_names(stack.frame[n]) for n in [*by_name, *others]))
    shown = list(by_name)
    for name in (name for name in others if frame[name].n_unique() > 1):
        if stack.layout is PLAIN:
            # A flag for the repeated hour also splits rows of one time, but only a few.
            keys, margin = [*times.names, *shown], 1.1
        else:
            keys, margin = shown, 1.0
        if frame.n_unique([*keys, name]) > margin * frame.n_unique(keys):
            shown.append(name)
    unused = [name for name in text if name not in shown]
    flags = forecast_flags(stack, unused)
    unused = [name for name in unused if all(name != flag.name for flag in flags)]
    stack = replace(stack, notes=(*stack.notes, *([] if shown else joined_kinds(stack, unused))))
    if not shown and not flags:
        return stack
    label = pl.concat_str(*(frame[n].fill_null("-") for n in shown), *flags, separator=" / ")
    forecasts = tuple(flag.name for flag in flags)
    frame = stack.frame.hstack(frame.select(label.alias(NODE)))
    return replace(stack, frame=frame, forecast_flags=forecasts)


def _is_measured(cells: pl.Series) -> bool:
    """Whether cells are times or amounts, such as a day's mean price, and so name no node."""
    amounts = cells.str.contains(r"^-?[\d.,]*\d[.,]\d*[1-9]\d*$")
    return is_dated(cells, numbers=False).any() or mostly(amounts)


def _names(column: pl.Series) -> pl.Series:
    text = column.cast(pl.String)
    return one_spelling(text.str.strip_suffix(".0") if column.dtype.is_float() else text)


def _node_columns(stack: Stack, text: list[str]) -> tuple[list[str], list[str]]:
    """The column that is named like a node, and those that may tell apart rows of one time."""
    frame = stack.frame
    by_name = [name for name in named(NODE_NAME, text) if frame[name].null_count() < len(frame)]
    best = sorted(by_name, key=lambda name: (-frame[name].n_unique(), name not in stack.worded))[:1]
    others = sorted([*by_name, *text], key=lambda name: name not in stack.worded)
    return best, [name for name in dict.fromkeys(others) if name not in best]


def node_names(stacks: Sequence[Stack]) -> list[str]:
    labels = [stack.frame[NODE].unique() for stack in stacks if NODE in stack.frame]
    return sorted(one_spelling(pl.concat(labels)).unique()) if labels else []


def choose_node(
    wanted: str | None, tables: Sequence[FileTable], nodes: list[str], file: str
) -> tuple[str | None, list[str]]:
    """The node that `wanted` means, by its name or by its cells in any other columns.

    Also returns the other nodes that it fits, but that are forecasts or hold no prices.
    """
    stacks = [table.stack for table in tables]
    if wanted is None:
        if len(usual := usual_nodes(nodes, stacks)) > 1:
            raise ask(f"{file} holds {len(nodes):,} nodes", "node", valued_nodes(tables))
        return next(iter(usual), None), [node for node in nodes if node not in usual]
    if len(found := matches(wanted, nodes)) == 1:
        return found[0], []
    if not nodes and any(matches(wanted, table.numbers) for table in tables):
        return None, []  # a column a node
    held = [replace(stack, frame=_rows_with(wanted.split(" / "), stack)) for stack in stacks]
    if not nodes:  # a single node that nothing marks as one
        return (wanted if all(len(stack.frame) for stack in held) else None), []
    found = node_names(held) or found
    if len(usual := usual_nodes(found, stacks)) > 1:
        raise ask(f"{quoted(wanted)} fits several nodes of {file}", "node", found)
    node = usual[0] if usual else pick(wanted, nodes, "node", file, valued_nodes(tables))
    return node, [other for other in found if other != node]


def usual_nodes(nodes: list[str], stacks: Sequence[Stack]) -> list[str]:
    """Without the forecasts that continue a series, and the tables that stand beside prices."""
    if any(stack.forecast_flags for stack in stacks):
        nodes = [n for n in nodes if not FORECAST.search(words(n.rpartition(" / ")[2]))] or nodes
    if any(stack.captions for stack in stacks):
        priced = [node for node in nodes if is_price(node)]
        if priced and any(QUANTITY.search(words(n)) for n in nodes if n not in priced):
            return priced
    return nodes


def valued_nodes(tables: Sequence[FileTable]) -> list[str]:
    """The nodes that have any value, and so can be offered."""
    stacks = []
    for table in tables:
        cells = pl.col(named(table.stack.layout.value, table.numbers) or table.numbers)
        filled = pl.any_horizontal(False, cells.cast(pl.String).str.contains(r"\d"))
        stacks.append(replace(table.stack, frame=table.stack.frame.filter(filled)))
    return node_names(stacks) or node_names([table.stack for table in tables])


def _rows_with(cells: list[str], stack: Stack) -> pl.DataFrame:
    """The rows that hold each of `cells`, in columns that describe the node and not the row."""
    names = [*stack.columns, *([CAPTION] if stack.captions else [])]
    frame, texts = stack.frame, pl.col(names).cast(pl.String).str.to_lowercase()
    node = pl.col(NODE) if NODE in frame else pl.lit("").alias(NODE)
    counts = frame.group_by(node).agg(texts.n_unique()).drop(NODE).max()
    steady = [name for name in names if counts[name][0] == 1]
    held = {name: frame[name].cast(pl.String).drop_nulls().unique().to_list() for name in steady}
    for cell in cells:
        found = [pl.col(n).cast(pl.String).is_in(matches(cell, held[n])) for n in steady]
        frame = frame.filter(pl.any_horizontal(False, *found))
    return frame
