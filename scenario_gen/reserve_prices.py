"""A reserve's series, each read like a `Source`. It is not offered where it has no price."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from scenario_gen.bounded import held
from scenario_gen.calendar import Calendar
from scenario_gen.errors import DataError
from scenario_gen.gaps import duration, name_gaps
from scenario_gen.readers.reading import Found, Reading
from scenario_gen.readers.source import Source

_ROUNDING = 0.0101
"""Prices are published to the cent."""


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
class Marginal:
    """The dearest accepted offers, which cannot be below the mean `prices`."""

    source: Source
    prices: Source

    def read(self, base: Path, timezone: str | None) -> Reading:
        reading, mean = (own.read(base, timezone) for own in (self.source, self.prices))
        starts_s = reading.start_s + 60 * reading.step_minutes * np.arange(len(reading.values))
        at = (starts_s - mean.start_s) // (60 * mean.step_minutes)
        means = np.where(
            (at >= 0) & (at < len(mean.values)), mean.values.take(at, mode="clip"), np.nan
        )
        if len(wrong := np.flatnonzero(reading.values < means - _ROUNDING)):
            raise DataError(
                f"{held(reading, wrong, timezone)}, below the mean price of {means[wrong[0]]:g}. "
                "marginal_prices are the dearest accepted offers; check that the two are not "
                "swapped, and that both are per MW and hour"
            )
        return replace(Filled(self.source, "").read(base, timezone), unoffered=None)


def _inner_gaps(reading: Reading) -> np.ndarray:
    known = ~np.isnan(reading.values)
    return ~known & np.logical_or.accumulate(known) & np.logical_or.accumulate(known[::-1])[::-1]
