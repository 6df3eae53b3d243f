"""LEAR, the LASSO-estimated autoregression of Lago et al. (2021): one linear model an hour.

Unlike theirs, it takes each day apart into its level and its shape. Storage earns from the shape
alone, and errors in the level, being far larger, would otherwise decide which inputs are kept.
"""

from __future__ import annotations

import warnings

import numpy as np

from scenario_gen.calendar import Floats, Ints
from scenario_gen.forecasts.base import Arrays
from scenario_gen.forecasts.model import FittedModel
from scenario_gen.forecasts.published import Published, Scale
from scenario_gen.forecasts.regressors import regressors
from scenario_gen.market import SPREAD

PENALTY = 0.6
"""The LASSO's weight, in standard errors of the target's mean, so it eases as history grows."""
SPREAD_PENALTY = 4.0
"""The gap between the two markets is nearly all noise, and re-dispatching on noise loses money."""
MAX_ITERATIONS = 500
TYPICAL_DAYS, OTHER_KIND_WEIGHT = 14, 0.2
"""A typical day is the mean of the last 14, in which weekends count less for weekdays, and back."""


class Lear(FittedModel):
    def learn(self, series: Published, days: Ints) -> Arrays:
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.linear_model import Lasso

        scale = series.scale(days)
        scaled = scale.apply(series.hourly[days])
        inputs, targets = _inputs(series, days, scale), _apart(scaled)
        input_sd, target_sd = _deviation(inputs), _deviation(targets)
        penalty = (SPREAD_PENALTY if series.name == SPREAD else PENALTY) / np.sqrt(len(days))
        lasso = Lasso(penalty, precompute=True, tol=1e-3, max_iter=MAX_ITERATIONS)
        with warnings.catch_warnings():
            # Every pass lowers the penalised error, so a fit that stops early is only less sharp.
            warnings.simplefilter("ignore", ConvergenceWarning)
            lasso.fit(inputs / input_sd, targets / target_sd)
        return {
            "weights": lasso.coef_.T * target_sd / input_sd[:, None],
            "intercept": lasso.intercept_ * target_sd,
            "range": np.array([scaled.min(), scaled.max()]),
        }

    def point(self, model: Arrays, series: Published, days: Ints) -> Floats:
        scale = series.scale(days)
        parts = _inputs(series, days, scale) @ model["weights"] + model["intercept"]
        return scale.undo(np.clip(parts[:, :-1] + parts[:, -1:], *model["range"]))


def _inputs(series: Published, days: Ints, scale: Scale) -> Floats:
    """`(days, inputs)`: the last three days, the week before, a typical day, and regressors."""
    latest = np.maximum(days - series.lag - np.arange(TYPICAL_DAYS)[:, None], 0)
    recent = scale.apply(series.hourly[latest])
    weights = np.where(series.weekend[latest] == series.weekend[days], 1, OTHER_KIND_WEIGHT)
    typical = (recent * weights[..., None]).sum(axis=0) / weights.sum(axis=0)[:, None]
    past = [*recent[:3], scale.apply(series.hourly[series.week_before(days)]), typical]
    return np.hstack([*map(_apart, past), regressors(series, days)])


def _apart(days: Floats) -> Floats:
    """`(days, hours + 1)`: each hour less its day's mean, and then that mean."""
    level = days.mean(axis=1, keepdims=True)
    return np.hstack([days - level, level])


def _deviation(columns: Floats) -> Floats:
    """Each column's standard deviation, or 1 for a constant, which then gets no weight."""
    deviation = columns.std(axis=0)
    return np.where(deviation > 1e-6, deviation, 1.0)
