"""Plants, prices and physical checks for tests."""

import numpy as np

from solvers.markets.view import MarketView, Track
from solvers.problem.plan import Plan
from solvers.problem.plant import Band
from solvers.problem.problem import Problem
from solvers.problem.terms import EnergyTerms
from solvers.problem.windows import Steps, Windows
from solvers.storage import Storage

RULES = ["never", "time_shared", "allowed"]


def plant(**settings):
    size = {} if "energy_mwh" in settings else {"duration_h": 1}
    return Storage(**{"power_mw": 1, **size, **settings}).plant()


def random_plant(rng, rule):
    def sometimes(value):
        return value if rng.random() < 0.5 else 0.0

    low, high = sometimes(rng.uniform(0, 0.3)), 1 - sometimes(rng.uniform(0, 0.3))
    return plant(
        power_mw=rng.choice([1, 25, rng.uniform(0.1, 500)]),
        duration_h=rng.choice([0.25, 1, 2, 4, rng.uniform(0.1, 8)]),
        charge_efficiency=1 - sometimes(rng.uniform(0, 0.4)),
        discharge_efficiency=1 - sometimes(rng.uniform(0, 0.4)),
        min_soc=low,
        max_soc=high,
        initial_soc=rng.choice([low, high, rng.uniform(low, high)]),
        self_discharge_per_h=sometimes(rng.uniform(0, 0.05)),
        wear_cost_per_mwh=sometimes(rng.uniform(0, 10)),
        holding_cost_per_mwh_h=sometimes(rng.uniform(0, 2)),
        simultaneous=rule,
        power_measured_at=rng.choice(["grid", "cell"]),
    )


def random_prices(rng, shape):
    """Often negative, and often tied."""
    prices = rng.normal(rng.choice([-20, 0, 40]), 30, shape)
    return np.round(prices / 20) * 20 if rng.random() < 0.4 else prices.round(2)


def random_end(rng, store):
    start, slack = store.initial_mwh, 0.1 * store.energy_mwh
    return [
        Band(start, start),
        Band(store.min_mwh, store.max_mwh),
        Band(max(start - slack, store.min_mwh), min(start + slack, store.max_mwh)),
    ][rng.integers(3)]


def problem_of(store, prices, step_h=1.0, end=(0.0, 0.0), windows=None):
    """A plain store's period, by default of one window."""
    prices = np.asarray(prices, dtype=float)
    start, end = np.array([[0], [0], [store.initial_mwh]], float), np.array(end, float)[:, None]
    return Problem(
        store, windows or Windows.single(len(prices), step_h), start, end, EnergyTerms(prices)
    )


def bid_problem(store, prices, weights, step_h=1.0, end=(0.0, 0.0)):
    problem = problem_of(store, weights @ prices, step_h, end)
    chances = np.repeat(weights[:, None], prices.shape[1], axis=1)
    return problem._replace(energy=problem.energy._replace(scenarios=prices, weights=chances))


def flows_of(schedule):
    return (schedule.flows if isinstance(schedule, Plan) else schedule)[:3]


def profit(store, schedule, prices, step_h):
    charge, discharge, stored = flows_of(schedule)
    return step_h * (
        prices @ (discharge - charge)
        - store.wear_cost_per_mwh * discharge.sum()
        - store.holding_cost_per_mwh_h * stored.sum()
    )


def assert_physical(store, schedule, step_h):
    """The schedule keeps the plant's limits, its energy balance and its `simultaneous` rule."""
    charge, discharge, stored = (np.asarray(flow) for flow in flows_of(schedule))
    slack = 1e-7 * max(store.energy_mwh, store.charge_mw)
    assert (charge >= -slack).all() and (charge <= store.charge_mw + slack).all()
    assert (discharge >= -slack).all() and (discharge <= store.discharge_mw + slack).all()
    assert (stored >= store.min_mwh - slack).all() and (stored <= store.max_mwh + slack).all()
    moved = charge * store.charge_efficiency - discharge / store.discharge_efficiency
    change = step_h * (moved - store.self_discharge_per_h * stored)
    np.testing.assert_allclose(np.diff(stored, prepend=store.initial_mwh), change, atol=slack)
    if store.simultaneous == "never":
        assert (np.minimum(charge, discharge) <= slack).all()
    if store.simultaneous == "time_shared":
        assert (charge / store.charge_mw + discharge / store.discharge_mw <= 1 + 1e-7).all()


class Foreseen:
    """An outlook of equally likely scenarios, `(scenarios, steps)`."""

    def __init__(self, scenarios, days=1):
        values = np.atleast_2d(np.asarray(scenarios, dtype=float))
        self.expected = values.mean(axis=0)
        self.scenarios = values, np.full((days, len(values)), 1 / len(values))


def view(actual, foreseen=None, days=1, **more):
    """A market of whole 24-hour days. Without `foreseen` scenarios, foresight is perfect."""
    tracks = {
        name: Track(np.asarray(values, dtype=float), Steps.regular(days, 24 * days / len(values)))
        for name, values in actual.items()
    }
    source = foreseen or actual
    return MarketView(tracks, lambda name: Foreseen(source[name], days), not foreseen, **more)
