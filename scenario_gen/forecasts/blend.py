"""The mean of `lear` and a ridge regression on the shapes of days.

A day's shape is its hours less their mean, in units of its usual deviation. Storage earns from the
shape alone, so the ridge leaves the level to `lear`. It has two stages: one set of weights for all
hours, on the same hour of earlier days, and then a set for each hour, on whole days.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from scenario_gen.calendar import Floats, Ints
from scenario_gen.forecasts.base import Arrays
from scenario_gen.forecasts.lear import Lear
from scenario_gen.forecasts.past_days import PastDays
from scenario_gen.forecasts.published import WEEK, Published
from scenario_gen.market import SPREAD

SHARED_PENALTY, HOURLY_PENALTY = 100.0, 200.0
UNIT_DAYS = 14
MEANS = (PastDays(1), PastDays(15, 4, weekends_apart=True), PastDays(28), PastDays(7), PastDays(2))
"""Means of earlier shapes. The first three are also read as whole days."""
UNLIKE_THE_DAY_BEFORE = [0, 5, 6]
"""Monday, Saturday and Sunday, which get weights of their own."""


class Blend(Lear):
    def learn(self, series: Published, days: Ints) -> Arrays:
        model = super().learn(series, days)
        if series.name == SPREAD:  # its shape is noise, which only the LASSO leaves out
            return model
        (same_hour, whole_days), targets = _inputs(series, days), _shapes(series)[0][days]
        shared = _ridge(same_hour.reshape(targets.size, -1), targets.ravel(), SHARED_PENALTY)
        hourly = _ridge(whole_days, targets - same_hour @ shared, HOURLY_PENALTY)
        return {**model, "shared": shared, "hourly": hourly}

    def point(self, model: Arrays, series: Published, days: Ints) -> Floats:
        lear = super().point(model, series, days)
        if series.name == SPREAD:
            return lear
        same_hour, whole_days = _inputs(series, days)
        shape = same_hour @ model["shared"] + whole_days @ model["hourly"]
        ridge = lear.mean(axis=1, keepdims=True) + shape * _shapes(series)[1][days]
        return (lear + ridge) / 2


def _ridge(inputs: Floats, targets: Floats, penalty: float) -> Floats:
    gram = inputs.T @ inputs + penalty * np.eye(inputs.shape[1])
    return np.linalg.solve(gram, inputs.T @ targets).astype(np.float64)


def _inputs(series: Published, days: Ints) -> tuple[Floats, Floats]:
    """`(days, hours, inputs)` and `(days, inputs)`, for days that follow each other."""
    shapes, span = _shapes(series)[0], range(days[0], days[-1] + 1)
    means = [rule.mean(shapes, series.market.calendar, span, series.lag) for rule in MEANS]
    weeks = [series.week_before(days)]
    for _ in range(3):
        weeks.append(series.week_before(weeks[-1]))
    earlier = np.stack([*means, shapes[weeks[0]], shapes[np.array(weeks)].mean(axis=0)], axis=-1)
    weekday = np.eye(WEEK)[series.weekday[days]]
    own = [earlier * weekday[:, None, [day]] for day in UNLIKE_THE_DAY_BEFORE]
    return np.concatenate([earlier, *own], axis=-1), np.hstack([*means[:3], weekday])


@lru_cache(maxsize=1)
def _shapes(series: Published) -> tuple[Floats, Floats]:
    """Every day's shape `(days, hours)`, and the usual deviation `(days, 1)` known at its gate.

    A shape is divided by the mean of that and its own deviation, so that a spike has a limit.
    """
    hourly = series.hourly
    deviation = hourly.std(axis=1, keepdims=True)
    recent = np.arange(len(hourly)) - series.lag - np.arange(UNIT_DAYS)[:, None]
    usual = np.median(deviation[np.maximum(recent, 0)], axis=0)
    unit = np.maximum((deviation + usual) / 2, 1e-6)
    return (hourly - hourly.mean(axis=1, keepdims=True)) / unit, usual
