"""Paths from a class of the user's own, which turns the history into one like it."""

from __future__ import annotations

import re
from difflib import SequenceMatcher
from typing import Any

import numpy as np
import polars as pl

from scenario_gen.calendar import Floats
from scenario_gen.data_file import Frames
from scenario_gen.market import Market
from scenario_gen.own_code import Code
from scenario_gen.paths.base import PathGenerator, path_stream
from scenario_gen.paths.file_table import finest_grid
from scenario_gen.paths.settings import Scenarios
from scenario_gen.readers.names import fold
from scenario_gen.times import local_times

METHOD = "path"
_SHORT_NAMES = {"day_ahead": ("da", "price", "prices"), "real_time": ("rt",)}


def _stands_for(column: str, series: str) -> bool:
    """Whether a name is a series' own, but for its prefix, its spelling or a word for price."""
    short = re.sub(r"^(reserve|explanatory|intraday)[_.]", "", series)
    spellings = [fold(name) for name in (series, short, *_SHORT_NAMES.get(series, ()))]
    said = re.sub("^(prices?|reserves)(?=.)|(?<=.)prices?$", "", fold(column))
    return any(
        said == own
        or (not said.startswith(own) and SequenceMatcher(None, said, own).ratio() > 0.85)
        for own in spellings
    )


class OwnPaths(PathGenerator):
    keys = ("options",)

    def __init__(self, settings: Scenarios, history: Market, frames: Frames) -> None:
        super().__init__(settings, history, frames)
        self._code: Code = frames[settings.method]
        self._times = local_times(history.calendar, finest_grid(history).step_minutes)

    @property
    def spread(self) -> str:
        return f"The spread is that between the paths of {self._code.name}."

    @property
    def left_out(self) -> str:
        return "The range, and any chance of loss, covers only what that code puts in."

    def path(self, seed: int, index: int) -> Market:
        history, rows = self.history, len(self._times)
        columns = {
            name: np.repeat(own.values, rows // len(own.values))
            for name, own in history.series.items()
        }
        given = pl.DataFrame({"time": self._times.clone(), **columns}, nan_to_null=True)
        instance = self._code.make(METHOD, self.settings.options)
        with self._code.running():
            frame = instance.path(given, path_stream(seed, index))
            frame = frame.collect() if isinstance(frame, pl.LazyFrame) else frame
        values = {name: self._series(frame, name) for name in history.series}
        self._refuse_misnamed(frame, given)
        return history.with_values(values)

    def _refuse_misnamed(self, frame: pl.DataFrame, given: pl.DataFrame) -> None:
        """Further columns are the class's own business, unless one stands in for a series."""
        for column in (column for column in frame.columns if column not in given.columns):
            for name in self.history.series:
                if _stands_for(column, name) and frame[name].equals(given[name]):
                    raise self._code.fault(
                        METHOD,
                        f"returned a column `{column}`, which is no series, and left `{name}` as "
                        f"it was; return the new values as `{name}`, or drop `{column}`",
                    )

    def _series(self, frame: Any, name: str) -> Floats:
        """Rows count by their place, and a coarser series takes the mean of its step's rows."""
        series, rows = self.history[name], len(self._times)
        if not isinstance(frame, pl.DataFrame):
            problem = f"returned {type(frame).__name__}; return a Polars DataFrame"
        elif frame.height != rows:
            problem = f"returned {frame.height:,} rows; return {rows:,}, as in the history"
        elif name not in frame.columns or not frame[name].dtype.is_numeric():
            problem = f"returned no column `{name}` of numbers"
        else:
            values = frame[name].cast(pl.Float64).to_numpy()
            bad = np.isinf(values) if series.role.sparse else ~np.isfinite(values)
            if not bad.any():
                steps = values.reshape(len(series.values), -1)
                return steps[:, 0] + (steps - steps[:, :1]).mean(axis=1)
            row = int(bad.argmax())
            what = "NaN or null" if np.isnan(values[row]) else "infinity"
            problem = f"returned {what} in `{name}`, in row {row} ({self._times[row]})"
        raise self._code.fault(METHOD, problem)
