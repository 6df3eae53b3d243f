"""Every route against the Pyomo model, on any mix of features."""

from collections import Counter
from functools import partial

import numpy as np
import pytest

from solvers import routes
from solvers.engine import Engine
from solvers.lp import solving as programme
from solvers.models import solving as model
from solvers.models.engine import PyomoEngine
from solvers.problem.objective import objective
from solvers.problem.plan import CHARGE, DISCHARGE, RESERVES, STORED, Plan
from solvers.problem.terms import EnergyTerms, ReserveTerms, SiteTerms
from solvers.problem.violations import violations
from tests.plants import plant, problem_of
from tests.problems import random_problem

EVERYTHING = {"MILP": partial(programme.exactly, time_limit_s=60), "engine": Engine().solve}


def unkept(problem, plan, tolerance=1e-6):
    broken = violations(problem, plan.widened(len(problem.reserves)), tolerance).values()
    return np.isin(np.arange(len(problem.windows)), np.concatenate([[], *broken]))


@pytest.mark.parametrize("first", [0, 200])
def test_every_route_that_accepts_a_problem_matches_pyomo(first):
    answered = Counter()
    for seed in range(first, first + 200):
        problem = random_problem(np.random.default_rng(seed))
        reference = PyomoEngine().solve(problem)
        impossible = unkept(problem, reference)
        assert np.array_equal(np.flatnonzero(impossible), problem.unsolved(reference)), seed
        for name, route in (routes.routes(60) | EVERYTHING).items():
            if (plan := route(problem)) is None:
                continue
            kept = ~unkept(problem, plan, 1e-6 if name in EVERYTHING else 1e-8)
            assert not (kept & impossible).any(), (seed, name)
            if name in EVERYTHING:
                assert np.array_equal(kept, ~impossible), (seed, name)
            if kept.any():
                part, at = (
                    problem.select(np.flatnonzero(kept)),
                    kept.repeat(np.diff(problem.windows.bounds)),
                )
                found, best = (
                    objective(part, Plan(own.widened(len(problem.reserves)).flows[:, at]))
                    for own in (plan, reference)
                )
                assert found == pytest.approx(best, rel=1e-6, abs=1e-6 * problem.size), (seed, name)
                answered[name] += 1
    assert all(answered[name] >= 2 for name in routes.routes(60) | EVERYTHING), answered


def test_the_model_and_the_programme_have_the_same_rules():
    names = [{rule.__name__ for rule in own.RULES} for own in (model, programme)]
    assert names[0] - names[1] == {
        "final_energy",
        "offer_holds_for_its_block",
    }  # columns state these
    assert not names[1] - names[0]


@pytest.mark.parametrize(
    ("row", "step", "value", "rule"),
    [
        (CHARGE, 0, 1.5, "power_bounds"),
        (STORED, 1, 0.9, "energy_balance"),
        (STORED, 2, 0.4, "final_energy"),
        (STORED, 0, 2.5, "energy_bounds"),
        (DISCHARGE, 0, 0.2, "one_mode_at_a_time"),
        (DISCHARGE, 2, 0.9, "export_limit"),
        (CHARGE, 0, 0.9, "import_limit"),
        (CHARGE, 0, 0.1, "minimum_power"),
        (DISCHARGE, 2, 0.7, "ramp"),
        (RESERVES, 0, 0.2, "offer_holds_for_its_block"),
        (RESERVES, 1, 0.3, "energy_headroom"),
        (RESERVES, 1, 1.1, "reserve_limit"),
        (RESERVES, 2, 0.6, "power_headroom"),
        (STORED, 1, np.nan, "energy_balance"),
    ],
)
def test_each_broken_rule_is_named(row, step, value, rule):
    store = plant(
        duration_h=2, initial_soc=0.25, min_charge_share=0.2, discharge_ramp_up_per_min=0.01
    )
    zero, limit = np.zeros(3), np.full(3, 0.8)
    reserve = ReserveTerms(zero, np.array([0, 0, 1]), zero, zero + 9, zero, (True, False), (4, 4))
    problem = problem_of(store, zero, end=(0.5, 0.5))._replace(
        energy=EnergyTerms(zero),
        site=SiteTerms(zero, zero, -limit, limit, limit),
        reserves=(reserve,),
    )
    flows = np.zeros((RESERVES + 1, 3))
    flows[:3] = [0.5, 0, 0], [0, 0, 0.5], [1, 1, 0.5]
    assert not violations(problem, Plan(flows))
    flows[row, step] = value
    assert rule in violations(problem, Plan(flows))
