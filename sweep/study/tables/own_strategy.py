"""A strategy of the user's own, as one more thing that a case brings to its market."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from scenario_gen.data_file import Frames
from scenario_gen.own_code import Code, Options
from sweep.study.tables.extension import Extension

if TYPE_CHECKING:
    import polars as pl

    from scenario_gen.market import Market

METHOD = "bid"


class OwnStrategy(Extension):
    name: str
    options: Options

    def prepare(self, history: Market, frames: Frames) -> OwnBidder:
        from scenario_gen.times import local_times
        from solvers.strategies.needs import forecasts
        from solvers.strategies.settings import Strategy

        calendar, first = history.calendar, history.first_day
        times = {
            minutes: local_times(calendar, minutes)[int(calendar.grid(minutes).bounds[first]) :]
            for minutes in {series.step_minutes for series in history.series.values()}
        }
        lags = {name: series.role.lag_days for name, series in history.series.items()}
        needed = forecasts(Strategy(name=self.name), history.series)
        foreseen = tuple(name for name in needed if name in history.series)
        return OwnBidder(frames[self.name], self.options, lags, foreseen, times)


@dataclass(frozen=True, eq=False)
class OwnBidder:
    """It is the `OwnClass` of `solvers.strategies.own`."""

    code: Code
    options: Options
    lag_days: Mapping[str, int]
    forecasts: tuple[str, ...]
    times_by_minutes: Mapping[int, pl.Series]

    @property
    def rebids(self) -> bool:
        return callable(getattr(self.code.load(METHOD), "rebid", None))

    def times(self, step_h: float) -> pl.Series:
        return self.times_by_minutes[round(60 * step_h)]

    def start(self, method: str) -> Callable[[Any], object]:
        instance = self.code.make(METHOD, self.options)

        def bid(gate: Any) -> object:
            with self.code.running(f" (for {gate.times[0]:%Y-%m-%d})"):
                return getattr(instance, method)(gate)

        return bid

    def fault(self, method: str, problem: str) -> Exception:
        return self.code.fault(method, problem)
