"""The simplex method for a plain store's bids, against HiGHS and against clearing them."""

from unittest.mock import patch

import numpy as np
import pytest

from solvers import routes
from solvers.problem.bids import Bidding
from solvers.route_log import logged
from tests.plants import RULES, bid_problem, plant


def random_bidding(rng):
    """Scenarios that differ in shape, often with ties and with prices below zero."""
    store = plant(
        power_mw=rng.choice([1, 40]),
        duration_h=rng.choice([0.7, 2]),
        round_trip_efficiency=rng.choice([0.6, 0.85, 1]),
        initial_soc=0.5,
        min_soc=rng.choice([0, 0.1]),
        self_discharge_per_h=rng.choice([0, 0, 0.02]),
        wear_cost_per_mwh=rng.choice([0, 3]),
        holding_cost_per_mwh_h=rng.choice([0, 0.5]),
        simultaneous=rng.choice([*RULES, "never"]),
    )
    count, steps = rng.integers(2, 6), rng.integers(2, 8)
    prices = rng.normal(rng.choice([-20, 0, 40]), 30, (count, steps)).round(rng.choice([-1, 2]))
    end = store.energy_mwh * (0.5 + rng.choice([0, 0.1, 0.4]) * np.array([-1, 1]))
    return bid_problem(store, prices, rng.dirichlet(np.ones(count)), rng.choice([1, 0.25]), end)


def cleared_profit(problem, plan, segments):
    """The expected profit, once every scenario is seen to keep every rule."""
    store, prices, step_h = problem.plant, problem.energy.scenarios, problem.step_h
    (buy, sell), ladder = np.split(plan.flows[-2 * len(prices) :], 2), np.sort(prices, axis=0)
    assert max((buy > 0).sum(axis=0).max(), (sell > 0).sum(axis=0).max()) <= segments
    bought = (buy * (prices[:, None] <= ladder)).sum(axis=1)
    sold = (sell * (prices[:, None] >= ladder)).sum(axis=1)
    used = np.maximum(bought, sold) if store.simultaneous == "allowed" else bought + sold
    assert used.max() <= store.charge_mw + 1e-7
    assert store.simultaneous != "never" or not (bought * sold).any()
    level, levels = np.full(len(prices), store.initial_mwh), []
    for moved in (bought * store.charge_efficiency - sold / store.discharge_efficiency).T:
        levels.append(level := (level + step_h * moved) / store.leak(step_h))
    levels = np.transpose(levels)
    assert store.min_mwh - 1e-7 <= levels.min() and levels.max() <= store.max_mwh + 1e-7
    assert problem.end[0, 0] - 1e-7 <= level.min() and level.max() <= problem.end[1, 0] + 1e-7
    weights = problem.energy.weights
    assert plan.stored_mwh == pytest.approx((weights * levels).sum(axis=0), abs=1e-7)
    costs = store.wear_cost_per_mwh * sold + store.holding_cost_per_mwh_h * levels
    return step_h * (weights * (prices * (sold - bought) - costs)).sum()


@pytest.mark.parametrize("segments", [1, 10])
def test_bids_keep_every_rule_and_earn_what_those_of_highs_do(segments):
    with logged() as log:
        for seed in range(100):
            problem = random_bidding(np.random.default_rng(seed))
            ours = routes.bids(problem, Bidding(segments), 60)
            with patch.object(routes.window, "solve"), logged():
                theirs = routes.bids(problem, Bidding(segments), 60)
            found, best = (cleared_profit(problem, own, segments) for own in (ours, theirs))
            assert found == pytest.approx(best, rel=1e-7, abs=1e-6), seed
    assert log["bid simplex"] > 60
    assert not log["HiGHS bids"]
