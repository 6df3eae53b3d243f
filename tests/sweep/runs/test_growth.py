"""Running a changed study into its folder solves only what is new, and mixes in nothing stale."""

import shutil

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import sweep
from tests.markets import random_market
from tests.small_study import cli, write_prices, write_study


def run(folder, changes=None, out="run"):
    """What a launch says of its work."""
    result = cli("run", write_study(folder, changes), "--out", folder / out, "--workers", 1)
    assert result.exit_code == 0, result.stderr
    return result.stderr


def assert_as_if_fresh(folder, changes):
    run(folder, changes, "fresh")
    for table in "results.parquet", "summary.parquet":
        grown, fresh = (pl.read_parquet(folder / out / table) for out in ("run", "fresh"))
        assert_frame_equal(grown, fresh, check_exact=True)


GROWTH = {
    "nothing": ({}, 0),
    "costs": ({"finance.energy_cost_per_kwh": [100, 200, 300]}, 0),
    "paths": ({"scenarios.paths": 7}, 6),
    "an axis": ({"storage.duration_h": [4, 1, 2]}, 4),
    "a new axis": ({"storage.wear_cost_per_mwh": [0, 5]}, 8),
    "a strategy": ({"strategy.name": ["quantity_bids", "self_schedule"]}, 8),
}


@pytest.mark.parametrize(("changes", "new"), GROWTH.values(), ids=GROWTH)
def test_growing_solves_only_new_work(tmp_path, changes, new):
    assert "0 reused, 8 to solve" in run(tmp_path)
    before = sweep.open_run(tmp_path / "run").results()
    assert f"8 reused, {new} to solve" in run(tmp_path, changes)
    assert_as_if_fresh(tmp_path, changes)
    kept = before.join(sweep.open_run(tmp_path / "run").results(), on=["case_id", "path", "npv"])
    assert kept.height == before.height
    assert not (tmp_path / "run" / "earlier").exists()


CHANGES = {
    "seed": {"seed": 4},
    "round_trip_efficiency": {"storage.round_trip_efficiency": 0.7},
    "scenario_count": {"forecast.scenario_count": 4},
    "the data": {},
}


@pytest.mark.parametrize("what", CHANGES)
def test_a_change_keeps_old_work_apart_and_deletes_none(tmp_path, what):
    run(tmp_path)
    before, prices = pl.read_parquet(tmp_path / "run/results.parquet"), tmp_path / "prices.csv"
    original = prices.read_bytes()
    if what == "the data":
        write_prices(prices, random_market(45, seed=1))
    said = run(tmp_path, CHANGES[what])
    assert what in said and "0 reused, 8 to solve" in said
    assert_as_if_fresh(tmp_path, CHANGES[what])
    (earlier,) = tmp_path.glob("run/earlier/*/results.parquet")
    assert_frame_equal(pl.read_parquet(earlier), before)

    prices.write_bytes(original)
    assert "8 reused, 0 to solve" in run(tmp_path)
    assert_frame_equal(pl.read_parquet(tmp_path / "run/results.parquet"), before)


def test_fewer_paths_leave_the_others_out_of_the_tables(tmp_path):
    run(tmp_path)
    assert "4 reused, 0 to solve" in run(tmp_path, {"scenarios.paths": 2})
    assert_as_if_fresh(tmp_path, {"scenarios.paths": 2})


def test_renaming_the_data_and_respelling_values_change_nothing(tmp_path):
    run(tmp_path)
    shutil.copy(tmp_path / "prices.csv", tmp_path / "copy.csv")
    changes = {
        "prices.day_ahead": {"file": "copy.csv", "column": "day_ahead"},
        "storage.duration_h": {"from": 1.0, "to": 2.0, "steps": 2},
        "storage.min_soc": 0,
    }
    assert "8 reused, 0 to solve" in run(tmp_path, changes)


def test_a_cost_axis_adds_no_solve(tmp_path):
    costs = {"from": 50, "to": 300, "steps": 50}
    study = write_study(tmp_path, {"finance.power_cost_per_kw": costs})
    found = sweep.check(study)
    assert (found.cases, found.result_rows, found.solves) == (200, 800, 8)
    assert sweep.run(study, tmp_path / "run", workers=1).results().height == 800
    assert pl.read_parquet(tmp_path / "run/parts/*.parquet").height == 8


def test_paths_are_added_until_the_target_precision(tmp_path):
    first = sweep.run(write_study(tmp_path), tmp_path / "run", workers=1).summary()
    target = first["profit_se"].max() / 3
    changes = {"design.target_figure": "profit", "design.target_standard_error": target}
    summary = sweep.run(write_study(tmp_path, changes), tmp_path / "run", workers=1).summary()
    assert summary["profit_se"].max() <= target and summary["paths"].min() > 4
    assert_frame_equal(sweep.resume(tmp_path / "run").summary(), summary)


def test_a_precision_out_of_reach_stops_at_the_most_paths_and_says_so(tmp_path):
    changes = {"target_figure": "npv", "target_standard_error": 1e-9, "max_paths": 9}
    study = write_study(tmp_path, {f"design.{key}": value for key, value in changes.items()})
    done = sweep.run(study, workers=1)
    assert set(done.summary()["paths"]) == {9}
    assert "above the target" in " ".join(done.caveats())
