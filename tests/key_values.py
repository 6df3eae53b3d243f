"""A value for each key of a study, for `tests/sweep/planning/test_every_key.py`.

`VALUES` holds each value under the settings in which it changes a result. A key under `{}` is
tried in the bare study alone.
"""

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
    prices.write_csv(folder / "prices.csv")
    prices.select("time", "day_ahead", path=0).write_csv(folder / "paths.csv")
    prices.select("time", "day_ahead").write_csv(folder / "forecast.csv")
    price = pl.col("day_ahead")
    curves = prices.select("time", **{"-5": price + 20, "0": price, "5": price - 20})
    curves.write_csv(folder / "curves.csv")
    (folder / "outlook.csv").write_text("year,price\n2030,1\n2033,0.5\n")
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

_SAMPLED = {"scenarios.method": "copula", "scenarios.paths": 3}
_BIDS = {
    "forecast.scenario_count": 5,
    "strategy.name": "quantity_bids",
    "prices.real_time": column("real_time"),
}
_LOSSY = {"storage.round_trip_efficiency": 0.8}
_FARM = {"strategy.name": "hybrid", "generation.wind_mw": 3, "generation.wind": column("share")}
_SUN = {"generation.solar_mw": 3, "generation.solar": column("other_share")}
_SPEEDS = _FARM | {"generation.wind": None, "generation.wind_speed": column("speed")}
_PANELS = _FARM | {
    "generation.solar_mw": 3,
    "generation.irradiance": column("sun"),
    "generation.air_temperature": column("air"),
}
_SESSION = _FARM | {
    "markets.sessions.a.prices": column("real_time"),
    "markets.sessions.a.gate": "15:00",
    "markets.sessions.a.day_before": True,
}
_BALANCING = _FARM | {
    "markets.balancing_up": column("real_time"),
    "markets.balancing_down": column("capacity"),
}
_IMBALANCE = _FARM | {
    "markets.imbalance_surplus": column("capacity"),
    "markets.imbalance_shortfall": column("real_time"),
}
_WORN = {
    "storage.depreciation_cost_per_kwh": 50,
    "storage.life_cycles": 1000,
    "storage.calendar_life_years": 10,
}
_RESERVE = NEEDED["reserves"]
_BLOCKS = _RESERVE | {
    "reserves.a.direction": "both",
    "reserves.a.block_h": 4,
    "reserves.a.sustain_h": 0.5,
    "reserves.a.deployed_share": 0.1,
}
_LIFE = {"lifetime.years": 3}
_SPENT = _LIFE | {
    "lifetime.years": 5,
    "lifetime.calendar_fade_per_year": 0.1,
    "lifetime.end_of_life_capacity": 0.82,
    "lifetime.renewal": "replace",
}
_COSTS = {"finance.energy_cost_per_kwh": 50, "finance.fixed_om_per_kw_year": 2}
_FADING = _COSTS | {"finance.calendar_fade_per_year": 0.04, "finance.end_of_life_capacity": 0.7}
_TAXED = _COSTS | {
    "finance.tax_rate": 0.3,
    "finance.depreciation_years": 1,
    "finance.investment_credit_share": 0.3,
}
_LOAN = {
    "finance.energy_cost_per_kwh": 150,
    "finance.tax_rate": 0.3,
    "finance.debt_cover_target": 3,
    "finance.debt_rate": 0.05,
}
_DRAWN = {"storage.min_soc": {"distribution": "uniform", "min": 0, "max": 0.5}, "design.samples": 2}
_TARGET = _SAMPLED | {
    "design.target_figure": "profit",
    "design.target_standard_error": 1e-6,
    "design.max_paths": 4,
}

VALUES = [
    (
        {},
        {
            "prices.timezone": "America/New_York",
            "prices.start": date(2021, 3, 9),
            "prices.end": date(2021, 3, 9),
            "prices.currency": "EUR",
            "prices.day_ahead": column("real_time"),
            "prices.regulation_up": column("capacity"),
            "prices.regulation_down": column("capacity"),
            "prices.load": column("share"),
            "prices.explanatory.NAME": column("share"),
            "scenarios.method": "bootstrap",
            "scenarios.file": "paths.csv",
            "scenarios.options.NAME": 1,
            "scenarios.price_multiplier": 2,
            "scenarios.spread_multiplier": 2,
            "scenarios.year_volatility": 0.3,
            "forecast.method": "perfect",
            "forecast.options.NAME": 1,
            "forecast.scenario_count": 2,
            "forecast.draws": 20,
            "forecast.sample": 1,
            "forecast.training_days": 30,
            "forecast.recalibrate_days": 1,
            "forecast.arima_order": [1, 0, 0],
            "forecast.arima_seasonal_order": [0, 0, 0],
            "forecast.file": "forecast.csv",
            "strategy.options.NAME": 1,
            "strategy.final_soc": 0.5,
            "strategy.cvar_weight": 0.9,
            "storage.power_mw": 2,
            "storage.charge_power_mw": 0.5,
            "storage.discharge_power_mw": 0.5,
            "storage.duration_h": 1,
            "storage.round_trip_efficiency": 0.8,
            "storage.charge_efficiency": 0.8,
            "storage.discharge_efficiency": 0.8,
            "storage.initial_soc": 1,
            "storage.min_soc": 0.2,
            "storage.max_soc": 0.8,
            "storage.self_discharge_per_h": 0.01,
            "storage.wear_cost_per_mwh": 5,
            "storage.holding_cost_per_mwh_h": 1,
            "storage.ramp_per_min": 0.005,
            "storage.charge_ramp_up_per_min": 0.005,
            "storage.charge_ramp_down_per_min": 0.005,
            "storage.discharge_ramp_up_per_min": 0.005,
            "storage.discharge_ramp_down_per_min": 0.005,
            "storage.inflow_mw": 0.1,
            "storage.outflow_mw": 0.1,
            "storage.max_cycles_per_day": 0.5,
            "storage.max_cycles_per_year": 100,
            "storage.preset": "vanadium_2018",
            "price_impact.curves": "curves.csv",
            "price_impact.slope_per_mw": 5,
            "design.cases_file": "cases.csv",
        },
    ),
    ({"storage.duration_h": None, "storage.energy_mwh": 1}, {"storage.energy_mwh": 3}),
    (
        _SAMPLED,
        {
            "seed": 1,
            "scenarios.paths": 2,
            "scenarios.fit_start": date(2021, 2, 20),
            "scenarios.fit_end": date(2021, 3, 5),
        },
    ),
    (_LIFE | _SAMPLED, {"scenarios.year_persistence": 0.1}),
    (
        _BIDS,
        {
            "prices.real_time": column("capacity"),
            "strategy.name": "bid_curves",
            "strategy.real_time": "policy",
        },
    ),
    ({"prices.real_time": column("real_time")}, {"strategy.market": "real_time"}),
    ({"storage.initial_soc": 1}, {"strategy.horizon_days": 2, "strategy.final_soc_tolerance": 0.5}),
    (
        _BIDS | _LOSSY | {"strategy.name": "bid_curves", "forecast.scenario_count": 6},
        {"strategy.max_segments": 1},
    ),
    ({"strategy.cvar_weight": 0.9}, {"strategy.cvar_tail": 0.9}),
    (
        _LOSSY | {"prices.regulation_up": column("capacity"), "prices.load": column("share")},
        {"strategy.regulation_headroom": "strict"},
    ),
    ({"storage.wear_cost_per_mwh": 5}, {"storage.wear_cost_paid": False}),
    (
        _LOSSY,
        {
            "storage.power_measured_at": "cell",
            "storage.min_charge_share": 0.9,
            "storage.min_discharge_share": 0.9,
        },
    ),
    (
        _LOSSY | {"forecast.method": "perfect", "scenarios.spread_multiplier": 5},
        {"storage.simultaneous": "allowed"},
    ),
    (
        _WORN,
        {
            "storage.depreciation_cost_per_kwh": 10,
            "storage.life_cycles": 3000,
            "storage.calendar_life_years": 5,
        },
    ),
    (
        {"price_impact.slope_per_mw": 5, "price_impact.method": "lower"},
        {"price_impact.method": "taker", "price_impact.step_height_per_mwh": 4},
    ),
    (
        _BLOCKS,
        {
            "reserves.NAME.prices": column("speed"),
            "reserves.NAME.preset": "germany_fcr",
            "reserves.NAME.direction": "down",
            "reserves.NAME.block_h": 2,
            "reserves.NAME.block_start_hour": 23,
            "reserves.NAME.sustain_h": 2,
            "reserves.NAME.sustain_down_h": 2,
            "reserves.NAME.power_per_mw": 2,
            "reserves.NAME.max_mw": 0.1,
            "reserves.NAME.price_share": 0.5,
            "reserves.NAME.deployed_share": 0.3,
            "reserves.NAME.offered": False,
            "strategy.reserve_limit_share": 0.2,
            "strategy.reserve_headroom": "step_end",
        },
    ),
    (_RESERVE | {"reserves.a.deployed_share": 0.1}, {"reserves.NAME.deployed_price": 500}),
    (
        {},
        {
            "grid.export_limit_mw": 0.5,
            "grid.import_limit_mw": 0.5,
            "grid.export_fee_per_mwh": 5,
            "grid.import_fee_per_mwh": 5,
        },
    ),
    (
        _FARM | _SUN,
        {
            "generation.wind_mw": 5,
            "generation.solar_mw": 5,
            "generation.grid_limit_mw": 2,
            "generation.wind": column("other_share"),
            "generation.wind_forecast": column("other_share"),
            "generation.wind_full_output": 2,
            "generation.solar": column("share"),
            "generation.solar_forecast": column("share"),
            "generation.solar_full_output": 2,
            "markets.real_time_goal": "least_imbalance",
            "markets.surplus_penalty": 0.5,
            "markets.shortfall_penalty": 0.5,
            "finance.wind_cost_per_kw": 1000,
            "finance.solar_cost_per_kw": 500,
            "finance.generation_om_per_kw_year": 20,
        },
    ),
    (
        _SPEEDS,
        {
            "generation.wind_speed": column("breeze"),
            "generation.wind_speed_unit": "knots",
            "generation.wind_speed_height_m": 50,
            "generation.hub_height_m": 120,
            "generation.roughness_m": 0.5,
            "generation.power_curve": [[3, 0], [10, 1], [25, 1]],
        },
    ),
    (
        _PANELS,
        {
            "generation.irradiance": column("air"),
            "generation.air_temperature": column("speed"),
            "generation.noct_c": 60,
            "generation.temperature_coefficient_per_c": -0.01,
        },
    ),
    (
        _SESSION,
        {
            "markets.sessions.NAME.prices": column("capacity"),
            "markets.sessions.NAME.from_hour": 12,
            "markets.sessions.NAME.to_hour": 12,
        },
    ),
    (
        _SESSION | {"markets.sessions.a.from_hour": 16},
        {"markets.sessions.NAME.day_before": False},
    ),
    (
        _SESSION | {"markets.sessions.a.day_before": False, "markets.sessions.a.from_hour": 16},
        {"markets.sessions.NAME.gate": "01:00"},
    ),
    (
        {},
        {
            "markets.timetable": "iberian",
            "markets.intraday": column("real_time"),
            "markets.intraday_needs_day_ahead_bid": True,
        },
    ),
    (
        _BALANCING,
        {
            "markets.balancing_up": column("capacity"),
            "markets.balancing_down": column("real_time"),
            "markets.reserve_band": column("capacity"),
            "markets.balancing_share": 0.5,
            "markets.downward_energy": "paid",
        },
    ),
    (
        _IMBALANCE,
        {
            "markets.imbalance_surplus": column("share"),
            "markets.imbalance_shortfall": column("sun"),
        },
    ),
    (
        _LIFE,
        {
            "lifetime.years": 2,
            "lifetime.outlook": "outlook.csv",
            "lifetime.availability": 0.9,
            "lifetime.ageing": "lfp",
            "lifetime.calendar_fade_per_year": 0.05,
            "lifetime.fade_per_cycle": 1e-4,
            "lifetime.warranty": "warranty.csv",
        },
    ),
    (_LIFE | {"lifetime.outlook": "outlook.csv"}, {"lifetime.first_year": 2032}),
    (_LIFE | {"lifetime.ageing": "lfp"}, {"lifetime.temperature_c": 40}),
    (
        _SPENT,
        {
            "lifetime.end_of_life_capacity": 0.75,
            "lifetime.renewal": "augment",
            "lifetime.renewal_years": [2],
            "lifetime.renewal_payback_years": 4.5,
        },
    ),
    (
        _COSTS,
        {
            "finance.energy_cost_per_kwh": 80,
            "finance.power_cost_per_kw": 80,
            "finance.life_years": 10,
            "finance.construction_years": 1,
            "finance.discount_rate": 0.1,
            "finance.fixed_om_per_kw_year": 5,
            "finance.fixed_om_per_kwh_year": 5,
            "finance.variable_om_per_mwh": 5,
            "finance.price_escalation_per_year": 0.02,
            "finance.cost_escalation_per_year": 0.02,
            "finance.calendar_fade_per_year": 0.02,
            "finance.fade_per_cycle": 1e-5,
            "finance.cycle_life": 3000,
            "finance.salvage_share": 0.1,
            "finance.toll_per_kw_year": 50,
            "finance.floor_per_kw_year": 500,
            "finance.capacity_payment_per_kw_year": 10,
            "finance.optimiser_fee_share": 0.1,
            "finance.tax_rate": 0.2,
            "finance.investment_credit_share": 0.3,
            "finance.debt_share": 0.5,
            "finance.debt_cover_target": 1.5,
            "finance.lcos_charging_price_per_mwh": 30,
        },
    ),
    (
        _FADING,
        {
            "finance.fade_elasticity": 0.5,
            "finance.end_of_life_capacity": 0.8,
            "finance.renewal": "replace",
        },
    ),
    (_FADING | {"finance.renewal": "augment"}, {"finance.renewal_cost_share": 0.5}),
    (
        _COSTS | {"finance.toll_per_kw_year": 50},
        {"finance.toll_share": 0.5, "finance.toll_years": 5},
    ),
    (
        _COSTS | {"finance.floor_per_kw_year": 5, "finance.floor_upside_share": 0.2},
        {"finance.floor_upside_share": 0.5, "finance.floor_years": 5},
    ),
    (
        _TAXED,
        {
            "finance.depreciation": "macrs_5",
            "finance.depreciation_years": 10,
            "finance.tax_losses": "offset",
            "finance.credit_basis_share": 0.5,
        },
    ),
    (
        _LOAN | _SAMPLED,
        {
            "finance.debt_rate": 0.08,
            "finance.debt_years": 8,
            "finance.debt_sizing_quantile": 0.1,
            "finance.debt_cover_basis": "before_tax",
        },
    ),
    ({}, {"solver.pyomo_solver": "glpk"}),
    (
        {"storage.power_mw": [1, 2], "storage.duration_h": [1, 2]},
        {"design.together": ["power_mw", "duration_h"]},
    ),
    ({}, {"design.choices": ["min_soc"], "design.assumptions": ["min_soc"]}),
    (_DRAWN, {"design.method": "random", "design.samples": 4}),
    (_TARGET, {"design.target_standard_error": 1e6, "design.max_paths": 5}),
    ({}, {"design.target_figure": "profit"}),
]

SAME_NUMBERS = {
    "prices.gaps": "it says what to do if the data has gaps",
    "reserves.NAME.gaps": "likewise",
    "reserves.NAME.gate": "it says what is known, and nothing is published between most gates",
    "solver.engine": "both engines reach the same optimum",
    "solver.time_limit_s": "it is a limit that a solve should never reach",
}
"""Keys that rightly change no result on sound data, and need no note."""

PRICES_DECIDE = {
    *("strategy.horizon_days", "strategy.final_soc_tolerance", "storage.simultaneous"),
    *("storage.min_charge_share", "storage.min_discharge_share"),
}
"""Limits that need not bind. They must change a result under their own settings alone."""
