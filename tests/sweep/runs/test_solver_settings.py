"""Studies on other solvers, and under a time limit that changes."""

import shutil
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import sweep
from sweep.runs.writer import Writer
from tests.small_study import cli, write_study

LIMIT = "solver.time_limit_s"


@pytest.fixture
def short(tmp_path, monkeypatch):
    """A run under a limit of 2 s, in which both solves on path 1 stopped short and earned less."""
    add = Writer.add

    def stopping_short(writer, keys, totals):
        hit = totals["path"] == 1
        add(writer, keys, totals | {"gap": 0.5 * hit, "profit_da": totals["profit_da"] - 99 * hit})

    with monkeypatch.context() as patch:
        patch.setattr(Writer, "add", stopping_short)
        return sweep.run(write_study(tmp_path, {LIMIT: 2}), tmp_path / "run", workers=1).path


def said(*arguments):
    result = cli(*arguments, "--workers", 1)
    assert result.exit_code == 0, result.stderr
    return result.stderr


@pytest.mark.parametrize("way", ["resume", "run", "run with the default"])
def test_a_higher_limit_solves_again_only_what_stopped_short(short, tmp_path, way):
    assert "8 reused, 0 to solve" in said("resume", short)
    assert "--time-limit-s" in cli("status", short).stdout
    study = write_study(tmp_path, {LIMIT: 30 if way == "run" else None})
    again = (
        ["resume", short, "--time-limit-s", 30]
        if way == "resume"
        else ["run", study, "--out", short]
    )
    assert "6 reused, 2 to solve" in said(*again)
    assert "8 reused, 0 to solve" in said(*again)
    assert "--time-limit-s" not in cli("status", short).stdout
    fresh = sweep.run(study, tmp_path / "fresh", workers=1)
    assert_frame_equal(sweep.open_run(short).results(), fresh.results(), check_exact=True)


def test_optimal_lives_are_kept_under_another_limit(tmp_path):
    life = {"lifetime.years": 2, "finance.life_years": None, "scenarios.paths": 1}
    before = sweep.run(write_study(tmp_path, life), workers=1)
    years = before.years()
    assert "2 reused, 0 to solve" in said("resume", before.path, "--time-limit-s", 600)
    assert_frame_equal(sweep.open_run(before.path).years(), years, check_exact=True)


def test_a_lower_limit_keeps_the_best_rows_there_are(short):
    assert "8 reused, 0 to solve" in said("resume", short, "--time-limit-s", 1)
    assert sweep.open_run(short).results()["gap"].max() == 0.5
    said("resume", short, "--time-limit-s", 30)
    assert "8 reused, 0 to solve" in said("resume", short, "--time-limit-s", 1.5)
    assert sweep.open_run(short).results()["gap"].max() == 0


def test_another_limit_revives_no_work_of_another_study(short, tmp_path):
    study = write_study(tmp_path, {LIMIT: 30, "seed": 4})
    assert "0 reused, 8 to solve" in said("run", study, "--out", short)


@pytest.mark.parametrize("limit", ["0", "-1", "nan", "inf"])
def test_a_bad_limit_is_refused(short, limit):
    refused = cli("resume", short, "--time-limit-s", limit)
    assert refused.exit_code == 2 and "seconds above 0" in refused.stderr


def test_an_axis_of_limits_is_not_replaced(tmp_path):
    run = sweep.run(write_study(tmp_path, {LIMIT: [5, 10]}), workers=1)
    with pytest.raises(sweep.InputError, match="is an axis"):
        sweep.resume(run.path, time_limit_s=20)


def test_work_of_the_first_release_is_kept_under_a_higher_limit(tmp_path):
    folder = shutil.copytree(Path(__file__).with_name("format_1"), tmp_path / "run")
    before = pl.read_parquet(folder / "results.parquet")
    assert " 0 to solve" in said("resume", folder, "--time-limit-s", 600)
    assert_frame_equal(sweep.open_run(folder).results().select(before.columns), before)


@pytest.mark.parametrize(("name", "program"), [("cbc", "cbc"), ("glpk", "glpsol")])
def test_other_solvers_earn_what_the_fast_engine_does(tmp_path, name, program):
    if not shutil.which(program):
        pytest.skip(f"needs {name}")
    changes = {
        "prices.end": date(2021, 3, 24),
        "scenarios.method": "history",
        "scenarios.paths": None,
        "forecast.method": "perfect",
        "forecast.scenario_count": None,
        "strategy.name": ["self_schedule", "price_quantity_bids"],
        "storage.duration_h": 1.7,
        "solver.engine": ["fast", "pyomo"],
        "solver.pyomo_solver": name,
        LIMIT: 20.5,
    }
    rows = sweep.run(write_study(tmp_path, changes), workers=1).results()
    fast, other = (rows.filter(engine=engine)["profit"] for engine in ("fast", "pyomo"))
    assert np.allclose(other, fast, rtol=1e-6) and fast.min() > 0 and rows["gap"].max() == 0
