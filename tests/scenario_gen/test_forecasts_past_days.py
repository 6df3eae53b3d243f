"""Weighted days, a period with little history before it, and differences and blanks."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from scenario_gen.market import SPREAD, excess_name
from scenario_gen.role import Role
from tests.forecasting import (
    FITTED,
    LEARNING,
    each_method,
    full_market,
    predict,
    unpublished_changed,
    with_series,
)
from tests.markets import random_market

FEW = {"scenario_count": 5, "draws": 20}
TRADED = Role("linked_price", 2, sparse=True)


def by_day(prediction, market):
    return prediction.expected.reshape(market.period_days, -1)


def test_weighted_days_on_paper():
    """Each day's price is its number. Day 0 is a Monday, and a day's age halves its weight."""
    market = random_market(15, 0, start=date(2024, 1, 1), zone="UTC")
    market = market.with_values({"day_ahead": np.arange(15.0).repeat(24)})
    prediction = predict(market, method="weighted_days", scenario_count=3, half_life_days=1)
    expected = by_day(prediction, market)[:, 0]
    assert expected[2] == pytest.approx((1 + 0 / 2) / 1.5)
    assert expected[5] == pytest.approx((4 + 3 / 2 + 2 / 4) / 1.75)  # no weekend is known yet
    assert expected[6] == 5
    assert expected[8] == pytest.approx((7 + 4 / 8 + 3 / 16) / (1 + 1 / 8 + 1 / 16))
    assert expected[13] == pytest.approx((12 + 6 / 64 + 5 / 128) / (1 + 1 / 64 + 1 / 128))
    values, probabilities = prediction.scenarios
    assert (values[:, ::24] * probabilities.T).sum(axis=0) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["day_ahead", "real_time", SPREAD, "solar"])
@each_method(*LEARNING)
def test_the_first_days_are_forecast_from_what_is_published(method, name):
    market = full_market(days=9, first_day=0, rt_minutes=30)
    before = predict(market, name, method=method, **FEW)
    assert np.isfinite(before.scenarios[0]).all()
    assert before.scenarios[1].sum(axis=1) == pytest.approx(np.ones(9))
    for day in range(6):
        after = predict(unpublished_changed(market, day), name, method=method, **FEW)
        known = market.grid(name).bounds[day + 1]
        assert np.array_equal(before.expected[:known], after.expected[:known])
        assert np.array_equal(before.scenarios[0][:, :known], after.scenarios[0][:, :known])
    lag = market[name].role.lag_days
    assert by_day(before, market)[lag] == pytest.approx(market.clock(name)[0])


@each_method(*LEARNING)
def test_an_early_start_changes_no_forecast_after_the_warm_up(method):
    late = random_market(68, 28 if method == "reduced_history" else 63)
    early, usual = (
        predict(replace(late, first_day=day), method=method, **FEW) for day in (0, late.first_day)
    )
    steps = len(usual.expected)
    assert np.array_equal(early.expected[-steps:], usual.expected)
    assert np.array_equal(early.scenarios[0][:, -steps:], usual.scenarios[0])
    if method in FITTED:
        drawn = early.draw(np.arange(3))
        assert drawn.shape == (3, len(early.expected))
        assert np.array_equal(drawn[:, -steps:], usual.draw(np.arange(3)))


def sessions():
    """The first trades from noon at 3 over day-ahead. The second is 5 over the latest price."""
    market = random_market(12, 4, zone="UTC")
    first = np.where(market.grid("day_ahead").slot < 12, np.nan, market["day_ahead"].values + 3)
    second = np.fmax(first, market["day_ahead"].values).repeat(4) + 5
    second[3 * 96 : 4 * 96] = np.nan
    return with_series(with_series(market, "a or b", first, TRADED), "second", second, TRADED, 15)


@each_method(*LEARNING)
def test_differences_of_series_with_blanks(method):
    market = sessions()
    first = by_day(predict(market, excess_name("a or b", "day_ahead"), method=method), market)
    assert np.isnan(first[:, :12]).all()
    assert first[:, 12:] == pytest.approx(3)
    second = predict(market, excess_name("second", "a or b", "day_ahead"), method=method)
    assert second.expected == pytest.approx(np.full(8 * 96, 5))
    assert second.scenarios[0] == pytest.approx(5)
    plain = predict(market, "a or b", method=method).expected
    assert np.array_equal(np.isnan(plain), np.isnan(market.period("a or b")))


@each_method(*LEARNING)
def test_a_difference_waits_for_its_latest_part(method):
    market, name = sessions(), excess_name("day_ahead", "second")
    before, after = (
        by_day(predict(own, name, method=method), market)
        for own in (market, unpublished_changed(market, 8))
    )
    assert np.array_equal(before[:5], after[:5])
    assert not np.array_equal(before[5], after[5])
