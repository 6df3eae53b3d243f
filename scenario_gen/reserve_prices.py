"""A reserve's series, each read like a `Source`. It is not offered where it has no price."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from scenario_gen.calendar import Calendar
from scenario_gen.errors import DataError
from scenario_gen.gaps import duration, name_gaps
from scenario_gen.readers.reading import Found, Reading
from scenario_gen.readers.source import Source


@dataclass(frozen=True)
class Filled:
    """The prices, with the day before's standing in for a gap, so that forecasts can read them."""

    source: Source
    key: str

    def read(self, base: Path, timezone: str | None) -> Reading:
        reading = self.source.read(base, timezone)
        if not len(gaps := np.flatnonzero(_inner_gaps(reading))):
            return reading
        values, step = reading.values.copy(), reading.step_minutes
        for t in gaps.tolist():
            earlier = t - 1440 // step
            values[t] = values[earlier if earlier >= 0 and not np.isnan(values[earlier]) else t - 1]
        unoffered = self.key, reading.start_s + 60 * step * gaps
        return replace(reading, values=values, unoffered=unoffered)


def unoffered_notes(readings: Iterable[Reading], calendar: Calendar) -> list[str]:
    """One note for all the reserves that lack the same steps of the calendar."""
    keys: dict[tuple[str, str], list[str]] = {}
    for reading in readings:
        if reading.unoffered:
            (key, gaps_s), step = reading.unoffered, reading.step_minutes
            if len(gaps_s := np.intersect1d(gaps_s, calendar.grid(step).start_s)):
                said = duration(len(gaps_s) * step), name_gaps(gaps_s, step, calendar.timezone)
                keys.setdefault(said, []).append(key)
    return [
        f"{', '.join(own)} {'have' if own[1:] else 'has'} no price for {length}, and "
        f"{'are' if own[1:] else 'is'} not offered in those blocks: {where}."
        for (length, where), own in keys.items()
    ]


@dataclass(frozen=True)
class Open:
    """1 where the reserve has a price, and 0 in a gap."""

    source: Source

    def read(self, base: Path, timezone: str | None) -> Reading:
        reading = self.source.read(base, timezone)
        values = np.where(_inner_gaps(reading), 0.0, 1.0 + 0.0 * reading.values)
        return replace(reading, values=values, notes=(), found=Found())


@dataclass(frozen=True)
class Shares:
    source: Source

    def read(self, base: Path, timezone: str | None) -> Reading:
        reading = self.source.read(base, timezone)
        if len(wrong := reading.values[(reading.values < 0) | (reading.values > 1)]):
            raise DataError(
                f"{reading.origin} holds {wrong[0]:g}, but the share of a reserve that is called "
                "lies from 0 to 1; give fractions, such as 0.1 for 10%"
            )
        return reading


def _inner_gaps(reading: Reading) -> np.ndarray:
    known = ~np.isnan(reading.values)
    return ~known & np.logical_or.accumulate(known) & np.logical_or.accumulate(known[::-1])[::-1]
