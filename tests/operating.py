"""Operating a plant with further limits, and checking its steps against the settings."""

from dataclasses import replace

import numpy as np

from solvers.markets.clearing import clear
from solvers.markets.positions import Positions
from solvers.markets.publishing import information
from solvers.problem.plan import Plan
from solvers.solver import Solver
from solvers.storage import Storage
from solvers.strategies.operator import BIDDERS, Operator
from solvers.strategies.settings import Strategy
from tests.plants import Foreseen, view

ENGINES = ["fast", "pyomo"]


def day(*first, rest):
    """A day's 24 values."""
    return [*first, *[rest] * (24 - len(first))]


def operator(storage, engine="fast", **strategy):
    size = {} if "energy_mwh" in storage else {"duration_h": 1}
    plant = Storage(**{"power_mw": 1, **size, **storage}).plant()
    settings = Strategy(**strategy)
    return Operator(settings, plant, Solver(engine=engine).make_engine())


def operate(
    series, storage, engine="fast", *, days=1, foreseen=None, impact=None, tables=None, **strategy
):
    """The totals, with `profit` among them, and the steps. A bare list is the day-ahead price."""
    series = series if isinstance(series, dict) else {"day_ahead": series}
    market = view(
        series, foreseen, days, tables=(tables or {}) | ({"price_impact": impact} if impact else {})
    )
    chosen = operator(storage, engine, **strategy)
    chosen.check(market)
    operation = chosen.operate(market, checked=True)
    totals, steps = dict(operation.totals), operation.steps()
    parts = [name for name in totals if name.startswith("profit_")]
    for name in parts:
        np.testing.assert_allclose(np.sum(steps.get(name, 0)), totals[name], atol=1e-6)
    return {**totals, "profit": sum(totals[name] for name in parts)}, steps


def real_time_alone(chosen, market):
    """The positions after the last gate, with none before it."""
    venue = chosen.venue(replace(market, predict=lambda name: Foreseen(market.actual[name].values)))
    known, positions = information(venue, venue.timetable.deadlines[-1]), Positions(0.0)
    positions.plan = Plan(np.zeros((3, 0)))
    clear(venue, known, BIDDERS[known.deadline.stage](chosen.trader, known, positions), positions)
    return positions


def random_limits(rng, rule):
    """`[storage]` settings in which each further limit is on about a third of the time."""
    low = rng.choice([0, 0.1])
    storage = {
        "power_mw": rng.choice([1, 25, 400]),
        "duration_h": rng.choice([0.5, 1, 2, 4, 6.3]),
        "charge_efficiency": rng.choice([1, 0.9, 0.8]),
        "discharge_efficiency": rng.choice([1, 0.9]),
        "min_soc": low,
        "initial_soc": rng.choice([low, 0.5, 1]),
        "wear_cost_per_mwh": rng.choice([0, 3]),
        "simultaneous": rule,
    }
    power = storage["power_mw"]
    options = [
        {"charge_power_mw": power * rng.choice([0.5, 1.25])},
        {"self_discharge_per_h": 0.01, "holding_cost_per_mwh_h": 0.5},
        {"ramp_per_min": rng.choice([0.004, 0.01])},
        {"discharge_ramp_down_per_min": 0.006, "charge_ramp_up_per_min": 0.005},
        {"inflow_mw": power * rng.choice([0.05, 0.6])},
        {"outflow_mw": power * 0.03},
        {"max_cycles_per_day": rng.choice([0.5, 1.2])},
        {"max_cycles_per_year": 300},
        {"depreciation_cost_per_kwh": 50, "life_cycles": 4000, "calendar_life_years": 12},
    ]
    if rule != "time_shared":
        options += [{"min_charge_share": rng.choice([0.4, 1])}, {"min_discharge_share": 0.3}]
    for option in options:
        storage |= option if rng.random() < 0.3 else {}
    if "min_charge_share" in storage:  # a step of pumping may not fit into a store that needs it
        storage |= {"outflow_mw": 0, "self_discharge_per_h": 0}
    return storage


def assert_keeps_limits(storage, steps, days=1):
    """Every limit, read from the settings as a user gives them."""
    given = Storage(**storage)
    plant, step_h = given.plant(), 24 * days / len(steps["charge_mw"])
    charge, discharge, stored = steps["charge_mw"], steps["discharge_mw"], steps["stored_mwh"]
    slack = 1e-6 * max(plant.energy_mwh, plant.charge_mw)
    for side, power, rating in (
        ("charge", charge, plant.charge_mw),
        ("discharge", discharge, plant.discharge_mw),
    ):
        least = getattr(given, f"min_{side}_share") * rating
        assert ((power == 0) | ((power >= least - slack) & (power <= rating + slack))).all()
        before = np.concatenate([[0], power[:-1]])
        for way, higher, lower in (("up", power, before), ("down", before, power)):
            if share := getattr(given, f"{side}_ramp_{way}_per_min") or given.ramp_per_min:
                most = np.maximum(share * 60 * step_h * rating, least * (lower == 0))
                assert (higher - lower <= most + slack).all()
    if given.simultaneous == "never":
        assert (np.minimum(charge, discharge) <= slack).all()
    assert plant.min_mwh <= stored.min() + slack and stored.max() <= plant.max_mwh + slack
    drawn = discharge / plant.discharge_efficiency
    outside = given.inflow_mw - steps.get("spilled_mw", 0) - given.outflow_mw
    rate = charge * plant.charge_efficiency - drawn + outside - given.self_discharge_per_h * stored
    np.testing.assert_allclose(
        np.diff(stored, prepend=plant.initial_mwh), step_h * rate, atol=slack
    )
    cycles = step_h * drawn.reshape(days, -1).sum(axis=1) / plant.energy_mwh
    if given.max_cycles_per_day is not None:
        assert cycles.max() <= given.max_cycles_per_day + 1e-6
    if given.max_cycles_per_year is not None:
        assert cycles.sum() <= given.max_cycles_per_year * days / 365 + 1e-6
