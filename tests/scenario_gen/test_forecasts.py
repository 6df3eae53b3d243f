"""What must hold for every forecast method."""

import pickle
import subprocess
import sys
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from pydantic import ValidationError

from scenario_gen.calendar import Calendar
from scenario_gen.errors import DataError
from scenario_gen.forecasts import arima, lear, lstm
from scenario_gen.forecasts.settings import METHODS, Forecast
from scenario_gen.market import SPREAD, Market
from tests.forecasting import (
    FITTED,
    LEARNING,
    each_method,
    fitted,
    full_market,
    needs_torch,
    predict,
    unpublished_changed,
)
from tests.markets import random_market

FEW = {"scenario_count": 5, "draws": 20}


def test_every_method_that_learns_is_tested_here():
    assert set(METHODS) == {*LEARNING, "perfect", "file"}


@pytest.mark.parametrize("name", ["day_ahead", "real_time", SPREAD, "solar", "regulation_up"])
@each_method(*LEARNING)
def test_unpublished_values_change_no_fit_and_no_forecast(method, name):
    # On the day tested, a new fit and a new density of errors both come into use.
    market, day = full_market(days=96, first_day=64, rt_minutes=30), 92
    settings = {"method": method, "recalibrate_days": 28, **FEW}
    before = predict(market, name, **settings)
    after = predict(unpublished_changed(market, day), name, **settings)
    bounds = market.grid(name).bounds
    known = bounds[day + 1] - bounds[market.first_day]
    assert np.array_equal(before.expected[:known], after.expected[:known])
    assert np.array_equal(before.scenarios[0][:, :known], after.scenarios[0][:, :known])
    assert np.array_equal(before.scenarios[1][:29], after.scenarios[1][:29])
    if method != "reduced_history":
        assert not np.array_equal(before.expected[known:], after.expected[known:])


@each_method(*LEARNING)
def test_a_path_is_forecast_from_its_own_published_past(method):
    market = full_market(days=78, start=date(2021, 1, 18))
    forecaster = fitted(market, ["real_time"], method=method, recalibrate_days=6, **FEW)
    before = forecaster.predict(market, "real_time")
    bounds = market.grid("real_time").bounds
    for day in range(market.first_day, 76):
        after = forecaster.predict(unpublished_changed(market, day), "real_time")
        known = bounds[day + 1] - bounds[market.first_day]
        assert np.array_equal(before.scenarios[0][:, :known], after.scenarios[0][:, :known])
        assert np.array_equal(before.expected[:known], after.expected[:known])
    dearer = market.with_values({"real_time": market["real_time"].values + 100})
    assert forecaster.predict(dearer, "real_time").expected.mean() > before.expected.mean() + 80


@pytest.mark.parametrize(
    ("start", "minutes"), [(date(2021, 1, 18), 5), (date(2021, 8, 23), 15), (date(2021, 8, 23), 20)]
)
@each_method(*LEARNING)
def test_fine_steps_and_clock_changes(method, start, minutes):
    market = random_market(72, 66, start=start, rt_minutes=minutes)
    assert len(set(np.diff(market.grid("real_time").bounds[66:]))) == 2
    prediction, actual = (
        predict(market, "real_time", method=method, **FEW),
        market.period("real_time"),
    )
    values, probabilities = prediction.scenarios
    assert values.shape == (5, len(actual))
    assert probabilities.sum(axis=1) == pytest.approx(np.ones(6))
    assert np.corrcoef(prediction.expected, actual)[0, 1] > 0.5


@each_method(*FITTED)
def test_a_shape_within_the_hour_is_kept(method):
    market = random_market(68, 66, rt_minutes=15)
    sawtooth = np.resize([30.0, 10, -10, -30], len(market["real_time"].values))
    market = market.with_values({"real_time": market["real_time"].values + sawtooth})
    quarters = predict(market, "real_time", method=method).expected.reshape(-1, 4).mean(axis=0)
    assert quarters - quarters.mean() == pytest.approx([30, 10, -10, -30], abs=2)


@pytest.mark.parametrize("kept", [lambda day: day.weekday() < 5, lambda day: day.day % 9])
@each_method(*LEARNING)
def test_skipped_days(method, kept):
    whole = random_market(110, zone="UTC")
    keep = np.array([bool(kept(day)) for day in whole.calendar.days])
    series = replace(whole["day_ahead"], values=whole.clock("day_ahead")[keep].ravel())
    market = Market(Calendar("UTC", whole.calendar.dates[keep].tolist()), {"day_ahead": series}, 64)
    expected = predict(market, method=method, **FEW).expected
    assert np.abs(expected - market.period("day_ahead")).mean() < 11  # the noise alone gives 8


@each_method(*FITTED)
def test_capacity_prices_and_output_shares_keep_their_limits(method):
    market = full_market()
    forecaster = fitted(market, ["solar", "regulation_up"], method=method)
    regulation = forecaster.predict(market, "regulation_up")
    assert min(regulation.expected.min(), regulation.scenarios[0].min()) == 0
    solar = forecaster.predict(market, "solar").draw(np.arange(50))
    assert (solar.min(), solar.max()) == (0, 1)
    assert not solar[:, market.period("solar") == 0].any()


@pytest.mark.parametrize("price", [0.0, 42.0])
@each_method(*LEARNING)
def test_constant_prices_are_forecast_as_they_are(method, price):
    market = random_market(68, 66)
    market = market.with_values({"day_ahead": np.full_like(market["day_ahead"].values, price)})
    prediction = predict(market, method=method, **FEW)
    assert prediction.expected == pytest.approx(price)
    assert prediction.scenarios[0] == pytest.approx(price)
    assert prediction.scenarios[1].sum(axis=1) == pytest.approx(1)


@each_method(*FITTED)
def test_prices_that_stop_being_constant_or_spike_wildly_give_finite_forecasts(method):
    market = random_market(100, 66)
    prices = market["day_ahead"].values.copy()
    prices[: 68 * 24], prices[80 * 24] = 20, 1e5
    prediction = predict(market.with_values({"day_ahead": prices}), method=method, **FEW)
    assert np.abs(prediction.scenarios[0]).max() <= 1.6e5
    assert np.abs(prediction.expected - prices[-len(prediction.expected) :])[-96:].mean() < 25


def test_a_fit_that_stops_early_is_still_sound(monkeypatch):
    monkeypatch.setattr(arima, "MAX_EVALUATIONS", 2)
    monkeypatch.setattr(lear, "MAX_ITERATIONS", 1)
    market = random_market(80, 66)
    actual = market.period("day_ahead")
    for method in ("arima", "lear"):
        error = np.abs(predict(market, method=method).expected - actual).mean()
        assert error < np.abs(actual - actual.mean()).mean()


@needs_torch
def test_a_fit_that_diverges_is_reported(monkeypatch):
    monkeypatch.setattr("scenario_gen.forecasts.lstm_training.LEARNING_RATE", 1e30)
    with pytest.raises(DataError, match=r"lstm of day_ahead .* for 2021-03-\d+ did not converge"):
        predict(random_market(68, 66), method="lstm")


def test_without_pytorch_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setattr(lstm, "find_spec", lambda name: None)
    with pytest.raises(DataError, match="pip install torch"):
        predict(random_market(68, 66), method="lstm")


@each_method(*FITTED)
def test_fits_travel_repeat_exactly_and_are_shared(method):
    market = random_market(70, 66)
    forecaster = fitted(market, ["day_ahead"], method=method, **FEW)
    jobs = pickle.loads(pickle.dumps(forecaster.fits("day_ahead")))
    for label, job in jobs.items():
        for key, array in job().items():
            assert array.dtype != object
            assert np.array_equal(array, forecaster.fitted[label][key])

    def labels(**changes):
        settings = Forecast(method=method, **changes)
        return set(replace(forecaster, settings=settings, seed=5).fits("day_ahead"))

    assert labels(sample=3, scenario_count=2, draws=9) == set(jobs)
    assert not labels(training_days=30) & set(jobs)
    assert len(labels(recalibrate_days=2)) == 3


@needs_torch
def test_forecasting_loads_no_training_library(tmp_path):
    market = random_market(68, 66)
    forecasters = [fitted(market, ["day_ahead"], method=method) for method in FITTED]
    (tmp_path / "fitted").write_bytes(pickle.dumps(forecasters))
    script = (
        "import pickle, sys\n"
        "for one in pickle.load(open(sys.argv[1], 'rb')):\n"
        "    one.predict(one.history, 'day_ahead').scenarios\n"
        "print({'torch', 'sklearn', 'statsmodels'} & set(sys.modules))"
    )
    shown = subprocess.check_output([sys.executable, "-c", script, tmp_path / "fitted"], text=True)
    assert shown.strip() == "set()"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "file"}, "needs the forecasts"),
        ({"method": "arima", "draws": 5}, "fewer than the scenario_count"),
        ({"sample": 1}, "recent_days has no draws"),
        ({"arima_order": (1, 3, 0)}, "less than or equal to 2"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        Forecast(**settings)
