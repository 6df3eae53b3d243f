"""Paths drawn from the forecast itself: what the operator would earn if its beliefs were right."""

from __future__ import annotations

from copy import copy

import numpy as np

from scenario_gen.calendar import Floats, Ints
from scenario_gen.forecasts.base import Forecaster
from scenario_gen.forecasts.prediction import Prediction
from scenario_gen.forecasts.sampling import choose
from scenario_gen.market import Market
from scenario_gen.paths.base import ONLY_LIKE_YEARS, PathGenerator
from scenario_gen.paths.linked import follows_day_ahead


class ForecastDraws(PathGenerator):
    follows_forecast = True
    _forecaster: Forecaster
    _predictions: dict[str, Prediction]

    @property
    def spread(self) -> str:
        return (
            "Each day is drawn afresh from its forecast, so the spread shows the errors that "
            "the forecast expects: not that it may be wrong, or that errors last for days or are "
            "shared between markets. Draws are rougher than real days, so profits on them run high."
        )

    @property
    def left_out(self) -> str:
        return ONLY_LIKE_YEARS

    @property
    def series(self) -> tuple[str, ...]:
        """The series that are drawn, and so need a fitted forecast. Loads and outputs stay real."""
        kinds = ("price", "capacity_price", "reserve_price")
        return tuple(name for name, own in self.history.series.items() if own.role.kind in kinds)

    def following(self, forecaster: Forecaster) -> PathGenerator:
        bound = copy(self)
        bound._forecaster, bound._predictions = forecaster.ready(self.series), {}
        return bound

    def path(self, seed: int, index: int) -> Market:
        history, values = self.history, {}
        for name in self.series:
            before = history[name].values[: history.grid(name).bounds[history.first_day]]
            values[name] = np.concatenate([before, self._draw(name, seed, index)])
        change = values["day_ahead"] - history["day_ahead"].values
        for name, own in history.series.items():
            if own.role.kind == "linked_price":
                values[name] = follows_day_ahead(own.values, change)
        return history.with_values(values)

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_predictions": {}}  # they hold closures, and are soon made again

    def _draw(self, name: str, seed: int, index: int) -> Floats:
        if name not in self._predictions:
            self._predictions[name] = self._forecaster.predict(self.history, name)
        return draw(self.history, name, self._predictions[name], seed, np.array([index]))[0]


def draw(history: Market, name: str, prediction: Prediction, seed: int, paths: Ints) -> Floats:
    """`(paths, steps)`: a series over the period on these paths."""
    if prediction.draw:
        return prediction.draw(paths)
    return choose(history, name, prediction.scenarios, seed, paths)
