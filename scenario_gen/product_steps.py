"""Auctions whose product is longer than their file's step, on some days or on all.

Europe's day-ahead market went from hours to quarters in October 2025, and a file that crosses that
date has quarter-hours throughout. A day on which the price moves only on the hour was traded by it.
"""

from __future__ import annotations

import numpy as np

from scenario_gen.calendar import Calendar, Floats
from scenario_gen.market import Series
from scenario_gen.readers.reading import Reading
from scenario_gen.role import PUBLISHED_FORECAST

MINUTES = "_product_minutes"
"""Ends the name of the series that tells for how long each of an auction's trades holds."""


def by_product(
    name: str, series: Series, reading: Reading, calendar: Calendar
) -> dict[str, Series]:
    """The series on its product's step, or as it is and beside the lengths of its products."""
    step, hours = series.step_minutes, calendar.grid(60)
    for minutes in (own for own in (60, 30) if own > step and own % step == 0):
        rows = series.values.reshape(-1, minutes // step)
        firsts = calendar.grid(minutes).bounds[:-1]
        longer = ~np.logical_or.reduceat(_differ(rows), firsts)
        moves = np.append(False, np.abs(np.diff(rows[:, 0])) > 0)
        moves[firsts] = False
        if not (longer & np.logical_or.reduceat(moves, firsts)).any():
            continue
        skipped = (int(hours.start_s[0]) - reading.start_s) // (60 * step) % rows.shape[1]
        whole = reading.values[skipped:]
        whole = whole[: len(whole) // rows.shape[1] * rows.shape[1]].reshape(-1, rows.shape[1])
        has_finer = _differ(whole).any()
        if longer.all() and has_finer:
            return {name: Series(np.ascontiguousarray(rows[:, 0]), minutes, series.role)}
        # Prices that are made up often stay put for hours, whatever their step.
        if has_finer or moves.mean() > 0.5:
            lengths = np.where(longer, float(minutes), float(step))[hours.day]
            return {name: series, name + MINUTES: Series(lengths, 60, PUBLISHED_FORECAST)}
    return {name: series}


def _differ(rows: Floats) -> np.ndarray:
    return np.fmax.reduce(rows, axis=1) > np.fmin.reduce(rows, axis=1)
