"""Re-dispatch the plant on the expected real-time price, given the cleared day-ahead prices."""

import numpy as np

from solvers.arrays import Floats
from solvers.limits.features import PLANT_LIMITS
from solvers.markets.view import SPREAD, MarketView
from solvers.operation import refine
from solvers.problem.windows import Horizon
from solvers.strategies.base import Operator
from solvers.strategies.real_time import Awards, Delivery

FORECASTS = (SPREAD,)
SUPPORTS = PLANT_LIMITS


def check(operator: Operator, market: MarketView) -> None:
    """Whatever can be bid can be re-dispatched."""


def deliver(operator: Operator, market: MarketView, awards: Awards) -> Delivery:
    horizon = operator.settings.horizon_days
    windows = market.windows("real_time", horizon)
    schedule = operator.engine.dispatch(
        operator.plant, expected_prices(market, horizon), windows, operator.end
    )
    return Delivery(schedule, lambda: {"real_time_forecast": expected_prices(market, 1)})


def expected_prices(market: MarketView, horizon: Horizon) -> Floats:
    """`(laid out,)`: the day-ahead price plus the forecast spread.

    Only a window's first day has cleared, so its later days use the day-ahead forecast.
    """

    def make() -> Floats:
        windows, actual = market.windows("real_time", horizon), market.actual["real_time"].values
        if market.sees_future:
            return windows.lay_out(actual)
        day_ahead = windows.lay_out(refine(market.actual["day_ahead"].values, len(actual)))
        if windows.first_day is not None:
            foreseen = windows.lay_out(refine(market.outlook("day_ahead").expected, len(actual)))
            day_ahead = np.where(windows.first_day, day_ahead, foreseen)
        return day_ahead + market.expected(SPREAD, horizon)

    return market.for_path(("net", horizon), make)
