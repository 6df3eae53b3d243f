"""Every solver keeps to its time limit, and says how far short of optimal it may have stopped."""

import shutil
import time
from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo
import pytest

from solvers.errors import InfeasibleError
from solvers.lp import highs
from solvers.lp.programme import Programme
from solvers.models import solve as solving
from solvers.models.solve import solve

SOLVERS = [
    pytest.param(name, marks=pytest.mark.skipif(not shutil.which(program), reason=f"needs {name}"))
    for name, program in [("highs", "sh"), ("cbc", "cbc"), ("glpk", "glpsol")]
]
WEIGHTS = np.random.default_rng(0).integers(1, 1000, (30, 250))
WORTH = WEIGHTS.mean(axis=0).round() + np.random.default_rng(1).integers(0, 500, 250)
ROOM = WEIGHTS.sum(axis=1) // 4
"""A knapsack with thirty limits, which takes hours to prove optimal."""


def knapsack(worth, weights, room, domain=pyo.Binary):
    model = pyo.ConcreteModel()
    model.take = pyo.Var(range(len(worth)), domain=domain)

    def total(values):
        return sum(float(value) * model.take[item] for item, value in enumerate(values))

    model.fits = pyo.Constraint(range(len(room)), rule=lambda _, k: total(weights[k]) <= room[k])
    model.worth = pyo.Objective(expr=total(worth), sense=pyo.maximize)
    return model


def hard_numbers(integer):
    programme = Programme()
    take = programme.columns(WORTH.shape, high=1, gain=WORTH, integer=integer)
    programme.add(programme.rows(ROOM.shape, high=ROOM)[:, None], take, WEIGHTS)
    return programme.numbers()


def test_earlier_solves_neither_lengthen_nor_shorten_the_limit():
    milp, lp = hard_numbers(True), hard_numbers(False)
    started = time.process_time()
    for _ in range(6):
        assert highs.solve(milp, 0, 0.3).gap > 0
    assert time.process_time() - started < 6, "a limit that doubled would take 19 s"
    assert highs.solve(lp, 0, 0.3).gap == 0


@pytest.mark.parametrize("name", SOLVERS)
def test_an_optimum_worked_on_paper_has_no_gap(name):
    # The last two items fill the sack, and beat the first two by 0.001%.
    model = knapsack([60_000, 40_000, 50_000, 50_001], [[6, 4, 5, 5]], [10.5])
    assert solve(model, name, 2.5) == 0
    assert pyo.value(model.worth) == pytest.approx(100_001, abs=1e-4)


@pytest.mark.parametrize("domain", [pyo.Binary, pyo.UnitInterval], ids=str)
@pytest.mark.parametrize("name", SOLVERS)
def test_an_infeasible_model_is_called_so(name, domain):
    with pytest.raises(InfeasibleError):
        solve(knapsack([1, 1], [[1, 1], [-1, -1]], [0.5, -1.5], domain), name)


@pytest.mark.parametrize("name", SOLVERS)
def test_a_solve_that_stops_short_has_a_true_gap(name):
    model = knapsack(WORTH, WEIGHTS, ROOM)
    gap = solve(model, name, 1.5)
    taken = np.array([variable.value for variable in model.take.values()])
    assert np.allclose(taken, taken.round(), atol=1e-5) and (WEIGHTS @ taken <= ROOM + 0.01).all()
    relaxed = highs.solve(hard_numbers(False), 0, 60).objective
    assert 1e-4 < gap <= 1 - WORTH @ taken / relaxed + 1e-6


@pytest.mark.parametrize(
    ("bounds", "domain", "gap"),
    [
        ((99.0, 100.0), pyo.Binary, 0.01),
        ((100.0, 100.0), pyo.Binary, 0),
        ((-np.inf, np.inf), pyo.Binary, 1e-4),
        ((-np.inf, np.inf), pyo.UnitInterval, 0),
    ],
)
def test_another_solvers_optimal_keeps_its_tolerance(monkeypatch, bounds, domain, gap):
    def loosely(model, **_):
        result = pyo.SolverFactory("highs").solve(model, load_solutions=False)
        result.problem.lower_bound, result.problem.upper_bound = bounds
        return result

    monkeypatch.setattr(solving, "find_solver", lambda _: SimpleNamespace(solve=loosely))
    assert solve(knapsack([99], [[1]], [1], domain), "another") == pytest.approx(gap)
