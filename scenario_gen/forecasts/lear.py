"""LEAR, the LASSO-estimated autoregression of Lago et al. (2021): one linear model an hour."""

from __future__ import annotations

import warnings

import numpy as np

from scenario_gen.calendar import Floats, Ints
from scenario_gen.forecasts.base import Arrays
from scenario_gen.forecasts.model import Model
from scenario_gen.forecasts.published import Published, Scale
from scenario_gen.forecasts.regressors import regressors
from scenario_gen.market import SPREAD

PENALTY = 0.4
"""The LASSO's weight, in standard errors of the target's mean, so it eases as history grows."""
SPREAD_PENALTY = 4.0
"""The gap between the two markets is nearly all noise, and re-dispatching on noise loses money."""
MAX_ITERATIONS = 500


class Lear(Model):
    def learn(self, series: Published, days: Ints) -> Arrays:
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.linear_model import Lasso

        scale = series.scale(days)
        inputs, targets = _inputs(series, days, scale), scale.apply(series.hourly[days])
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
            "range": np.array([targets.min(), targets.max()]),
        }

    def point(self, model: Arrays, series: Published, days: Ints) -> Floats:
        scale = series.scale(days)
        scaled = _inputs(series, days, scale) @ model["weights"] + model["intercept"]
        return scale.undo(np.clip(scaled, *model["range"]))


def _inputs(series: Published, days: Ints, scale: Scale) -> Floats:
    """`(days, inputs)`: the last three days published, the week before, and the regressors."""
    sources = np.vstack([series.last_week(days).T[-3:], series.week_before(days)])
    return np.hstack([*scale.apply(series.hourly[sources]), regressors(series, days)])


def _deviation(columns: Floats) -> Floats:
    """Each column's standard deviation, or 1 for a constant, which then gets no weight."""
    deviation = columns.std(axis=0)
    return np.where(deviation > 1e-6, deviation, 1.0)
