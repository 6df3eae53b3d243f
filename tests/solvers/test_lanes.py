"""The lanes against HiGHS, on programmes of no particular meaning and on small stores."""

import os
import subprocess
import sys
from hashlib import sha256
from itertools import product
from math import inf
from pathlib import Path

import numpy as np
import pytest
from llvmlite.binding import get_host_cpu_features

from solvers.errors import InfeasibleError
from solvers.kernel.lanes.factor import factorise
from solvers.kernel.lanes.solve import solve
from solvers.lp import highs
from solvers.lp.programme import Programme

ROOT = Path(__file__).parents[2]
PER_INSTANCE = "gain", "low", "high", "row_low", "row_high", "values"


def random_programme(seed, count=19, varying=False):
    """Built around a feasible point, with every kind of bound. A few instances are then spoilt."""
    rng = np.random.default_rng(seed)
    width, height, scale = rng.integers(4, 30), rng.integers(2, 25), 10.0 ** rng.integers(-2, 4)
    point = scale * rng.integers(-2, 4, (count, width))

    def around(middle, kinds):
        below, above = scale * rng.choice(kinds, (2, *middle.shape))
        return middle - below, middle + above

    lp = Programme(count)
    low, high = around(point, [0, 1, 1, 2, 3, inf])
    gain = rng.integers(-3, 4, point.shape) * 10.0 ** rng.integers(-1, 3)
    x = lp.columns((width,), low, high, gain)
    lp.add(lp.rows((width,), -9 * scale, 9 * scale), x, 1.0)
    used = rng.random((height, width)) < rng.choice([0.1, 0.2, 0.9], (height, 1), p=[0.5, 0.4, 0.1])
    matrix = used * rng.choice([-2, -1, 0.5, 1, 0.93], (count if varying else 1, height, width))
    activity = (matrix * point[:, None]).sum(axis=2)
    row_low, row_high = around(activity, [0.5, 1, 2, inf, inf])
    equal = rng.random(height) < 0.2
    row_low[:, equal] = row_high[:, equal] = activity[:, equal]
    row_low[0, 0] = row_high[0, 0] = activity[0, 0]
    spoilt = 7 * scale * (rng.random((count, 1)) < 0.15)
    lp.add(lp.rows((height,), row_low + spoilt, row_high + spoilt)[:, None], x, matrix)
    return lp.numbers(), scale


def store(prices, efficiency=0.9, ramp=inf):
    """1 MW and 2 MWh, half full at both ends. Returns the numbers, and charge and discharge."""
    count, steps = prices.shape
    lp = Programme(count)
    flows = lp.columns((2, steps), 0, 1, np.stack([-prices, prices], axis=1))
    stored = lp.columns((steps + 1,), [1, *[0] * (steps - 1), 1], [1, *[2] * (steps - 1), 1])
    balance = lp.rows((steps,), 0, 0)
    lp.add(balance, np.stack([stored[1:], stored[:-1]]), [[1], [-1]])
    lp.add(balance, flows, [[-efficiency], [1 / efficiency]])
    lp.add(lp.rows((steps,), high=1), flows, 1)
    ramps = lp.rows((2, steps - 1), -ramp, ramp)
    lp.add(ramps, flows[:, 1:], 1)
    lp.add(ramps, flows[:, :-1], -1)
    return lp.numbers(), flows


def only(numbers, instances):
    own = {name: getattr(numbers, name) for name in PER_INSTANCE}
    return numbers._replace(**{k: v[instances] for k, v in own.items() if len(v) > 1})


def optimum(numbers, instance):
    try:
        return highs.solve(numbers, instance, 10).objective
    except InfeasibleError:
        return -inf


def test_random_programmes_reach_the_optimum_of_highs_and_infeasible_ones_are_declined():
    feasible = certified = infeasible = 0
    for seed in range(40):
        numbers, scale = random_programme(seed, varying=seed % 2)
        values, optimal = solve(numbers, scale)
        best = np.array([optimum(numbers, k) for k in range(len(values))])
        earned = (numbers.gain * values).sum(axis=1)
        assert earned[optimal] == pytest.approx(best[optimal], rel=1e-8, abs=1e-7 * scale)
        assert ((numbers.low <= values) & (values <= numbers.high))[optimal].all()
        activity = np.zeros(numbers.row_low.shape)
        np.add.at(activity.T, numbers.rows, (numbers.values * values[:, numbers.columns]).T)
        excess = np.maximum(activity - numbers.row_high, numbers.row_low - activity)
        assert (excess[optimal] < 1e-10 * scale).all()
        feasible, infeasible = feasible + (best > -inf).sum(), infeasible + (best == -inf).sum()
        certified += optimal.sum()
    assert infeasible > 30
    assert certified >= 0.99 * feasible


@pytest.mark.parametrize("seed", range(6))
def test_an_answer_has_the_same_bits_alone_and_among_any_others(seed):
    numbers, scale = random_programme(seed, varying=seed % 2)
    together = solve(numbers, scale)
    assert together.optimal.any()
    for chosen in [[k] for k in range(19)] + [np.random.default_rng(seed).permutation(19)[:11]]:
        apart = solve(only(numbers, chosen), scale)
        assert (apart.optimal == together.optimal[chosen]).all()
        assert (apart.values == together.values[chosen])[apart.optimal].all()


@pytest.mark.parametrize("ramp", [inf, 0.4])
def test_branching_finds_the_best_of_all_ways_to_choose_one_of_each_pair(ramp):
    prices = np.random.default_rng(3).normal(-10, 30, (12, 6))
    numbers, flows = store(prices, ramp=ramp)
    values, optimal = solve(numbers, 1.0, never=flows)
    assert optimal.all()
    assert not values[:, flows].prod(axis=1).any()
    assert solve(numbers, 1.0).values[:, flows].prod(axis=1).any()
    for k, own in enumerate(values):
        best = -inf
        for sides in product((0, 1), repeat=6):
            high = numbers.high.copy()
            high[0, flows[sides, range(6)]] = 0
            best = max(best, optimum(numbers._replace(high=high), k))
        assert numbers.gain[k] @ own == pytest.approx(best, rel=1e-8)
        assert (solve(only(numbers, [k]), 1.0, never=flows).values == own).all()


def test_flows_are_exactly_at_their_bounds():
    numbers, flows = store(np.array([[10.0, 20, 90, 80, 50, 15]]), efficiency=1.0)
    values, optimal = solve(numbers, 1.0, effort=flows)
    assert optimal.all()
    assert values[0, flows].tolist() == [[1, 0, 0, 0, 0, 1], [0, 0, 1, 1, 0, 0]]


def test_among_equal_optima_the_store_rests():
    numbers, flows = store(np.array([[30.0] * 8, [0.0] * 8]), efficiency=1.0)
    values, optimal = solve(numbers, 1.0, effort=flows)
    assert optimal.all()
    assert not values[:, flows].any()


def test_an_unbounded_programme_and_one_with_integers_are_declined():
    for high, integer in (inf, False), (1.5, True):
        lp = Programme()
        x = lp.columns((2,), 0, high, 1.0, integer)
        lp.add(lp.rows((1,), high=1), x, [1, -1])
        assert not solve(lp.numbers(), 1.0).optimal.any()


def test_a_bound_wrongly_said_to_be_implied_is_never_broken():
    lp = Programme()
    x = lp.columns((2,), 0, [1, 5], [2.0, 1.0])
    lp.add(lp.rows((1,), high=3), x, 1)
    values, optimal = solve(lp.numbers(), 1.0, implied=np.array([[False, False], [True, False]]))
    assert not optimal[0] or values[0] == pytest.approx([1, 2])


def answers_and_registers():
    """A hash of some answers, and the widest registers in use."""
    found = [solve(*random_programme(seed)) for seed in range(6)]
    numbers, flows = store(np.random.default_rng(3).normal(-10, 30, (12, 6)), ramp=0.4)
    found.append(solve(numbers, 1.0, never=flows, effort=flows))
    code = "".join(factorise.inspect_asm().values())
    digest = sha256(b"".join(own.values[own.optimal].tobytes() for own in found)).hexdigest()
    return digest, next((name for name in ("zmm", "ymm") if name in code), "narrow")


@pytest.mark.parametrize(("cpu", "registers"), [("haswell", "ymm"), ("generic", "narrow")])
def test_other_processors_give_the_same_bits(cpu, registers, tmp_path):
    if cpu == "haswell" and not get_host_cpu_features().get("avx2"):
        pytest.skip("this processor lacks AVX2")
    target = {"NUMBA_CPU_NAME": cpu, "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(tmp_path)}
    script = "import tests.solvers.test_lanes as t; print(*t.answers_and_registers())"
    said = subprocess.check_output(
        [sys.executable, "-c", script], env=os.environ | target, cwd=ROOT, text=True
    )
    assert said.split() == [answers_and_registers()[0], registers]
