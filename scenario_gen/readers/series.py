"""From a study's keys to a `Reading`: the steps of the reader, in order."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from scenario_gen.errors import DataError
from scenario_gen.gaps import count, local_time, some
from scenario_gen.readers.contents import Contents, each, open_files
from scenario_gen.readers.keys import Keys
from scenario_gen.readers.names import choices, fold, named, printable, quoted, words
from scenario_gen.readers.nodes import choose_node
from scenario_gen.readers.pieces import Piece, read_piece
from scenario_gen.readers.reading import Found, Reading
from scenario_gen.readers.stack import PLAIN
from scenario_gen.readers.steps import evenly_spaced
from scenario_gen.readers.typical import as_typical
from scenario_gen.readers.units import PER_MWH, QUANTITY, is_price, size_doubt
from scenario_gen.zones import zone_name

_PLACEHOLDERS = (-999_999, -99_999, -9_999, 99_999, 999_999)


def read_series(source: Keys, base: Path, timezone: str | None) -> Reading:
    """Read one series. `timezone` is the market's clock, if the study names one."""
    timezone = timezone and zone_name(timezone)
    if source.timezone is not None:
        source = source.model_copy(update={"timezone": zone_name(source.timezone)})
    contents = open_files(source, base, timezone)
    key = source.column, source.node, timezone
    if key not in contents.readings:
        contents.readings[key] = _read(contents, source, timezone)
    return contents.readings[key]


def _read(contents: Contents, source: Keys, timezone: str | None) -> Reading:
    name, nodes, notes = contents.name, contents.nodes, [*contents.notes]
    node, passed = choose_node(source.node, contents.tables, nodes, name)
    if passed:
        notes.append(
            f"{name}: read the rows of {quoted(node)}, and left out those of {choices(passed, 5)}. "
            "Set `node` to read others."
        )
    tables = [cut for table in contents.tables if (cut := table.at_node(node))]
    pieces = each(tables, lambda table: read_piece(table, source, node, timezone), notes)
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
            how = f"{quoted(piece.unit.stated)} to {piece.unit.name} (× {piece.unit.factor:g})"
            notes.append(f"{piece.stack.name}: converted prices from {how}.")
    unstated = [p for p in pieces if p.unit.name is None and p.stack.layout is PLAIN]
    small = (size_doubt(piece.timed.intervals.values) for piece in unstated)
    priced = first.stack.layout.value is not None or is_price(first.column)
    found = Found(
        layout=", ".join(dict.fromkeys(piece.stack.layout.name for piece in pieces)),
        column=first.column,
        heading=first.stack.label(first.column),
        columns=tuple(first.numbers),
        assumed=source.column is None and len(first.numbers) > 1 and priced,
        node_assumed=bool(passed and first.stack.captions),
        node=node,
        nodes=tuple(nodes or filter(None, [node])),
        clock=first.timed.clock,
        unit=first.unit.name,
        currency=next(filter(None, (piece.currency for piece in pieces)), None),
        doubt=_doubt(pieces, source),
        size_doubt=next(filter(None, small), None),
    )
    reading = Reading(origin, start_s, step, values, first.zone, found=found)
    if source.typical_year:
        reading = as_typical(reading, timezone or zone)
    ends = tuple(map(printable, _blank_ends(reading, zone)))
    notes += [*joining, *reading.notes, *ends, *_placeholders(reading, zone)]
    return replace(reading, notes=tuple(dict.fromkeys(map(printable, notes))), blank_ends=ends)


def _doubt(pieces: list[Piece], source: Keys) -> str | None:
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


def _check_alike(pieces: list[Piece]) -> list[str]:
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
        problem = f"the tables hold different columns: {listed}; set "
        sheets = [part.name.partition(", sheet ")[2] for p in pieces for part in p.stack.parts]
        if all(sheets):
            raise DataError(f"{problem}`sheet` or `column`").asking("sheet", dict.fromkeys(sheets))
        raise DataError(f"{problem}`column`").asking(
            "column", (p.column for p in distinct.values())
        )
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
    if (zeros := np.mean(values == 0)) > 0.95:
        return [f"{reading.origin} is 0 in {zeros:.0%} of its steps, which may stand for no data."]
    odd = np.flatnonzero(np.isin(values, _PLACEHOLDERS))
    if len(odd) and abs(values[odd[0]]) > 10 * np.nanmedian(np.abs(values)):
        when = local_time(reading.start_s + 60 * reading.step_minutes * odd[0], zone)
        return [
            f"{reading.origin} holds {values[odd[0]]:g} at {when}, which was read as a value. If "
            "it stands for a missing one, empty the cell."
        ]
    return []
