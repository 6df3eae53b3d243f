from dataclasses import replace

import numpy as np
import pytest

from solvers.engine import Engine
from solvers.errors import InfeasibleError
from solvers.kernel import levels, rolling
from solvers.models.engine import PyomoEngine
from solvers.problem.plant import Band
from solvers.problem.windows import Steps, Windows
from solvers.strategies.real_time import delivering
from tests.plants import (
    RULES,
    assert_physical,
    plant,
    problem_of,
    profit,
    random_end,
    random_plant,
    random_prices,
)

EMPTY = Band(0.0, 0.0)


def solve(store, prices, step_h=1.0, end=EMPTY, engine=None):
    return (engine or Engine()).roll(problem_of(store, prices, step_h, end))


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("seed", range(40))
def test_the_optimum_is_pyomos(rule, seed):
    rng = np.random.default_rng(seed)
    store, step_h = random_plant(rng, rule), rng.choice([1, 1 / 2, 1 / 4, 1 / 12])
    prices, end = random_prices(rng, rng.choice([1, 5, 23, 24, 25])), random_end(rng, store)
    fast = solve(store, prices, step_h, end)
    reference = solve(store, prices, step_h, end, PyomoEngine())
    for schedule in fast, reference:
        assert_physical(store, schedule, step_h)
        assert end.low_mwh - 1e-6 <= schedule.stored_mwh[-1] <= end.high_mwh + 1e-6
    best = profit(store, reference, prices, step_h)
    assert profit(store, fast, prices, step_h) == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("seed", range(3))
def test_long_horizons_reach_pyomos_optimum(rule, seed):
    rng = np.random.default_rng(seed)
    store, steps = random_plant(rng, rule), rolling.LONGEST + 20
    prices, end = rng.normal(45, 30, steps).round(), random_end(rng, store)
    fast, reference = solve(store, prices, 1, end), solve(store, prices, 1, end, PyomoEngine())
    assert_physical(store, fast, 1)
    best = profit(store, reference, prices, 1)
    assert profit(store, fast, prices, 1) == pytest.approx(best, rel=1e-9, abs=1e-6)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("seed", range(12))
def test_days_of_short_steps_reach_pyomos_optimum(rule, seed):
    rng = np.random.default_rng(seed)
    store, steps = random_plant(rng, rule), levels.MOST_IN_LANES + rng.integers(1, 40)
    prices, end = random_prices(rng, steps), random_end(rng, store)
    if rule == "never":  # or the reference would branch for minutes
        prices = np.where(rng.random(steps) < 0.05, prices, abs(prices))
    fast, reference = (solve(store, prices, 1 / 6, end, way) for way in (Engine(), PyomoEngine()))
    assert_physical(store, fast, 1 / 6)
    best = profit(store, reference, prices, 1 / 6)
    assert profit(store, fast, prices, 1 / 6) == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("rule", RULES)
def test_a_window_is_solved_alike_alone_and_among_others(rule):
    rng = np.random.default_rng(1)
    store = plant(duration_h=2.5, round_trip_efficiency=0.8, simultaneous=rule)
    bounds = np.cumsum([0, *rng.choice([23, 24, 25], 150)])
    prices = rng.normal(30, 25, bounds[-1]).round()
    together = Engine().roll(problem_of(store, prices, windows=Windows(1.0, bounds, bounds)))
    alone = [solve(store, day).stored_mwh for day in np.split(prices, bounds[1:-1])]
    np.testing.assert_array_equal(together.stored_mwh, np.concatenate(alone))


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("horizon", [1, 2, "all"])
def test_rolling_horizons_carry_the_store_as_pyomo_does(rule, horizon):
    rng = np.random.default_rng(5)
    store = plant(duration_h=6, round_trip_efficiency=0.8, initial_soc=0.5, simultaneous=rule)
    prices, windows = rng.normal(20, 30, 72), Steps.regular(3).windows(horizon, True)
    fast, reference = (
        engine.roll(problem_of(store, windows.lay_out(prices), end=(0, 6), windows=windows))
        for engine in (Engine(), PyomoEngine())
    )
    assert_physical(store, fast, 1)
    np.testing.assert_allclose(fast.stored_mwh, reference.stored_mwh, atol=1e-6)


@pytest.mark.parametrize("seed", range(30))
def test_awards_are_delivered_at_pyomos_optimum_or_dropped_alike(seed):
    rng = np.random.default_rng(seed)
    store, days = random_plant(rng, "allowed"), Windows(1.0, *[np.array([0, 8, 16])] * 2)
    shares = rng.choice([0, 0.3, 1], (2, 16), p=[0.6, 0.2, 0.2])
    awards, prices = shares * [[store.charge_mw], [store.discharge_mw]], random_prices(rng, 16)
    levels = np.array([[0.0], [0.0], *[[store.initial_mwh]] * 3]).repeat(2, axis=1)
    problem = problem_of(store, prices, windows=days)
    problem = problem._replace(start=levels[:3], end=levels[3:], least_mw=awards)
    (fast, freed), (reference, also_freed) = (
        delivering(engine, problem) for engine in (Engine(), PyomoEngine())
    )
    assert_physical(store, fast, 1)
    assert freed.tolist() == also_freed.tolist()
    assert (fast.flows[:2] < awards - 1e-7).reshape(2, 2, 8).any(axis=(0, 2)).sum() == len(freed)
    best = profit(store, reference, prices, 1)
    assert profit(store, fast, prices, 1) == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize(("rule", "earned"), [("never", 0), ("time_shared", 60), ("allowed", 75)])
def test_a_negative_hour_worked_on_paper(rule, earned):
    # Half is lost each way, so 1 MW in returns 1/4 MW. Sharing the hour, 0.8 goes in and 0.2 out.
    store = plant(round_trip_efficiency=0.25, simultaneous=rule)
    prices = np.array([-100.0])
    assert profit(store, solve(store, prices), prices, 1) == pytest.approx(earned)


@pytest.mark.parametrize("steps", [24, levels.MOST_IN_LANES + 1, rolling.LONGEST + 1])
@pytest.mark.parametrize("price", [-5.0, 0.0, 30.0])
def test_a_lossless_plant_rests_when_nothing_can_be_gained(price, steps):
    schedule = solve(plant(initial_soc=0.5), np.full(steps, price), end=Band(0.5, 0.5))
    assert not schedule.charge_mw.any() and not schedule.discharge_mw.any()


@pytest.mark.parametrize("size", [{"power_mw": 0, "energy_mwh": 1}, {"energy_mwh": 0}])
def test_a_plant_of_no_size_does_nothing(size):
    schedule = solve(plant(round_trip_efficiency=0.8, **size), [-50, 10, 90])
    assert not np.any(schedule.flows[:3])


def test_an_end_out_of_reach_is_an_error():
    with pytest.raises(InfeasibleError):
        solve(plant(duration_h=4), [1, 2], end=Band(4.0, 4.0))


def test_a_horizon_that_would_swamp_the_kernel_goes_to_the_milp():
    rng = np.random.default_rng(1890)
    store = random_plant(rng, "never")
    prices = random_prices(rng, rng.integers(111, 300))
    end = random_end(rng, store)
    assert rolling.roll(problem_of(store, prices, 1 / 12, end)) is None
    schedule = solve(store, prices, 1 / 12, end, Engine(time_limit_s=2))
    assert_physical(store, schedule, 1 / 12)
    relaxed = solve(replace(store, simultaneous="time_shared"), prices, 1 / 12, end)
    share = profit(store, schedule, prices, 1 / 12) / profit(store, relaxed, prices, 1 / 12)
    assert 0.98 < share <= 1
