"""The files and the settings under which keys are tried."""

from datetime import date

import numpy as np
import polars as pl

from tests.markets import random_market
from tests.small_study import write_prices


def column(name):
    return {"file": "prices.csv", "column": name}


def write_files(folder):
    write_prices(folder / "prices.csv", random_market(24))
    prices = pl.read_csv(folder / "prices.csv")
    draw = np.random.default_rng(0).uniform
    highs = {
        "share": 1,
        "other_share": 1,
        "capacity": 30,
        "speed": 14,
        "breeze": 10,
        "sun": 900,
        "air": 30,
    }
    prices = prices.with_columns(**{k: draw(0, high, prices.height) for k, high in highs.items()})
    prices.with_columns(marginal=2 * pl.col("capacity")).write_csv(folder / "prices.csv")
    prices.select("time", "day_ahead", path=0).write_csv(folder / "paths.csv")
    prices.select("time", "day_ahead").write_csv(folder / "forecast.csv")
    price = pl.col("day_ahead")
    curves = prices.select("time", **{"-5": price + 20, "0": price, "5": price - 20})
    curves.write_csv(folder / "curves.csv")
    (folder / "outlook.csv").write_text("year,price\n2030,1\n2033,0.5\n")
    (folder / "fleet.csv").write_text("year,mw\n2030,200\n2033,400\n")
    (folder / "larger_fleet.csv").write_text("year,mw\n2030,300\n")
    (folder / "warranty.csv").write_text("year,300,900\n0,1,1\n1,0.95,0.9\n20,0.6,0.5\n")
    (folder / "cases.csv").write_text("min_soc\n0.2\n")


NEEDED = {
    "price_impact": {"price_impact.slope_per_mw": 5},
    "reserves": {"reserves.a.prices": column("capacity"), "reserves.a.direction": "up"},
    "lifetime": {"lifetime.years": 3},
    "finance": {"finance.energy_cost_per_kwh": 50},
}
"""The least that a table holds, so that its mere presence is not taken for a key's effect."""

BARE = {
    "prices.timezone": "Europe/Berlin",
    "prices.start": date(2021, 3, 8),
    "prices.day_ahead": column("day_ahead"),
    "storage.power_mw": 1,
    "storage.duration_h": 2,
}

SAMPLED = {"scenarios.method": "copula", "scenarios.paths": 3}
BIDS = {
    "forecast.scenario_count": 5,
    "strategy.name": "quantity_bids",
    "prices.real_time": column("real_time"),
}
LOSSY = {"storage.round_trip_efficiency": 0.8}
FARM = {"strategy.name": "hybrid", "generation.wind_mw": 3, "generation.wind": column("share")}
SUN = {"generation.solar_mw": 3, "generation.solar": column("other_share")}
SPEEDS = FARM | {"generation.wind": None, "generation.wind_speed": column("speed")}
PANELS = FARM | {
    "generation.solar_mw": 3,
    "generation.irradiance": column("sun"),
    "generation.air_temperature": column("air"),
}
SESSION = FARM | {
    "markets.sessions.a.prices": column("real_time"),
    "markets.sessions.a.gate": "15:00",
    "markets.sessions.a.day_before": True,
}
BALANCING = FARM | {
    "markets.balancing_up": column("real_time"),
    "markets.balancing_down": column("capacity"),
}
IMBALANCE = FARM | {
    "markets.imbalance_surplus": column("capacity"),
    "markets.imbalance_shortfall": column("real_time"),
}
WORN = {
    "storage.depreciation_cost_per_kwh": 50,
    "storage.life_cycles": 1000,
    "storage.calendar_life_years": 10,
}
RESERVE = NEEDED["reserves"]
BLOCKS = RESERVE | {
    "reserves.a.direction": "both",
    "reserves.a.block_h": 4,
    "reserves.a.sustain_h": 0.5,
    "reserves.a.deployed_share": 0.1,
}
LIFE = {"lifetime.years": 3}
SPENT = LIFE | {
    "lifetime.years": 5,
    "lifetime.calendar_fade_per_year": 0.1,
    "lifetime.end_of_life_capacity": 0.82,
    "lifetime.renewal": "replace",
}
COSTS = {"finance.energy_cost_per_kwh": 50, "finance.fixed_om_per_kw_year": 2}
FADING = COSTS | {"finance.calendar_fade_per_year": 0.04, "finance.end_of_life_capacity": 0.7}
TAXED = COSTS | {
    "finance.tax_rate": 0.3,
    "finance.depreciation_years": 1,
    "finance.investment_credit_share": 0.3,
}
LOAN = {
    "finance.energy_cost_per_kwh": 150,
    "finance.tax_rate": 0.3,
    "finance.debt_cover_target": 3,
    "finance.debt_rate": 0.05,
}
DRAWN = {"storage.min_soc": {"distribution": "uniform", "min": 0, "max": 0.5}, "design.samples": 2}
TARGET = SAMPLED | {
    "design.target_figure": "profit",
    "design.target_standard_error": 1e-6,
    "design.max_paths": 4,
}
