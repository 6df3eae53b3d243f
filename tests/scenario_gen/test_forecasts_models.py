"""Each model against an independent answer, and the targets on real prices."""

import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.statespace.sarimax import SARIMAX

from scenario_gen import role
from scenario_gen.forecasts.arima import Sarima
from scenario_gen.forecasts.lstm import forward
from tests.benchmarks.forecasts import METHODS, belgium, measure
from tests.benchmarks.real_markets import real_market
from tests.forecasting import each_method, needs_torch, predict, with_series
from tests.markets import random_market

SEASON = 4


def simulated(sarima, ar, ma, steps):
    shocks = np.random.default_rng(0).normal(size=steps)
    return lfilter(ma, np.convolve(ar, sarima.differences), shocks)


def test_arima_recovers_the_coefficients_of_a_simulated_process():
    sarima = Sarima((0, 1, 1), (2, 1, 1), SEASON)
    ar = np.array([1, 0, 0, 0, -0.3, 0, 0, 0, 0.2])
    ma = np.convolve([1, 0.4], [1, 0, 0, 0, -0.7])
    found_ar, found_ma = sarima.estimate(simulated(sarima, ar, ma, 100_000))
    assert found_ar == pytest.approx(ar, abs=0.02)
    assert found_ma == pytest.approx(ma, abs=0.02)


@pytest.mark.parametrize(
    ("order", "seasonal", "coefficients"),
    [
        ((0, 1, 1), (2, 1, 1), [0.4, 0.3, -0.2, -0.9]),
        ((0, 1, 1), (1, 1, 0), [-0.5, -0.4]),
        ((2, 0, 0), (0, 0, 0), [0.5, 0.2]),
        ((0, 0, 2), (0, 0, 0), [0.5, 0.2]),
        ((1, 0, 1), (1, 0, 1), [0.8, -0.3, 0.5, 0.2]),
    ],
)
def test_arima_forecasts_as_a_kalman_filter_does(order, seasonal, coefficients):
    past = np.random.default_rng(0).normal(size=40).cumsum()
    model = SARIMAX(past, order=order, seasonal_order=(*seasonal, SEASON))
    reference = model.filter([*coefficients, 1.0])
    polynomials = reference.polynomial_reduced_ar, reference.polynomial_reduced_ma
    predictor = Sarima(order, seasonal, SEASON).predictor(*polynomials, len(past), 8)
    assert predictor @ past == pytest.approx(reference.forecast(8), abs=1e-3)


@pytest.mark.parametrize("order", [(3, 0, 0), (0, 0, 2), (0, 0, 0), (24, 2, 1)])
def test_arima_orders_are_settings(order):
    market = random_market(68, 66)
    plain = predict(market, method="arima", arima_order=order, arima_seasonal_order=(0, 0, 0))
    assert np.isfinite(plain.scenarios[0]).all()
    assert not np.allclose(plain.expected, predict(market, method="arima").expected, atol=1)


def test_arima_keeps_weekends_apart():
    market = random_market(98, 84, zone="UTC")
    weekend = np.repeat([day.weekday() >= 5 for day in market.calendar.days], 24)
    prices = np.where(weekend, 70 - market["day_ahead"].values, market["day_ahead"].values)
    market = market.with_values({"day_ahead": prices})
    error = np.abs(predict(market, method="arima").expected - market.period("day_ahead"))
    assert error[weekend[84 * 24 :]].mean() < 11  # the noise alone gives 8, a weekday's shape 33


@needs_torch
def test_the_lstm_forecasts_in_numpy_as_it_was_trained_in_pytorch():
    import torch

    from scenario_gen.forecasts.lstm_training import Network

    torch.manual_seed(1)
    network = Network(24, 5).double()
    for weights in network.parameters():
        torch.nn.init.normal_(weights, std=0.3)
    week, known = torch.randn(7, 3, 24).double(), torch.randn(3, 5).double()
    model = {name: weights.numpy() for name, weights in network.state_dict().items()}
    found = forward(model, week.numpy(), known.numpy())
    assert found == pytest.approx(network(week, known).detach().numpy())


@each_method("lear", "lstm")
def test_an_explanatory_series_is_used(method):
    market = random_market(300, 280, zone="UTC")
    load = np.random.default_rng(3).normal(0, 20, 300).repeat(24)
    market = market.with_values({"day_ahead": market["day_ahead"].values + load})
    told = with_series(market, "explanatory.load", load, role.PUBLISHED_FORECAST)
    blind, informed = (
        np.abs(predict(one, method=method).expected - market.period("day_ahead")).mean()
        for one in (market, told)
    )
    assert informed < 0.7 * blind


def test_reduced_history_weighs_typical_days_by_how_often_they_came():
    market = random_market(42, 40, zone="UTC")
    shapes = np.random.default_rng(0).normal(40, 20, (2, 24))
    market = market.with_values({"day_ahead": shapes[(np.arange(42) % 4 == 0) * 1].ravel()})
    prediction = predict(market, method="reduced_history", scenario_count=2)
    values, probabilities = prediction.scenarios
    assert np.array_equal(values, np.tile(shapes, 2))
    assert probabilities == pytest.approx(np.array([[0.75, 0.25]] * 2))
    assert prediction.expected[:24] == pytest.approx([0.75, 0.25] @ shapes)


@pytest.mark.parametrize("method", ["arima", "lear"])
def test_new_york_intervals_are_calibrated_and_profit_is_captured(data, method):
    figures = measure(real_market("N.Y.C.", 2019, data), METHODS[method])
    assert 0.75 <= figures["coverage_80"] <= 0.85
    assert method != "lear" or figures["profit_share"] >= 0.9  # the best forecast on other years


def test_lear_is_near_the_published_accuracy_in_belgium(data):
    market = belgium(2015, data)
    actual = market.period("day_ahead")
    assert np.abs(predict(market, method="lear").expected - actual).mean() <= 6.6


@needs_torch
def test_the_lstm_beats_persistence_in_belgium(data):
    market = belgium(2015, data)
    actual = market.period("day_ahead")
    yesterday = market["day_ahead"].values[-len(actual) - 24 : -24]
    network = predict(market, method="lstm", recalibrate_days=364).expected
    assert np.abs(network - actual).mean() < np.abs(yesterday - actual).mean()
