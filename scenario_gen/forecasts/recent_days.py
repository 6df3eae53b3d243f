"""Persistence: the latest published days are the scenarios, all equally likely."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scenario_gen.calendar import Floats
from scenario_gen.forecasts.base import Forecaster, Prediction
from scenario_gen.market import Market


class RecentDays(Forecaster):
    keys = ("scenario_count",)

    def warmup_days(self, name: str) -> int:
        return self.settings.scenario_count + self.history[name].role.lag_days - 1

    def predict(self, path: Market, name: str) -> Prediction:
        count, days, grid = self.settings.scenario_count, path.period_days, path.grid(name)
        oldest = path.first_day - self.warmup_days(name)
        past = path[name].values[grid.step_at[oldest : oldest + count + days - 1]]
        recent = sliding_window_view(past, days, axis=0).transpose(0, 2, 1)

        def scenarios() -> tuple[Floats, Floats]:
            return grid.from_clock(recent, path.first_day), np.full((days, count), 1 / count)

        return Prediction(grid.from_clock(recent.mean(axis=0), path.first_day), scenarios)
