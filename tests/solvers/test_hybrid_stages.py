"""The hybrid strategy's fast path against its Pyomo model."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

from solvers.hybrid.beliefs import Beliefs
from solvers.hybrid.kernel import solve_stage
from solvers.hybrid.model import stage_model
from solvers.hybrid.stage import Stage, Terms
from solvers.hybrid.trading import Trader
from solvers.models.solve import solve
from solvers.problem.plant import Band
from tests import hybrids
from tests.hybrids import hybrid_market, hybrid_view, objective, one_window, operate, stages_of
from tests.plants import RULES, assert_physical, plant, random_end, random_plant, random_prices


def random_stage(rng, rule):
    store, steps = random_plant(rng, rule), int(rng.integers(1, 10))
    size = store.charge_mw
    store = replace(store, discharge_mw=store.discharge_mw * rng.choice([1, 1, 0.4, 2, 0]))

    def amounts(most):
        return rng.choice([0, most / 2, most, rng.uniform(0, most)], steps) * (rng.random() < 0.8)

    price, spare_cost = random_prices(rng, steps), amounts(5)
    terms = Terms(
        output_mw=amounts(3 * size),
        position_mw=amounts(3 * size) - amounts(size),
        surplus_price=price - amounts(10),
        shortfall_price=price + amounts(10),
        up_offer_mw=amounts(size),
        up_offer_gain=random_prices(rng, steps),
        down_offer_mw=amounts(size),
        down_offer_gain=random_prices(rng, steps),
        spare_cost=spare_cost,
        free_curtailment_mw=amounts(size),
        curtailment_cost=amounts(50),
        free_discharge_mw=amounts(size),
        discharge_cost=amounts(5),
    )
    if rng.random() < 0.5:  # as in real time, where an offer is always worth more than spare energy
        terms = terms._replace(
            up_spare_mw=amounts(size),
            down_spare_mw=amounts(size),
            up_offer_gain=abs(terms.up_offer_gain),
            down_offer_gain=abs(terms.down_offer_gain),
        )
    return Stage(
        store,
        rng.choice([np.inf, size, 0.6 * size, 2 * size]),
        rng.choice([1, 0.25]),
        terms.table(),
        np.array([0, steps]),
        np.array([store.initial_mwh]),
        np.array([random_end(rng, store)]),
    )


def assert_optimal(stage):
    plan, terms, model = solve_stage(stage), Terms(*stage.terms.T), stage_model(stage, 0)
    assert solve(model) == 0
    assert objective(stage, plan) == pytest.approx(pyo.value(model.profit), rel=1e-8, abs=1e-5)

    store, slack = replace(stage.plant, initial_mwh=stage.start_mwh[0]), 1e-7
    if not store.discharge_mw:  # it has no time to share, and no rating to divide by
        store = replace(store, simultaneous="never")
    assert_physical(store, (plan.charge_mw, plan.discharge_mw, plan.stored_mwh), stage.step_h)
    assert stage.end_mwh[0, 0] <= plan.stored_mwh[-1] <= stage.end_mwh[0, 1]
    assert not np.minimum(plan.up_mw, plan.down_mw).any()
    for flow, most in (
        (plan.up_mw, np.minimum(plan.discharge_mw, terms.up_offer_mw + terms.up_spare_mw)),
        (plan.down_mw, np.minimum(plan.charge_mw, terms.down_offer_mw + terms.down_spare_mw)),
        (plan.curtailed_mw, terms.output_mw),
        (abs(plan.export_mw(terms.output_mw)), stage.grid_limit_mw),
    ):
        assert (flow <= most + slack).all()


@pytest.mark.parametrize("rule", RULES)
def test_any_terms_reach_the_models_optimum(rule):
    for seed in range(50):
        assert_optimal(random_stage(np.random.default_rng(seed), rule))


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("share", [0, 0.15])
def test_each_stage_reaches_the_models_optimum(rule, share):
    site = replace(hybrids.SITE, grid_limit_mw=22)
    rules = replace(hybrids.RULES, balancing_share=share, needs_day_ahead_bid=True)
    view = hybrid_view(hybrid_market())
    store = plant(
        power_mw=6, duration_h=2, round_trip_efficiency=0.8, wear_cost_per_mwh=1, simultaneous=rule
    )
    trader = Trader(store, site, rules, Beliefs(view), solve_stage)
    rng = np.random.default_rng(0)
    for stages in stages_of(trader, view.windows("day_ahead", 1), Band(0, 0)).values():
        for index in rng.choice(len(stages), 3, replace=False):
            assert_optimal(one_window(stages[index], rng.integers(len(stages[index].start_mwh))))


def test_the_pyomo_engine_gives_the_same_results():
    store = plant(power_mw=6, duration_h=2, round_trip_efficiency=0.8)
    view = hybrid_view(hybrid_market(days=6), rules=replace(hybrids.RULES, balancing_share=0.15))
    fast, modelled = (operate(store, view, engine=name).totals for name in ("fast", "pyomo"))
    assert fast["balancing_up_mwh"] > 1
    assert modelled == pytest.approx(fast, abs=1e-3)
