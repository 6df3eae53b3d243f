"""Methods that need a run of history, and what stands in for them where they cannot be used."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import replace

import numpy as np

from scenario_gen.calendar import Floats, Ints
from scenario_gen.forecasts.base import Forecaster
from scenario_gen.forecasts.past_days import PastDays
from scenario_gen.forecasts.prediction import Prediction, joined_scenarios
from scenario_gen.forecasts.sampling import choose
from scenario_gen.forecasts.settings import Forecast
from scenario_gen.market import Market


class TrainedForecaster(Forecaster):
    """`weighted_days` forecasts the days before `needed_days`, and the series that it leaves."""

    @abstractmethod
    def needed_days(self, name: str) -> int:
        """How many days of this series come before the first that `forecast` is asked for."""

    @abstractmethod
    def forecast(self, path: Market, name: str) -> Prediction:
        """Like `predict`, on a path with enough days before its period."""

    def covers(self, name: str) -> bool:
        """Whether the method itself forecasts this series."""
        return not self.history.is_side_price(name)

    def warmup_days(self, name: str) -> int:
        return self.needed_days(name) if self.covers(name) else 0

    def predict(self, path: Market, name: str) -> Prediction:
        if path[name].role.lag_days == 0:
            return Prediction.certain(path, name)
        opens = self.needed_days(name) if self.covers(name) else len(path.calendar)
        if opens <= path.first_day:
            return self.forecast(path, name)
        # Its work is keyed by the settings that it reads, so the stand-in may read no others.
        read = self.settings.model_dump(include={"scenario_count"} & set(self.keys))
        stand_in = PastDays.weighted(Forecast(**read), path, name)
        if opens >= len(path.calendar):
            return stand_in.predict(path, name)
        early = stand_in.predict(path, name, opens)
        late = self.forecast(replace(path, first_day=opens), name)

        def draw(draws: Ints) -> Floats:
            assert late.draw
            picked = choose(path, name, early.scenarios, self.seed, draws)
            return np.hstack([picked, late.draw(draws)])

        return Prediction(
            np.concatenate([early.expected, late.expected]),
            lambda: joined_scenarios([early.scenarios, late.scenarios]),
            draw if late.draw else None,
        )
