"""Many paths solved at once against the same paths solved one by one."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from scenario_gen.forecasts.settings import Forecast
from scenario_gen.paths.base import generator_type
from scenario_gen.paths.settings import Scenarios
from solvers.markets.bids import Bid
from solvers.markets.book import Book
from solvers.markets.view import Track
from solvers.problem.plan import Plan
from solvers.solver import Solver
from solvers.storage import Storage
from solvers.strategies.settings import Strategy
from sweep.worker.batch import Batch, Method, Solved
from sweep.worker.inputs import Inputs
from sweep.worker.path_source import FittedInputs, PathSource, make_operator
from sweep.worker.together import solve_together
from tests.benchmarks import krishnamurthy
from tests.forecasting import fitted
from tests.markets import random_market

PLANT = {
    "power_mw": 50,
    "energy_mwh": 50,
    "round_trip_efficiency": 0.81,
    "initial_soc": 0.2,
    "wear_cost_per_mwh": 1,
    "holding_cost_per_mwh_h": 0.1,
    "simultaneous": "allowed",
}
PATHS = np.arange(3, 43)


def source_of(market, **settings):
    scenarios = Scenarios(method="forecast")
    shared = FittedInputs(Inputs(market), generator_type(scenarios)(scenarios, market, {}))
    fits = fitted(market, [*market.series, "real_time_spread"], **settings).fitted
    return PathSource(shared, 5, scenarios, Forecast(**settings), fits)


def solve(source, *strategies, solver=None, **storage):
    methods = {str(n): Method(own, solver or Solver(), {}) for n, own in enumerate(strategies)}
    wanted = np.random.default_rng(0).random((len(PATHS), len(methods))) < 0.8
    units = [(key, PLANT | storage) for key in methods]
    batch = Batch("", source.seed, source.scenarios, source.forecast, methods, units, PATHS, wanted)
    solved = Solved()
    return batch, solved, solve_together(source, batch, solved, [0.0] * len(units))


@pytest.mark.parametrize(
    ("market", "forecast"),
    [
        (random_market(65, 64), {"method": "arima", "sample": 3}),
        (
            random_market(67, 64, date(2021, 1, 23), rt_minutes=15),
            {"method": "lear"},
        ),  # has a 23-hour day
    ],
)
@pytest.mark.parametrize("name", ["quantity_bids", "price_quantity_bids", "bid_curves"])
@pytest.mark.parametrize("stage", ["additive", "net"])
def test_totals_equal_those_of_single_paths_to_the_last_bit(market, forecast, name, stage):
    source = source_of(market, scenario_count=4, **forecast)
    strategy = Strategy(name=name, real_time=stage)
    batch, solved, rest = solve(source, strategy)
    assert not solved.failures
    assert not len(rest.paths)
    (totals,) = solved.totals
    assert np.array_equal(totals["path"], PATHS[batch.wanted[:, 0]])
    operator = make_operator(strategy, Solver(), Storage(**PLANT))
    for row, path in enumerate(totals["path"].tolist()):
        alone = operator.operate(source.view(source.path(path))).totals
        assert {key: own[row] for key, own in totals.items()} == {"unit": 0, "path": path, **alone}


def test_days_whose_awards_cannot_be_delivered_are_counted_alike(monkeypatch):
    # Selling at full power all day needs more energy than can be bought meanwhile.
    source, hours = source_of(random_market(44, 42), scenario_count=2), np.ones((1, 48))
    book = Book(0 * hours, 50 * hours, 0 * hours, 200 * hours)
    expected = Plan(np.full((3, 48), 10.0))
    bid = Bid(expected, book, contingent=True)
    monkeypatch.setattr("solvers.strategies.first_gate._on_scenarios", lambda *_: bid)
    operator = make_operator(
        Strategy(name="price_quantity_bids", real_time="additive"), Solver(), Storage(**PLANT)
    )
    history = source.shared.inputs.history
    paths = [
        history.with_values({"day_ahead": history["day_ahead"].values + shift})
        for shift in (0, 500, 0)
    ]
    market = source.view(history)
    actual = {
        name: Track(np.concatenate([own.period(name) for own in paths]), steps)
        for name, (_, steps) in market.actual.items()
    }
    many = operator.operate(replace(market, actual=actual, paths=3)).totals
    many = {key: np.full(3, own) for key, own in many.items()}
    for row, path in enumerate(paths):
        alone = operator.operate(source.view(path)).totals
        assert {key: own[row] for key, own in many.items()} == alone
    assert many["undelivered_days"].tolist() == [0, 2, 0]


def test_other_rows_are_left_to_be_solved_one_by_one():
    source = source_of(random_market(41, 40))
    additive = Strategy(name="quantity_bids", real_time="additive")
    changes = [{"real_time": "policy"}, {"final_soc": "free"}, {"horizon_days": 2}]
    batch, solved, rest = solve(source, additive, *(additive.model_copy(update=c) for c in changes))
    assert [set(totals["unit"]) for totals in solved.totals] == [{0}]
    assert rest.wanted.sum(axis=0).tolist() == [0, *batch.wanted.sum(axis=0)[1:]]
    dearer = replace(source, scenarios=Scenarios(method="forecast", price_multiplier=2))
    assert not solve(dearer, additive)[1].totals
    assert not solve(source, additive, max_cycles_per_day=1)[1].totals
    assert not solve(source, additive, solver=Solver(engine="pyomo"))[1].totals


def test_case_one_reaches_the_optima_of_a_pyomo_loop(data):
    times = krishnamurthy.measure(bid_sets=2, sampled_sets=1, sampled_clearings=3, data=data)
    assert min(times) > 0  # `measure` raises if the optima differ
