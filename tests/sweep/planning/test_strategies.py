"""Every strategy and real-time stage, from a study file to its rows and steps."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import sweep
from tests.markets import random_market
from tests.plants import assert_physical
from tests.small_study import write_prices, write_study

STRATEGIES = {
    "self_schedule": {"name": "self_schedule"},
    "self_schedule in real time": {"name": "self_schedule", "market": "real_time"},
    "three days": {"name": "self_schedule", "horizon_days": 3, "final_soc": "free"},
    "the whole period": {"name": "self_schedule", "horizon_days": "all"},
    "quantity_bids": {"name": "quantity_bids"},
    "cautious": {"name": "quantity_bids", "cvar_weight": 0.5},
    "additive": {"name": "quantity_bids", "real_time": "additive"},
    "price_quantity_bids": {"name": "price_quantity_bids"},
    "two days of priced bids": {"name": "price_quantity_bids", "horizon_days": 2},
    "priced and additive": {"name": "price_quantity_bids", "real_time": "additive"},
    "bid_curves": {"name": "bid_curves", "final_soc_tolerance": 0.2},
    "policy": {"name": "quantity_bids", "real_time": "policy"},
}
every_strategy = pytest.mark.parametrize("strategy", STRATEGIES.values(), ids=STRATEGIES)


def run(folder, strategy, more=None):
    changes = {
        "prices.start": date(2021, 3, 26),
        "scenarios.method": None,
        "scenarios.paths": None,
        "storage.duration_h": 2,
        "storage.wear_cost_per_mwh": 1,
        "storage.holding_cost_per_mwh_h": 0.1,
        "storage.self_discharge_per_h": 0.002,
        "storage.simultaneous": "allowed" if "additive" in strategy.values() else "never",
        "finance.energy_cost_per_kwh": 100,
        **{f"strategy.{key}": value for key, value in strategy.items()},
        **(more or {}),
    }
    return sweep.run(write_study(folder, changes), workers=1)


def steps_of(done):
    return done.dispatch(done.results()["case_id"][0])


@every_strategy
def test_the_steps_are_physical_and_settle_to_the_row(tmp_path, strategy):
    done = run(tmp_path, strategy)
    row, steps = done.results().row(0, named=True), steps_of(done)
    assert steps.height == 6 * 24 - 1
    flows = steps.select("charge_mw", "discharge_mw", "stored_mwh").to_numpy().T
    assert_physical(done.case(row["case_id"]).storage.plant(), flows, 1)

    delivered = flows[1] - flows[0]
    award = delivered * (strategy.get("market") != "real_time")
    award = steps["award_mw"].to_numpy() if "award_mw" in steps else award
    parts = {
        "profit_da": steps["day_ahead"].to_numpy() @ award,
        "profit_rt": steps["real_time"].to_numpy() @ (delivered - award),
        "profit_wear": -flows[1].sum(),
        "profit_holding": -0.1 * flows[2].sum(),
    }
    assert {name: row[name] for name in parts} == pytest.approx(parts)
    assert row["profit"] == pytest.approx(sum(parts.values()))
    assert row["profit"] == pytest.approx(steps["profit"].sum())
    assert row["annual_profit"] == pytest.approx(row["profit"] * 365 / 6)
    assert (row["charged_mwh"], row["discharged_mwh"]) == pytest.approx(flows[:2].sum(axis=1))
    assert row["cycles"] == pytest.approx(flows[1].sum() / 0.9 / 4) and row["cycles"] > 1


@every_strategy
def test_prices_unpublished_at_gate_closure_change_no_bid(tmp_path, strategy):
    """At noon on the 28th, its real-time prices and the 29th's day-ahead ones are unknown."""
    market, other = random_market(45), random_market(45, seed=1)
    bounds, day = market.grid("day_ahead").bounds, market.calendar.days.index(date(2021, 3, 29))
    changed = {
        name: np.concatenate([market[name].values[:cut], 90 - other[name].values[cut:]])
        for name, cut in (("day_ahead", bounds[day]), ("real_time", bounds[day - 1]))
    }
    (tmp_path / "changed").mkdir()
    write_prices(tmp_path / "changed/prices.csv", market.with_values(changed))
    first, second = (
        steps_of(run(tmp_path / name, strategy)).select("day", "^(buy|sell)_(mw|price).*$")
        for name in ("real", "changed")
    )
    due = pl.col("day") <= date(2021, 3, 29)
    assert_frame_equal(first.filter(due), second.filter(due), check_exact=True)
    assert not first.equals(second)


@pytest.mark.parametrize("stage", ["net", "additive"])
def test_redispatch_does_not_see_the_days_real_time_prices(tmp_path, stage):
    market = random_market(45)
    values = market["real_time"].values.copy()
    values[-48:] = 90 - values[-48:]
    (tmp_path / "changed").mkdir()
    write_prices(tmp_path / "changed/prices.csv", market.with_values({"real_time": values}))
    first, second = (
        steps_of(run(tmp_path / name, {"real_time": stage})) for name in ("real", "changed")
    )
    assert first["stored_mwh"].equals(second["stored_mwh"])
    assert not first["profit_rt"].equals(second["profit_rt"])


@pytest.mark.parametrize("name", ["three days", "additive", "price_quantity_bids"])
def test_a_study_on_the_pyomo_engine_earns_the_same(tmp_path, name):
    short = {"prices.end": date(2021, 3, 28)}
    fast, readable = (
        run(tmp_path / engine, STRATEGIES[name], {**short, "solver.engine": engine}).results()
        for engine in ("fast", "pyomo")
    )
    assert fast["profit"][0] == pytest.approx(readable["profit"][0], abs=1e-6)


def test_hourly_awards_settle_against_quarter_hourly_prices(tmp_path):
    market = random_market(45, rt_minutes=15)
    times = pl.from_epoch(pl.Series(market.grid("real_time").start_s)).dt.replace_time_zone("UTC")
    fine = pl.DataFrame({"time": times, "price": market["real_time"].values})
    fine.write_parquet(tmp_path / "fine.parquet")
    more = {"prices.real_time": {"file": "fine.parquet"}, "forecast.method": "perfect"}
    done = run(tmp_path, {}, {**more, "forecast.scenario_count": None})
    steps = steps_of(done)
    award = steps["award_mw"].to_numpy()
    assert (award.reshape(-1, 4) == award[::4, None]).all() and len(award) == 4 * (6 * 24 - 1)
    deviation = steps["discharge_mw"] - steps["charge_mw"] - award
    earned = (steps["day_ahead"] * award + steps["real_time"] * deviation).sum() / 4
    row = done.results().row(0, named=True)
    assert row["profit_da"] + row["profit_rt"] == pytest.approx(earned) and row["profit_rt"] > 0


def test_the_summary_gives_each_forecasts_share_of_perfect_foresight(tmp_path):
    changes = {"forecast.method": ["recent_days", "perfect"], "strategy.name": "self_schedule"}
    summary = sweep.run(write_study(tmp_path, changes), workers=1).summary()
    recent, perfect = summary.partition_by("forecast")
    assert np.allclose(recent["perfect_share"], recent["profit_mean"] / perfect["profit_mean"])
    assert recent["perfect_share"].is_between(0.5, 1, "none").all()


def test_how_work_is_cut_into_tasks_changes_nothing(tmp_path, monkeypatch):
    study = write_study(tmp_path, {"strategy.name": ["quantity_bids", "price_quantity_bids"]})
    usual = sweep.run(study, tmp_path / "usual", workers=1).results()
    monkeypatch.setattr("sweep.launch.tasks.BLOCK_PATHS", 1)
    monkeypatch.setattr("sweep.launch.tasks.BLOCK_UNITS", 1)
    monkeypatch.setattr("sweep.runs.tables._CHUNK_ROWS", 1)
    cut = sweep.run(study, tmp_path / "cut", workers=1).results()
    assert_frame_equal(cut, usual, check_exact=True)
