"""From a `Source` to a `Reading`: the steps of the reader, in order."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import TypeVar
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from scenario_gen.errors import DataError
from scenario_gen.gaps import count, local_time, some
from scenario_gen.readers import columns, rows
from scenario_gen.readers.cache import once
from scenario_gen.readers.columns import NoTable, TimeColumns
from scenario_gen.readers.files import find_files
from scenario_gen.readers.keys import Keys
from scenario_gen.readers.layouts import LAYOUTS
from scenario_gen.readers.names import fold, matches, named, printable, quoted, words
from scenario_gen.readers.nodes import at_node, choose_node, node_names, with_nodes
from scenario_gen.readers.numbers import parse_numbers
from scenario_gen.readers.reading import Found, Reading
from scenario_gen.readers.stack import PLAIN, Stack, load_stacks
from scenario_gen.readers.steps import evenly_spaced
from scenario_gen.readers.timing import Timed, time_rows
from scenario_gen.readers.units import (
    PER_MWH,
    QUANTITY,
    Unit,
    currencies,
    find_unit,
    is_price,
    size_doubt,
)
from scenario_gen.zones import zone_name

A = TypeVar("A")
B = TypeVar("B")
_PLACEHOLDERS = (-999_999, -99_999, -9_999, 99_999, 999_999)
_PER_ENERGY = re.compile(r"(?i)(/|per) ?[km]wh\W?$")


@dataclass(frozen=True, eq=False)
class _Table:
    """A stack's data rows, and what is known of its columns."""

    stack: Stack
    times: TimeColumns
    numbers: list[str]


@dataclass(frozen=True, eq=False)
class _Piece:
    """What one table adds to the series."""

    stack: Stack
    column: str
    numbers: list[str]
    unit: Unit
    currencies: set[str]
    currency: str | None
    zone: str | None
    timed: Timed


def read_series(source: Keys, base: Path, timezone: str | None) -> Reading:
    """Read one series. `timezone` is the market's clock, if the study names one."""
    timezone = timezone and zone_name(timezone)
    if source.timezone is not None:
        source = source.model_copy(update={"timezone": zone_name(source.timezone)})
    paths = find_files(source.file, base)
    stacks, notes = once((*paths, source.sheet), lambda: load_stacks(paths, source.sheet, LAYOUTS))
    notes = list(notes)
    name = printable(paths[0].name)
    name += f" and {count(len(paths) - 1, 'more file')}" if paths[1:] else ""

    tables = _each(_with_rows(stacks, source, name, notes), lambda s: _table(s, source), notes)
    nodes = node_names([table.stack for table in tables])
    node = choose_node(source.node, [table.stack for table in tables], nodes, name)
    tables = [replace(t, stack=cut) for t in tables if len((cut := at_node(t.stack, node)).frame)]
    pieces = _each(tables, lambda table: _piece(table, source, node, timezone), notes)
    notes += _check_alike(pieces)

    first = pieces[0]
    origin = f"{name} (column {printable(first.column)}"
    origin += f", node {printable(node)})" if node and nodes[1:] else ")"
    zone = first.zone or timezone or first.timed.clock or "UTC"
    start_s, step, values, joining = evenly_spaced(
        [p.timed.intervals for p in pieces], origin, zone
    )
    for piece in pieces:
        notes += [*piece.stack.notes, *piece.timed.notes]
        if piece.unit.factor != 1:
            how = f"{quoted(piece.unit.stated)} to per MWh (× {piece.unit.factor:g})"
            notes.append(f"{piece.stack.name}: converted prices from {how}.")
    unstated = [p for p in pieces if p.unit.name is None and p.stack.layout is PLAIN]
    small = (size_doubt(piece.timed.intervals.values) for piece in unstated)
    priced = first.stack.layout.value is not None or is_price(first.column)
    found = Found(
        layout=", ".join(dict.fromkeys(piece.stack.layout.name for piece in pieces)),
        column=first.column,
        columns=tuple(first.numbers),
        assumed=source.column is None and len(first.numbers) > 1 and priced,
        node=node,
        nodes=tuple(nodes or filter(None, [node])),
        clock=first.timed.clock,
        unit=first.unit.name,
        currency=next(filter(None, (piece.currency for piece in pieces)), None),
        doubt=_doubt(pieces, source),
        size_doubt=next(filter(None, small), None),
    )
    reading = Reading(origin, start_s, step, values, first.zone, found=found)
    ends = tuple(map(printable, _blank_ends(reading, zone)))
    notes += [*joining, *ends, *_placeholders(reading, zone)]
    return replace(reading, notes=tuple(dict.fromkeys(map(printable, notes))), blank_ends=ends)


def _each(items: Sequence[A], read: Callable[[A], B], notes: list[str]) -> list[B]:
    """Read each table, passing over sheets and archive members that are something else."""
    done, errors = [], []
    for item in items:
        stack = item.stack if isinstance(item, _Table) else item
        assert isinstance(stack, Stack)
        try:
            done.append(read(item))
        except NoTable as error:
            if not stack.optional:
                raise
            errors.append((len(stack.frame), error))
    if not done:
        raise max(errors, key=lambda sized: sized[0])[1]
    notes += [f"Passed over a table: {str(error).partition(';')[0]}." for _, error in errors]
    return done


def _with_rows(stacks: list[Stack], source: Keys, name: str, notes: list[str]) -> list[Stack]:
    if (source.session or source.evening_before) and not any(s.layout.has_sessions for s in stacks):
        raise DataError(f"{name} has no intraday sessions; remove `session` and `evening_before`")
    prepared = [s.layout.prepare(s, source) if s.layout.prepare else s for s in stacks]
    empty = [stack for stack in prepared if stack.frame.is_empty()]
    if len(empty) == len(prepared):
        why = " ".join(max(empty, key=lambda stack: len(stack.parts)).notes).rstrip(".")
        raise DataError(why or f"{name} has no rows of data; download it again")
    if hollow := [part.name for s in stacks if s.frame.is_empty() for part in s.parts]:
        notes.append(f"No rows of data in {some(hollow)}.")
    return [stack for stack in prepared if not stack.frame.is_empty()]


def _table(stack: Stack, source: Keys) -> _Table:
    stack = columns.with_dates(columns.with_blocks(stack))
    times = columns.find_time_columns(stack, source)
    stack = rows.data_rows(stack, times, columns.number_columns(stack, times))
    if stack.frame.is_empty():
        raise NoTable(f"{stack.name} has no row with a date in column {quoted(times.stamp)}")
    numbers = columns.number_columns(stack, times)
    return _Table(with_nodes(stack, times, numbers), times, numbers)


def _piece(table: _Table, source: Keys, node: str | None, timezone: str | None) -> _Piece:
    stack, times, numbers = table.stack, table.times, table.numbers
    stated = _stated_units(stack)
    context = [*stack.titles, *stated]
    if times.wide:
        context += [stack.label(name) for name in (times.stamp, *times.wide[:1])]
        stack, times = rows.unfolded(stack, times)
        numbers = [rows.VALUE]
    else:
        context.append(stack.label(times.stamp))  # Nord Pool's title may stand over the dates
    if source.node is not None and node is None:  # a column a node
        column = columns.pick(source.node, numbers, "node", stack.name)
        if source.column is not None and column not in matches(source.column, numbers):
            raise DataError(f"{stack.name} has a column a node; give `node` or `column`, not both")
    else:
        column = columns.value_column(stack, numbers, source.column)
    known = stack.layout is not PLAIN
    label = stack.label(column) if column != "MW" or not known else ""  # CAISO's name for a price
    unit = find_unit(source.unit, label, context, alone=known or len(numbers) == 1)
    values = parse_numbers(
        stack.frame[column],
        stack.place,
        decimal=source.decimal,
        delimiter=stack.delimiter,
        others=[stack.frame[name] for name in numbers],
        usual=stack.layout.decimal,
    ).to_numpy()
    if unit.factor != 1:
        values = np.round(values * unit.factor, 9)  # 0.0835 × 1000 is not quite 83.5
    zone = stack.layout.timezone
    zone = zone(stack) if callable(zone) else zone
    timed = time_rows(stack, times, values, source, zone, timezone)
    if unit.per_mw:
        timed = _per_hour(timed, unit, stack.name, stated=source.unit is not None)
    headed = currencies([label])  # of two, one may be what the prices were converted from
    money = currencies(stated) or (headed if len(headed) == 1 else set())
    said = money or currencies([text for text in context if is_price(text)])
    sign = next((sign for sign in "$¥" if sign in " ".join([label, *stated])), None)
    currency = min(said) if len(said) == 1 else stack.layout.currency or sign
    return _Piece(stack, column, numbers, unit, money, currency, zone, timed)


def _per_hour(timed: Timed, unit: Unit, name: str, stated: bool) -> Timed:
    """Divide prices per MW by the hours of their block: 3, 4 or 5 of them where clocks change."""
    hours = timed.intervals.minutes / 60
    if stated or hours.max() > 1:
        note = f"divided each price by its block's hours, as it says {quoted(unit.stated)}"
        intervals = replace(timed.intervals, values=timed.intervals.values / hours)
        return replace(timed, intervals=intervals, notes=[*timed.notes, f"{name}: {note}."])
    if hours.min() == 1:
        return timed
    note = (
        f"{name}: {quoted(unit.stated)} was taken as per MW and hour. If each price is for its own "
        'step alone, set unit = "per_mw_block".'
    )
    return replace(timed, notes=[*timed.notes, note])


def _stated_units(stack: Stack) -> list[str]:
    """What a column of units or currencies holds."""
    found = named("(price)?units?|uom|einheit|unidad|unite|currency|currencyunit", stack.columns)
    first = stack.frame.select(stack.columns).row(0, named=True)
    found += [n for n, cell in first.items() if n not in found and _PER_ENERGY.search(str(cell))]
    if not found:
        return []
    cells = pl.concat_str(pl.col(found).cast(pl.String), separator="/", ignore_nulls=True)
    return stack.frame.select(cells.unique(maintain_order=True).head(5)).to_series().to_list()


def _doubt(pieces: list[_Piece], source: Keys) -> str | None:
    """Why the series should not be taken for prices per MWh, if there is a reason."""
    if len(money := sorted(set().union(*(piece.currencies for piece in pieces)))) > 1:
        return f"its prices are in {' and '.join(money)}; convert them to one currency"
    for piece in pieces:
        if piece.unit.doubt:
            return piece.unit.doubt
        label = words(piece.stack.label(piece.column))
        chosen = source.column or source.node or named(piece.stack.layout.value, [piece.column])
        if not (
            chosen or piece.unit.name == PER_MWH or is_price(piece.stack.label(piece.column))
        ) and (QUANTITY.search(label)):
            return f"{quoted(piece.column)} is not named like a price; if it is one, set `column`"
    return None


def _check_alike(pieces: list[_Piece]) -> list[str]:
    """Tables whose values go by different names may not be the same series."""
    markets = {ZoneInfo(p.zone).utcoffset(datetime(2024, 7, 1)): p for p in pieces if p.zone}
    if len(markets) > 1:
        listed = some([f"{p.stack.name} ({p.stack.layout.name})" for p in markets.values()])
        raise DataError(f"the files are from different markets: {listed}; join only one's")
    distinct = {fold(piece.column): piece for piece in pieces}
    if len(distinct) == 1:
        return []
    listed = some([f"{quoted(p.column)} in {p.stack.name}" for p in distinct.values()])
    if any(piece.stack.optional and piece.stack.layout is PLAIN for piece in pieces):
        raise DataError(f"the tables hold different columns: {listed}; set `sheet` or `column`")
    return [f"Joined columns with different names: {listed}."]


def _blank_ends(reading: Reading, zone: str) -> list[str]:
    values, step_s, notes = reading.values, 60 * reading.step_minutes, []
    known = np.flatnonzero(~np.isnan(values))
    for blank, side, edge in (
        (known[0], "before", known[0]),
        (len(values) - 1 - known[-1], "from", known[-1] + 1),
    ):
        if blank:
            when = local_time(reading.start_s + step_s * edge, zone)
            notes.append(f"{reading.origin} is blank {side} {when} ({count(blank, 'step')}).")
    return notes


def _placeholders(reading: Reading, zone: str) -> list[str]:
    """A note on numbers that often stand for "no value"."""
    values = reading.values
    odd = np.flatnonzero(np.isin(values, _PLACEHOLDERS))
    if len(odd) and abs(values[odd[0]]) > 10 * np.nanmedian(np.abs(values)):
        when = local_time(reading.start_s + 60 * reading.step_minutes * odd[0], zone)
        return [
            f"{reading.origin} holds {values[odd[0]]:g} at {when}, which was read as a value. If "
            "it stands for a missing one, empty the cell."
        ]
    return []
