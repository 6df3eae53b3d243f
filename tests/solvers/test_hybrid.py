"""The hybrid strategy: its balances, its limiting cases, and what it may know."""

from dataclasses import replace

import numpy as np
import pytest

from scenario_gen import role
from scenario_gen.market import Series
from solvers.markets.learning import refreshed_output_mw
from solvers.markets.products import Rules, Site
from solvers.markets.timetable import Style
from solvers.markets.venue import Venue
from solvers.markets.view import excess
from solvers.strategies import operator
from tests import plants
from tests.hybrids import (
    AUTUMN,
    RULES,
    SESSIONS,
    SITE,
    SPRING,
    hybrid_market,
    hybrid_view,
    operate,
    profit_of,
    with_series,
)
from tests.plants import assert_physical, plant, random_plant

STORE = plant(power_mw=6, duration_h=2, round_trip_efficiency=0.8, simultaneous="time_shared")
CASE_II = replace(RULES, balancing_share=0.15)
SETTLED = role.Role("linked_price", 2)


def with_imbalance_prices(market):
    price, rng = market["day_ahead"].values, np.random.default_rng(3)
    surplus, shortfall = rng.exponential(6, (2, len(price)))
    market = with_series(market, role.REGULATION, reserve_band=rng.uniform(0, 9, len(price)))
    return with_series(
        market, SETTLED, imbalance_surplus=price - surplus, imbalance_shortfall=price + shortfall
    )


@pytest.mark.parametrize("seed", range(18))
def test_energy_and_money_balance_in_every_hour(seed):
    rng = np.random.default_rng(seed)
    store = random_plant(rng, plants.RULES[seed % 3])
    size = store.charge_mw
    site = Site(4 * size, 2 * size, rng.choice([np.inf, 2.5 * size, 0.7 * size]))
    rules = Rules(SESSIONS[: rng.integers(5)], seed % 4 == 0, rng.choice([0, 0.15, 1]), seed > 12)
    rules = replace(rules, least_imbalance=seed % 4 > 1)
    market = hybrid_market(start=[SPRING, AUTUMN][seed % 2], seed=seed)
    market = with_imbalance_prices(market) if seed % 5 == 0 else market
    view = hybrid_view(market, site=site, rules=rules)
    operation = operate(store, view, horizon_days=1 + seed % 2, final_soc_tolerance=seed % 3 / 10)
    own, totals = operation.steps(), operation.totals

    def actual(name):
        return market.period(name) if name in market.series else np.full(len(price), np.nan)

    price = market.period("day_ahead")
    assert len(price) == 7 * 24 + [-1, 1][seed % 2]
    output = site.wind_mw * actual("wind") + site.solar_mw * actual("solar")
    export = output + own["discharge_mw"] - own["charge_mw"] - own["curtailed_mw"]
    sold = own["day_ahead_mw"] + own["intraday_mw"] + own["balancing_mw"] + own["imbalance_mw"]
    np.testing.assert_allclose(export, sold, atol=1e-6)
    assert (abs(export) <= site.grid_limit_mw + 1e-6).all()
    assert (own["curtailed_mw"] <= output + 1e-6).all()
    assert_physical(store, (own["charge_mw"], own["discharge_mw"], own["stored_mwh"]), 1.0)

    up, down, imbalance = own["balancing_mw"].clip(0), own["balancing_mw"].clip(None, 0), 0.0
    assert not up[np.isnan(actual("balancing_up"))].any()
    assert not down[np.isnan(actual("balancing_down"))].any()
    for side, sign in (("surplus", 1), ("shortfall", -1)):
        given = actual(f"imbalance_{side}")
        paid = np.where(np.isnan(given), price - sign * 0.2 * abs(price), given)
        imbalance += paid * sign * (sign * own["imbalance_mw"]).clip(0)
    money = [
        price * own["day_ahead_mw"],
        *(actual(s.series) * own[f"intraday_{s.name}_bid_mw"] for s in rules.sessions),
        actual("balancing_up") * up,
        actual("balancing_down") * down * (-1 if rules.downward_paid else 1),
        actual("reserve_band") * (up - down),
        imbalance,
        -store.wear_cost_per_mwh * own["discharge_mw"],
        -store.holding_cost_per_mwh_h * own["stored_mwh"],
    ]
    parts = {name: values for name, values in own.items() if name.startswith("profit_")}
    np.testing.assert_allclose(sum(parts.values()), np.nansum(money, axis=0), atol=1e-6)
    assert {name: totals[name] for name in parts} == pytest.approx(
        {name: values.sum() for name, values in parts.items()}
    )
    assert totals["added_profit"] == pytest.approx(profit_of(operation) - totals["baseline_profit"])
    net = sum(
        totals[f"{plus}_mwh"] - totals[f"{minus}_mwh"]
        for plus, minus in (
            ("day_ahead_sold", "day_ahead_bought"),
            ("intraday_sold", "intraday_bought"),
            ("balancing_up", "balancing_down"),
            ("surplus", "shortfall"),
            ("curtailed", "output"),
            ("charged", "discharged"),
        )
    )
    assert net == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("seed", range(24))
def test_with_foresight_and_equal_prices_the_store_adds_its_arbitrage(seed):
    rng = np.random.default_rng(seed)
    store = random_plant(rng, plants.RULES[seed % 3])
    market = hybrid_market(start=[SPRING, AUTUMN][seed % 2], seed=seed, equal_prices=True)
    price = market["day_ahead"].values
    if seed % 4 == 0:
        market = with_series(market, SETTLED, imbalance_surplus=price, imbalance_shortfall=price)
    rules = Rules(SESSIONS, rng.random() < 0.5, rng.choice([0, 0.15]))
    settings = {
        "horizon_days": [1, 2, "all"][rng.integers(3)],
        "final_soc": ["initial", "free"][rng.integers(2)],
    }
    view = hybrid_view(market, "perfect", rules=rules)
    totals = operate(store, view, **settings).totals
    alone = profit_of(operate(store, replace(view, tables={}), "self_schedule", **settings))
    assert totals["added_profit"] == pytest.approx(alone, rel=1e-9, abs=1e-6)
    for name in ("surplus", "shortfall", "intraday_sold", "balancing_up", "balancing_down"):
        assert totals[f"{name}_mwh"] == pytest.approx(0, abs=1e-7)


@pytest.mark.parametrize("rule", plants.RULES)
def test_with_foresight_a_grid_limit_causes_no_imbalance(rule):
    market, site = hybrid_market(equal_prices=True), replace(SITE, grid_limit_mw=12)
    store = replace(STORE, simultaneous=rule)
    totals = operate(store, hybrid_view(market, "perfect", site)).totals
    assert totals["surplus_mwh"] == totals["shortfall_mwh"] == totals["balancing_up_mwh"] == 0
    assert totals["curtailed_mwh"] > 0 and totals["added_profit"] > 0


@pytest.mark.parametrize("size", [(0, 0), (5, 0), (0, 5)])
def test_a_store_of_zero_size_adds_nothing(size):
    store = plant(
        power_mw=size[0], energy_mwh=size[1], charge_efficiency=0.8, simultaneous="time_shared"
    )
    totals = operate(store, hybrid_view(hybrid_market(), rules=CASE_II)).totals
    assert totals["added_profit"] == 0
    assert totals["imbalance_cost"] == totals["baseline_imbalance_cost"] > 0


def test_a_penalty_never_pays_at_negative_prices():
    market = hybrid_market()
    own, price = operate(STORE, hybrid_view(market)).steps(), market.period("day_ahead")
    lost = price * own["imbalance_mw"] - own["profit_imbalance"]
    assert (lost[price < 0] > 0).any()
    np.testing.assert_allclose(lost, 0.2 * abs(price * own["imbalance_mw"]), atol=1e-9)


def one_day(store, site=Site(10), rules=Rules(), **series):  # noqa: B008
    """The thesis's rule, with prices foreseen exactly and a flat half of the capacity forecast."""
    rules = replace(rules, least_imbalance=True)
    series = {"day_ahead": np.full(24, 50.0), "wind_forecast": np.full(24, 0.5), **series}
    foreseen = {"day_ahead": series.pop("price_forecast", series["day_ahead"])}
    for name in {"balancing_up", "balancing_down"} & set(series):
        foreseen[excess(name, "day_ahead")] = np.zeros(24)
    return operate(
        store, plants.view(series, foreseen, tables={"generation": site, "markets": rules})
    )


def at_hours(usual, **hours):
    values = np.full(24, float(usual))
    for hour, value in hours.items():
        values[int(hour[1:])] = value
    return values


def test_a_surplus_is_stored_for_a_later_shortfall():
    # 2 MWh too many are stored as 1.6. Nothing is sold as balancing energy, as a shortfall of 1.6
    # comes first. Alone, the plant is paid 2 × 40 and pays 1.6 × 60.
    store = plant(power_mw=3, charge_efficiency=0.8)
    wind, price = at_hours(0.5, h3=0.7, h9=0.34), np.full(24, 50.0)
    totals = one_day(store, wind=wind, balancing_up=price, balancing_down=price).totals
    assert totals["imbalance_cost"] == totals["balancing_up_mwh"] == 0
    assert totals["baseline_imbalance_cost"] == pytest.approx(36)
    assert totals["added_profit"] == pytest.approx(16)


@pytest.mark.parametrize(("paid", "earned"), [(False, -2.5 * 30), (True, 2.5 * 30)])
def test_balancing_energy_is_settled(paid, earned):
    # A shortfall of 2 MWh is covered in turns with 2.5 MWh of downward energy.
    store = plant(power_mw=5, charge_efficiency=0.8, simultaneous="time_shared")
    rules, down = Rules(downward_paid=paid), np.full(24, 30.0)
    totals = one_day(store, rules=rules, wind=at_hours(0.5, h9=0.3), balancing_down=down).totals
    assert totals["balancing_down_mwh"] == pytest.approx(2.5)
    assert totals["profit_balancing"] == pytest.approx(earned)
    assert totals["added_profit"] == pytest.approx(2 * 60 + earned)


def test_output_is_curtailed_only_when_that_pays():
    # Hour 1 is known to be negative. Hour 2 is feared to be, but its surplus earns 40. Hour 3 turns
    # out negative, so only what was sold is delivered. Hour 4 passes the grid limit.
    own = one_day(
        plant(power_mw=0),
        Site(10, grid_limit_mw=8),
        day_ahead=at_hours(50, h1=-10, h3=-10),
        price_forecast=at_hours(50, h1=-10, h2=-10),
        wind=at_hours(0.5, h3=0.7, h4=1),
    ).steps()
    np.testing.assert_allclose(own["day_ahead_mw"][:5], [5, 0, 0, 5, 5])
    np.testing.assert_allclose(own["curtailed_mw"][:5], [0, 5, 0, 2, 2])


def test_output_beyond_the_grid_limit_is_stored():
    # 2 MWh are foreseen at noon and sold day-ahead later; 1 MWh at 15:00 is not, and goes upward.
    totals = one_day(
        plant(power_mw=4),
        Site(10, grid_limit_mw=8),
        wind_forecast=at_hours(0.5, h12=1, h15=0.8),
        wind=at_hours(0.5, h12=1, h15=0.9),
        balancing_up=np.full(24, 55.0),
    ).totals
    assert (totals["curtailed_mwh"], totals["baseline_curtailed_mwh"]) == (0, pytest.approx(3))
    assert totals["added_profit"] == pytest.approx(2 * 50 + 55)


def test_a_store_left_short_by_a_calm_starts_the_next_day_short():
    # It plans to refill from the wind in the last hour, but the grid alone gives 1 MW.
    store, price = plant(power_mw=4, initial_soc=1), np.tile(at_hours(50, h19=90, h20=90, h23=9), 2)
    forecast = np.tile(at_hours(0, h23=0.5), 2)
    series = {"day_ahead": price, "wind": np.zeros(48), "wind_forecast": forecast}
    view = plants.view(series, {"day_ahead": price}, 2, tables={"generation": Site(10, 0, 1)})
    own = operate(store, view).steps()
    assert own["stored_mwh"][23] < 3.5
    assert_physical(store, (own["charge_mw"], own["discharge_mw"], own["stored_mwh"]), 1.0)


def test_case_two_offers_its_share_and_earns_more():
    market = hybrid_market(days=30)
    one, two = (operate(STORE, hybrid_view(market, rules=rules)) for rules in (RULES, CASE_II))
    assert not one.steps()["balancing_offer_mw"].any()
    assert abs(two.steps()["balancing_offer_mw"]).max() == pytest.approx(0.15 * 6)
    assert two.totals["added_profit"] > one.totals["added_profit"]


def test_intraday_trades_can_need_a_day_ahead_bid():
    def traded_without_a_bid(needs):
        rules = replace(RULES, needs_day_ahead_bid=needs)
        own = operate(STORE, hybrid_view(hybrid_market(), site=Site(0, 15), rules=rules)).steps()
        return own["intraday_mw"][own["day_ahead_mw"] == 0].any()

    assert traded_without_a_bid(False)
    assert not traded_without_a_bid(True)


@pytest.mark.parametrize("start", [SPRING, AUTUMN])
def test_a_session_trades_only_its_hours(start):
    market = hybrid_market(start=start)
    own, hour = (
        operate(STORE, hybrid_view(market)).steps(),
        hybrid_view(market).actual["wind"][1].slot,
    )
    for session in SESSIONS:
        traded = hour[own[f"intraday_{session.name}_bid_mw"] != 0]
        assert (traded.min(), traded.max() + 1) == (session.from_h, session.to_h)


def test_refreshed_forecasts_are_better_and_cut_imbalance():
    market = hybrid_market(days=40)
    venue = Venue.of(Style(), hybrid_view(market))
    steps = venue.timetable.series["day_ahead"]
    at = np.arange(100, len(steps.slot))
    now, fresh, stale = (
        refreshed_output_mw(venue, steps, at, seen) for seen in (at, at - 2, at * 0 - 1)
    )
    assert np.std(fresh - now) < 0.8 * np.std(stale - now)
    refreshed, never = (
        operate(STORE, hybrid_view(market, rules=rules)).totals["baseline_imbalance_cost"]
        for rules in (RULES, Rules())
    )
    assert refreshed < never


def test_the_baseline_is_solved_once_for_each_path(monkeypatch):
    sizes, settle = [], operator.settle
    monkeypatch.setattr(
        operator, "settle", lambda *given: sizes.append(given[1].charge_mw) or settle(*given)
    )
    view = hybrid_view(hybrid_market())
    operate(STORE, view)
    operate(plant(), replace(view, tables={**view.tables, "markets": CASE_II}))
    assert sizes == [6, 0, 1]


def test_quarter_hours_earn_what_hours_do_on_the_same_data():
    market = hybrid_market(equal_prices=True)
    fine = {name: Series(own.values.repeat(4), 15, own.role) for name, own in market.series.items()}
    hourly, *others = (
        operate(STORE, hybrid_view(replace(market, series=series), "perfect")).totals
        for series in (
            market.series,
            fine,
            {**market.series, "day_ahead": fine["day_ahead"]},
            {**fine, "day_ahead": market["day_ahead"]},
        )
    )
    for totals in others:
        for name in ("added_profit", "baseline_profit", "output_mwh"):
            assert totals[name] == pytest.approx(hourly[name])


def changed_after(market, day, clock_h):
    """The market with everything changed that is unpublished at that time of that day."""
    grid, rng = market.grid("day_ahead"), np.random.default_rng(1)
    now_h, midnight_h = 24 * day + clock_h, 24 * grid.day
    published_h = {
        "day_ahead": midnight_h - 11,
        "reserve_band": midnight_h - 8,
        "wind_forecast": midnight_h - 13,
        **dict.fromkeys(("imbalance_surplus", "imbalance_shortfall"), midnight_h + 24),
        **{session.series: midnight_h + session.gate_h + 1 for session in SESSIONS},
    }
    values = {}
    for name, own in market.series.items():
        other = rng.uniform(0, 1 if own.role.kind == "quantity" else 90, len(own.values))
        other[(rng.random(len(other)) < 0.3) & own.role.sparse] = np.nan
        hidden = published_h.get(name, midnight_h + grid.slot + 1) > now_h
        values[name] = np.where(hidden, other, own.values)
    return market.with_values(values)


def decisions(market, horizon_days=1):
    rules = replace(CASE_II, needs_day_ahead_bid=True)
    view = hybrid_view(market, site=replace(SITE, grid_limit_mw=25), rules=rules)
    return operate(STORE, view, horizon_days=horizon_days, final_soc="free").steps()


def assert_same_until(stop, names, market, other, **settings):
    """They agree before the step `stop` of the calendar, and not after it."""
    stop -= market.grid("day_ahead").bounds[market.first_day]
    before, after = decisions(market, **settings), decisions(other, **settings)
    for name in names:
        np.testing.assert_array_equal(before[name][:stop], after[name][:stop], err_msg=name)
        assert (before[name][stop:] != after[name][stop:]).any()


@pytest.fixture(params=[(SPRING, 9), (AUTUMN, 9), (AUTUMN, 10), (SPRING, 8)])
def market_and_day(request):
    start, day = request.param
    return with_imbalance_prices(hybrid_market(days=13, start=start)), day


@pytest.mark.parametrize("horizon_days", [1, 2])
def test_day_ahead_bids_do_not_see_the_future(market_and_day, horizon_days):
    market, day = market_and_day
    stop, other = market.grid("day_ahead").bounds[day + 1], changed_after(market, day, -12)
    assert_same_until(stop, ["day_ahead_mw"], market, other, horizon_days=horizon_days)


@pytest.mark.parametrize("session", SESSIONS, ids=lambda session: session.name)
def test_intraday_bids_do_not_see_the_future(market_and_day, session):
    market, day = market_and_day
    stop, other = (
        market.grid("day_ahead").bounds[day + 1],
        changed_after(market, day, session.gate_h),
    )
    assert_same_until(stop, [f"intraday_{session.name}_bid_mw"], market, other)


@pytest.mark.parametrize("hour", [0, 1, 8, 12, 17, 23])
def test_real_time_does_not_see_the_future(market_and_day, hour):
    """It knows the hour's output and whether balancing energy is called, but not at what price."""
    market, day = market_and_day
    step, other = market.grid("day_ahead").step_at[day, hour], changed_after(market, day, hour)
    for name in ("wind", "solar"):
        other[name].values[step] = market[name].values[step]
    for name in ("balancing_up", "balancing_down"):
        other[name].values[step] = market[name].values[step] + 500
    names = ["charge_mw", "discharge_mw", "curtailed_mw", "balancing_mw"]
    assert_same_until(step + 1, names, market, other)
