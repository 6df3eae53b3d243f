"""A few typical days of the recent months, weighted by how many days each stands for."""

from __future__ import annotations

import numpy as np

from scenario_gen.forecasts.prediction import Prediction
from scenario_gen.forecasts.reduction import fast_forward
from scenario_gen.forecasts.trained import TrainedForecaster
from scenario_gen.market import Market

TRAINING_DAYS, RECALIBRATE_DAYS = 56, 7


class ReducedHistory(TrainedForecaster):
    """The reduction is quick, so it is made on each path's own past rather than fitted."""

    keys = ("scenario_count", "training_days", "recalibrate_days")

    def needed_days(self, name: str) -> int:
        return max(self.settings.scenario_count, 28) + self.history[name].role.lag_days - 1

    def forecast(self, path: Market, name: str) -> Prediction:
        count, clock = self.settings.scenario_count, path.clock(name)
        window = max(self.settings.training_days or TRAINING_DAYS, count)
        every = self.settings.recalibrate_days or RECALIBRATE_DAYS
        typical, weights = [], []
        for start in range(path.first_day, len(clock), every):
            past = clock[: start - path[name].role.lag_days + 1][-window:]
            equal = np.full(len(past), 1 / len(past))
            kept, probabilities, _ = fast_forward(past, equal, count)
            typical.append(past[kept])
            weights.append(probabilities)
        days, shares = np.stack(typical, axis=1), np.array(weights)
        grid, used = path.grid(name), np.arange(path.period_days) // every
        expected = np.einsum("sdt,ds->dt", days, shares)
        return Prediction(
            grid.from_clock(expected[used], path.first_day),
            lambda: (grid.from_clock(days[:, used], path.first_day), shares[used]),
        )
