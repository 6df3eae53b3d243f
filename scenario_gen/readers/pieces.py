"""What one table adds to a series: its values, in the right unit and at their times."""

import re
from dataclasses import dataclass, replace
from hashlib import blake2b

import numpy as np
import polars as pl

from scenario_gen.calendar import Floats
from scenario_gen.errors import NoTable
from scenario_gen.readers import rows
from scenario_gen.readers.capacity import hours_paid
from scenario_gen.readers.columns import FileTable, value_column
from scenario_gen.readers.keys import Keys
from scenario_gen.readers.kinds import CAPTION
from scenario_gen.readers.names import named, quoted
from scenario_gen.readers.numbers import parse_numbers
from scenario_gen.readers.stack import PART, PLAIN, Stack
from scenario_gen.readers.time_columns import TimeColumns
from scenario_gen.readers.timing import Timed, time_rows
from scenario_gen.readers.units import StatedUnit, currencies, find_unit, is_price, term_doubt

_PER_ENERGY = re.compile(r"(?i)(/|per) ?[km]wh\W?$")


@dataclass(frozen=True, eq=False)
class Piece:
    """What one table adds to the series."""

    stack: Stack
    column: str
    numbers: list[str]
    unit: StatedUnit
    currencies: set[str]
    currency: str | None
    zone: str | None
    timed: Timed


def read_piece(table: FileTable, source: Keys, node: str | None, timezone: str | None) -> Piece:
    stack, times, numbers = table.stack, table.times, table.numbers
    if "units" not in table.shared:
        table.shared["units"] = _unit_columns(stack)
    stated = _stated_units(stack, table.shared["units"])
    own = stack.frame[CAPTION][0] if stack.captions else None
    context = [*(t for t in stack.titles if t == own or t not in stack.captions), *stated]
    if times.wide:
        context += [stack.label(name) for name in (times.stamp, *times.wide[:1])]
        stack, times = rows.unfolded(stack, times)
        numbers = [rows.VALUE]
    else:
        context.append(stack.label(times.stamp))  # Nord Pool's title may stand over the dates
    column = value_column(stack, numbers, source, as_node=source.node is not None and node is None)
    known = stack.layout is not PLAIN
    label = stack.label(column) if column != "MW" or not known else ""  # CAISO's name for a price
    unit = find_unit(source.unit, label, context, alone=known or len(numbers) == 1)
    values = parse_numbers(
        stack.frame[column],
        stack.place,
        decimal=source.decimal,
        delimiter=stack.delimiter,
        others=map(stack.frame.get_column, numbers),
        usual=stack.layout.decimal,
    ).to_numpy()
    if unit.factor != 1:
        values = np.round(values * unit.factor, 9)  # 0.0835 × 1000 is not quite 83.5
    stack, values = rows.best_ranked(stack, times, values)
    if times.daily and (not unit.term or 1.5 * stack.frame[times.stamp].n_unique() < len(values)):
        raise NoTable(
            f"{stack.name} has dates in column {quoted(times.stamp)} but no time of day, which "
            "only a reserve's price for the whole day may lack"
        )
    zone = stack.layout.timezone
    zone = zone(stack) if callable(zone) else zone
    times = replace(times, daily=True) if unit.term else times
    # Placing rows in time is the dearest step, and most series of a table have the same times.
    key = (_time_key(stack, times, values), times.daily, zone, timezone)
    if key not in table.shared:
        table.shared[key] = time_rows(stack, times, values, source, zone, timezone)
    timed = table.shared[key].holding(values, stack.place)
    if unit.term is not None:
        timed, unit = _per_hour(timed, unit, stack.name, zone or timezone or timed.clock or "UTC")
    headed = currencies([label])  # of two, one may be what the prices were converted from
    money = currencies(stated) or (headed if len(headed) == 1 else set())
    said = money or currencies([text for text in context if is_price(text)])
    sign = next((sign for sign in "$¥" if sign in " ".join([label, *stated])), None)
    currency = min(said) if len(said) == 1 else stack.layout.currency or sign
    return Piece(stack, column, numbers, unit, money, currency, zone, timed)


def _per_hour(timed: Timed, unit: StatedUnit, name: str, zone: str) -> tuple[Timed, StatedUnit]:
    """Divide prices per MW by the hours that they pay for, or doubt them if that is unclear."""
    assert unit.term is not None
    (span, said, sure), rows = unit.term, timed.intervals
    hours = None if span is None else hours_paid(span, rows.start_s, rows.minutes, zone)
    if not sure:
        # A time that is merely mentioned may be the rows' own. With none, a block is paid whole.
        fits = not said or (hours is not None and (hours <= np.maximum(rows.minutes / 60, 1)).all())
        hours = np.maximum(rows.minutes / 60, 1) if fits else None
    if hours is None:
        return timed, replace(unit, doubt=term_doubt(unit.stated))
    if (hours != 1).any():
        usual = f"{np.median(hours):g}{' as a rule' if np.ptp(hours) else ''}"
        note = f"divided each price by its hours ({usual}), as it says {quoted(unit.stated)}"
        timed = replace(timed, intervals=replace(rows, values=rows.values / hours))
    elif not sure and rows.minutes.min() < 60:
        note = (
            f"{quoted(unit.stated)} was taken as per MW and hour. If each price is for its own "
            'step alone, set unit = "per_mw_block"'
        )
    else:
        return timed, unit
    return replace(timed, notes=[*timed.notes, f"{name}: {note}."]), unit


def _time_key(stack: Stack, times: TimeColumns, values: Floats) -> bytes:
    """Names all that places rows: their times, blanks, and which rows of one time agree."""
    columns = dict.fromkeys([*times.used, *times.flags, PART])
    hashes = pl.DataFrame(list(map(stack.frame.get_column, columns))).hash_rows()
    twins = values[hashes.is_duplicated().to_numpy()]
    _, firsts, index = np.unique(twins, return_index=True, return_inverse=True)
    arrays = hashes.to_numpy(), np.isnan(values), firsts[index]
    return blake2b(b"".join(array.tobytes() for array in arrays)).digest()


def _unit_columns(stack: Stack) -> list[str]:
    found = named("(price)?units?|uom|einheit|unidad|unite|currency|currencyunit", stack.columns)
    first = stack.frame.select(stack.columns).row(0, named=True)
    return found + [n for n in first if n not in found and _PER_ENERGY.search(str(first[n]))]


def _stated_units(stack: Stack, found: list[str]) -> list[str]:
    """What the columns of units or currencies hold."""
    if not found:
        return []
    cells = pl.concat_str(pl.col(found).cast(pl.String), separator="/", ignore_nulls=True)
    return stack.frame.select(cells.unique(maintain_order=True).head(5)).to_series().to_list()
