import numpy as np
import pyomo.environ as pyo
import pytest

from solvers.engine import Engine
from solvers.kernel.bands import price_bands
from solvers.markets.book import Book
from solvers.models.bids import bid_model
from solvers.models.solve import solve
from solvers.problem.bids import Bidding, outcomes
from solvers.problem.objective import objective
from solvers.problem.plan import RESERVES, STORED, Plan
from solvers.problem.terms import Budgets, EnergyTerms, ReserveTerms, SiteTerms
from solvers.problem.violations import violations
from tests.big_m import big_m_model
from tests.plants import RULES, bid_problem, plant, random_end, random_plant, random_prices


def random_problem(seed, rule, ties=True, store=None):
    rng = np.random.default_rng(seed)
    store, shape = store or random_plant(rng, rule), (rng.integers(2, 5), rng.integers(2, 6))
    prices = random_prices(rng, shape) if ties else rng.normal(20, 30, shape)
    prices += rng.choice([0, 20]) * rng.integers(-2, 3, (shape[0], 1))  # days differ in level
    weights, step_h = rng.dirichlet(np.ones(shape[0])), rng.choice([1, 0.25])
    return bid_problem(store, prices, weights, step_h, random_end(rng, store))


def optimum(model):
    assert solve(model) == 0
    return pyo.value(model.goal)


def book_of(problem, bidding=Bidding(), engine=Engine()):  # noqa: B008
    plan, rows = engine.bids(problem, bidding), RESERVES + len(problem.reserves)
    book = Book.of_bids(plan.flows[rows:], outcomes(problem)[0], problem.plant, max(bidding[0], 1))
    assert book.buy_mw.sum() + book.sell_mw.sum() == pytest.approx(
        plan.flows[rows:].sum(), abs=1e-6
    )
    return book, Plan(plan.flows[:rows], plan.gap)


def goal(problem, bidding=Bidding(), engine=Engine()):  # noqa: B008
    """Clear the bids as submitted in each scenario, and follow the store through it."""
    (book, expected), (scenarios, weights), profits = (
        book_of(problem, bidding, engine),
        outcomes(problem),
        [],
    )
    for prices in scenarios:
        plan, level = Plan(expected.flows.copy()), problem.start[STORED, 0]
        plan.flows[:2] = book.clear(prices)
        for t, move in enumerate(np.subtract(*problem.moved_mwh(plan))):
            plan.stored_mwh[t] = level = (level + move) / problem.plant.leak(problem.step_h)
        assert not violations(problem, plan)
        profits += [*objective(problem._replace(energy=EnergyTerms(prices)), plan)]
    order, (_, weight, tail) = np.argsort(profits), bidding
    in_tail = np.diff(np.minimum(np.cumsum(weights[order]), tail), prepend=0)
    return (1 - weight) * weights @ profits + weight * in_tail @ np.sort(
        profits
    ) / tail, expected.gap


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("seed", range(24))
def test_the_optimum_is_pyomos(rule, seed):
    problem, bidding = random_problem(seed, rule), Bidding(seed % 3, [0, 0, 0.5, 1][seed % 4], 0.3)
    best = optimum(bid_model(problem, bidding))
    assert goal(problem, bidding) == pytest.approx((best, 0), abs=1e-6)


@pytest.mark.parametrize("seed", range(30))
def test_with_reserves_a_grid_a_cap_and_ramps_the_optimum_is_pyomos(seed):
    rng, rule = np.random.default_rng(seed), RULES[seed % 3]
    ramps = {"ramp_per_min": 0.01} if seed % 2 else {}
    store = plant(
        duration_h=2, round_trip_efficiency=0.8, initial_soc=0.5, simultaneous=rule, **ramps
    )
    problem = random_problem(seed, rule, store=store)
    zero, each = np.zeros(steps := problem.steps), np.zeros(1, int)
    reserves = tuple(
        ReserveTerms(
            rng.uniform(-2, 9, steps),
            np.arange(steps) // 2,
            zero,
            zero + 1,
            zero + called,
            faces,
            (1, 0.5),
        )
        for faces, called in (((True, False), 0.1), ((True, True), 0.0))
    )
    problem = problem._replace(
        reserves=reserves[: rng.integers(3)],
        site=SiteTerms(zero, zero, zero - 0.7, zero + 0.8, zero + 0.8, 1.0, 2.0),
        budgets=Budgets(each, each, each + steps, np.array([0.5])),
    )
    bidding = Bidding(seed % 4, rng.choice([0, 0.5]), 0.3)
    best = optimum(bid_model(problem, bidding))
    assert goal(problem, bidding) == pytest.approx((best, 0), abs=1e-6)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("seed", range(100, 112))
def test_the_threshold_model_equals_the_papers_big_m(rule, seed):
    problem = random_problem(seed, rule, ties=False)
    assert goal(problem)[0] == pytest.approx(optimum(big_m_model(problem)), abs=1e-6)


def two_hours(prices):
    return bid_problem(
        plant(), np.array(prices, dtype=float), np.full(len(prices), 1 / len(prices))
    )


def test_prices_are_submitted_midway_to_the_next_scenario():
    columns = book_of(two_hours([[-10, 50], [40, 20]]))[0].columns()
    assert (columns["buy_mw"][0], columns["buy_price"][0]) == (1, 15)
    assert (columns["sell_mw"][1], columns["sell_price"][1]) == (1, 35)


def test_a_bid_that_every_scenario_accepts_has_no_limit():
    book, _ = book_of(two_hours([[10, 50], [20, 60]]))
    assert np.array_equal(book.clear(np.array([9999.0, -9999.0])), [[1, 0], [0, 1]])


def test_equal_prices_clear_alike():
    # Buying only in the first scenario would pay, but nothing in that hour tells the two apart.
    assert goal(two_hours([[30, 50], [30, 0]]))[0] == pytest.approx(0)


def test_caution_gives_up_a_trade_that_can_lose():
    problem = two_hours([[30, 90], [30, 10]])
    assert book_of(problem, Bidding(0))[0].buy_mw.sum() == 1
    assert book_of(problem, Bidding(0, 0.6, 0.5))[0].buy_mw.sum() == 0  # 0.4 × 20 + 0.6 × −20 < 0


def test_thresholds_between_a_day_and_a_dearer_one_are_dropped():
    def bands(prices, same_end):
        band = np.zeros(prices.shape, int)
        price_bands(prices, np.array([0, 2]), np.array([same_end]), band)
        return band.tolist()

    prices = np.array([[1.0, 4.0], [2.0, 3.0], [5.0, 6.0]])
    assert not np.any(bands(prices, True))
    assert bands(prices[:2], True) == [[0, 1], [1, 0]]
    assert bands(prices, False) == [[0, 1], [1, 0], [2, 2]]


def test_a_solve_that_runs_out_of_time_says_so_and_stays_feasible():
    prices = np.random.default_rng(0).normal(30, 30, (15, 24))
    store = plant(duration_h=2, round_trip_efficiency=0.8)
    problem = bid_problem(store, prices, np.full(15, 1 / 15), end=(0.0, 2.0))
    assert goal(problem, engine=Engine(time_limit_s=1e-6))[1] > 0
