"""A recurrent network that reads the last week, a day at a time.

PyTorch trains it (`lstm_training.py`). Forecasting is the same arithmetic in NumPy, so that the
workers that run paths need not load PyTorch.
"""

from __future__ import annotations

from importlib.util import find_spec

import numpy as np

from scenario_gen.calendar import Floats, Ints
from scenario_gen.errors import DataError
from scenario_gen.forecasts.base import Arrays
from scenario_gen.forecasts.model import FittedModel
from scenario_gen.forecasts.published import Published, Scale
from scenario_gen.forecasts.regressors import regressors


class Lstm(FittedModel):
    recalibrate_days = 91

    def check(self, name: str) -> None:
        if find_spec("torch") is None:
            raise DataError(
                "the lstm forecast needs PyTorch, which is not installed; run `pip install torch`, "
                'or `pip install ".[lstm]"` in a clone of storage-sweep'
            )

    def learn(self, series: Published, days: Ints) -> Arrays:
        from scenario_gen.forecasts.lstm_training import train

        scale = series.scale(days)
        targets = scale.apply(series.hourly[days])
        return train(_week(series, days, scale), regressors(series, days), targets)

    def point(self, model: Arrays, series: Published, days: Ints) -> Floats:
        scale = series.scale(days)
        return scale.undo(forward(model, _week(series, days, scale), regressors(series, days)))


def _week(series: Published, days: Ints, scale: Scale) -> Floats:
    """`(7, days, hours)`: each day's last published week, scaled."""
    return scale.apply(series.hourly[series.last_week(days).T])


def forward(model: Arrays, week: Floats, known: Floats) -> Floats:
    """`(days, hours)`: the network's output for a week `(7, days, hours)` and regressors."""
    recurrent = model["lstm.weight_hh_l0"]
    state = cell = np.zeros((week.shape[1], recurrent.shape[1]))
    bias = model["lstm.bias_ih_l0"] + model["lstm.bias_hh_l0"]
    for day in week @ model["lstm.weight_ih_l0"].T + bias:
        gates = (day + state @ recurrent.T).reshape(len(day), 4, -1).swapaxes(0, 1)
        admit, keep, emit = 0.5 + 0.5 * np.tanh(gates[[0, 1, 3]] / 2)  # the logistic function
        cell = keep * cell + admit * np.tanh(gates[2])
        state = emit * np.tanh(cell)
    correction = np.hstack([state, week[-1], known]) @ model["head.weight"].T + model["head.bias"]
    return model["persistence"] * week.mean(axis=0) + correction
