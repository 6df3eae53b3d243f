import pickle
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.stats import gaussian_kde, norm

from scenario_gen import role
from scenario_gen.calendar import Calendar
from scenario_gen.errors import DataError
from scenario_gen.market import SPREAD, Market, Series
from scenario_gen.paths.base import generator_type
from scenario_gen.paths.days import LEAD_IN_DAYS
from scenario_gen.paths.marginals import Marginals
from scenario_gen.paths.settings import Scenarios
from scenario_gen.role import Role
from tests.benchmarks.real_markets import MARKETS, battery, daily_profit, real_market
from tests.markets import random_market

both_methods = pytest.mark.parametrize("method", ["copula", "bootstrap"])


def fit(history, method="copula", **keys):
    settings = Scenarios(method=method, **keys)
    return generator_type(settings)(settings, history, {})


def with_series(market, **series):
    return replace(market, series={**market.series, **series})


def stamped(market):
    """Add a quantity that tells which real day each step came from."""
    day = market.grid("day_ahead").day.astype(float)
    return with_series(market, stamp=Series(day, 60, role.METERED))


def sources(path):
    return path.clock("stamp")[:, 0].astype(int)


def without_days(market, skipped):
    keep = ~np.isin(np.arange(len(market.calendar)), skipped)
    series = {
        name: replace(one, values=one.values[keep[market.grid(name).day]])
        for name, one in market.series.items()
    }
    calendar = Calendar(market.calendar.timezone, market.calendar.dates[keep].tolist())
    return Market(calendar, series, int(keep[: market.first_day].sum()))


@pytest.fixture(scope="module")
def three_years():
    """2019 to 2021, with prices once, twice and three times as high. The last is the period."""
    market = random_market(1096, 731, date(2019, 1, 1))
    year = np.array([day.year - 2018 for day in market.calendar.days])[market.grid(SPREAD).day]
    return stamped(market.with_values({n: s.values * year for n, s in market.series.items()}))


@both_methods
def test_a_path_depends_on_seed_and_index_alone(method, three_years):
    one = fit(three_years, method)
    other = pickle.loads(pickle.dumps(fit(three_years, method, paths=7)))
    other.path(3, 0)
    expected = one.path(3, 5)["real_time"].values
    assert np.array_equal(other.path(3, 5)["real_time"].values, expected)
    assert not np.array_equal(one.path(3, 6)["real_time"].values, expected)
    assert not np.array_equal(one.path(4, 5)["real_time"].values, expected)


@both_methods
@pytest.mark.parametrize(
    "history",
    [
        random_market(400, 100, rt_minutes=15),
        random_market(40, 39),
        random_market(14, 0, date(2021, 10, 25), rt_minutes=5),
        without_days(random_market(200, 60), [3, 41, 70, 71, *range(100, 160)]),
    ],
    ids=["clock changes", "one day", "a fortnight", "skipped days"],
)
def test_a_path_has_the_calendar_and_series_of_history(method, history):
    generator = fit(history, method)
    for index in range(20):
        path = generator.path(0, index)
        assert path.calendar is history.calendar and path.first_day == history.first_day
        for name, real in history.series.items():
            values = path[name].values
            assert values.shape == real.values.shape
            assert real.values.min() <= values.min() <= values.max() <= real.values.max()


def test_the_lead_in_is_synthetic_and_earlier_days_are_real(three_years):
    same = fit(three_years).path(0, 0).clock("day_ahead") == three_years.clock("day_ahead")
    turns = three_years.first_day - LEAD_IN_DAYS
    assert same[:turns].all()
    assert not same[turns:].all(axis=1).any()


@pytest.mark.parametrize("skipped", [[], [5, 30, 31, 90, 140]])
def test_every_real_day_is_drawn_equally_often(skipped):
    history = stamped(without_days(random_market(150, 0), skipped))
    generator = fit(history, "bootstrap")
    drawn = np.concatenate([sources(generator.path(1, index)) for index in range(1500)])
    assert np.bincount(drawn) / 1500 == pytest.approx(1, abs=0.08)


def test_days_keep_their_weekday_and_season_and_mostly_their_order(three_years):
    generator, period = fit(three_years), slice(three_years.first_day, None)
    for index in range(30):
        drawn = sources(generator.path(0, index))[period]
        away = drawn - np.arange(1096)[period]
        assert (away % 7 == 0).all()
        assert np.abs((away + 182) % 365.25 - 182).max() <= 7 * 4 + 4
        assert (np.diff(drawn) == 1).mean() > 0.85


def test_a_forecast_cannot_find_a_day_in_the_three_weeks_before_it(three_years):
    generator = fit(three_years)
    for index in range(60):
        drawn = sources(generator.path(0, index))[three_years.first_day - 20 :]
        assert not any((drawn[lag:] == drawn[:-lag]).any() for lag in range(1, 21))


def test_each_run_of_paths_deals_out_all_the_years(three_years):
    generator = fit(three_years)
    real = three_years.clock("day_ahead")[:365].mean()
    levels = np.array([generator.path(2, i).period("day_ahead").mean() / real for i in range(30)])
    assert np.sort(levels.reshape(10, 3)) == pytest.approx(np.tile([1, 2, 3], (10, 1)), rel=0.2)
    assert "how those 3 years differ" in generator.spread


def test_the_usual_standard_error_does_not_understate(three_years):
    generator = fit(three_years, "bootstrap")
    means = np.array(
        [[generator.path(s, i).period("real_time").mean() for i in range(8)] for s in range(60)]
    )
    assert means.mean(axis=1).std() < (means.std(axis=1, ddof=1) / np.sqrt(8)).mean()


@both_methods
def test_the_fit_window_limits_the_days_drawn(method, three_years):
    generator = fit(three_years, method, fit_start=date(2020, 1, 1), fit_end=date(2020, 12, 31))
    drawn = np.array([sources(generator.path(0, i))[three_years.first_day :] for i in range(20)])
    assert (drawn.min(), drawn.max()) == (365, 730)
    assert "2020-01-01 to 2020-12-31" in generator.spread
    assert "years differ" not in generator.spread and "only years like" in generator.left_out


def test_no_copula_day_is_a_real_day():
    history = random_market(120, 0)
    generator = fit(history)
    for name in history.series:
        made = np.concatenate([generator.path(0, index).clock(name) for index in range(10)])
        nearest = np.abs(made[:, None] - history.clock(name)).max(axis=2).min(axis=1)
        assert nearest.min() > 0.1


def test_copula_keeps_quantiles_and_the_link_between_markets():
    history = random_market(365, 0)
    generator = fit(history)
    paths = [generator.path(0, index) for index in range(40)]
    levels = [0.01, 0.1, 0.5, 0.9, 0.99]
    for name in ("day_ahead", "real_time", SPREAD):
        made = np.concatenate([path[name].values for path in paths])
        real = np.quantile(history[name].values, levels)
        assert np.quantile(made, levels) == pytest.approx(real, abs=1)


def test_marginals_equal_scipys_kde():
    sample = np.random.default_rng(0).standard_t(2, 300) * 20 + 30
    low, centre, high = np.quantile(sample, [0.25, 0.5, 0.75])
    squeezed = np.arcsinh((sample - centre) / (high - low))
    kde = gaussian_kde(squeezed, 1.06 * 300**-0.2)
    expected = [kde.integrate_box_1d(-np.inf, value) for value in squeezed]
    marginals = Marginals(sample[:, None])
    scores = marginals.scores(sample[:, None])
    assert norm.cdf(scores[:, 0]) == pytest.approx(expected, abs=2e-3)
    assert marginals.prices(scores)[:, 0] == pytest.approx(sample)


def test_copula_does_not_depend_on_the_currency():
    history = random_market()
    dearer = history.with_values({n: 1000 * s.values for n, s in history.series.items()})
    expected = 1000 * fit(history).path(0, 0)["real_time"].values
    assert fit(dearer).path(0, 0)["real_time"].values == pytest.approx(expected, abs=50)


@both_methods
def test_other_series_ride_along_hour_for_hour(method):
    market = random_market(300, 0, rt_minutes=15)  # both clock changes are in it
    hours = np.arange(len(market["day_ahead"].values), dtype=float)
    premium = np.where(hours % 5 == 0, np.nan, hours % 7)
    balancing = np.repeat(market["day_ahead"].values + premium, 2)
    history = with_series(
        market,
        wind=Series(np.repeat(hours, 4), 15, role.METERED),
        wind_forecast=Series(hours, 60, role.PUBLISHED_FORECAST),
        balancing=Series(balancing, 30, Role("linked_price", 2, sparse=True)),
        regulation_up=Series(np.maximum(market["day_ahead"].values - 30, 0), 60, role.REGULATION),
    )
    generator = fit(history, method)
    for index in range(10):
        path = generator.path(0, index)
        hour, day_ahead = path["wind_forecast"].values.astype(int), path["day_ahead"].values
        assert np.array_equal(path["wind"].values, np.repeat(hour, 4))
        np.testing.assert_allclose(
            path["balancing"].values, np.repeat(day_ahead + premium[hour], 2), atol=1e-9
        )
        regulation = path["regulation_up"].values
        assert regulation.min() == 0
        assert np.corrcoef(regulation, np.maximum(day_ahead - 30, 0))[0, 1] > 0.99


@both_methods
def test_constant_prices_stay_constant(method):
    market = random_market()
    history = market.with_values({n: np.full_like(s.values, 42) for n, s in market.series.items()})
    assert (fit(history, method).path(0, 0)["real_time"].values == 42).all()


@pytest.mark.parametrize(
    ("history", "keys", "message"),
    [
        (random_market(1, 0), {}, "at least 2 days to fit on, and has 1"),
        (random_market(9, 0), {"method": "bootstrap"}, "at least 14 days"),
        (random_market(), {"fit_start": date(2030, 1, 1)}, "leave no day to fit on"),
        (random_market(200, 100), {"fit_end": date(2021, 4, 1)}, "no day in the season of"),
    ],
)
def test_a_history_that_will_not_do_is_refused(history, keys, message):
    with pytest.raises(DataError, match=message):
        fit(history, **keys)


def test_a_fit_window_must_run_forwards():
    with pytest.raises(ValidationError, match="is after fit_end"):
        Scenarios(fit_start=date(2021, 1, 1), fit_end=date(2021, 1, 1) - timedelta(1))


def test_multipliers_scale_level_and_spread():
    market = random_market(rt_minutes=15)
    ones = np.ones_like(market["day_ahead"].values)
    history = with_series(
        market, load=Series(ones, 60, role.METERED), regulation_up=Series(ones, 60, role.REGULATION)
    )
    assert Scenarios().adjust(history) is history
    path = Scenarios(price_multiplier=2, spread_multiplier=1.5).adjust(history)
    bounds = history.grid("day_ahead").bounds[1:-1]
    days = (np.split(market["day_ahead"].values, bounds) for market in (path, history))
    for made, real in zip(*days, strict=True):
        assert (made.mean(), made.std()) == pytest.approx((2 * real.mean(), 3 * real.std()))
    assert path[SPREAD].values == pytest.approx(3 * history[SPREAD].values)
    assert (path["regulation_up"].values == 2).all() and (path["load"].values == 1).all()


def test_the_spread_multiplier_passes_no_real_time_price_back_in_time():
    history, settings = random_market(), Scenarios(spread_multiplier=2)
    later = history["real_time"].values.copy()
    later[500:] += 100
    changed = settings.adjust(history.with_values({"real_time": later}))["real_time"].values
    assert np.array_equal(changed[:500], settings.adjust(history)["real_time"].values[:500])


@pytest.mark.parametrize(("name", "year"), [*((name, None) for name in MARKETS), ("N.Y.C.", 2018)])
def test_copula_paths_are_worth_what_real_prices_were(name, year, data):
    """2018 opens with a cold spell whose few days make up the whole upper tail."""
    history = real_market(name, year, data)
    generator = fit(history, fit_start=year and date(year, 1, 1))
    paths = [generator.path(0, index) for index in range(60)]
    for series in history.series:
        for plant in map(battery, (1, 2, 4)):
            made = np.mean([daily_profit(plant, path, series) for path in paths])
            assert made == pytest.approx(daily_profit(plant, history, series), rel=0.05)
