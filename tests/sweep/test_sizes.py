"""A `power_mw` axis costs no solve where results are proportional to it."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import sweep
from sweep.launch import tasks
from sweep.worker import solving
from tests.small_study import write_study

SMALL = {"storage.duration_h": 2, "scenarios.paths": 2, "finance.energy_cost_per_kwh": 100}
SIZES = {**SMALL, "storage.power_mw": [0.3, 1, 70]}
SCALING = {
    "bids": {"strategy.name": "price_quantity_bids", "storage.wear_cost_per_mwh": 2},
    "risk": {"strategy.cvar_weight": 0.5, "strategy.real_time": "policy"},
    "limits": {
        "strategy.name": "self_schedule",
        "storage.max_cycles_per_day": 0.8,
        "storage.depreciation_cost_per_kwh": 50,
        "storage.life_cycles": 2000,
        "storage.calendar_life_years": 15,
    },
    "shared bids": {"scenarios.method": "forecast", "storage.simultaneous": "allowed"},
    "a life": {"lifetime.years": 3, "finance.life_years": None, "lifetime.ageing": "lfp"},
}
FIXED = {
    "energy": {"storage.duration_h": None, "storage.energy_mwh": 3},
    "a rating": {"storage.charge_power_mw": 0.3},
    "inflow": {"storage.inflow_mw": 0.01},
    "price impact": {"price_impact.slope_per_mw": 0.01},
}


def run(folder, changes):
    return sweep.run(write_study(folder, changes), folder / "run", workers=1)


def figures(frame):
    return frame.select(pl.exclude("case_id", "power_mw", "duration_h", "energy_mwh"))


@pytest.mark.parametrize("changes", SCALING.values(), ids=SCALING)
def test_scaled_results_are_those_of_solving_at_that_size(tmp_path, changes):
    scaled = run(tmp_path / "a", {**SMALL, **changes, "storage.power_mw": 70})
    fixed = {"storage.power_mw": 70, "storage.duration_h": None, "storage.energy_mwh": 140}
    solved = run(tmp_path / "b", {**SMALL, **changes, **fixed})
    close = {"rel_tol": 1e-7, "abs_tol": 1e-5}
    assert_frame_equal(figures(scaled.results()), figures(solved.results()), **close)
    steps = [own.dispatch(own.results()["case_id"][0], 1) for own in (scaled, solved)]
    assert_frame_equal(*steps, **close)


def test_one_solve_serves_every_size_however_tasks_are_cut(tmp_path, monkeypatch):
    solves, solve = [], solving._solve

    def counted(shared, fitted, batch):
        solves.append(batch.wanted.sum())
        return solve(shared, fitted, batch)

    monkeypatch.setattr(solving, "_solve", counted)
    monkeypatch.setattr(tasks, "TASK_SECONDS", 1e-9)
    study = {**SIZES, "storage.wear_cost_per_mwh": [0, 3]}
    found = sweep.check(write_study(tmp_path / "all", study))
    solves.clear()  # the check times some solves of its own
    together = run(tmp_path / "all", study).results()
    assert (found.result_rows, found.solves, sum(solves)) == (12, 4, 4)
    alone = run(tmp_path / "one", {**study, "storage.power_mw": 70}).results()
    assert_frame_equal(figures(together.filter(power_mw=70)), figures(alone), check_exact=True)


@pytest.mark.parametrize("changes", FIXED.values(), ids=FIXED)
def test_anything_of_a_fixed_size_makes_each_size_a_solve(tmp_path, changes):
    study = {**SIZES, "strategy.name": "self_schedule", **changes}
    assert sweep.check(write_study(tmp_path, study)).solves == 6
