"""Forecasts and paths from the user's own classes."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import sweep
from sweep.study.errors import FailedCasesError
from tests.small_study import cli, write_study

MINE = """\
from pathlib import Path
import numpy as np
import polars as pl

Path(__file__).with_name("imported").touch()

class Yesterday:
    def __init__(self, trust=1.0):
        self.trust = trust
    def predict(self, published, series, times):
        known = published[series][-len(times):]
        return known.mean() + self.trust * (known - known.mean())

class Scaled:
    def __init__(self, by, noisy=False):
        self.by, self.noisy = by, noisy
    def path(self, history, rng):
        return history.with_columns(pl.exclude("time") * (self.by + self.noisy * rng.random()))

class Faulty:
    def __init__(self, fault):
        self.fault = fault
    def predict(self, published, series, times):
        if self.fault == "raise":
            return 1 / 0
        if self.fault == "exit":
            raise SystemExit(3)
        size = len(times) - (self.fault == "shape")
        return np.full(size, np.nan if self.fault == "nan" else 1.0)
    def path(self, history, rng):
        if self.fault == "raise":
            return history.select("no such column")
        if self.fault == "nan":
            return history.with_columns(day_ahead=pl.col("day_ahead").shift())
        return history.head(5) if self.fault == "shape" else history
"""
PLAIN = {
    "prices.end": "2021-03-27",
    "scenarios.method": None,
    "scenarios.paths": None,
    "forecast.scenario_count": None,
    "storage.duration_h": 2,
    "finance.energy_cost_per_kwh": 100,
}


def study(folder, changes, code=MINE):
    file = write_study(folder, PLAIN | changes)
    (folder / "mine.py").write_text(code)
    return file


def profits(file):
    return sweep.run(file, workers=1).results()["profit"].to_list()


def line_of(text):
    return MINE[: MINE.index(text)].count("\n") + 1


@pytest.mark.parametrize("strategy", ["self_schedule", "price_quantity_bids"])
def test_yesterday_earns_what_the_built_in_forecast_does(tmp_path, strategy):
    methods = ["recent_days", "mine.py:Yesterday"]
    changes = {"forecast.method": methods, "forecast.scenario_count": 1, "strategy.name": strategy}
    built_in, own = profits(study(tmp_path, changes))
    assert own == pytest.approx(built_in) and own > 0


def test_options_are_axes(tmp_path):
    changes = {
        "scenarios.method": "mine.py:Scaled",
        "scenarios.paths": 1,
        "scenarios.options": {"by": [0.5, 1]},
        "forecast.method": "mine.py:Yesterday",
        "forecast.options": {"trust": [0, 1]},
        "strategy.name": "self_schedule",
    }
    rows = sweep.run(study(tmp_path, changes), workers=1).results()
    assert rows.select("options_by", "options_trust").rows() == [(0.5, 0), (0.5, 1), (1, 0), (1, 1)]
    assert rows["profit"].to_list() == pytest.approx(
        [0, rows["profit"][3] / 2, 0, rows["profit"][3]]
    )
    assert rows["profit"][3] > 0


def test_a_forecast_gets_copies_that_end_at_the_gate(tmp_path):
    code = """\
import json, pathlib
class Spy:
    def predict(self, published, series, times):
        assert type(published) is dict and all(v.base is None for v in published.values())
        seen = {"day": str(times[0].date()), **{k: len(v) for k, v in published.items()}}
        with pathlib.Path(__file__).with_name("seen").open("a") as file:
            print(json.dumps(seen), file=file)
        answer = published[series][-24:].copy()
        for values in published.values():
            values[:] = 0
        return answer
"""
    methods = {"forecast.method": ["mine.py:Spy", "recent_days"], "forecast.scenario_count": 1}
    spoiled, built_in = profits(study(tmp_path, methods, code))
    assert spoiled == pytest.approx(built_in)
    seen = pl.read_ndjson(tmp_path / "seen").unique()
    days_before = (
        seen["day"].str.to_date() - pl.Series(["2021-02-15"]).str.to_date()
    ).dt.total_days()
    assert (seen["day_ahead"] == 24 * days_before).all() and len(seen) == 6
    assert (seen["real_time"] == 24 * (days_before - 1)).all()
    assert (seen["real_time_spread"] == seen["real_time"]).all()


def test_scenarios_may_differ_in_number_and_days_in_length(tmp_path):
    code = """\
import numpy as np
class Several:
    warmup_days = 4
    def predict(self, published, series, times):
        hours = times.dt.hour().to_numpy().astype(float)
        return np.stack([10 * hours + n for n in range(1 + times[0].day % 3)])
"""
    changes = {
        "forecast.method": "mine.py:Several",
        "prices.end": None,
        "strategy.name": "bid_curves",
    }
    run = sweep.run(study(tmp_path, changes, code), workers=1)
    assert run.results()["discharged_mwh"].item() > 0


def test_paths_depend_on_the_seed_and_the_index_alone(tmp_path):
    changes = {"scenarios.method": "mine.py:Scaled", "scenarios.options": {"by": 1, "noisy": True}}
    few, more = (
        profits(study(tmp_path / str(n), changes | {"scenarios.paths": n})) for n in (2, 3)
    )
    assert few == more[:2] and len(set(more)) == 3


def test_an_edit_is_solved_again_and_no_edit_is_not(tmp_path):
    changes = {
        "scenarios.method": "mine.py:Scaled",
        "scenarios.options.by": 1,
        "scenarios.paths": 1,
    }
    file = study(tmp_path, changes)
    (before,) = profits(file)
    assert "1 reused" in cli("run", file, "--workers", 1).stderr
    (tmp_path / "mine.py").write_text(MINE.replace("(self.by +", "(2 * self.by +"))
    assert profits(file) == pytest.approx([2 * before])


def test_a_package_is_named_by_its_module_and_hashed_whole(tmp_path):
    changes = {"scenarios.method": "house.paths:Scaled", "scenarios.paths": 1}
    file = write_study(tmp_path, PLAIN | changes)
    (tmp_path / "house").mkdir()
    (tmp_path / "house/paths.py").write_text(
        "import polars as pl\nfrom house.level import BY\nclass Scaled:\n"
        "    def path(self, history, rng):\n"
        "        return history.with_columns(pl.exclude('time') * BY)\n"
    )
    found = []
    for level in 1, 3:
        (tmp_path / "house/level.py").write_text(f"BY = {level}\n")
        found += profits(file)
    assert found[1] == pytest.approx(3 * found[0])


@pytest.mark.parametrize(
    ("table", "fault", "at", "said"),
    [
        ("forecast", "raise", "return 1 / 0", "ZeroDivisionError"),
        ("forecast", "exit", "raise SystemExit", "SystemExit"),
        ("forecast", "shape", "def predict(self, published, series, times):\n        if", "(23,)"),
        ("forecast", "nan", "def predict(self, published, series, times):\n        if", "NaN"),
        ("scenarios", "raise", "return history.select", "no such column"),
        ("scenarios", "shape", "def path(self, history, rng):\n        if", "5 rows"),
        ("scenarios", "nan", "def path(self, history, rng):\n        if", "NaN"),
    ],
)
def test_a_fault_names_its_line_and_fails_its_rows_alone(tmp_path, table, fault, at, said):
    changes = {f"{table}.method": "mine.py:Faulty", f"{table}.options.fault": ["none", fault]}
    with pytest.raises(FailedCasesError) as raised:
        profits(study(tmp_path, changes | {"scenarios.paths": 1}))
    assert f"mine.py, line {line_of(at)}: " in str(raised.value) and said in str(raised.value)
    assert sweep.open_run(raised.value.folder).results()["options_fault"].to_list() == ["none"]


@pytest.mark.parametrize(
    ("changes", "code", "said"),
    [
        ({"forecast.method": "other.py:A"}, MINE, "cannot read"),
        ({"forecast.method": "mine.py"}, MINE, 'as "mine.py:Name"'),
        ({"forecast.method": "mine.py:Tomorrow"}, MINE, "it has Yesterday, Scaled, Faulty"),
        (
            {"forecast.method": "mine.py:Scaled", "forecast.options.by": 1},
            MINE,
            "no method `predict`",
        ),
        ({"scenarios.method": "mine.py:Scaled"}, MINE, "'by'; give it under `options`"),
        ({"forecast.method": "mine.py:Yesterday", "forecast.options.x": 1}, MINE, "x is no argum"),
        ({"forecast.method": "mine.py:A"}, "\nclass A\n", "mine.py, line 2: SyntaxError"),
        ({"forecast.method": "mine.py:A"}, "import helper_9", "line 1: ModuleNotFoundError"),
        ({"forecast.method": "absent_9.mine:A"}, MINE, "there is no package absent_9"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_what_cannot_be_loaded_is_refused_before_any_work(tmp_path, changes, code, said):
    with pytest.raises(sweep.InputError, match=re.escape(said)):
        sweep.run(study(tmp_path, changes, code), workers=1)
    assert not (tmp_path / "runs").exists()


def test_a_folder_runs_no_code_until_the_user_supplies_it(tmp_path):
    changes = {
        "forecast.method": "mine.py:Yesterday",
        "scenarios.method": "mine.py:Scaled",
        "scenarios.options.by": 1,
        "scenarios.paths": 2,
    }
    run = sweep.run(study(tmp_path / "a", changes), workers=1)
    whole, case = run.results(), run.results()["case_id"][0]
    held = b"".join(file.read_bytes() for file in run.path.rglob("*") if file.is_file())
    assert b"def predict" not in held and str(tmp_path).encode() not in held
    there = tmp_path / "b"
    folder = shutil.copytree(run.path, there / "run")
    mine = Path(shutil.copy(tmp_path / "a/mine.py", there))

    assert cli("show", folder).exit_code == cli("report", folder).exit_code == 0
    shutil.rmtree(folder / "parts")
    steps = ["dispatch", folder, "--case", case, "--to", there / "steps.csv"]
    for command in ["resume", folder, "--workers", 1], steps:
        refused = cli(*command)
        assert refused.exit_code == 2 and "add --code mine.py" in refused.stderr
        (there / "edited.py").write_text(MINE + "# changed")
        assert "differs from the mine.py" in cli(*command, "--code", there / "edited.py").stderr
    assert not (there / "imported").exists()

    assert_frame_equal(sweep.resume(folder, workers=1, code=mine).results(), whole)
    assert cli(*steps, "--code", mine).exit_code == 0
    assert pl.read_csv(there / "steps.csv")["profit"].sum() == pytest.approx(whole["profit"][0])


def test_the_manuals_classes_run(tmp_path):
    text = (Path(__file__).parents[2] / "docs/own-code.md").read_text("utf-8")
    code = "\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL))
    changes = {
        "forecast.method": "mine.py:Yesterday",
        "scenarios.method": "mine.py:Shuffled",
        "scenarios.paths": 3,
        "prices.end": None,
    }
    found = profits(study(tmp_path, changes, code))
    assert len(set(found)) == 3 and np.min(found) > 0


def test_the_manuals_forecast_takes_a_first_day_of_25_hours():
    text, names = (Path(__file__).parents[2] / "docs/own-code.md").read_text("utf-8"), {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), names)
    foreseen = names["Yesterday"]().predict({"day_ahead": np.arange(24.0)}, "day_ahead", range(25))
    assert foreseen.tolist() == pytest.approx([*range(24), 0])


@pytest.mark.ray
def test_a_single_file_reaches_workers_that_cannot_read_it(tmp_path):
    code = MINE.replace(
        'Path(__file__).with_name("imported").touch()', "Path(__file__).unlink(missing_ok=True)"
    )
    changes = {
        "forecast.method": "mine.py:Yesterday",
        "scenarios.method": "mine.py:Scaled",
        "scenarios.options": {"by": 1, "noisy": True},
        "scenarios.paths": 4,
        "lifetime": {"years": 3, "ageing": "lfp"},
    }
    here = sweep.run(study(tmp_path / "a", changes, code), workers=1)
    file = study(tmp_path / "b", changes, code)
    launched = subprocess.run(
        [sys.executable, "-m", "sweep", "run", file, "--workers", "2"], capture_output=True
    )
    assert launched.returncode == 0, launched.stderr
    assert not (tmp_path / "b/mine.py").exists()
    assert_frame_equal(sweep.open_run(tmp_path / "b/runs/study").years(), here.years())
