"""A market's local clock, on which an example shapes its made-up prices."""

from __future__ import annotations

from datetime import timedelta

import numpy as np
import polars as pl

from scenario_gen.calendar import Calendar, Floats
from sweep.examples.made_up import FIRST, LABEL, LAST, persistent


class ExampleClock:
    """The steps of the examples' two years. Every array is `(steps,)`."""

    def __init__(self, timezone: str, step_minutes: int, seed: int) -> None:
        days = (FIRST + timedelta(n) for n in range((LAST - FIRST).days + 1))
        calendar = Calendar(timezone, days)
        grid = calendar.grid(step_minutes)
        self.rng, self._start_s = np.random.default_rng(seed), grid.start_s
        self.day, self.hour = grid.day, grid.slot * step_minutes / 60
        self.summer = 0.5 - 0.5 * np.cos(2 * np.pi * (self.day - 15) / 365.25)
        self.workday = np.is_busday(calendar.dates)[self.day]

    def around(self, peak_hour: float | Floats, width_h: float) -> Floats:
        """A bump of height 1 in each day."""
        return np.exp(-(((self.hour - peak_hour) / width_h) ** 2))

    def daily(self, memory: float) -> Floats:
        """Noise with a variance of 1 that holds for a day, and keeps `memory` of the day before."""
        return persistent(self.rng, self.day[-1] + 1, memory)[self.day]

    def noise(self, memory: float) -> Floats:
        """The same from step to step."""
        return persistent(self.rng, len(self.day), memory)

    def in_blocks(self, values: Floats, scatter: float, start_hour: int = 0) -> Floats:
        """The mean over each 4-hour block of the local clock, times a random factor."""
        block = ((24 * self.day + self.hour + -start_hour % 4) // 4).astype(int)
        means = np.bincount(block, values) / np.bincount(block)
        return (means * self.rng.lognormal(-(scatter**2) / 2, scatter, len(means)))[block]

    def table(self, **columns: Floats) -> pl.DataFrame:
        times = pl.from_epoch(pl.Series(self._start_s)).dt.replace_time_zone("UTC")
        rounded = {name: values.round(2) + 0.0 for name, values in columns.items()}
        return pl.DataFrame({"time": times, **rounded}).with_columns(origin=pl.lit(LABEL))
