"""Forecasters for tests, a market with every kind of series, and studies of a market."""

from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest

from scenario_gen import role
from scenario_gen.forecasts.base import forecaster_type
from scenario_gen.forecasts.settings import Forecast
from scenario_gen.market import Series
from sweep.runs.replay import step_frame
from tests.markets import random_market

FITTED = ("arima", "lear", "blend", "lstm")
LEARNING = ("recent_days", "weighted_days", "reduced_history", *FITTED)

needs_torch = pytest.mark.skipif(not find_spec("torch"), reason="needs PyTorch, the lstm extra")


def each_method(*methods):
    """Run a test for each `method`. PyTorch is an extra, so `lstm` is skipped without it."""
    marked = [pytest.param(one, marks=needs_torch if one == "lstm" else ()) for one in methods]
    return pytest.mark.parametrize("method", marked)


def fitted(market, names, seed=0, frames=None, **settings):
    forecast = Forecast(**settings)
    return forecaster_type(forecast)(forecast, market, seed, frames or {}).ready(names)


def predict(market, name="day_ahead", **settings):
    return fitted(market, [name], **settings).predict(market, name)


def with_series(market, name, values, its_role, step_minutes=60):
    return replace(market, series={**market.series, name: Series(values, step_minutes, its_role)})


def full_market(days=76, first_day=66, **more):
    """Both prices, a regulation price, a solar output share and a published load forecast."""
    market = random_market(days, first_day, **more)
    rng, grid = np.random.default_rng(1), market.grid("day_ahead")
    sun = np.maximum(np.sin(np.pi * (grid.slot - 6) / 12), 0).round(6)
    solar = np.minimum(sun * rng.uniform(0.3, 1.3, days)[grid.day], 1)
    regulation = np.maximum(rng.normal(2, 4, len(sun)), 0)
    market = with_series(market, "solar", solar, role.METERED)
    market = with_series(market, "regulation_up", regulation, role.REGULATION)
    load = rng.normal(100, 10, len(sun))
    return with_series(market, "explanatory.load", load, role.PUBLISHED_FORECAST)


def unpublished_changed(market, day):
    """The market with other values wherever they were unknown at this day's gate closure."""
    rng, changed = np.random.default_rng(day), {}
    for name, series in market.series.items():
        opens = market.grid(name).bounds[max(day - series.role.lag_days + 1, 0)]
        changed[name] = series.values.copy()
        changed[name][opens:] = rng.normal(0, 500, len(series.values) - opens)
    return market.with_values(changed)


def price_frame(market):
    return step_frame(replace(market, first_day=0), {})


def study_of(market, folder, **tables):
    """A study of the market's two prices, which are written to the folder."""
    sources = {}
    for name in ("day_ahead", "real_time"):
        file = folder / f"{name}.csv"
        alone = replace(market, series={own: market[own] for own in ("day_ahead", name)})
        price_frame(alone).select("time", name).write_csv(file)
        sources[name] = {"file": str(file)}
    start = {"start": market.calendar.days[market.first_day]} if market.first_day else {}
    return {
        "prices": {"timezone": market.calendar.timezone, **start, **sources},
        "storage": {"power_mw": 1, "duration_h": 2, "round_trip_efficiency": 0.81},
        **tables,
    }
