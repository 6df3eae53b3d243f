"""Regulation capacity and a load, on paper and against the Pyomo model."""

import numpy as np
import pytest

from solvers.storage import Storage
from tests.operating import ENGINES, assert_keeps_limits, day, operate, random_limits
from tests.plants import RULES, random_prices

on_both_engines = pytest.mark.parametrize("engine", ENGINES)


def random_market(rng, steps):
    return {
        "day_ahead": random_prices(rng, steps),
        "regulation_up": rng.uniform(-2, 15, steps),
        "regulation_down": rng.uniform(-2, 15, steps),
    }


@on_both_engines
def test_power_and_energy_both_limit_capacity(engine):
    # Half full and at rest: 1 MW each way in the large store; in the small one, what 0.4 MWh give.
    series = {
        "day_ahead": day(rest=0),
        "regulation_up": day(rest=3),
        "regulation_down": day(rest=3),
    }
    storage = {"initial_soc": 0.5, "round_trip_efficiency": 0.64, "wear_cost_per_mwh": 1000}
    large, _ = operate(series, {**storage, "energy_mwh": 10}, engine)
    small, _ = operate(series, {**storage, "energy_mwh": 0.8}, engine)
    assert (large["profit_regulation_up"], large["profit_regulation_down"]) == pytest.approx(
        (72, 72)
    )
    assert small["profit_regulation_up"] == pytest.approx(72 * 0.4 * 0.8)
    assert small["profit_regulation_down"] == pytest.approx(72 * 0.4 / 0.8)


@on_both_engines
def test_charging_frees_upward_capacity(engine):
    series = {"day_ahead": day(rest=20), "regulation_up": day(10, rest=0)}
    totals, steps = operate(series, {"energy_mwh": 4, "initial_soc": 0.5}, engine)
    assert (steps["charge_mw"][0], steps["regulation_up_mw"][0]) == pytest.approx((1, 2))
    assert totals["profit"] == pytest.approx(20)
    assert "profit_regulation_down" not in totals


@on_both_engines
def test_an_hourly_offer_holds_through_its_quarter_hours(engine):
    # Selling in one quarter earns 15 and would cost the whole hour's 20, not a quarter of it.
    series = {"day_ahead": [60, *[0] * 95], "regulation_up": day(20, rest=0)}
    storage = {"energy_mwh": 4, "initial_soc": 1, "charge_power_mw": 0}
    totals, steps = operate(series, storage, engine, final_soc="free")
    assert totals["profit"] == pytest.approx(20)
    assert steps["regulation_up_mw"][:5] == pytest.approx([1, 1, 1, 1, 0])


def test_capacity_is_offered_on_the_forecast_and_paid_the_actual_price():
    actual = {"day_ahead": day(rest=0), "regulation_up": day(2, 50, rest=0)}
    foreseen = {"day_ahead": day(rest=0), "regulation_up": day(9, rest=0)}
    totals, _ = operate(actual, {"initial_soc": 1}, foreseen=foreseen)
    assert totals["profit"] == pytest.approx(2)


@on_both_engines
def test_discharge_stops_at_the_load(engine):
    series = {"day_ahead": day(10, 100, 90, rest=10), "load": day(1, 0.6, -3, rest=1)}
    totals, steps = operate(series, {}, engine)
    assert totals["profit"] == pytest.approx(0.6 * 90)
    assert steps["net_load_mw"][1:3] == pytest.approx([0, -3])
    assert totals["bill_without_storage"] == pytest.approx(10 + 60 - 270 + 210)
    assert totals["bill_with_storage"] == pytest.approx(10 - 54)


def test_the_lowest_load_within_a_step_counts():
    series = {"day_ahead": day(0, 100, rest=0), "load": [1, 1, 0.8, 0.2, *[1] * 44]}
    totals, steps = operate(series, {})
    assert totals["profit"] == pytest.approx(20)
    assert steps["net_load_mw"][2:4] == pytest.approx([0.6, 0])


def test_a_load_below_its_forecast_keeps_energy_in_the_store():
    prices = day(10, 100, 20, 90, rest=50)
    actual = {"day_ahead": prices, "load": day(1, 0.25, rest=1)}
    foreseen = {"day_ahead": prices, "load": day(rest=1)}
    totals, steps = operate(actual, {}, foreseen=foreseen)
    assert (steps["discharge_mw"] - steps["charge_mw"])[:4] == pytest.approx([-1, 0.25, -0.25, 1])
    assert (totals["profit"], totals["withheld_mwh"]) == pytest.approx((-10 + 25 - 5 + 90, 0.75))


@pytest.mark.parametrize("seed", range(24))
def test_every_limit_with_regulation_agrees_with_the_pyomo_model(seed):
    rng = np.random.default_rng(seed)
    storage, series = random_limits(rng, RULES[seed % 3]), random_market(rng, 24)
    if seed % 2:
        series["load"] = storage["power_mw"] * rng.uniform(-0.2, 1.2, 24)
    strategy = {"final_soc": "free", "regulation_headroom": rng.choice(["standard", "strict"])}
    (fast, steps), (model, _) = (operate(series, storage, e, **strategy) for e in ENGINES)
    assert fast["profit"] == pytest.approx(model["profit"], rel=1e-6)
    assert_keeps_limits(storage, steps)


@pytest.mark.parametrize("seed", range(12))
def test_a_strict_offer_can_be_called_whatever_the_load_turns_out_to_be(seed):
    rng = np.random.default_rng(seed)
    storage = random_limits(rng, RULES[seed % 3])
    storage = {key: value for key, value in storage.items() if "ramp" not in key}
    storage = {key: value for key, value in storage.items() if not key.endswith("_share")}
    actual, foreseen = (
        {**random_market(rng, 72), "load": storage["power_mw"] * rng.uniform(0, 1.2, 72)}
        for _ in range(2)
    )
    _, steps = operate(actual, storage, days=3, foreseen=foreseen, regulation_headroom="strict")
    assert_keeps_limits(storage, steps, days=3)

    given = Storage(**storage)
    plant, slack = given.plant(), 1e-6 * given.power_mw
    before = np.concatenate([[plant.initial_mwh], steps["stored_mwh"][:-1]])
    net = steps["discharge_mw"] - steps["charge_mw"]
    up, down = steps["regulation_up_mw"], steps["regulation_down_mw"]

    def level_after(called):
        """With all the inflow spilled."""
        per_mw = np.where(called > 0, 1 / plant.discharge_efficiency, plant.charge_efficiency)
        drawn = called * per_mw + given.outflow_mw
        return (before - drawn) / (1 + given.self_discharge_per_h)

    assert up.any() and down.any()
    assert (net + up <= np.minimum(plant.discharge_mw, actual["load"]) + slack).all()
    assert (net - down >= -plant.charge_mw - slack).all()
    assert (level_after(net + up) + given.inflow_mw >= plant.min_mwh - slack).all()
    assert (level_after(net - down)[down > 0] <= plant.max_mwh + slack).all()


@pytest.mark.parametrize("nothing", [{"power_mw": 0}, {"duration_h": 0}])
@pytest.mark.parametrize("rule", RULES)
def test_a_plant_of_no_size_offers_nothing(nothing, rule):
    series = {
        name: [5, 9, 7] * 8 for name in ("day_ahead", "regulation_up", "regulation_down", "load")
    }
    totals, _ = operate(series, {**nothing, "simultaneous": rule, "max_cycles_per_day": 1})
    assert totals["profit"] == pytest.approx(0)


def test_energy_that_the_load_cannot_take_waits_for_a_later_day():
    prices = day(10, 100, rest=50) * 3
    actual = {"day_ahead": prices, "load": [*[0] * 48, *[1] * 24]}
    foreseen = {"day_ahead": prices, "load": [*[1] * 24, *[0] * 24, *[1] * 24]}
    _, steps = operate(actual, {"wear_cost_per_mwh": 1}, days=3, foreseen=foreseen)
    assert steps["stored_mwh"][23::24] == pytest.approx([1, 1, 0])
