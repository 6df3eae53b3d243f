"""Paths made of real weeks, with all series taken together."""

from __future__ import annotations

from copy import copy
from dataclasses import replace
from math import lcm
from typing import TYPE_CHECKING

import numpy as np

from scenario_gen.calendar import Floats, Ints
from scenario_gen.data_file import Frames
from scenario_gen.errors import DataError
from scenario_gen.market import Market
from scenario_gen.paths.base import ONLY_LIKE_YEARS, PathGenerator, path_stream
from scenario_gen.paths.days import DaySampler

if TYPE_CHECKING:
    from scenario_gen.paths.settings import Scenarios


class Bootstrap(PathGenerator):
    keys = ("fit_start", "fit_end")
    keeps_dates = False
    fewest_days = 14

    def __init__(self, settings: Scenarios, history: Market, frames: Frames) -> None:
        super().__init__(settings, history, frames)
        self.sampler = DaySampler(history, settings.fit_start, settings.fit_end)
        if len(self.sampler.pool) < self.fewest_days:
            raise DataError(
                f'scenarios.method = "{settings.method}" needs at least {self.fewest_days} days to '
                f"fit on, and has {len(self.sampler.pool)} ({self.sampler.first} to "
                f'{self.sampler.last}); give more data, or use "history"'
            )
        self.real = _real_days(history, self.sampler.pool)
        """Each series on the fitted days, `(days, slots)`."""
        self._cells = {
            series.step_minutes: self._cells_of(name) for name, series in history.series.items()
        }

    @property
    def spread(self) -> str:
        return self.sampler.describe(self.drawn)

    @property
    def drawn(self) -> str:
        return "which weeks of each season come up"

    @property
    def left_out(self) -> str:
        return ONLY_LIKE_YEARS

    def on_a_curve(self) -> PathGenerator:
        generator = copy(self)
        generator.sampler = self.sampler.keeping_years()
        return generator

    def path(self, seed: int, index: int) -> Market:
        rng = path_stream(seed, index)
        drawn, values = self.sampler.draw(seed, index, rng), {}
        for name, days in self._days(drawn, rng).items():
            series = self.history.series[name]
            cells = self._cells[series.step_minutes]
            values[name] = np.concatenate([series.values[: -len(cells)], days.take(cells)])
        origins = np.concatenate([np.arange(self.sampler.targets[0]), self.sampler.pool[drawn]])
        return replace(self.history.with_values(values), origins=origins)

    def _days(self, drawn: Ints, rng: np.random.Generator) -> dict[str, Floats]:
        """Each series on the synthetic days, `(days, slots)`, given the real days behind them."""
        return {name: days.take(drawn, axis=0) for name, days in self.real.items()}

    def _cells_of(self, name: str) -> Ints:
        """`(steps,)`: where each synthetic step lies in a flattened `(days, slots)` matrix."""
        grid, days = self.history.grid(name), self.sampler.targets
        cells = np.arange(len(days) * grid.slots, dtype=np.float64).reshape(len(days), -1)
        return grid.from_clock(cells, int(days[0])).astype(np.int64)


def _real_days(history: Market, days: Ints) -> dict[str, Floats]:
    """Every series on the 24-hour clock, all filling the spring day's gap from the same time."""
    common = lcm(*(series.step_minutes for series in history.series.values()))
    step_at = history.calendar.grid(common).step_at[days]
    return {
        name: series.values.reshape(-1, common // series.step_minutes)[step_at].reshape(
            len(days), -1
        )
        for name, series in history.series.items()
    }
