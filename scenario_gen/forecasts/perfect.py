"""Perfect foresight: the benchmark that no operator has."""

from scenario_gen.forecasts.base import Forecaster
from scenario_gen.forecasts.prediction import Prediction
from scenario_gen.market import Market


class Perfect(Forecaster):
    sees_future = True

    def predict(self, path: Market, name: str) -> Prediction:
        return Prediction.certain(path, name)
