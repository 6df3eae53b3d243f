"""The nodes of a table: hubs, zones or products whose rows share their times."""

import re
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from scenario_gen.readers.columns import NODE, FileTable
from scenario_gen.readers.names import ask, matches, named, pick, quoted, words
from scenario_gen.readers.stack import PLAIN, Stack
from scenario_gen.readers.stamps import is_dated
from scenario_gen.readers.table import one_spelling
from scenario_gen.readers.time_columns import NODE_NAME, TimeColumns


def with_nodes(stack: Stack, times: TimeColumns, numbers: list[str]) -> Stack:
    """Add `NODE`, where the table names nodes. Names from several columns are joined by ` / `."""
    if stack.layout is PLAIN:
        by_name, others = _node_columns(stack, times, numbers)
    else:
        found = [name for each in stack.layout.nodes for name in named(each, stack.columns)]
        by_name, others = found[:1], found[1:]
    frame = stack.frame.select(
        *times.names, *(one_spelling(stack.frame[n].cast(pl.String)) for n in [*by_name, *others])
    )
    shown = list(by_name)
    for name in (name for name in others if frame[name].n_unique() > 1):
        if stack.layout is PLAIN:
            # A flag for the repeated hour also splits rows of one time, but only a few.
            keys, margin = [*times.names, *shown], 1.1
        else:
            keys, margin = shown, 1.0
        if frame.n_unique([*keys, name]) > margin * frame.n_unique(keys):
            shown.append(name)
    if not shown:
        return stack
    label = pl.concat_str(pl.col(shown).fill_null("-"), separator=" / ").alias(NODE)
    return replace(stack, frame=stack.frame.hstack(frame.select(label)))


def _node_columns(
    stack: Stack, times: TimeColumns, numbers: list[str]
) -> tuple[list[str], list[str]]:
    """The column that is named like a node, and those that may tell apart rows of one time."""
    frame = stack.frame
    rest = times.rest(stack)
    text = [
        name
        for name in rest
        if name not in numbers and not is_dated(stack.sample(name), numbers=False).any()
    ]
    by_name = [
        name
        for name in named(NODE_NAME, rest)
        if name in text or (len(numbers) > 1 and frame[name].n_unique() * 20 < len(frame))
    ]
    by_name = [name for name in by_name if frame[name].null_count() < len(frame)]
    best = sorted(by_name, key=lambda name: -frame[name].n_unique())[:1]
    ids = [name for name in numbers[:-1] if re.search(r"\b(id|ptid|code)$", words(name))]
    ids = [name for name in ids if frame[name].n_unique() * 20 < len(frame)]
    return best, [name for name in dict.fromkeys([*by_name, *text, *ids]) if name not in best]


def node_names(stacks: Sequence[Stack]) -> list[str]:
    labels = [stack.frame[NODE].unique() for stack in stacks if NODE in stack.frame]
    return sorted(one_spelling(pl.concat(labels)).unique()) if labels else []


def choose_node(
    wanted: str | None, tables: Sequence[FileTable], nodes: list[str], file: str
) -> str | None:
    """The node that `wanted` means: by its name, or by its cells in any other columns."""
    stacks = [table.stack for table in tables]
    if wanted is None:
        if nodes[1:]:
            raise ask(f"{file} holds {len(nodes):,} nodes", "node", valued_nodes(tables))
        return nodes[0] if nodes else None
    if len(matches(wanted, nodes)) == 1:
        return matches(wanted, nodes)[0]
    if not nodes and any(matches(wanted, table.numbers) for table in tables):
        return None  # a column a node
    held = [replace(stack, frame=_rows_with(wanted.split(" / "), stack)) for stack in stacks]
    if not nodes:  # a single node that nothing marks as one
        return wanted if all(len(stack.frame) for stack in held) else None
    if (found := node_names(held))[1:]:
        raise ask(f"{quoted(wanted)} fits several nodes of {file}", "node", found)
    return found[0] if found else pick(wanted, nodes, "node", file, valued_nodes(tables))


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
    frame, texts = stack.frame, pl.col(stack.columns).cast(pl.String).str.to_lowercase()
    node = pl.col(NODE) if NODE in frame else pl.lit("").alias(NODE)
    counts = frame.group_by(node).agg(texts.n_unique()).drop(NODE).max()
    steady = [name for name in stack.columns if counts[name][0] == 1]
    held = {name: frame[name].cast(pl.String).drop_nulls().unique().to_list() for name in steady}
    for cell in cells:
        found = [pl.col(n).cast(pl.String).is_in(matches(cell, held[n])) for n in steady]
        frame = frame.filter(pl.any_horizontal(False, *found))
    return frame
