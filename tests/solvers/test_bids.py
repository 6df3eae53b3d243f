from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

from solvers.bids.bands import price_bands
from solvers.bids.book import Book
from solvers.bids.problem import BidProblem
from solvers.bids.threshold import goal
from solvers.engine import Engine
from solvers.models.bids import bid_model
from solvers.models.solve import solve
from solvers.problem.plant import Band
from tests.big_m import big_m_model
from tests.plants import RULES, assert_physical, plant, random_end, random_plant, random_prices


def random_problem(seed, rule, ties=True, **more):
    rng = np.random.default_rng(seed)
    store, shape = random_plant(rng, rule), (rng.integers(2, 5), rng.integers(2, 6))
    prices = random_prices(rng, shape) if ties else rng.normal(20, 30, shape)
    prices += rng.choice([0, 20]) * rng.integers(-2, 3, (shape[0], 1))  # days differ in level
    weights, step_h = rng.dirichlet(np.ones(shape[0])), rng.choice([1, 0.25])
    end = random_end(rng, store)
    return BidProblem(store, prices, weights, step_h, store.initial_mwh, end, **more)


def optimum(model):
    assert solve(model) == 0
    return pyo.value(model.goal)


def assert_deliverable(problem, offers):
    """Clear the bids as submitted in each scenario, and follow the store through it."""
    store, step_h = problem.plant, problem.step_h
    book = Book.of_offers(offers, problem.prices, store, max(problem.segments, 1))
    assert book.buy_mw.sum() == pytest.approx(offers.buy_mw.sum(), abs=1e-6)
    assert book.sell_mw.sum() == pytest.approx(offers.sell_mw.sum(), abs=1e-6)
    for prices in problem.prices:
        bought, sold = book.clear(prices)
        levels = [problem.start_mwh]
        for move in bought * store.charge_efficiency - sold / store.discharge_efficiency:
            levels.append((levels[-1] + step_h * move) / (1 + step_h * store.self_discharge_per_h))
        assert_physical(store, (bought, sold, levels[1:]), step_h)
        assert problem.end.low_mwh - 1e-5 <= levels[-1] <= problem.end.high_mwh + 1e-5


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("seed", range(24))
def test_the_optimum_is_pyomos(rule, seed):
    risk = [0, 0, 0.5, 1][seed % 4]
    problem = random_problem(seed, rule, segments=seed % 3, cvar_weight=risk, cvar_tail=0.3)
    offers = Engine().offers(problem)
    assert offers.gap == 0
    assert_deliverable(problem, offers)
    assert goal(problem, offers) == pytest.approx(optimum(bid_model(problem)), abs=1e-6)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("seed", range(100, 112))
def test_the_threshold_model_equals_the_papers_big_m(rule, seed):
    problem = random_problem(seed, rule, ties=False)
    best = optimum(big_m_model(problem))
    assert goal(problem, Engine().offers(problem)) == pytest.approx(best, abs=1e-6)


def two_hours(prices, **more):
    prices = np.array(prices, dtype=float)
    weights = np.full(len(prices), 1 / len(prices))
    return BidProblem(plant(), prices, weights, 1.0, 0.0, Band(0.0, 0.0), **more)


def test_prices_are_submitted_midway_to_the_next_scenario():
    problem = two_hours([[-10, 50], [40, 20]])
    book = Book.of_offers(Engine().offers(problem), problem.prices, problem.plant, 1)
    columns = book.columns()
    assert (columns["buy_mw"][0], columns["buy_price"][0]) == (1, 15)
    assert (columns["sell_mw"][1], columns["sell_price"][1]) == (1, 35)


def test_a_bid_that_every_scenario_accepts_has_no_limit():
    problem = two_hours([[10, 50], [20, 60]])
    book = Book.of_offers(Engine().offers(problem), problem.prices, problem.plant, 1)
    assert np.array_equal(book.clear(np.array([9999.0, -9999.0])), [[1, 0], [0, 1]])


def test_equal_prices_clear_alike():
    # Buying only in the first scenario would pay, but nothing in that hour tells the two apart.
    problem = two_hours([[30, 50], [30, 0]])
    assert goal(problem, Engine().offers(problem)) == pytest.approx(0)


def test_caution_gives_up_a_trade_that_can_lose():
    bold = two_hours([[30, 90], [30, 10]], segments=0)
    cautious = replace(bold, cvar_weight=0.6, cvar_tail=0.5)  # 0.4 × 20 + 0.6 × −20 < 0
    assert Engine().offers(bold).buy_mw.sum() == 1
    assert Engine().offers(cautious).buy_mw.sum() == 0


def test_thresholds_between_a_day_and_a_dearer_one_are_dropped():
    prices = np.array([[1.0, 4.0], [2.0, 3.0], [5.0, 6.0]])
    assert not price_bands(prices, True).any()
    assert price_bands(prices[:2], True).tolist() == [[0, 1], [1, 0]]
    assert price_bands(prices, False).tolist() == [[0, 1], [1, 0], [2, 2]]


def test_a_solve_that_runs_out_of_time_says_so_and_stays_feasible():
    prices = np.random.default_rng(0).normal(30, 30, (15, 24))
    store = plant(duration_h=2, round_trip_efficiency=0.8)
    problem = BidProblem(store, prices, np.full(15, 1 / 15), 1.0, 0.0, Band(0.0, 2.0))
    offers = Engine(time_limit_s=1e-6).offers(problem)
    assert offers.gap > 0
    assert_deliverable(problem, offers)
