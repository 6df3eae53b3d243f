"""The real two-settlement markets that paths and the real-time policy are measured on."""

import os
from datetime import date
from pathlib import Path

from scenario_gen.history import read_history
from scenario_gen.prices import Prices
from solvers.engine import Engine
from solvers.problem.windows import Steps
from solvers.storage import Storage
from tests.plants import problem_of

DATA = Path(os.environ.get("SWEEP_TEST_DATA", Path(__file__).parents[3] / "shared" / "data"))


def _nyiso(file):
    columns = {"day_ahead": "da", "real_time": "rt"}
    sources = {name: {"file": file, "column": column} for name, column in columns.items()}
    return {"timezone": "America/New_York", **sources}


MARKETS = {
    "N.Y.C.": _nyiso("nyiso_nyc.csv"),
    "NORTH": _nyiso("nyiso_north.csv"),
    "ERCOT": {
        "timezone": "America/Chicago",
        "day_ahead": {"file": "ercot_HB_HUBAVG_da_hourly_2024_2025.parquet"},
        "real_time": {"file": "ercot_HB_HUBAVG_rt_15min_2024_2025.parquet"},
    },
}


def real_market(name, year=None, data=DATA):
    """A market's data up to the end of `year`, which is the period; by default, all of it."""
    period = {"start": date(year, 1, 1), "end": date(year, 12, 31)} if year else {}
    if (name, year) == ("ERCOT", 2025):
        del period["end"]  # the data stops in November
    prices = Prices(**MARKETS[name], **period)
    return read_history(prices, prices.series(), data / "series")


def battery(hours, **more):
    """One MW, with 90% efficiency each way."""
    return Storage(power_mw=1, duration_h=hours, round_trip_efficiency=0.81, **more).plant()


def period_steps(market, name):
    grid = market.grid(name)
    bounds = grid.bounds[market.first_day :]
    return Steps(grid.step_minutes / 60, bounds - bounds[0], grid.slot[bounds[0] :])


def daily_profit(plant, market, name, horizon_days=1, planned_on=None):
    """Profit a day from a schedule that is optimal for the prices, or for those `planned_on`."""
    prices, steps = market.period(name), period_steps(market, name)
    windows = steps.windows(horizon_days, True)
    believed = windows.lay_out(prices if planned_on is None else planned_on)
    plan = Engine().roll(problem_of(plant, believed, windows=windows))
    return (prices * (plan.discharge_mw - plan.charge_mw)).sum() * steps.step_h / steps.days
