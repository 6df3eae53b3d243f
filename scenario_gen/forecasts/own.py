"""A forecast of the user's own, which is called once for each day's gate."""

from __future__ import annotations

from typing import Any

import numpy as np

from scenario_gen.calendar import Floats
from scenario_gen.errors import DataError
from scenario_gen.forecasts.prediction import Prediction, joined_scenarios
from scenario_gen.forecasts.trained import TrainedForecaster
from scenario_gen.market import SPREAD, Market
from scenario_gen.own_code import Code
from scenario_gen.times import local_times

METHOD = "predict"


class OwnForecast(TrainedForecaster):
    keys = ("options",)

    @property
    def _code(self) -> Code:
        return self.frames[self.settings.method]

    def covers(self, name: str) -> bool:
        return super().covers(name) or bool(getattr(self._code.load(METHOD), "intraday", False))

    def warmup_days(self, name: str) -> int:
        return 0 if self.history.is_side_price(name) else self.needed_days(name)

    def needed_days(self, name: str) -> int:
        """Enough for the class's `warmup_days` of published values, by default one."""
        days = getattr(self._code.load(METHOD), "warmup_days", 1)
        if not isinstance(days, int) or days < 0:
            raise DataError(f"{self._code.name}: warmup_days is {days!r}; give a whole number")
        return max(days + self.history[name].role.lag_days - 1, 0)

    def forecast(self, path: Market, name: str) -> Prediction:
        code, grid = self._code, path.grid(name)
        # A new instance for each series, or it could carry a later day's prices back to this one.
        instance = code.make(METHOD, self.settings.options)
        times = local_times(path.calendar, grid.step_minutes)
        names = dict.fromkeys([*path.series, *[SPREAD] * ("real_time" in path.series), name])
        series = [(own, path[own], path.grid(own).bounds) for own in names]
        days = []
        for day in range(path.first_day, len(path.calendar)):
            published = {
                key: own.values[: bounds[max(day + 1 - own.role.lag_days, 0)]].copy()
                for key, own, bounds in series
            }
            steps = times[int(grid.bounds[day]) : int(grid.bounds[day + 1])]
            when = f" (for {name} on {path.calendar.days[day]})"
            with code.running(when):
                answer = instance.predict(published, name, steps)
            days.append(self._checked(answer, len(steps), path[name].role.sparse, when))
        expected = np.concatenate([day.mean(axis=0) for day in days])
        return Prediction(
            expected,
            lambda: joined_scenarios([(day, np.full((1, len(day)), 1 / len(day))) for day in days]),
        )

    def _checked(self, answer: Any, steps: int, sparse: bool, when: str) -> Floats:
        """`(scenarios, steps)`"""
        try:
            values = np.array(answer, dtype=np.float64, ndmin=1)
        except (TypeError, ValueError):
            values = None
        if values is None or answer is None:
            problem = f"returned {type(answer).__name__}, and no array of numbers"
        elif values.ndim > 2 or values.shape[-1] != steps or not values.size:
            problem = f"returned the shape {values.shape}; give ({steps},) or (scenarios, {steps})"
        elif (bad := np.isinf(values) if sparse else ~np.isfinite(values)).any():
            problem = f"returned {'NaN' if np.isnan(values[bad][0]) else 'infinity'}"
            problem += f" at step {np.argwhere(bad)[0, -1]}"
        else:
            return np.atleast_2d(values)
        raise self._code.fault(METHOD, problem + when)
