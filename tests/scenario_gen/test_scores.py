from itertools import product

import numpy as np
import pytest
from statsmodels.tsa.stattools import acf

from scenario_gen.forecasts.prediction import Prediction
from scenario_gen.scores import coverage, crps, forecast_scores, series_statistics
from tests.markets import random_market


def test_crps_is_its_definition():
    rng = np.random.default_rng(0)
    values, actual = rng.normal(size=(6, 9)), rng.normal(size=9)
    weights = rng.dirichlet(np.ones(6), 9).T
    apart = sum(
        weights[i] * weights[j] * abs(values[i] - values[j]) for i, j in product(range(6), repeat=2)
    )
    expected = (weights * abs(values - actual)).sum(axis=0) - apart / 2
    assert crps(actual, values, weights) == pytest.approx(expected)


def test_coverage_counts_what_lies_between_weighted_quantiles():
    values = np.array([[0.0], [10], [20], [30]]).repeat(4, axis=1)
    weights = np.array([[0.05], [0.45], [0.35], [0.15]]).repeat(4, axis=1)
    assert coverage(np.array([5.0, 10, 25, 31]), values, weights, 0.8) == 0.5


def test_scores_of_a_forecast_that_is_off_by_known_amounts():
    market = random_market(46, 40)  # the period has a 23-hour day
    point = market.period("day_ahead") + 3
    prediction = Prediction(point, lambda: (np.array([point - 4, point]), np.full((6, 2), 0.5)))
    expected = {"mae": 3, "rmse": 3, "crps": 1, "coverage_80": 1}
    assert forecast_scores(market, "day_ahead", prediction) == pytest.approx(expected)


def test_statistics_of_a_series():
    market = random_market(40, 20, zone="UTC", rt_minutes=15)
    values, found = market.period("real_time"), series_statistics(market, "real_time")
    assert found["autocorrelation_24h"] == pytest.approx(acf(values, nlags=96)[96])
    assert found["daily_spread"] == pytest.approx(np.ptp(values.reshape(20, 96), axis=1).mean())
    assert np.mean(values < found["q10"]) == pytest.approx(0.1, abs=0.002)
    short = series_statistics(random_market(22, 20), "day_ahead")
    assert np.isnan(short["autocorrelation_168h"])
