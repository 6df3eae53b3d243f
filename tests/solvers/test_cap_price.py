"""A cycle cap kept by searching for its price."""

import numpy as np
import pytest

from solvers import chain, routes
from solvers.lp import solving
from solvers.problem.objective import objective
from solvers.problem.windows import Steps
from solvers.route_log import logged
from tests.plants import RULES, plant, problem_of


def capped(store, prices, end):
    windows = Steps.regular(len(prices)).windows(1, sees_future=True)
    period = problem_of(store, prices.ravel(), end=end, windows=windows)
    return period._replace(
        start=period.start.repeat(len(prices), axis=1),
        end=period.end.repeat(len(prices), axis=1),
        budgets=chain.cycle_budgets(store, windows),
    )


def test_half_a_cycle_goes_to_the_widest_spread():
    store = plant(power_mw=1, duration_h=1, round_trip_efficiency=1, max_cycles_per_day=0.5)
    prices = np.array([[20.0, 60, 10, 90, *[50] * 20]])
    problem = capped(store, prices, (0, 0))
    plan = routes.solve(problem, 60)
    assert plan.net_mw == pytest.approx([0, 0, -0.5, 0.5, *[0] * 20])


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("leak", [0, 0.01])
def test_the_level_kernel_reaches_the_optimum_of_the_milp(rule, leak):
    rng = np.random.default_rng(7)
    store = plant(
        duration_h=2,
        initial_soc=0.5,
        max_cycles_per_day=0.9,
        self_discharge_per_h=leak,
        wear_cost_per_mwh=2,
        holding_cost_per_mwh_h=30 * leak,
        simultaneous=rule,
    )
    end = store.energy_mwh * np.array([0.3, 0.3 if leak else 0.6])
    problem = capped(store, rng.normal(30, 25, (10, 24)).round(), end)
    with logged() as log:
        plan = routes.solve(problem, 60)
    assert log["levels"] >= 9
    best = objective(problem, solving.exactly(problem, 60))
    assert objective(problem, plan) == pytest.approx(best, rel=1e-8)
