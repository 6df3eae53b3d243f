"""Calls that come unannounced, against cases worked on paper and a real year of FCR."""

import numpy as np
import polars as pl
import pytest

import sweep
from tests.stacks import row_and_steps
from tests.worked import file, hours, reserve, worked

UP = {"direction": "up", "block_h": 24, "sustain_h": 1, "deployed_share": file("calls")}
QUIET = np.zeros(24)


def test_a_call_empties_the_store_and_the_rest_of_it_is_unpaid_and_penalised(tmp_path):
    """The store holds 1 MWh of the 3 that are called, and no market is open to refill it."""
    series = {
        "da": np.full(96, 50),
        "r": np.full(96, 10),
        "calls": [*[QUIET] * 3, hours((6, 9, 1))],
    }
    settings = reserve(**UP, deployed_price=80, undelivered_penalty_per_mwh=100)
    run = worked(tmp_path, 4, series, settings)
    row, steps = row_and_steps(run)
    assert steps["called_up_mw"][6:9].to_list() == pytest.approx([1, 0, 0])
    assert steps["stored_mwh"][5:8].to_list() == pytest.approx([1, 0, 0])
    assert row["undelivered_mwh"] == pytest.approx(2)
    assert (row["profit_deployment"], row["profit_undelivered"]) == pytest.approx((80, -200))
    assert row["profit"] == pytest.approx(240 + 80 - 200)
    assert any("fails some calls: 67%" in note for note in run.caveats())


@pytest.mark.parametrize(
    ("hour", "more", "restored"),
    [
        (6, {}, 24),  # known by noon, so tomorrow's bids make it good
        (14, {}, 48),
        (
            14,
            {"markets.sessions.a": {"prices": file("da"), "gate": "16:00", "day_before": True}},
            24,
        ),
        (14, {"strategy.name": "quantity_bids", "prices.real_time": file("da")}, 15),
    ],
)
def test_the_level_is_restored_in_the_next_market_that_is_open(tmp_path, hour, more, restored):
    days = 33  # so that one call hardly moves what is expected
    calls = np.zeros((days, 24))
    calls[-3, hour] = 0.5
    series = {"da": np.full(24 * days, 50), "r": np.full(24 * days, 10), "calls": calls}
    row, steps = row_and_steps(worked(tmp_path, days, series, reserve(**UP) | more, valued=3))
    assert steps["stored_mwh"][hour:restored].to_list() == pytest.approx([0.5] * (restored - hour))
    assert steps["stored_mwh"][restored] == pytest.approx(1, abs=0.03)
    assert (
        row["undelivered_mwh"] == 0
        and row.get("shortfall_mwh", 0) == row.get("surplus_mwh", 0) == 0
    )


def test_offers_do_not_dodge_calls_that_nobody_knew_of(tmp_path):
    calls = np.random.default_rng(0).random(24 * 40) < 0.1
    series = {"da": np.full(960, 50), "r": np.full(960, 30), "calls": calls}
    settings = reserve(**UP | {"block_h": 1}, deployed_price=0, max_mw=0.2)
    blind, seeing = (
        row_and_steps(
            worked(tmp_path / method, 40, series, settings | {"forecast.method": method}, 10)
        )[1]
        for method in ("recent_days", "perfect")
    )
    called = pl.Series(calls[-240:])
    assert seeing.filter(called)["reserve_r_mw"].max() == 0
    assert blind.filter(called)["reserve_r_mw"].mean() == pytest.approx(0.2)


def test_each_way_has_its_own_calls(tmp_path):
    both = {"direction": "both", "block_h": 24, "sustain_h": 0, "max_mw": 0.5, "deployed_price": 40}
    settings = reserve(**both, deployed_share=0.1, deployed_down_share=0.3)
    row, _ = row_and_steps(
        worked(tmp_path, 2, {"da": np.full(48, 50), "r": np.full(48, 9)}, settings)
    )
    # The calls leave 0.1 MW in the store, bought at 40 and sold at 50.
    assert (row["profit_deployment"], row["profit_da"]) == pytest.approx((-40 * 2.4, 50 * 2.4))


def test_a_share_out_of_range_is_refused_by_its_row(tmp_path):
    series = {"da": np.full(72, 50), "r": np.full(72, 10), "calls": [0] * 27 + [12] + [0] * 44}
    with pytest.raises(sweep.InputError, match=r"holds 12 in the row for 2025-01-07 03:00.*0 to 1"):
        worked(tmp_path, 3, series, reserve(**UP))


def test_a_real_year_of_fcr_calls_is_met_and_balances(data, tmp_path):
    def column(name):
        return {"file": str(data / "series" / "germany_stack_2025.parquet"), "column": name}

    calls = {
        "deployed_share": column("fcr_called_up"),
        "deployed_down_share": column("fcr_called_down"),
    }
    study = {
        "prices": {"timezone": "Europe/Berlin", "day_ahead": column("da"), "end": "2025-09-30"},
        "storage": {
            "power_mw": 1,
            "duration_h": 2,
            "initial_soc": 0.5,
            "round_trip_efficiency": 0.81,
        },
        "reserves": {"fcr": {"preset": "germany_fcr", "prices": column("fcr"), **calls}},
    }
    row, steps = row_and_steps(sweep.run(study, tmp_path / "history", workers=1))
    put, drawn = (
        steps["charge_mw"] + steps["called_down_mw"],
        steps["discharge_mw"] + steps["called_up_mw"],
    )
    level = 1 + (0.9 * put - drawn / 0.9).cum_sum() / 4
    np.testing.assert_allclose(steps["stored_mwh"], level, atol=1e-6)
    asked = steps["reserve_fcr_mw"] * (
        steps["reserve_fcr_called"] + steps["reserve_fcr_called_down"]
    )
    met = steps["called_up_mw"] + steps["called_down_mw"]
    np.testing.assert_allclose(met + steps["undelivered_mw"], asked, atol=1e-9)
    session = {"prices": column("ida1"), "gate": "22:00", "day_before": True}
    later = sweep.run(
        study, tmp_path / "later", workers=1, overrides={"markets.sessions.a": session}
    )
    assert (
        later.results()["undelivered_mwh"].item() < row["undelivered_mwh"] < 0.05 * asked.sum() / 4
    )

    paths = sweep.scenarios(study, overrides={"scenarios.method": "copula", "scenarios.paths": 1})
    assert set(paths["reserve_fcr_called"]) <= set(
        pl.read_parquet(column("")["file"])["fcr_called_up"]
    )
