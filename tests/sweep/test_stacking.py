"""Reserves, auctions and a site: cases on paper, what each gate may know, and refusals."""

from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import sweep
from solvers.engine import Engine
from solvers.problem.plan import Plan
from solvers.strategies.combinations import REFUSED
from sweep.study.errors import FailedCasesError
from tests.stacks import AUTUMN, SPRING, ZONE, frames, row_and_steps, series, stack_run
from tests.sweep.test_combinations import (
    AUCTION,
    FEATURES,
    REAL_TIME,
    STRATEGIES,
    WIND,
    settings_of,
)

PERFECT = {"forecast.method": "perfect", "forecast.scenario_count": None}
LOSSLESS = {"storage.round_trip_efficiency": 1, "storage.wear_cost_per_mwh": 0}


def changed(data=None, **columns):
    data = data or frames(date(2021, 5, 1), 8)
    return {
        name: frame.with_columns(**{key: own for key, own in columns.items() if key in frame})
        for name, frame in data.items()
    }


def flat(**prices):
    """Two days are valued."""
    return changed(**{name: pl.lit(float(price)) for name, price in prices.items()})


def row_of(folder, settings, data=None):
    return stack_run(folder, settings, data).results().row(0, named=True)


@pytest.mark.parametrize(
    ("rules", "sold_mw"),
    [
        ({"direction": "both", "sustain_h": 0.25}, 1),
        ({"direction": "both", "sustain_h": 4}, 0.25),  # 1 MWh each way
        ({"direction": "both", "block_h": 4}, 0.25),
        ({"direction": "both", "sustain_h": 0.25, "sustain_down_h": 2}, 0.5),
        ({"preset": "germany_fcr"}, 0.8),
        ({"preset": "germany_fcr", "power_per_mw": 1}, 1),
        ({"direction": "up", "max_mw": 0.3}, 0.3),
        ({"direction": "up", "offered": False}, 0),
    ],
)
def test_what_a_resting_battery_can_sell(tmp_path, rules, sold_mw):
    reserve = {"prices": series("up"), "price_share": 0.9, **rules}
    settings = {**LOSSLESS, "storage.wear_cost_per_mwh": 1000, "reserves.r": reserve}
    row = row_of(tmp_path, settings, flat(da=50, up=10))
    assert row["profit"] == row["profit_reserve_r"] == pytest.approx(48 * 9 * sold_mw)


@pytest.mark.parametrize(("price", "earned"), [(None, 50), (80, 80)])
def test_calls_are_paid_bought_back_and_worn(tmp_path, price, earned):
    reserve = {"prices": series("up"), "direction": "up", "sustain_h": 0.25, "deployed_share": 0.1}
    settings = {"reserves.r": reserve, "reserves.r.deployed_price": price}
    row = row_of(tmp_path, settings, flat(da=50, up=10))
    called_mwh = 48 * 0.1
    assert row["profit_deployment"] == pytest.approx(earned * called_mwh)
    assert row["profit_da"] == pytest.approx(-50 * called_mwh / 0.81)
    assert (row["profit_wear"], row["cycles"]) == pytest.approx((-called_mwh, called_mwh / 0.9 / 2))


def test_a_negative_price_is_taken_where_its_calls_repay_it(tmp_path):
    reserve = {"prices": series("down"), "preset": "britain_dr_high", "deployed_share": [0, 0.2]}
    idle, called = (
        stack_run(tmp_path, {"reserves.r": reserve}, flat(da=50, down=-2))
        .results()
        .rows(named=True)
    )
    assert idle["profit"] == 0 and called["profit_reserve_r"] < 0 < called["profit"]


def test_a_gap_closes_only_that_reserves_block(tmp_path):
    gap = pl.when(pl.int_range(pl.len()) != 6 * 24 + 9).then(10.0)
    settings = {
        f"reserves.{name}": {
            "prices": series(name),
            "direction": name,
            "block_h": 4,
            "sustain_h": 0.25,
        }
        for name in ("up", "down")
    }
    run = stack_run(tmp_path, settings, changed(flat(da=50, down=10), up=gap))
    row, steps = row_and_steps(run)
    assert (row["profit_reserve_up"], row["profit_reserve_down"]) == pytest.approx((440, 480))
    assert not steps["reserve_up_mw"][8:12].sum()
    assert "reserves.up has no price for 1 h" in " ".join(run.caveats())


def test_a_quarter_hourly_auction_is_traded_at_its_own_step(tmp_path):
    # In each half hour a quarter of a MWh is bought at 40 and sold at 60.
    data = changed(flat(da=50), auction=40.0 + 20 * (pl.int_range(pl.len()) % 2))
    settings = {**LOSSLESS, "storage.wear_cost_per_mwh": 1, "markets.sessions.eve": AUCTION}
    row = row_of(tmp_path, settings, data)
    assert (row["profit_intraday"], row["shortfall_mwh"]) == pytest.approx((96 * 5, 0))


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_finer_step_changes_no_reserves_backing(tmp_path, strategy):
    """A lossless store of 1 MWh backs 1 MW for an hour, up and down together."""
    hourly = flat(da=50, regulation=10, rt=50)
    fine = hourly["fine"].select("time").join_asof(hourly["hourly"], on="time")
    settings = settings_of(strategy, ["regulation"]) | {
        **LOSSLESS,
        "storage.duration_h": 1,
        "strategy.final_soc_tolerance": 0,
    }
    for name, data in ("hourly", hourly), ("fine", {**hourly, "hourly": fine}):
        row = row_of(tmp_path / name, settings, data)
        assert row["profit_regulation_up"] + row["profit_regulation_down"] == pytest.approx(480)


@pytest.mark.parametrize("strategy", ["day-ahead", "real time", "net", "hybrid", "policy"])
@pytest.mark.parametrize("seed", range(3))
def test_with_foresight_a_battery_never_lowers_a_sites_profit(tmp_path, strategy, seed):
    features = ["generation", "grid", *[["load"], ["sessions"], ["caps"]][seed]]
    settings = settings_of(strategy, [own for own in features if own in STRATEGIES[strategy][1]])
    settings |= {**PERFECT, "storage.wear_cost_per_mwh": [0, 30, 1000]}
    rows = stack_run(tmp_path, settings, frames(days=9, seed=seed)).results()
    assert rows["added_profit"][0] > 0 and rows["added_profit"].min() >= -1e-6


@pytest.mark.parametrize("name", ["hybrid", "self_schedule"])
def test_with_free_imbalance_a_battery_beside_a_farm_adds_what_it_earns_alone(tmp_path, name):
    data = changed(da=10.0 + 50 * (pl.int_range(pl.len()) % 24 // 2 != 5))
    free = (
        {"markets.surplus_penalty": 0, "markets.shortfall_penalty": 0} if name == "hybrid" else {}
    )
    beside = row_of(tmp_path / "beside", {"strategy.name": name, **WIND, **free}, data)
    assert beside["added_profit"] == pytest.approx(row_of(tmp_path / "alone", {}, data)["profit"])
    assert beside["shortfall_mwh"] > 1 and beside["imbalance_cost"] == 0


def test_a_battery_whose_wear_is_dear_lets_the_imbalance_be(tmp_path):
    settings = {"strategy.name": "hybrid", **WIND, "storage.wear_cost_per_mwh": 1000}
    goals = {"markets.real_time_goal": ["profit", "least_imbalance"]}
    sensible, thesis = stack_run(tmp_path, settings | goals).results().rows(named=True)
    assert sensible["cycles"] == 0 and sensible["added_profit"] == pytest.approx(0, abs=1e-6)
    assert thesis["added_profit"] < 0


def test_a_penalty_that_is_given_applies_outside_hybrid_too(tmp_path):
    free = row_of(tmp_path, WIND)
    priced = row_of(tmp_path, {**WIND, "markets.surplus_penalty": 0.2})
    assert free["imbalance_cost"] == 0 < priced["imbalance_cost"]


def test_fees_are_paid_on_what_crosses_the_meter(tmp_path):
    # Each day 1 MWh is bought at 10 and sold at 60.
    data = changed(da=10.0 + 50 * (pl.int_range(pl.len()) % 24 > 0))
    fees = {"grid.import_fee_per_mwh": [5, 60], "grid.export_fee_per_mwh": 2}
    low, high = stack_run(tmp_path, {**LOSSLESS, **fees}, data).results().rows(named=True)
    assert (low["profit_da"], low["profit_grid_fees"], high["cycles"]) == pytest.approx(
        (100, -14, 0)
    )


@pytest.mark.parametrize("strategy", ["day-ahead", "net", "hybrid", "policy"])
def test_without_imports_the_store_charges_from_the_site_alone(tmp_path, strategy):
    settings = settings_of(strategy, ["generation"]) | {
        "generation.wind_mw": 1,
        "grid.import_limit_mw": 0,
    }
    row, steps = row_and_steps(stack_run(tmp_path, settings))
    assert (steps["charge_mw"] <= steps["output_mw"] - steps["curtailed_mw"] + 1e-9).all()
    assert row["cycles"] > 1


def test_the_whole_period_without_foresight_rolls_forward(tmp_path):
    # The cheap half of the day moves after the second day valued.
    hour, later = pl.int_range(pl.len()) % 24, pl.int_range(pl.len()) >= 8 * 24
    data = changed(frames(date(2021, 5, 1), 30), da=10.0 + 50 * ((hour >= 12) ^ later))
    run = stack_run(tmp_path, {"strategy.horizon_days": [2, "all"]}, data)
    two, whole = run.results()["profit"]
    assert whole == pytest.approx(two, rel=0.05) and whole > 0
    assert "plans 7 days ahead" in " ".join(run.caveats())


@pytest.mark.parametrize("strategy", ["day-ahead", "net", "hybrid", "policy", "priced"])
@pytest.mark.parametrize(("start", "gate"), [(SPRING, 9), (AUTUMN, 14), (AUTUMN, 15)])
def test_nothing_unpublished_at_a_gate_changes_what_is_decided_there(
    tmp_path, strategy, start, gate
):
    """The gates are on the eighth day, for delivery on the ninth, whose clocks change."""
    eve = datetime.combine(start + timedelta(7), datetime.min.time(), ZoneInfo(ZONE))

    def unknown(name, hours):
        later = pl.col("time") >= (eve + timedelta(hours=hours)).astimezone(ZoneInfo("UTC"))
        other = (
            1 - pl.col(name) if name in ("wind", "wind_forecast") else 70 - pl.col(name).reverse()
        )
        return pl.when(later).then(other).otherwise(name)

    day_ahead_h = 24 if gate < 13 else 49
    from_h = {
        "da": day_ahead_h,
        "up": 24,
        "down": 23,
        "both": 24,
        "auction": 24,
        "hourly_session": 24,
    }
    from_h |= {"rt": gate, "wind": gate, "wind_forecast": 49}
    data = frames(start, 10)
    settings = settings_of(strategy, ["reserves", "sessions", "caps"])
    first, second = (
        row_and_steps(stack_run(tmp_path / name, settings, own, 7))[1]
        for name, own in (
            ("real", data),
            ("other", changed(data, **{k: unknown(k, h) for k, h in from_h.items()})),
        )
    )
    decided = ["^(buy|sell)_(mw|price)$", "^day_ahead_mw$", "reserve_a_mw", "reserve_b_mw"]
    decided = decided[2:] if strategy == "priced" and gate > 13 else decided
    decided += ["reserve_c_mw"] * (gate >= 14) + ["intraday_eve_bid_mw"] * (gate >= 15)
    due = pl.col("day") <= start + timedelta(8)
    assert_frame_equal(first.filter(due).select(decided), second.filter(due).select(decided))
    assert not first.select(decided).equals(second.select(decided))


@pytest.mark.parametrize("seed", range(3))
def test_both_engines_earn_the_same_on_blocks_across_midnight_and_a_clock_change(tmp_path, seed):
    settings = {**FEATURES["reserves"], **PERFECT, "solver.engine": ["fast", "pyomo"]}
    settings |= {"strategy.horizon_days": [1, 2, "all"][seed]}
    fast, model = stack_run(
        tmp_path, settings, frames([SPRING, AUTUMN][seed % 2], 10, seed), 7
    ).results()["profit"]
    assert fast == pytest.approx(model, rel=1e-6)


@pytest.mark.parametrize(
    ("settings", "is_bound"),
    [
        (FEATURES["regulation"], True),
        ({"strategy.horizon_days": 2}, False),
        (STRATEGIES["policy"][0], False),
        (FEATURES["sessions"], False),
    ],
)
def test_foresight_is_called_a_bound_only_where_it_is_one(tmp_path, settings, is_bound):
    run = stack_run(tmp_path, {**settings, "forecast.method": ["recent_days", "perfect"]})
    assert ("upper bound" in " ".join(run.caveats())) == is_bound
    blind, perfect = run.results()["profit"]
    assert perfect >= blind or not is_bound


def test_a_run_says_what_it_assumed_of_reserves(tmp_path):
    said = " ".join(
        stack_run(tmp_path, {**FEATURES["reserves"], "storage.initial_soc": 0}).caveats()
    )
    for words in ("always to be accepted", "Calls on a, b", "must be empty at midnight"):
        assert words in said


@pytest.mark.parametrize(
    ("rules", "settings", "message"),
    [
        ({"block_h": 0.01}, {}, "reserves.r.block_h is 0.01, which is no multiple of the"),
        ({"block_h": 5}, {}, "reserves.r.*divides the day"),
        ({"block_start_hour": 0.01}, {}, "reserves.r.block_start_hour"),
        ({"preset": "germany_frc"}, {}, 'reserves.r.preset .*did you mean "germany_fcr"'),
        ({"direction": None}, {}, "reserves.r.*give direction"),
        ({"gate": "8 am"}, {}, "reserves.r.*time of day"),
        ({"deployed_share": 10}, {}, "reserves.r.deployed_share"),
        ({"deployed_share": series("up")}, {}, "reserve_r_called.* from 0 to 1"),
        ({}, {"storage.duration_h": 0}, "never sustain reserves.r: it has no energy"),
        ({}, {"storage.discharge_power_mw": 0}, "never sustain reserves.r: it has no power"),
        ({"block_h": 24}, {"storage.initial_soc": 0}, "never sustain reserves.r: .* empty"),
    ],
)
def test_a_reserve_that_cannot_be_is_named_before_any_work(tmp_path, rules, settings, message):
    with pytest.raises(sweep.InputError, match=message):
        stack_run(
            tmp_path,
            {"reserves.r": {"prices": series("up"), "direction": "up", **rules}, **settings},
        )
    assert not (tmp_path / "run").exists()


WAYS = {
    "bids with prices": STRATEGIES["priced"][0],
    "`cvar_weight`": {"strategy.cvar_weight": 0.5},
    '`real_time = "policy"`': STRATEGIES["policy"][0],
    '`real_time = "additive"`': {
        **STRATEGIES["net"][0],
        "strategy.real_time": "additive",
        "storage.simultaneous": "allowed",
    },
    '`real_time = "net"`': STRATEGIES["net"][0],
    "your own strategy": {"strategy.name": "mine.py:Mine"},
    "intraday sessions": FEATURES["sessions"],
    '`market = "real_time"`': STRATEGIES["real time"][0],
    "`hybrid`": STRATEGIES["hybrid"][0],
}
SETTINGS = {
    "a load": FEATURES["load"],
    "the grid": FEATURES["grid"],
    "intraday sessions": FEATURES["sessions"],
    "minimum powers": FEATURES["minimums"],
    "inflow or outflow": FEATURES["inflow"],
    "cycle caps": FEATURES["caps"],
    "ramps": {"storage.ramp_per_min": 0.01},
    "depreciation": {
        "storage.depreciation_cost_per_kwh": 73,
        "storage.life_cycles": 3650,
        "storage.calendar_life_years": 10,
    },
    "price impact": {"price_impact.slope_per_mw": 1},
    "real-time prices": REAL_TIME,
    **FEATURES,
}


@pytest.mark.parametrize(
    ("way", "feature"), [(own.way, name) for own in REFUSED for name in own.features]
)
def test_each_pair_in_the_table_is_refused_by_its_keys(tmp_path, way, feature):
    (tmp_path / "mine.py").write_text("class Mine:\n    def bid(self, gate): ...\n")
    with pytest.raises(sweep.InputError, match=r"does not support .*, since"):
        stack_run(tmp_path, WAYS[way] | SETTINGS[feature])


def test_a_wrong_schedule_fails_its_row_and_reaches_no_table(tmp_path, monkeypatch):
    roll = Engine.roll
    monkeypatch.setattr(
        Engine,
        "roll",
        lambda *given, **more: Plan(roll(*given, **more).flows * np.array([[0.5], [1], [1]])),
    )
    with pytest.raises(FailedCasesError, match="breaks energy_balance"):
        stack_run(tmp_path, {})
    assert sweep.open_run(tmp_path / "run").results().is_empty()
