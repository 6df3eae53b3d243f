"""Forecasts that are a weighted mean of published days, each of which is also a scenario."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from scenario_gen.calendar import Calendar, Floats, Ints
from scenario_gen.forecasts.prediction import Prediction
from scenario_gen.forecasts.settings import Forecast
from scenario_gen.market import Market

if TYPE_CHECKING:
    from scipy.sparse import csr_array

DIFFERENCE_DAYS, DIFFERENCE_HALF_LIVES = 42, 4
"""The gap between two markets is mostly noise, so it is averaged over more days than a price."""
UNKNOWN_PRICE = 1.0
"""An energy price of which no day is published. Above zero, so that idling beats wasting energy."""


class _Weights(NamedTuple):
    days: Ints
    """`(period days, count)`: the days behind each forecast, the oldest first."""
    weights: Floats
    """`(period days, count)`: 0 for a stand-in, where fewer than `count` days are published."""
    matrix: csr_array
    """`(period days, days read)`: the same weights."""
    read: slice
    totals: Floats
    """`(period days, 1)`: the weights' sums, or 1 where there are none."""
    blind: int
    """How many of the period's first days have no published day behind them."""


@dataclass(frozen=True)
class PastDays:
    """The last `count` published days, or as many as there are."""

    count: int
    half_life_days: float = np.inf
    weekends_apart: bool = False

    @classmethod
    def weighted(cls, settings: Forecast, path: Market, name: str) -> PastDays:
        """The days that `weighted_days` reads."""
        if path.parts(name):
            return cls(DIFFERENCE_DAYS, DIFFERENCE_HALF_LIVES * settings.half_life_days)
        return cls(settings.scenario_count, settings.half_life_days, weekends_apart=True)

    def mean(self, values: Floats, calendar: Calendar, days: range, lag: int) -> Floats:
        """`(days, columns)`: the mean for each of `days`, of `(calendar days, columns)`."""
        own = _weights(self, calendar, days, lag)
        return own.matrix @ values[own.read] / own.totals

    def predict(self, path: Market, name: str, stop_day: int | None = None) -> Prediction:
        """Forecast the period's days before `stop_day`. A time that was mostly blank is NaN."""
        series, grid, first = path[name], path.grid(name), path.first_day
        days = range(first, stop_day or len(path.calendar))
        own = _weights(self, path.calendar, days, series.role.lag_days)
        past = series.values[grid.step_at[own.read]]
        if series.role.sparse:
            priced = own.matrix @ ~np.isnan(past)
            mean = own.matrix @ np.nan_to_num(past)
            mean /= np.where(2 * priced < own.totals, np.nan, priced)
        else:
            mean = own.matrix @ past
            mean /= own.totals
        if own.blind:
            mean[: own.blind] = _unknown(path, name)

        def scenarios() -> tuple[Floats, Floats]:
            values, probabilities = past[own.days.T - own.read.start], own.weights / own.totals
            if series.role.sparse:
                values = np.where(np.isnan(values + mean), mean, values)
            values[:, : own.blind], probabilities[: own.blind, -1] = mean[: own.blind], 1
            return grid.from_clock(values, first), probabilities

        return Prediction(grid.from_clock(mean, first), scenarios)


def _unknown(path: Market, name: str) -> float:
    """What is expected before any day is published: nothing that is worth a trade."""
    role = path[name].role
    if path.parts(name):
        return 0.0
    if role.sparse:
        return np.nan
    return UNKNOWN_PRICE if role.kind == "price" else 0.0


@lru_cache(maxsize=1024)
def _weights(rule: PastDays, calendar: Calendar, period: range, lag: int) -> _Weights:
    """They depend on the calendar alone, so all paths share them."""
    from scipy.sparse import csr_array

    latest, back = np.array(period) - lag, np.arange(1 - rule.count, 1)
    days = latest[:, None] + back
    if rule.weekends_apart:
        weekday = np.is_busday(calendar.dates)
        for kind in (True, False):
            alike = np.flatnonzero(weekday == kind)
            last = alike.searchsorted(latest, side="right") - 1
            # Until a day of its own kind is published, a day makes do with the others.
            rows = (weekday[period] == kind) & (last >= 0)
            places = last[rows, None] + back
            days[rows] = np.where(places < 0, -1, alike[np.maximum(places, 0)])
    known = days >= 0
    days = np.where(known, days, np.maximum(days[:, -1:], 0))
    age = (calendar.dates[days[:, -1:]] - calendar.dates[days]).astype(np.int64)
    weights = known * 0.5 ** (age / rule.half_life_days)
    read = slice(int(days.min()), int(days.max()) + 1)
    starts = np.append(0, known.sum(axis=1).cumsum())
    matrix = csr_array(
        (weights[known], days[known] - read.start, starts), (len(days), read.stop - read.start)
    )
    totals = np.maximum(weights.sum(axis=1, keepdims=True), 1)
    return _Weights(days, weights, matrix, read, totals, int((latest < 0).sum()))
