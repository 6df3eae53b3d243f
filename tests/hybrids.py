"""Made-up markets with wind and solar, and running the hybrid strategy on them."""

from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np

from scenario_gen import role
from scenario_gen.forecasts.base import forecaster_type
from scenario_gen.forecasts.settings import Forecast
from scenario_gen.market import Series
from solvers.markets.products import Energy, Rules, Site
from solvers.solver import Solver
from solvers.strategies.operator import Operator
from solvers.strategies.settings import Strategy
from sweep.worker.path_source import PeriodSteps
from tests.markets import random_market

SITE = Site(wind_mw=30, solar_mw=15)
SESSIONS = (
    Energy("1", "intraday_1", -2.25),
    Energy("2", "intraday_2", 1.75, 4),
    Energy("3", "intraday_3", 8.75, 11, 20),
    Energy("4", "intraday_4", 12.75, 15),
)
RULES = Rules(SESSIONS)
SPRING, AUTUMN = date(2021, 3, 19), date(2021, 10, 22)
"""Starts that put a clock change on the tenth day."""
TRADED = role.Role("linked_price", 2, sparse=True)


def hybrid_market(days=12, first_day=5, start=SPRING, seed=0, equal_prices=False, without=()):
    """Prices are sometimes negative, and one step in five has no balancing price each way."""
    market = random_market(days, first_day, start, seed=seed)
    rng, hour = np.random.default_rng([seed, 1]), market.grid("day_ahead").slot
    price, steps = market["day_ahead"].values - 12, len(hour)

    def wander(size):
        return size * np.convolve(rng.normal(size=steps + 7), np.ones(8) / 8**0.5, "valid")

    def near(premium):
        return price if equal_prices else (price + premium + wander(3)).round(2)

    sun, wind = np.sin(np.pi * (hour - 6) / 12).clip(0), 0.4 + wander(0.25)
    series = {
        "day_ahead": (price, role.DAY_AHEAD),
        "wind": ((wind + wander(0.1)).clip(0, 1), role.METERED),
        "wind_forecast": (wind.clip(0, 1), role.PUBLISHED_FORECAST),
        "solar": (sun * (0.7 + wander(0.2)).clip(0, 1), role.METERED),
    }
    for session in SESSIONS:
        covered = (hour >= session.from_h) & (hour < session.to_h)
        series[session.series] = np.where(covered, near(0), np.nan), TRADED
    for name, premium in (("balancing_up", 5), ("balancing_down", -5)):
        series[name] = np.where(rng.random(steps) < 0.8, near(premium), np.nan), TRADED
    kept = {name: Series(own[0], 60, own[1]) for name, own in series.items() if name not in without}
    return replace(market, series=kept)


def with_series(market, its_role, **series):
    added = {name: Series(values, 60, its_role) for name, values in series.items()}
    return replace(market, series={**market.series, **added})


def hybrid_view(market, method="recent_days", site=SITE, rules=RULES):
    forecast = Forecast(method=method, scenario_count=3)
    forecaster = forecaster_type(forecast)(forecast, market)
    return replace(
        PeriodSteps(market).view(market),
        predict=partial(forecaster.predict, market),
        sees_future=forecaster.sees_future,
        tables={"generation": site, "markets": rules},
    )


def operate(store, view, name="hybrid", engine="fast", **settings):
    strategy = Strategy(name=name, **settings)
    return Operator(strategy, store, Solver(engine=engine).make_engine()).operate(
        view, checked=True
    )


def profit_of(operation):
    return sum(value for name, value in operation.totals.items() if name.startswith("profit_"))
