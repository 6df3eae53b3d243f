"""The dynamic programmes against HiGHS. They must answer themselves, without falling back on it."""

from dataclasses import replace

import numpy as np
import pytest

from solvers.impact.curves import Curves
from solvers.impact.steps import stepped
from solvers.limits.problem import Capacity, Problem, State
from solvers.limits.programme import solve_programme
from solvers.limits.regulation import solve_regulation
from solvers.limits.stages import solve_stages
from solvers.problem.plant import Band
from solvers.storage import Storage
from sweep.examples.price_impact import VOLUMES_MW, made_up_shifts
from tests.operating import random_limits
from tests.plants import random_prices

COUPLING = ("ramp", "cycles", "depreciation", "calendar")


def random_problem(rng, without):
    storage = random_limits(rng, "never")
    plant = Storage(
        **{k: v for k, v in storage.items() if not any(w in k for w in without)}
    ).plant()
    steps, step_h = rng.choice([1, 3, 10]), rng.choice([1, 0.25])
    ends = Band(plant.initial_mwh, plant.initial_mwh), Band(plant.min_mwh, plant.max_mwh)
    load_mw = np.maximum(plant.discharge_mw * rng.uniform(-0.3, 1.3, steps), 0)
    return Problem(
        plant=plant,
        limits=plant.limits_at(step_h),
        step_h=step_h,
        prices=random_prices(rng, steps),
        start=State(plant.initial_mwh),
        end=ends[rng.integers(2)],
        load_mw=load_mw if rng.random() < 0.3 else None,
    )


def assert_optimal(problem, plan):
    def worth(plan):
        moved = (
            problem.pieces.at(plan.net_mw, 100 * problem.rounding).sum() if problem.pieces else 0
        )
        return problem.profit(plan) + problem.step_h * moved

    assert worth(plan) == pytest.approx(worth(solve_programme(problem, 60)), rel=1e-7, abs=1e-5)


@pytest.mark.parametrize("method", [None, "lower", "upper"])
def test_the_search_over_jumps_and_gaps(method):
    for seed in range(50):
        rng = np.random.default_rng(seed)
        problem = random_problem(rng, COUPLING)
        if method:
            shifts = made_up_shifts(len(problem.prices), 0.03, seed).round(2 * (seed % 2))
            pieces = stepped(Curves(VOLUMES_MW, shifts), problem.plant, method, 2.0)
            problem = replace(problem, pieces=pieces)
        assert_optimal(problem, solve_stages(problem))


@pytest.mark.parametrize("strict", [False, True])
def test_the_search_with_paid_headroom(strict):
    for seed in range(80):
        rng = np.random.default_rng(seed)
        problem = random_problem(rng, (*COUPLING, "_share", "inflow"))
        up, down = rng.uniform(-5, 30, (2, len(problem.prices))).round(seed % 2 * 3 - 1)
        problem = replace(problem, up=Capacity(up), down=Capacity(down), strict_headroom=strict)
        assert_optimal(problem, solve_regulation(problem))
