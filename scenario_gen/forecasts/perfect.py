"""Perfect foresight: an upper bound that no operator reaches."""

import numpy as np

from scenario_gen.forecasts.base import Forecaster, Prediction
from scenario_gen.market import Market


class Perfect(Forecaster):
    sees_future = True

    def predict(self, path: Market, name: str) -> Prediction:
        actual = path.period(name)
        return Prediction(actual, lambda: (actual[None], np.ones((path.period_days, 1))))
