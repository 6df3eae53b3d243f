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

        times = local_times(history.calendar, history["day_ahead"].step_minutes)
        lags = {name: series.role.lag_days for name, series in history.series.items()}
        return OwnBidder(
            frames[self.name], self.options, lags, times[-len(history.period("day_ahead")) :]
        )


@dataclass(frozen=True, eq=False)
class OwnBidder:
    """It is the `Bidder` of `solvers.strategies.own`."""

    code: Code
    options: Options
    lag_days: Mapping[str, int]
    times: pl.Series

    def start(self) -> Callable[[Any], object]:
        instance = self.code.make(METHOD, self.options)

        def bid(gate: Any) -> object:
            with self.code.running(f" (for {gate.times[0]:%Y-%m-%d})"):
                return instance.bid(gate)

        return bid

    def fault(self, problem: str) -> Exception:
        return self.code.fault(METHOD, problem)
