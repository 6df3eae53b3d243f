"""Price-making plants against the MIQP solved by SCIP, the Pyomo model and cases on paper."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyscipopt
import pytest

from solvers.errors import SettingsError
from solvers.markets.impact import Curves, Impact
from solvers.storage import Storage
from sweep.examples.price_impact import VOLUMES_MW, made_up_shifts
from tests.operating import ENGINES, assert_keeps_limits, day, operate, random_limits
from tests.plants import RULES, random_prices

HYDRO = {"power_mw": 500, "duration_h": 4, "round_trip_efficiency": 0.75}
MAKERS = ["lower", "centred", "upper", "exact"]


def impact(method, shifts, height=1.0):
    curves = Curves(VOLUMES_MW, shifts)
    return Impact(method=method, step_height_per_mwh=height, actual=curves, foreseen=curves)


def global_optimum(storage, prices, shifts):
    """The non-convex MIQP, from an empty store to a free end: a volume on one segment a step."""
    plant, step_h = Storage(**storage).plant(), 24 / len(prices)
    model, stored, profit = pyscipopt.Model(), 0, 0
    model.hideOutput()
    model.setParam("limits/gap", 1e-6)
    for price, shift in zip(prices, shifts, strict=True):
        choices = []
        for (low, high), (at_low, at_high) in zip(
            pairwise(VOLUMES_MW), pairwise(price + shift), strict=True
        ):
            chosen, earned = model.addVar(vtype="B"), model.addVar(lb=None)
            volume = model.addVar(lb=-plant.charge_mw, ub=plant.discharge_mw)
            model.addCons(volume >= low * chosen)
            model.addCons(volume <= high * chosen)
            slope = (at_high - at_low) / (high - low)
            model.addCons(earned <= volume * (at_low + slope * (volume - low)))
            per_mw = 1 / plant.discharge_efficiency if high > 0 else plant.charge_efficiency
            stored, profit = stored - step_h * per_mw * volume, profit + step_h * earned
            choices.append(chosen)
        model.addCons(sum(choices) == 1)
        model.addCons(stored >= 0)
        model.addCons(stored <= plant.max_mwh)
    model.setObjective(profit, "maximize")
    model.optimize()
    return model.getObjVal()


@pytest.mark.parametrize("engine", ENGINES)
def test_a_plain_slope_on_paper(engine):
    # Trading q earns (100 − q/2)·q − (20 + q/2)·q, which is highest at 40. The taker trades 60.
    storage = {"power_mw": 60, "duration_h": 12}

    def run(method):
        slope = Impact(method=method, slope_per_mw=0.5, step_height_per_mwh=10)
        totals, steps = operate([20, 100], storage, engine, impact=slope)
        return totals["profit"] / 12, totals["expected_profit"] / 12, steps["resulting_price"]

    profit, expected, prices = run("taker")
    assert (profit, expected, *prices) == pytest.approx((1200, 4800, 50, 70))
    profit, expected, prices = run("exact")
    assert (profit, expected) == pytest.approx((1600, 1600), rel=1e-6)
    assert prices == pytest.approx([40, 80], abs=0.03)
    # Steps are 20 MW wide. Their ends at 40 MW have spreads of 40, 50 and 60.
    assert run("lower")[:2] == pytest.approx((1600, 40 * 40))
    assert run("centred")[:2] == pytest.approx((1600, 40 * 50))
    assert run("upper")[1] == pytest.approx(40 * 60)


@pytest.mark.parametrize("seed", range(8))
def test_exact_is_the_global_optimum_of_the_miqp(seed):
    rng = np.random.default_rng(seed)
    storage = {**HYDRO, "power_mw": rng.choice([500, 300]), "duration_h": rng.choice([4, 7])}
    prices, shifts = rng.normal(30, 30, 8), made_up_shifts(8, 0.04, seed)
    totals, _ = operate(prices, storage, impact=impact("exact", shifts), final_soc="free")
    assert totals["profit"] == pytest.approx(global_optimum(storage, prices, shifts), rel=1e-5)
    assert totals["gap"] == 0


@pytest.mark.parametrize("seed", range(10))
def test_the_bounds_enclose_the_optimum_and_tighten(seed):
    rng = np.random.default_rng(seed)
    prices, shifts = rng.normal(45, 20, 24), made_up_shifts(24, 0.02, seed)

    def run(method, height=1.0):
        return operate(prices, HYDRO, impact=impact(method, shifts, height), final_soc="free")[0]

    exact, taker, widths = run("exact")["profit"], run("taker")["profit"], []
    for height in (5, 1, 0.1):
        lower, centred, upper = (run(method, height) for method in MAKERS[:3])
        assert lower["expected_profit"] <= centred["expected_profit"] <= upper["expected_profit"]
        assert lower["expected_profit"] <= lower["profit"] + 1e-3
        for approximation in (lower, centred, upper):
            assert taker <= approximation["profit"] <= exact * (1 + 1e-6)
        assert exact <= upper["expected_profit"]
        widths.append(upper["expected_profit"] - lower["expected_profit"])
    assert widths[0] > widths[1] > 5 * widths[2]


@pytest.mark.parametrize("method", MAKERS)
@pytest.mark.parametrize("power_mw", [5, 500])
def test_over_rolling_days_the_maker_realises_no_less_than_the_taker(method, power_mw):
    prices, shifts = np.random.default_rng(1).normal(45, 12, 120), made_up_shifts(120, 0.02)
    storage, rolling = {**HYDRO, "power_mw": power_mw}, {"days": 5, "horizon_days": 2}
    maker, taker = (
        operate(prices, storage, impact=impact(name, shifts, 5), **rolling)[0]
        for name in (method, "taker")
    )
    assert maker["profit"] >= taker["profit"]


@pytest.mark.parametrize("method", ["taker", *MAKERS])
def test_flat_curves_give_the_price_takers_result(method):
    prices = random_prices(np.random.default_rng(3), 72)
    plain, steps = operate(prices, HYDRO, days=3, horizon_days=2)
    flat, own = operate(
        prices, HYDRO, days=3, horizon_days=2, impact=impact(method, np.zeros((72, 7)))
    )
    assert (flat["profit"], flat["expected_profit"]) == pytest.approx((plain["profit"],) * 2)
    assert own["stored_mwh"] == pytest.approx(steps["stored_mwh"])
    assert (own["resulting_price"] == prices).all()


@pytest.mark.parametrize("seed", range(24))
def test_every_limit_with_impact_agrees_with_the_pyomo_model(seed):
    rng = np.random.default_rng(seed)
    storage = random_limits(rng, [*RULES, "never", "never"][seed % 5])
    series = {"day_ahead": random_prices(rng, 4)}
    if seed % 3 == 0:
        series["load"] = storage["power_mw"] * rng.uniform(0.2, 1, 4)
    chosen = impact(MAKERS[seed % 4], made_up_shifts(4, 0.03, seed), height=3)
    (fast, steps), (model, _) = (
        operate(series, storage, engine, impact=chosen, final_soc="free") for engine in ENGINES
    )
    assert fast["expected_profit"] == pytest.approx(model["expected_profit"], rel=3e-6, abs=1e-5)
    assert_keeps_limits(storage, steps)


def test_without_foresight_only_the_foreseen_curves_shape_the_schedule():
    series = {"day_ahead": np.random.default_rng(5).normal(45, 20, 24)}
    one = impact("exact", made_up_shifts(24, 0.03, 1))
    other = replace(one, actual=Curves(VOLUMES_MW, made_up_shifts(24, 0.03, 2)))
    (first, steps), (second, own) = (
        operate(series, HYDRO, foreseen=series, impact=chosen) for chosen in (one, other)
    )
    assert (steps["stored_mwh"] == own["stored_mwh"]).all()
    assert first["profit"] != second["profit"]


@pytest.mark.parametrize(
    ("series", "storage", "height", "message"),
    [
        ({}, {"charge_power_mw": 501}, 1, "can buy 501 MW, but .* stop at 500 MW"),
        ({}, {"discharge_power_mw": 600}, 1, "can sell 600 MW"),
        ({}, {}, 1e-6, "step_height_per_mwh"),
    ],
)
def test_what_cannot_be_solved_is_refused(series, storage, height, message):
    chosen = impact("lower", made_up_shifts(24, 0.02), height)
    with pytest.raises(SettingsError, match=message):
        operate({"day_ahead": day(rest=1), **series}, {**HYDRO, **storage}, impact=chosen)


@pytest.mark.parametrize("method", ["taker", *MAKERS])
@pytest.mark.parametrize(
    "nothing",
    [{"power_mw": 0}, {"duration_h": 0}, {"charge_power_mw": 0}, {"discharge_power_mw": 0}],
)
@pytest.mark.parametrize("further", [{}, {"min_charge_share": 0.5}, {"simultaneous": "allowed"}])
def test_a_plant_that_cannot_cycle_earns_nothing(method, nothing, further):
    slope = Impact(method=method, slope_per_mw=0.01)
    totals, _ = operate([20, 100, 30], {**HYDRO, **nothing, **further}, impact=slope)
    assert (totals["profit"], totals["expected_profit"], totals["gap"]) == pytest.approx((0, 0, 0))
