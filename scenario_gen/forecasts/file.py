"""A user's own forecasts, or weighted scenarios. They are the same whatever the path."""

from __future__ import annotations

from functools import partial

import numpy as np

from scenario_gen.calendar import Floats
from scenario_gen.errors import DataError
from scenario_gen.forecasts.prediction import Prediction
from scenario_gen.forecasts.reduction import fast_forward
from scenario_gen.forecasts.sampling import choose, random_subset, take_days
from scenario_gen.forecasts.trained import TrainedForecaster
from scenario_gen.market import Market, difference


class FileForecast(TrainedForecaster):
    keys = ("file", "scenario_count", "sample")

    def needed_days(self, name: str) -> int:
        return 0

    def covers(self, name: str) -> bool:
        return super().covers(name) or not self._lacking(name)

    def check(self, name: str) -> None:
        assert self.settings.file is not None
        file, days = self.settings.file, self.history.calendar.days
        if self.covers(name) and (lacking := self._lacking(name)):
            raise DataError(f"{file.file} has no column `{lacking[0]}`, which this study needs")
        if (opens := self.frames[file]["day"][0]) > self.history.first_day:
            raise DataError(
                f"the forecasts in {file.file} start on {days[opens]}, after the period's first "
                f"day, {days[self.history.first_day]}; set prices.start to {days[opens]} or later"
            )

    def forecast(self, path: Market, name: str) -> Prediction:
        given = values, probabilities = self._given(path, name)
        lengths = np.diff(path.grid(name).bounds[path.first_day :])
        count, sample = self.settings.scenario_count, self.settings.sample

        def scenarios() -> tuple[Floats, Floats]:
            if sample is not None:
                return _sampled(path, name, given, count, self.seed, sample)
            if len(values) <= count:
                return given
            days = np.split(np.nan_to_num(values), lengths.cumsum()[:-1], axis=1)
            found = [fast_forward(*day, count) for day in zip(days, probabilities, strict=True)]
            picks, weights = (np.array([day[part] for day in found]) for part in (0, 1))
            return take_days(path, name, values, picks), weights

        used, weights = scenarios() if sample is not None and name == "day_ahead" else given
        expected = (used * weights.repeat(lengths, axis=0).T).sum(axis=0)
        return Prediction(expected, scenarios, partial(choose, path, name, given, self.seed))

    def _lacking(self, name: str) -> list[str]:
        assert self.settings.file is not None
        given = self.frames[self.settings.file]["series"]
        return [part for part in self.history.parts(name) or [name] if part not in given]

    def _given(self, path: Market, name: str) -> tuple[Floats, Floats]:
        """All the file's `(scenarios, steps)` over the period, and `(days, scenarios)`."""
        if parts := path.parts(name):
            given = [self._given(path, part) for part in parts]
            return difference([values for values, _ in given]), given[0][1]
        assert self.settings.file is not None
        rows = self.frames[self.settings.file].filter(series=name)
        rows = rows.filter(rows["day"] < len(path.calendar))  # a year of a life may end earlier
        values, probabilities = (
            rows[column].to_numpy().reshape(rows["scenario"][-1] + 1, -1)
            for column in ("value", "probability")
        )
        bounds = path.grid(name).bounds
        from_end = bounds[path.first_day : -1] - bounds[-1]
        return values[:, from_end[0] :], probabilities[:, from_end].T


def _sampled(
    path: Market, name: str, given: tuple[Floats, Floats], count: int, seed: int, sample: int
) -> tuple[Floats, Floats]:
    """A random sample without replacement, whose members keep their relative weights."""
    values, probabilities = given
    dates = path.calendar.dates[path.first_day :]
    picks = random_subset(seed, dates, sample, count, probabilities)
    weights = np.take_along_axis(probabilities, picks, axis=1)
    return take_days(path, name, values, picks), weights / weights.sum(axis=1, keepdims=True)
