"""What `lear` and `lstm` know about a day besides the series' own past."""

from __future__ import annotations

import numpy as np

from scenario_gen.calendar import Floats, Ints
from scenario_gen.forecasts.published import WEEK, Published


def regressors(series: Published, days: Ints) -> Floats:
    """`(days, regressors)`: the weekday, and other series as published by gate closure.

    An explanatory series enters with the day itself, the day before and the week before. A price
    other than the day-ahead one also sees the latest day-ahead prices.
    """
    market = series.market
    columns = [np.eye(WEEK)[series.weekday[days]]]
    for name in sorted(market.series):
        if name.startswith("explanatory.") and name != series.name:
            other = Published(market, name)
            latest = days - other.lag
            columns += _scaled(other, days, [latest, latest - 1, other.week_before(days)])
    if series.name != "day_ahead" and market[series.name].role.kind != "quantity":
        day_ahead = Published(market, "day_ahead")
        columns += _scaled(day_ahead, days, [days - day_ahead.lag])
    return np.hstack(columns)


def _scaled(series: Published, days: Ints, sources: list[Ints]) -> list[Floats]:
    return list(series.scale(days).apply(series.hourly[np.array(sources)]))
