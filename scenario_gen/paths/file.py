"""Paths from the user's own file."""

from __future__ import annotations

import numpy as np

from scenario_gen.calendar import Floats
from scenario_gen.data_file import Frames
from scenario_gen.errors import DataError
from scenario_gen.market import Market
from scenario_gen.paths.base import PathGenerator
from scenario_gen.paths.file_table import finest_grid
from scenario_gen.paths.linked import follows_day_ahead
from scenario_gen.paths.settings import Scenarios


class FilePaths(PathGenerator):
    keys = ("file",)
    is_random = False

    def __init__(self, settings: Scenarios, history: Market, frames: Frames) -> None:
        super().__init__(settings, history, frames)
        assert settings.file is not None
        frame, self._name = frames[settings.file], settings.file.file
        self._count = frame["path"].n_unique()
        grid = finest_grid(history)
        # A year of a life ends before the file does.
        frame = frame.filter(frame["time"].dt.epoch("s") <= grid.start_s[-1])
        opens = len(grid.slot) - len(frame) // self._count
        if opens > grid.bounds[history.first_day]:
            days = history.calendar.days
            raise DataError(
                f"{self._name} starts on {days[grid.day[opens]]}, after the period's first day, "
                f"{days[history.first_day]}; set prices.start to a day that it covers"
            )
        self._values: dict[str, Floats] = {}
        for name, series in history.series.items():
            if name in frame.columns:
                fine = frame[name].to_numpy().reshape(self._count, -1)
                self._values[name] = fine[:, :: series.step_minutes // grid.step_minutes].copy()

    def count(self, asked: int | None) -> int:
        if asked is not None and asked > self._count:
            raise DataError(
                f"scenarios.paths is {asked}, but {self._name} holds {self._count}; "
                "lower it, or remove it to use them all"
            )
        return asked or self._count

    @property
    def spread(self) -> str:
        sentence = f"The spread is that between the paths in {self._name}, taken as equally likely."
        if lacking := [name for name in self.history.series if name not in self._values]:
            sentence += (
                f" The file has no {', '.join(lacking)}, which every path takes from history."
            )
        return sentence

    @property
    def left_out(self) -> str:
        return "It includes only what their maker put in."

    def path(self, seed: int, index: int) -> Market:
        values = {}
        for name, paths in self._values.items():
            real = self.history[name].values
            values[name] = np.concatenate([real[: -paths.shape[1]], paths[index]])
        day_ahead = self.history["day_ahead"]
        for name, series in self.history.series.items():
            if name not in values and series.role.kind in ("price", "linked_price"):
                moved = values["day_ahead"] - day_ahead.values
                values[name] = follows_day_ahead(series.values, moved)
        return self.history.with_values(values)
