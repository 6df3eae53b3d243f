"""Each further limit in a case worked on paper, and all of them against the Pyomo model."""

import numpy as np
import pytest
from pydantic import ValidationError

from solvers.errors import SettingsError
from solvers.storage import Storage
from tests.operating import ENGINES, assert_keeps_limits, day, operate, operator, random_limits
from tests.plants import RULES, random_prices

on_both_engines = pytest.mark.parametrize("engine", ENGINES)
DEPRECIATION = {"depreciation_cost_per_kwh": 73, "life_cycles": 3650, "calendar_life_years": 10}
"""One free cycle a day, and 20 for each further MWh stored."""
THREE_SPREADS = day(0, 50, 0, 30, 0, 10, rest=0)


@on_both_engines
def test_each_rating_limits_its_own_side(engine):
    # Two cheap hours at 2 MW buy 4 MWh; 3 MW go at 100 and the last MWh at 60.
    storage = {"charge_power_mw": 2, "discharge_power_mw": 3, "energy_mwh": 10}
    totals, _ = operate(day(10, 10, 100, rest=60), storage, engine)
    assert totals["profit"] == pytest.approx(300 + 60 - 40)
    assert totals["rated_power_mw"] == 3


def test_two_ratings_need_no_power_mw():
    plant = Storage(charge_power_mw=5, discharge_power_mw=2, duration_h=4).plant()
    assert (plant.energy_mwh, plant.rated_power_mw, plant.limits) == (8, 5, None)


@on_both_engines
def test_a_ramp_spreads_a_sale_over_neighbouring_hours(engine):
    # At 3 MW an hour, a peak of x takes x + 2(x − 3) + 2(x − 6) of the 16 MWh, so x is 6.8.
    storage = {"power_mw": 10, "energy_mwh": 16, "initial_soc": 1, "charge_power_mw": 0}
    prices = day(0, 0, 0, 100, rest=0)
    totals, steps = operate(prices, {**storage, "ramp_per_min": 0.005}, engine, final_soc="free")
    assert steps["discharge_mw"][1:6] == pytest.approx([0.8, 3.8, 6.8, 3.8, 0.8])
    assert totals["profit"] == pytest.approx(680)


@on_both_engines
@pytest.mark.parametrize(
    ("key", "profit"),
    [
        ("charge_ramp_up_per_min", 0.3 * 100),  # from rest, the cheap hour buys 0.3 MWh
        ("charge_ramp_down_per_min", 0.3 * 100),  # charging must have stopped in the dear hour
        ("discharge_ramp_up_per_min", 0.3 * 100 + 0.7 * 10),
        (
            "discharge_ramp_down_per_min",
            100 * 1.9 / 3 + 10 * 1.1 / 3,
        ),  # x + (x − 0.3) + (x − 0.6) = 1
    ],
)
def test_each_of_the_four_ramps(engine, key, profit):
    # Only the first hour is free, and the second sells at 100. Later ones trade at 10.
    totals, _ = operate(day(0, 100, rest=10), {key: 0.005}, engine)
    assert totals["profit"] == pytest.approx(profit)


@on_both_engines
def test_ramps_carry_across_midnight(engine):
    # The first day ends at the 0.3 MW from which it could stop, so the second starts at 0.6.
    prices = [*[0] * 23, 100, 100, *[0] * 23]
    storage = {"energy_mwh": 50, "initial_soc": 1, "ramp_per_min": 0.005, "charge_power_mw": 0}
    _, steps = operate(prices, storage, engine, days=2, final_soc="free")
    assert steps["discharge_mw"][23:25] == pytest.approx([0.3, 0.6])


@on_both_engines
def test_minimum_powers_leave_rest_open(engine):
    # The store holds 1.5 MWh. Pumping is all or nothing, so only one of the cheap hours is used.
    storage = {"energy_mwh": 1.5, "min_charge_share": 1, "wear_cost_per_mwh": 1}
    totals, steps = operate(day(10, 11, 100, 100, rest=50), storage, engine)
    assert totals["profit"] == pytest.approx(99 - 10)
    assert not steps["charge_mw"][1:].any()
    # Of 1.5 MWh, at least 0.7 must go in the second-best hour.
    storage = {"energy_mwh": 1.5, "min_discharge_share": 0.7}
    totals, _ = operate([*[0] * 22, 100, 80], storage, engine)
    assert totals["profit"] == pytest.approx(0.8 * 100 + 0.7 * 80)


@on_both_engines
def test_a_start_may_jump_to_the_minimum_power(engine):
    storage = {"min_discharge_share": 0.6, "discharge_ramp_up_per_min": 0.001}
    totals, _ = operate(day(0, 100, rest=0), storage, engine)
    assert totals["profit"] == pytest.approx(60)


@on_both_engines
def test_inflow_is_sold_or_spilled(engine):
    # 12 MWh flow in. The two dear hours sell 1 MW each, and a spill beats selling at a loss.
    storage = {"inflow_mw": 0.5, "charge_power_mw": 0}
    totals, _ = operate(day(-5, -5, 100, 80, rest=-5), storage, engine)
    assert (totals["profit"], totals["spilled_mwh"]) == pytest.approx((180, 10))


@on_both_engines
def test_outflow_is_bought_in_the_cheapest_hours(engine):
    # 2.4 MWh flow out: 1 at 10, then the 0.2 that fit at 20, and the rest at 50.
    storage = {"outflow_mw": 0.1, "discharge_power_mw": 0}
    totals, _ = operate(day(10, 20, rest=50), storage, engine)
    assert totals["profit"] == pytest.approx(-(10 + 0.2 * 20 + 1.2 * 50))


@on_both_engines
@pytest.mark.parametrize("horizon_days", [1, 2, "all"])
def test_a_daily_cap_keeps_the_best_spreads(engine, horizon_days):
    storage = {"max_cycles_per_day": 1.5}
    totals, _ = operate(THREE_SPREADS * 2, storage, engine, days=2, horizon_days=horizon_days)
    assert (totals["profit"], totals["cycles"]) == pytest.approx((2 * (50 + 15), 3))


@on_both_engines
def test_a_yearly_cap_is_spent_on_the_best_spreads_of_any_day(engine):
    storage, quiet = {"max_cycles_per_year": 365, "wear_cost_per_mwh": 1}, day(rest=5)

    def profit(prices, **strategy):
        return operate(prices, storage, engine, days=2, **strategy)[0]["profit"]

    assert profit(quiet + THREE_SPREADS) == pytest.approx(49 + 29)
    assert profit(THREE_SPREADS + quiet) == pytest.approx(49 + 29)
    assert profit(THREE_SPREADS + quiet, horizon_days="all") == pytest.approx(49 + 29)


@pytest.mark.parametrize(("days", "cycles"), [(366, 100), (365 + 73, 120), (731, 200)])
def test_a_yearly_cap_counts_leap_years_and_part_years(days, cycles):
    totals, _ = operate(THREE_SPREADS * days, {"max_cycles_per_year": 100}, days=days)
    assert totals["cycles"] == pytest.approx(cycles)


@on_both_engines
@pytest.mark.parametrize(
    ("prices", "profit", "cost"),
    [(THREE_SPREADS, 50 + 30 - 20, 20), (day(0, 15, 0, 10, rest=0), 15, 0), (day(rest=5), 0, 0)],
)
def test_depreciation_is_charged_above_the_target_rate(engine, prices, profit, cost):
    totals, _ = operate(prices, DEPRECIATION, engine)
    assert (totals["profit"], totals["profit_depreciation"]) == pytest.approx((profit, -cost))


@pytest.mark.parametrize("seed", range(45))
def test_the_fast_routes_agree_with_the_pyomo_model(seed):
    rng = np.random.default_rng(seed)
    storage = random_limits(rng, [*RULES, "never", "never"][seed % 5])
    prices = random_prices(rng, 12)
    final_soc = rng.choice(["initial", "free"])
    profits = []
    for engine in ENGINES:
        try:
            totals, steps = operate(prices, storage, engine, final_soc=final_soc)
        except SettingsError:
            totals, steps = operate(prices, storage, engine, final_soc="free")
        assert_keeps_limits(storage, steps)
        profits.append(totals["profit"])
    assert profits[0] == pytest.approx(profits[1], rel=1e-6, abs=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_limits_hold_over_rolling_days_and_through_real_time(seed):
    rng = np.random.default_rng(100 + seed)
    storage = random_limits(rng, RULES[seed % 3]) | {"outflow_mw": 0, "self_discharge_per_h": 0}
    series = {"day_ahead": random_prices(rng, 24), "real_time": random_prices(rng, 48)}
    name = ["self_schedule", "quantity_bids"][seed % 2]
    _, steps = operate(series, storage, days=4, name=name, horizon_days=1 + seed // 2 % 2)
    assert_keeps_limits(storage, steps, days=4)


def test_limits_that_cannot_bind_leave_every_strategy_open():
    prices = {"day_ahead": THREE_SPREADS, "real_time": THREE_SPREADS}
    storage = {"ramp_per_min": 0.5, **DEPRECIATION, "life_cycles": 100_000}
    totals, _ = operate(prices, storage, name="price_quantity_bids")
    assert totals["profit"] == pytest.approx(90)


@pytest.mark.parametrize(
    ("storage", "final_soc"),
    [({"outflow_mw": 1.5}, "free"), ({"initial_soc": 1, "max_cycles_per_day": 0.5}, 0)],
)
def test_limits_that_no_schedule_keeps_are_refused(storage, final_soc):
    with pytest.raises(SettingsError, match=f"no schedule keeps storage.{[*storage][-1]}"):
        operate(day(rest=1), storage, final_soc=final_soc)


@pytest.mark.parametrize(
    ("storage", "message"),
    [
        ({"life_cycles": 10}, "depreciation_cost_per_kwh and calendar_life_years too"),
        ({"min_charge_share": 0.5, "simultaneous": "time_shared"}, "time_shared"),
    ],
)
def test_incomplete_or_conflicting_limits_are_refused(storage, message):
    with pytest.raises(ValidationError, match=message):
        operator(storage)
