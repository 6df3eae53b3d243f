"""The density of errors, sampling, reduction, and paths drawn from a forecast."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import linprog

from scenario_gen import role
from scenario_gen.forecasts.density import WIDENING, ErrorDensity
from scenario_gen.forecasts.reduction import fast_forward, restore_spread
from scenario_gen.forecasts.sampling import uniforms
from scenario_gen.forecasts.settings import Forecast
from scenario_gen.paths.base import generator_type
from scenario_gen.paths.settings import Scenarios
from scenario_gen.scores import forecast_scores
from tests.forecasting import fitted, full_market, predict, with_series
from tests.markets import random_market

DATES = np.arange("2020-01-01", "2020-01-21", dtype="datetime64[D]")


def transport_cost(values, probabilities, kept, weights=None):
    """The Kantorovich distance as a linear programme; without `weights`, the least over all."""
    cost = np.linalg.norm(values[:, None] - values[kept], axis=2)
    rows, totals = [np.kron(np.eye(len(values)), np.ones(len(kept)))], [probabilities]
    if weights is not None:
        rows, totals = [*rows, np.tile(np.eye(len(kept)), len(values))], [probabilities, weights]
    return linprog(cost.ravel(), A_eq=np.vstack(rows), b_eq=np.concatenate(totals)).fun


@pytest.mark.parametrize("seed", range(12))
def test_reduction_matches_exhaustive_search_and_the_true_distance(seed):
    rng = np.random.default_rng(seed)
    values, probabilities = rng.normal(size=(8, 3)), rng.dirichlet(np.ones(8))
    kept, weights, distance = fast_forward(values, probabilities, 1 + seed % 4)
    for picks in range(len(kept)):
        costs = [transport_cost(values, probabilities, [*kept[:picks], one]) for one in range(8)]
        assert kept[picks] == np.argmin(costs)
    assert weights.sum() == pytest.approx(1)
    assert distance == pytest.approx(transport_cost(values, probabilities, kept, weights))
    assert distance == pytest.approx(transport_cost(values, probabilities, kept))


def test_reducing_twins_or_too_few_loses_no_probability():
    kept, weights, distance = fast_forward(np.ones((4, 2)), np.full(4, 0.25), 3)
    assert (len(set(kept)), weights.min(), weights.sum(), distance) == (3, 0.25, 1, 0)
    assert sorted(fast_forward(np.eye(2), np.full(2, 0.5), 5)[0]) == [0, 1]


def test_survivors_are_stretched_to_the_draws_mean_and_spread_in_their_own_order():
    draws = np.random.default_rng(0).normal(size=(250, 24))
    kept, weights, _ = fast_forward(draws, np.full(250, 1 / 250), 15)
    stretched = restore_spread(draws[kept], weights, draws)
    assert weights @ stretched == pytest.approx(draws.mean(axis=0))
    assert np.array_equal(stretched.argsort(axis=0), draws[kept].argsort(axis=0))
    assert (weights @ draws[kept] ** 2).mean() < 0.7 < 0.93 < (weights @ stretched**2).mean()
    assert restore_spread(draws, np.full(250, 1 / 250), draws) == pytest.approx(draws)


def test_random_numbers_are_uniform_independent_and_addressable():
    numbers = uniforms(7, "day_ahead", DATES, np.arange(100), 24)
    assert stats.kstest(numbers.ravel(), "uniform").pvalue > 0.01
    neighbours = [np.roll(numbers, 1, axis) for axis in range(3)]
    others = [uniforms(*key, DATES, np.arange(100), 24) for key in [(8, "day_ahead"), (7, "load")]]
    for other in neighbours + others:
        assert abs(np.corrcoef(numbers.ravel(), other.ravel())[0, 1]) < 0.02
    assert np.array_equal(
        uniforms(7, "day_ahead", DATES[5:], np.array([63]), 24)[0], numbers[63, 5:]
    )


def test_the_density_learns_how_errors_depend_on_the_forecast_the_hour_and_each_other():
    rng = np.random.default_rng(0)
    correlation = 0.8 ** np.abs(np.subtract.outer(range(24), range(24)))
    forecasts = rng.uniform(1, 3, (3000, 1)).repeat(24, axis=1)
    by_hour = np.where(np.arange(24) < 12, 1, 2)
    errors = 5 + forecasts * by_hour * rng.multivariate_normal(np.zeros(24), correlation, 3000)
    density = ErrorDensity.learn(forecasts, errors, np.ones(errors.shape, bool))
    asked = np.array([[1.4], [2.6]]).repeat(24, axis=1)
    drawn = density.draw(asked, uniforms(0, "", DATES[:2], np.arange(4000), 24))
    inner = [5, 6, 17, 18]
    learnt = drawn.std(axis=0) / WIDENING
    assert learnt[:, inner] == pytest.approx((asked * by_hour)[:, inner], rel=0.14)
    assert density.median(asked) == pytest.approx(5, abs=0.4)
    assert np.corrcoef(drawn[:, 0].T) == pytest.approx(correlation, abs=0.08)


@pytest.mark.parametrize("method", ["arima", "lear"])
def test_reduced_scenarios_cover_what_they_claim(method):
    market = random_market(300, 200)
    scores = forecast_scores(market, "day_ahead", predict(market, method=method))
    assert 0.75 < scores["coverage_80"] < 0.85


def drawing(market, **settings):
    generator = generator_type(Scenarios(method="forecast"))(
        Scenarios(method="forecast"), market, {}
    )
    forecaster = fitted(market, generator.series, seed=3, **settings)
    return forecaster, generator.following(forecaster)


def test_samples_come_from_the_paths_which_they_do_not_change():
    market = random_market(65, 64)
    settings = {"method": "arima", "draws": 30, "scenario_count": 10}
    forecaster, generator = drawing(market, **settings)
    paths = np.array([generator.path(3, index).period("day_ahead") for index in range(30)])
    members = []
    for sample in range(40):
        sampling = replace(forecaster, settings=Forecast(**settings, sample=sample))
        path = generator.following(sampling).path(3, sample % 30)
        assert np.array_equal(path.period("day_ahead"), paths[sample % 30])
        prediction = sampling.predict(market, "day_ahead")
        values, probabilities = prediction.scenarios
        members.append(frozenset(np.isclose(values[:, None], paths).all(axis=2).nonzero()[1]))
        assert prediction.expected == pytest.approx(probabilities[0] @ values)
    assert {len(own) for own in members} == {10}
    assert len(set(members)) == 40
    assert len(frozenset.union(*members)) == 30


def test_paths_redraw_prices_in_the_period_and_nothing_else():
    market = full_market(rt_minutes=15)
    premium = role.Role("linked_price", 2)
    market = with_series(market, "imbalance", market["day_ahead"].values + 5, premium)
    forecaster, generator = drawing(market, method="lear")
    path = generator.path(3, 4)
    for name in ("day_ahead", "real_time", "regulation_up"):
        assert np.array_equal(path.clock(name)[:66], market.clock(name)[:66])
        assert np.mean(path.period(name) != generator.path(3, 5).period(name)) > 0.8
    assert np.array_equal(path["solar"].values, market["solar"].values)
    assert path["imbalance"].values == pytest.approx(path["day_ahead"].values + 5)
    again = pickle.loads(pickle.dumps(generator)).path(3, 4)
    assert np.array_equal(again["real_time"].values, path["real_time"].values)
    mean = np.mean([generator.path(3, index).period("day_ahead") for index in range(200)], axis=0)
    assert np.abs(mean - forecaster.predict(market, "day_ahead").expected).mean() < 2.5


def test_paths_from_weighted_scenarios_take_whole_days_as_often_as_their_weights_say():
    market = random_market(42, 40)
    forecaster, generator = drawing(market, method="reduced_history", scenario_count=3)
    values, probabilities = forecaster.predict(market, "day_ahead").scenarios
    days = np.array([generator.path(3, index).period("day_ahead")[:24] for index in range(1000)])
    shares = (days[:, None] == values[:, :24]).all(axis=2).mean(axis=0)
    assert shares == pytest.approx(probabilities[0], abs=0.04)
