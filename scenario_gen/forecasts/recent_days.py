"""Persistence: the latest published days are the scenarios."""

from typing import ClassVar

from scenario_gen.forecasts.base import Forecaster
from scenario_gen.forecasts.past_days import PastDays
from scenario_gen.forecasts.prediction import Prediction
from scenario_gen.market import Market


class RecentDays(Forecaster):
    """All days are equally likely."""

    keys: ClassVar[tuple[str, ...]] = ("scenario_count",)

    def warmup_days(self, name: str) -> int:
        if self.history.is_side_price(name):
            return 0
        return self.settings.scenario_count + self.history[name].role.lag_days - 1

    def predict(self, path: Market, name: str) -> Prediction:
        return PastDays(self.settings.scenario_count).predict(path, name)


class WeightedDays(RecentDays):
    """Later days count for more, and weekdays are kept apart from weekends."""

    keys = ("scenario_count", "half_life_days")

    def predict(self, path: Market, name: str) -> Prediction:
        if path[name].role.lag_days == 0:
            return Prediction.certain(path, name)
        return PastDays.weighted(self.settings, path, name).predict(path, name)
