"""A user's own forecasts, or weighted scenarios. They are the same whatever the path."""

from __future__ import annotations

from functools import partial

import numpy as np

from scenario_gen.calendar import Floats
from scenario_gen.errors import DataError
from scenario_gen.forecasts.base import Forecaster, Prediction
from scenario_gen.forecasts.reduction import fast_forward
from scenario_gen.forecasts.sampling import choose, random_subset, take_days
from scenario_gen.market import SPREAD, Market


class FileForecast(Forecaster):
    keys = ("file", "scenario_count", "sample")

    def check(self, name: str) -> None:
        assert self.settings.file is not None
        file, days = self.settings.file, self.history.calendar.days
        for needed in ("day_ahead", "real_time") if name == SPREAD else (name,):
            if needed not in self.frames[file]["series"]:
                raise DataError(f"{file.file} has no column `{needed}`, which this study needs")
        if (opens := self.frames[file]["day"][0]) > self.history.first_day:
            raise DataError(
                f"the forecasts in {file.file} start on {days[opens]}, after the period's first "
                f"day, {days[self.history.first_day]}; set prices.start to {days[opens]} or later"
            )

    def predict(self, path: Market, name: str) -> Prediction:
        given = values, probabilities = self._given(path, name)
        lengths = np.diff(path.grid(name).bounds[path.first_day :])
        count, sample = self.settings.scenario_count, self.settings.sample

        def scenarios() -> tuple[Floats, Floats]:
            if sample is not None:
                return _sampled(path, name, given, count, self.seed, sample)
            if len(values) <= count:
                return given
            days = np.split(values, lengths.cumsum()[:-1], axis=1)
            found = [fast_forward(*day, count) for day in zip(days, probabilities, strict=True)]
            picks, weights = (np.array([day[part] for day in found]) for part in (0, 1))
            return take_days(path, name, values, picks), weights

        used, weights = scenarios() if sample is not None and name == "day_ahead" else given
        expected = (used * weights.repeat(lengths, axis=0).T).sum(axis=0)
        return Prediction(expected, scenarios, partial(choose, path, name, given, self.seed))

    def _given(self, path: Market, name: str) -> tuple[Floats, Floats]:
        """All the file's `(scenarios, steps)` over the period, and `(days, scenarios)`."""
        if name == SPREAD:
            (day_ahead, _), (real_time, probabilities) = (
                self._given(path, part) for part in ("day_ahead", "real_time")
            )
            finer = real_time.shape[1] // day_ahead.shape[1]
            return real_time - day_ahead.repeat(finer, axis=1), probabilities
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
