"""What one table adds to a series: its values, in the right unit and at their times."""

import re
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from scenario_gen.readers import rows
from scenario_gen.readers.columns import FileTable, value_column
from scenario_gen.readers.keys import Keys
from scenario_gen.readers.names import named, quoted
from scenario_gen.readers.numbers import parse_numbers
from scenario_gen.readers.stack import PLAIN, Stack
from scenario_gen.readers.timing import Timed, time_rows
from scenario_gen.readers.units import StatedUnit, currencies, find_unit, is_price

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
    stated = _stated_units(stack)
    context = [*stack.titles, *stated]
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
    return Piece(stack, column, numbers, unit, money, currency, zone, timed)


def _per_hour(timed: Timed, unit: StatedUnit, name: str, stated: bool) -> Timed:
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
