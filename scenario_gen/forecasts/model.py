"""What every fitted forecast shares: recalibration, and scenarios from its own past errors."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping
from functools import cache, cached_property, partial
from typing import ClassVar

import numpy as np

from scenario_gen.calendar import Floats, Ints
from scenario_gen.errors import DataError
from scenario_gen.forecasts.base import Arrays
from scenario_gen.forecasts.density import ErrorDensity
from scenario_gen.forecasts.distribution import ErrorDistribution, TrackRecord
from scenario_gen.forecasts.prediction import Prediction
from scenario_gen.forecasts.published import Published
from scenario_gen.forecasts.trained import TrainedForecaster
from scenario_gen.market import Market

WARMUP_DAYS = 63
"""A week of lags, four weeks to fit on, and four of errors out of sample."""
TRIAL_DAYS = 182
"""At most this much is forecast before the period, only to learn the errors."""
DETAIL_DAYS = 28


class FittedModel(TrainedForecaster):
    """A point forecast of hourly means. A subclass provides `learn` and `point`."""

    keys: ClassVar[tuple[str, ...]] = (
        "scenario_count",
        "draws",
        "sample",
        "training_days",
        "recalibrate_days",
    )
    training_days: ClassVar[int] = 1092
    recalibrate_days: ClassVar[int] = 28
    overshoots: ClassVar[bool] = False
    """Whether its own forecast is biased, so that bids rest on the distribution's median."""

    @abstractmethod
    def learn(self, series: Published, days: Ints) -> Arrays:
        """Fit to these days of real history, reading none after the last."""

    @abstractmethod
    def point(self, model: Arrays, series: Published, days: Ints) -> Floats:
        """`(days, hours)`: each day as foreseen at its gate closure."""

    def variant(self, name: str) -> str:
        """What else determines a fit, for its label."""
        return ""

    def needed_days(self, name: str) -> int:
        return WARMUP_DAYS

    def fits(self, name: str) -> Mapping[str, Callable[[], Arrays]]:
        too_short = len(self.history.calendar) <= WARMUP_DAYS
        if too_short or not self.covers(name) or self.history[name].role.lag_days == 0:
            return {}
        return {self._label(name, day): partial(self._fit, name, day) for day in self._starts(name)}

    def forecast(self, path: Market, name: str) -> Prediction:
        series, settings = Published(path, name), self.settings
        days = np.arange(path.first_day, len(path.calendar))
        point = self._points(series, days)
        to_steps = partial(path.grid(name).from_clock, first_day=path.first_day)

        @cache
        def distribution() -> ErrorDistribution:
            return ErrorDistribution(series, point, partial(self._density, name), self.seed)

        @cache
        def scenarios() -> tuple[Floats, Floats]:
            size = settings.scenario_count, max(settings.draws, settings.scenario_count)
            values, probabilities = (
                distribution().reduced(*size)
                if settings.sample is None
                else distribution().sampled(*size, settings.sample)
            )
            return to_steps(values), probabilities

        # Quantity bids must rest on the same sample as price-quantity bids, to be compared fairly.
        if settings.sample is not None and name == "day_ahead":
            expected = scenarios()[0].mean(axis=0)
        elif self.overshoots:
            expected = to_steps(_corrected(series, days, point, distribution()))
        else:
            expected = to_steps(point)
        return Prediction(expected, scenarios, lambda draws: to_steps(distribution().draw(draws)))

    @property
    def _first_day(self) -> int:
        """The first day of the period that the model forecasts."""
        return max(self.history.first_day, WARMUP_DAYS)

    def _starts(self, name: str) -> list[int]:
        """The first day that each fit serves. The first fit serves the days before the period."""
        first_day = self._first_day
        usable = first_day - Published(self.history, name).first_usable_day
        every = self.settings.recalibrate_days or self.recalibrate_days
        in_period = range(first_day, len(self.history.calendar), every)
        return [first_day - min(TRIAL_DAYS, usable // 2), *in_period]

    def _label(self, name: str, day: int) -> str:
        window = self.settings.training_days or self.training_days
        date = self.history.calendar.days[day]
        return f"{self.settings.method}{self.variant(name)} of {name} on {window} days for {date}"

    def _fit(self, name: str, day: int) -> Arrays:
        from threadpoolctl import threadpool_limits

        series = Published(self.history, name)
        days = np.arange(series.first_usable_day, day - series.lag + 1)
        days = days[-(self.settings.training_days or self.training_days) :]
        with threadpool_limits(1):  # sums split over threads round differently
            model = self.learn(series, days)
        if not all(np.isfinite(array).all() for array in model.values()):
            raise DataError(
                f"the fit of {self._label(name, day)} did not converge; look for wild values "
                "in the data before that day, or choose another forecast.method"
            )
        recent = days[-DETAIL_DAYS:]
        within = series.clock[recent] - series.hourly[recent].repeat(series.slots_an_hour, axis=1)
        detail = np.median(within, axis=0).reshape(-1, series.slots_an_hour)
        return {**model, "detail": (detail - detail.mean(axis=1, keepdims=True)).ravel()}

    def _points(self, series: Published, days: Ints) -> Floats:
        """`(days, slots)`: each day forecast by the latest fit made for it."""
        starts, parts = self._starts(series.name), []
        for start, own in zip(starts, np.split(days, days.searchsorted(starts[1:])), strict=True):
            if len(own):
                model = self.fitted[self._label(series.name, start)]
                hourly = self.point(model, series, own)
                parts.append(hourly.repeat(series.slots_an_hour, axis=1) + model["detail"])
        return np.clip(np.concatenate(parts), *series.bounds(days))

    def _density(self, name: str, period_day: int) -> ErrorDensity:
        """The density of errors on real history, as known on a day. All paths share it."""
        if name not in self._records:
            series = Published(self.history, name)
            days = np.arange(self._starts(name)[0], len(series.clock))
            self._records[name] = TrackRecord(series, days, self._points(series, days))
        return self._records[name].density(self._first_day + period_day)

    @cached_property
    def _records(self) -> dict[str, TrackRecord]:
        return {}


def _corrected(series: Published, days: Ints, point: Floats, errors: ErrorDistribution) -> Floats:
    """`(days, slots)`: each hour moved to its median, keeping the shape within it.

    A few wild errors can put the median anywhere, so it may not leave the last week's range by
    more than the forecast did.
    """
    week = series.clock[series.last_week(days)].reshape(len(days), -1)
    low, high = week.min(axis=1, keepdims=True), week.max(axis=1, keepdims=True)
    median = np.clip(errors.median(), np.minimum(low, point), np.maximum(high, point))
    moves = (median - point).reshape(len(days), -1, series.slots_an_hour).mean(axis=2)
    return np.clip(point + moves.repeat(series.slots_an_hour, axis=1), *errors.bounds)
