"""Where a search looks, on formulas whose best is found by trying every point."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from sweep.search import surrogate
from sweep.study.space import Space
from sweep.study.span import Span
from tests.contests import searched

SIZE = [Span("power", 10, 80, 1), Span("hours", 1, 6)]
EVERY = np.array(list(product(range(10, 81), np.linspace(1, 6, 501))))


def smooth(points):
    power, hours = points[:, 0], points[:, 1]
    investment = power * (150 + 110 * hours)
    worth = 40_000 * (1 - np.exp(-power / 40)) * (1 - np.exp(-hours / 1.5))
    return worth - 0.8 * investment, investment


def kinked(points):
    """Nothing above the connection's 27 MW is of use."""
    investment = smooth(points)[1]
    capped = smooth(np.minimum(points, [27, 6]))
    return capped[0] + 0.8 * (capped[1] - investment), investment


def budgeted(points):
    npv, investment = smooth(points)
    return npv, investment, 9000 - investment


def best_of(figures, points):
    npv, investment, *slacks = figures(points)
    npv = np.where(np.all([npv > -np.inf, *(slack >= 0 for slack in slacks)], axis=0), npv, -np.inf)
    return npv, 0.005 * investment[npv.argmax()]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("figures", [smooth, kinked, budgeted])
def test_size_and_duration_in_sixty_cases(figures, seed):
    found, (npv, tolerance) = searched(Space(SIZE), figures, 60, seed), best_of(figures, EVERY)
    assert found.scores[found.meets].max() >= npv.max() - tolerance
    assert len(np.unique(found.points, axis=0)) == len(found.points) <= 60


def test_the_near_best_region_is_the_true_one():
    npv, tolerance = best_of(smooth, EVERY)
    true, found = EVERY[npv >= npv.max() - tolerance], searched(Space(SIZE), smooth, 60).near_best()
    for end in (np.min, np.max):
        assert (np.abs(end(found, axis=0) - end(true, axis=0)) <= [1, 0.1]).all()


def test_four_settings_and_a_list_in_two_hundred_cases():
    """The second product is best, though only at settings where the first is poor."""
    peaks, heights = np.array([[0.2, 0.3, 0.7, 0.5], [0.8, 0.6, 0.2, 1.0]]), np.array([1, 1.02])

    def figures(points):
        own = points[:, 4].astype(int)
        gaps = points[:, :4] - peaks[own]
        return heights[own] - (gaps**2).sum(axis=1) - gaps.sum(axis=1) ** 2, np.ones(len(points))

    space = Space([Span(name, 0, 1) for name in "abcd"], [{"product": ["one", "two"]}])
    assert searched(space, figures, 200).scores.max() >= 1.02 - 0.005


def test_a_search_ends_when_every_point_is_tried():
    found = searched(Space([Span("power", 10, 12, 1), Span("hours", 1, 2, 1)]), smooth, 60)
    assert len(found.points) == 6


def test_values_keep_to_the_step_and_reach_both_ends():
    shares = np.linspace(0, 1, 999)
    assert set(Span("x", 0.1, 0.75, 0.2).at(shares)) == {0.1, 0.3, 0.5, 0.7, 0.75}
    wide = Span("x", 0.123456, 5000).at(shares)
    assert (wide[0], wide[-1]) == (0.123456, 5000) and (wide < 10).mean() > 0.3


def test_the_surrogates_gradient():
    rng = np.random.default_rng(0)
    points, values, logs = rng.random((12, 2)), rng.normal(size=12), np.log([0.3, 0.8, 0.01])
    squares = (points.T[:, :, None] - points.T[:, None]) ** 2
    slopes = approx_fprime(logs, lambda own: surrogate._misfit(own, squares, values)[0])
    assert surrogate._misfit(logs, squares, values)[1] == pytest.approx(slopes, rel=1e-4)
