from dataclasses import replace
from datetime import date
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest

from solvers.engine import Engine
from solvers.errors import SettingsError
from solvers.kernel.policy import running
from solvers.kernel.policy.chain import HOURS, OUTCOMES, STATES, Chain
from solvers.kernel.policy.offers import CAP_ROWS, trade
from solvers.markets.learning import price_chain
from solvers.strategies.operator import Operator
from solvers.strategies.settings import Strategy
from sweep.worker.path_source import PeriodSteps
from tests.benchmarks.policy import share
from tests.benchmarks.real_markets import real_market
from tests.markets import random_market
from tests.operating import real_time_alone
from tests.plants import RULES, assert_physical, plant, problem_of, profit, random_plant, view

LOSSY = plant(duration_h=2, round_trip_efficiency=0.81)


def operator(store, **keys):
    settings = Strategy(name="quantity_bids", real_time="policy", **keys)
    return Operator(settings, store, Engine())


def deliver(store, market, sees_future=False, **keys):
    """The stage alone, with no position."""
    seen = replace(PeriodSteps(market).view(market), sees_future=sees_future)
    bid = real_time_alone(operator(store, **keys), seen)
    return SimpleNamespace(schedule=bid.plan, columns=bid.columns[0])


def earned(store, market, schedule):
    step_h = market["real_time"].step_minutes / 60
    return profit(store, schedule, market.period("real_time"), step_h)


def best(store, market, **keys):
    return earned(store, market, deliver(store, market, True, **keys).schedule)


def quotes(delivery):
    return np.stack([*delivery.columns().values()])


def shifted(market, name, steps, by):
    values = market[name].values.copy()
    values[market.grid(name).bounds[market.first_day] :][steps] += by
    return market.with_values({name: values})


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("minutes", [60, 15, 5])
def test_the_plant_keeps_its_limits_and_ends_each_horizon_in_its_band(rule, minutes):
    rng = np.random.default_rng(minutes)
    market = random_market(8, 3, start=date(2021, 3, 22), rt_minutes=minutes)
    market = market.with_values({name: one.values - 30 for name, one in market.series.items()})
    seen = PeriodSteps(market).view(market)
    steps, tried = seen.actual["real_time"].steps, 0
    for _ in range(40):
        store, horizon = random_plant(rng, rule), [1, 1, 2, "all"][rng.integers(4)]
        keys = {
            "horizon_days": horizon,
            "final_soc": ["initial", "free", 0.5][rng.integers(3)],
            "final_soc_tolerance": rng.choice([0, 0.1]),
        }
        try:
            operator(store, **keys).check(seen)
        except SettingsError:
            continue
        schedule, tried = deliver(store, market, **keys).schedule, tried + 1
        assert_physical(store, schedule, steps.step_h)
        ends = schedule.stored_mwh[steps.day_bounds[1:] - 1 if horizon == 1 else [-1]]
        low, high = operator(store, **keys).trader.end[:, 0]
        assert (low - 1e-6 <= ends).all() and (ends <= high + 1e-6).all()
        if horizon == "all":
            assert earned(store, market, schedule) <= best(store, market, **keys) + 1e-6
    assert tried > 30


@pytest.mark.parametrize("horizon_days", [1, 3])
@pytest.mark.parametrize(("minutes", "first_day"), [(60, 10), (15, 0)])
def test_unpublished_prices_change_no_offer(horizon_days, minutes, first_day):
    """The chain is fitted inside `deliver`, so this covers its fit too."""
    market = random_market(first_day + 6, first_day, rt_minutes=minutes)
    grid, rng = market.grid("real_time"), np.random.default_rng(0)
    before = deliver(LOSSY, market, horizon_days=horizon_days)
    for step in [0, grid.slots - 1, grid.slots, *rng.integers(5 * grid.slots, size=12)]:
        changed = shifted(market, "real_time", slice(step, None), rng.choice([-300, 900]))
        tomorrow = 24 * (step // grid.slots + 1)
        changed = shifted(changed, "day_ahead", slice(tomorrow, None), 500)
        after = deliver(LOSSY, changed, horizon_days=horizon_days)
        np.testing.assert_array_equal(quotes(after)[:, : step + 1], quotes(before)[:, : step + 1])
        for new, old in zip(after.schedule.flows, before.schedule.flows, strict=True):
            assert np.array_equal(new[:step], old[:step])
        assert not np.array_equal(quotes(after), quotes(before), equal_nan=True)


@pytest.mark.parametrize("rule", RULES)
def test_a_step_clears_on_one_rising_curve_that_starts_at_its_quotes(rule):
    store = plant(duration_h=4, round_trip_efficiency=0.8, initial_soc=0.5, simultaneous=rule)
    market = random_market(21, 20)
    for step in range(0, 24, 3):
        bid, offer = quotes(deliver(store, market))[:, step]
        prices, sold, stored = np.linspace(-60, 200, 53), [], []
        for price in prices:
            by = price - market.period("real_time")[step]
            schedule = deliver(store, shifted(market, "real_time", step, by)).schedule
            sold.append(schedule.discharge_mw[step] - schedule.charge_mw[step])
            stored.append(schedule.stored_mwh[step])
        assert (np.diff(sold) >= -1e-12).all()
        rests = ~(prices <= bid) & ~(prices >= offer)
        assert len(np.unique(np.array(stored)[rests])) <= 1
        for level in np.array(stored)[rests][:1]:
            assert np.array_equal(np.array(stored) > level, prices <= bid)
            assert np.array_equal(np.array(stored) < level, prices >= offer)


def two_price_chain(steps, low, high, chance_high):
    """One day in which each price is `low` or `high`, given by state. The price sets the state."""
    branches = OUTCOMES * STATES
    chance, move, after = np.zeros((3, OUTCOMES, STATES))
    chance[0], chance[1] = 1 - chance_high, chance_high
    move[0], move[1], after[1] = low, high, STATES - 1
    return Chain(
        base=np.zeros(steps),
        scale=np.ones(steps),
        hour=np.zeros(steps, dtype=np.int64),
        state_price=np.tile(np.linspace(low, high, STATES), (steps, 1)),
        chance=np.tile(chance.ravel(), (1, HOURS, 1)),
        move=move.reshape(1, branches),
        next_state=after.reshape(1, branches),
    )


def frozen(*arrays):
    for array in arrays:
        array.setflags(write=False)
    return arrays


def test_expected_profit_equals_that_of_a_search_over_every_action():
    """The plant moves two in or three out, so whole MWh lose nothing."""
    steps, prices, chance_high = 6, (10.0, 60.0), np.linspace(0.2, 0.7, STATES)
    store = replace(
        plant(energy_mwh=6, wear_cost_per_mwh=4, holding_cost_per_mwh_h=1.5),
        charge_mw=2.5, charge_efficiency=0.8, discharge_mw=2.7, discharge_efficiency=0.9,
    )  # fmt: skip

    def cash(price, move):
        return -price * move / 0.8 if move > 0 else -(price - 4) * move * 0.9

    def search(later, price, level):
        levels = range(max(level - 3, 0), min(level + 2, 6) + 1)
        return max(cash(price, to - level) - 1.5 * to + later[to] for to in levels)

    worth = np.zeros((steps + 1, 2, 7))  # before a step, by the last price and the level
    for step, last, level in product(reversed(range(steps)), range(2), range(7)):
        low, high = (search(worth[step + 1, now], prices[now], level) for now in range(2))
        worth[step, last, level] = low + chance_high[-last] * (high - low)

    chain, cut = two_price_chain(steps, *prices, chance_high), running._store(store, 1)
    rules = running._rules(problem_of(store, np.zeros(steps), end=(0, 6)), np.zeros((0, steps)))
    source, bounds, _ = frozen(np.arange(steps), np.array([0, steps]), chain.hour)

    expected = 0.0
    for highs in product(range(2), repeat=steps):
        (path,) = frozen(np.take(prices, highs))
        caps = np.full((CAP_ROWS, 1), np.inf)
        given = cut, rules, rules, chain, path, source, bounds, bounds, 0.0, caps
        moves, _, levels, *_ = trade(*given, *running._space(steps))
        up = chance_high[-np.array((0, *highs[:-1]))]
        chance = np.where(highs, up, 1 - up).prod()
        expected += chance * (sum(map(cash, path, moves)) - 1.5 * levels.sum())
    assert expected == pytest.approx(worth[0, 0, 0])


@pytest.mark.parametrize(
    ("keys", "least"),
    [
        ({"duration_h": 2, "wear_cost_per_mwh": 9, "holding_cost_per_mwh_h": 2}, 1 - 1e-6),
        ({"duration_h": 2, "round_trip_efficiency": 0.81}, 0.98),
        ({"duration_h": 3, "self_discharge_per_h": 0.08, "min_soc": 0.1}, 0.97),
        ({"duration_h": 4, "charge_efficiency": 0.7, "initial_soc": 0.6}, 0.98),
        ({"duration_h": 1000, "initial_soc": 0.5, "round_trip_efficiency": 0.7}, 0.97),
    ],
)
@pytest.mark.parametrize("minutes", [60, 15])
def test_it_nears_the_optimum_where_real_time_repeats_day_ahead(keys, least, minutes):
    market, store = random_market(30, 5, rt_minutes=minutes), plant(**keys)
    market = market.with_values({"real_time": np.repeat(market["day_ahead"].values, 60 // minutes)})
    assert least <= earned(store, market, deliver(store, market).schedule) / best(store, market)


@pytest.mark.parametrize("rule", ["time_shared", "allowed"])
def test_spare_power_burns_energy_at_prices_that_pay_for_it(rule):
    store = plant(round_trip_efficiency=0.64, wear_cost_per_mwh=5, simultaneous=rule, max_soc=0)
    market = random_market(22, 20)
    market = market.with_values({name: one.values - 40 for name, one in market.series.items()})
    optimum = best(store, market)
    assert earned(store, market, deliver(store, market).schedule) == pytest.approx(optimum)
    assert optimum > 0


def test_it_learns_a_spike_that_day_ahead_prices_do_not_show():
    market = random_market(40, 0)
    spiky = 30.0 + 200 * (market.grid("real_time").slot == 17)
    market = market.with_values({"day_ahead": np.full_like(spiky, 30), "real_time": spiky})
    sold = deliver(LOSSY, market).schedule.discharge_mw[-240:].reshape(10, 24)
    assert sold[:, 17] == pytest.approx(1)


def test_with_no_history_it_earns_from_the_first_day():
    market = random_market(3, 0)
    assert earned(LOSSY, market, deliver(LOSSY, market).schedule) > 0.6 * best(LOSSY, market)


@pytest.mark.parametrize("price", [0.0, 42.0])
def test_constant_prices_earn_nothing(price):
    market = random_market(12, 10)
    market = market.with_values(
        {n: np.full_like(s.values, price) for n, s in market.series.items()}
    )
    schedule = deliver(LOSSY, market).schedule
    assert_physical(LOSSY, schedule, 1)
    assert earned(LOSSY, market, schedule) == 0


@pytest.mark.parametrize(
    "change", [{"charge_mw": 0}, {"discharge_mw": 0}, {"min_mwh": 1, "max_mwh": 1}]
)
def test_a_plant_that_cannot_cycle_stays_within_its_limits(change):
    store, market = replace(LOSSY, initial_mwh=1, **change), random_market(12, 10)
    assert_physical(store, deliver(store, market, final_soc="free").schedule, 1)


def test_offers_do_not_depend_on_the_currency():
    market = random_market(30, 20)
    dearer = market.with_values({name: 1024 * one.values for name, one in market.series.items()})
    np.testing.assert_allclose(
        quotes(deliver(LOSSY, dearer)), 1024 * quotes(deliver(LOSSY, market))
    )


def test_each_states_chances_sum_to_one():
    market = random_market(30, 0, rt_minutes=30)
    chance = price_chain(PeriodSteps(market).view(market)).chance
    assert chance.reshape(30, HOURS, OUTCOMES, STATES).sum(axis=2) == pytest.approx(1)


def test_it_settles_as_net_does_and_equals_it_with_perfect_foresight():
    market = random_market(4, 0, rt_minutes=30)
    prices = {name: one.values for name, one in market.series.items()}
    net = replace(operator(LOSSY), settings=Strategy(name="quantity_bids"))
    seen = view(prices, days=4)
    assert operator(LOSSY).operate(seen).totals == net.operate(seen).totals

    operation = operator(LOSSY).operate(view(prices, {"day_ahead": prices["day_ahead"]}, days=4))
    steps = operation.steps()
    beyond_award = steps["discharge_mw"] - steps["charge_mw"] - np.repeat(steps["award_mw"], 2)
    assert operation.totals["profit_rt"] == pytest.approx(prices["real_time"] @ beyond_award / 2)


def test_it_captures_three_fifths_of_perfect_foresight_in_new_york(data):
    assert share(real_market("N.Y.C.", 2019, data), hours=2) >= 0.6
