from pathlib import Path

import numpy as np
import polars as pl
import pytest

from sweep.analysis.sensitivity import effects, sensitivity
from sweep.study.design import Design, arrange
from sweep.study.factor import Axis, Factor
from tests.outcomes import grid, run_of

X, Y, Z = pl.col("x"), pl.col("y"), pl.col("z")
ISHIGAMI = X.sin() + 7 * Y.sin() ** 2 + 0.1 * Z**4 * X.sin()
FIRST_ORDER, TOTAL = [0.3139, 0.4424, 0], [0.5576, 0.4424, 0.2437]
ANGLES = ((np.arange(40) + 0.5) / 20 - 1) * np.pi


def drawn(names, listed=(), **design):
    around = {"distribution": "uniform", "min": -np.pi, "max": np.pi}
    axes = [Axis(f"storage.{name}", distribution=around) for name in names]
    axes += [Axis(f"storage.{name}", ANGLES) for name in listed]
    return arrange(axes, Design(**design), 1, Path())


def by_axis(factors, figure=ISHIGAMI, **options):
    return sensitivity(run_of(factors, annual_profit=figure, **options)).sort("axis")


@pytest.mark.parametrize(
    ("factors", "methods"),
    [
        (lambda: grid(x=ANGLES, y=ANGLES, z=ANGLES), ["grid"] * 3),
        (lambda: drawn("zxy", method="saltelli", samples=4096), ["saltelli"] * 3),
        (lambda: drawn("yz", "x", method="saltelli", samples=1024), ["grid"] + ["saltelli"] * 2),
    ],
)
def test_ishigami(factors, methods):
    table = by_axis(factors())
    assert table["method"].to_list() == methods
    assert table["first_order"].to_list() == pytest.approx(FIRST_ORDER, abs=0.01)
    assert table["total"].to_list() == pytest.approx(TOTAL, abs=0.01)


@pytest.mark.parametrize("method", ["sobol", "latin_hypercube", "random"])
def test_ishigami_from_plain_samples_has_the_first_order(method):
    table = by_axis(drawn("xyz", method=method, samples=8192))
    assert table["first_order"].to_list() == pytest.approx(FIRST_ORDER, abs=0.02)
    assert table["total"].null_count() == 3


@pytest.mark.parametrize("method", ["sobol", "saltelli"])
def test_draws_that_move_together_share_an_index(method):
    table = by_axis(drawn("xyz", method=method, samples=512, together=["x", "z"]), X + Y + Z)
    assert table["moves_with"].to_list() == ["z", None, "x"]
    assert table["first_order"].to_list() == pytest.approx([0.8, 0.2, 0.8], abs=0.02)


def test_lists_that_move_together_share_an_index():
    factors = [Factor({"storage.x": [1.0, 2.0], "storage.y": [3.0, 4.0]}), *grid(z=[0, 1])]
    table = by_axis(factors, X + Y + Z)
    assert table["moves_with"].to_list() == ["y", "x", None]
    assert table["total"].to_list() == pytest.approx([0.8, 0.8, 0.2])


def test_swings_are_between_the_means_of_levels():
    run = run_of(grid(x=[4, 1, 2], y=["b", "a"]), annual_profit=X * 10 + (Y == "a"))
    assert sensitivity(run)[:, :6].rows() == [
        ("x", "1", 10.5, "4", 40.5, 30),
        ("y", "b", pytest.approx(70 / 3), "a", pytest.approx(73 / 3), pytest.approx(1)),
    ]
    assert sensitivity(run, where="y=a")["first_order"].to_list() == pytest.approx([1, 0])


def test_many_values_are_banded():
    table = effects(run_of(grid(x=range(100)), annual_profit=X))
    assert table.rows() == [("x", f"{n} to {n + 19}", 20, n + 9.5) for n in range(0, 100, 20)]


def test_no_indices_where_the_cases_do_not_allow_them():
    factors = grid(x=[1, 2], y=[1, 2])
    partial = by_axis(factors, X + Y, keep=X + Y < 4)
    assert partial.select("swing", "first_order").rows() == [(0.5, None)] * 2
    assert by_axis(factors, X * 0 + 0.1)["first_order"].null_count() == 2
    assert by_axis(factors, pl.when(X + Y < 4).then(X))["first_order"].null_count() == 2
    assert by_axis([], [1]).is_empty()
    assert by_axis(factors, X, keep=False).is_empty()


@pytest.mark.parametrize("method", ["sobol", "latin_hypercube", "random", "saltelli"])
def test_a_weak_draw_is_told_from_an_idle_one_beside_a_strong_one(method):
    table = by_axis(drawn("xyz", method=method), (100 - Y) / (X + 7))
    assert table["has_effect"].to_list() == [True, True, False]
    assert float(table["best_level"][1].split()[0]) < -2.8
    assert table.select("swing", "best_level").row(2) == (0, None)


def test_idle_draws_are_seldom_given_an_effect():
    around = {"distribution": "uniform", "min": 1, "max": 3}
    axes = [Axis(f"storage.{name}", distribution=around) for name in "xyz"]
    factors = (arrange(axes, Design(method="random"), seed, Path()) for seed in range(40))
    assert sum(by_axis(each, Y / X)["has_effect"][2] for each in factors) <= 2


def test_the_luck_of_the_paths_is_no_effect():
    luck = np.random.default_rng(0).normal(0, 1, (2, 5, 30))
    profit = luck + np.array([0, 0.7])[:, None, None]
    table = by_axis(grid(x=[1, 2], y=range(5)), profit, paths=30)
    assert table["has_effect"].to_list() == [True, False]
