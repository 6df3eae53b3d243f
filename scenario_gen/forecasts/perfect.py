"""Perfect foresight: an upper bound that no operator reaches."""

from scenario_gen.forecasts.base import Forecaster, Prediction
from scenario_gen.market import Market


class Perfect(Forecaster):
    sees_future = True

    def predict(self, path: Market, name: str) -> Prediction:
        return Prediction.certain(path, name)
