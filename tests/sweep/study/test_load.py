import subprocess
import sys
from datetime import date

import numpy as np
import pytest

import sweep
from sweep.study.load import load_study, parse_override
from tests.small_study import cli, write_study


def reserves(*names):
    prices = {"file": "prices.csv", "column": "da"}
    return {f"reserves.{name}": {"direction": "up", "prices": prices} for name in names}


HUGE = {"from": 1, "to": 2, "steps": 5000}
MISTAKES = {
    "misspelt key": ({"storage.powr_mw": 1}, "did you mean storage.power_mw"),
    "misspelt table": ({"storge.min_soc": 0}, "did you mean storage"),
    "wrong table": ({"strategy.power_mw": 1}, "it belongs in [storage]"),
    "misspelt choice": ({"forecast.method": "perfec"}, 'did you mean "perfect"'),
    "percent": ({"storage.round_trip_efficiency": 86}, "is 86; give a fraction, such as 0.86"),
    "percent on an axis": ({"storage.max_soc": [0.9, 95]}, "max_soc is 95; give a fraction"),
    "text for a number": ({"storage.power_mw": "big"}, "give a number"),
    "truth for a number": ({"storage.power_mw": True}, "not a true-or-false setting"),
    "long label": ({"prices.currency": "Indonesian rupiah (IDR)"}, "give at most 12 characters"),
    "kept ending": (reserves("fcr_mw"), "toml: reserves.fcr_mw cannot have that name, since the e"),
    "odd name": (reserves('"f r"'), "toml: reserves.f r cannot have that name, since its columns"),
    "one column for two reserves": (reserves("up", "up_offered"), "column reserve_up_offered_mw"),
    "negative size": ({"storage.power_mw": -1}, "at least 0"),
    "empty axis": ({"storage.duration_h": []}, "storage.duration_h is an empty list"),
    "range without steps": ({"storage.duration_h": {"from": 1, "to": 2}}, "from, to and steps"),
    "two sizes": ({"storage.energy_mwh": 4}, "exactly one of duration_h and energy_mwh"),
    "no prices": ({"prices.day_ahead": None}, "prices.day_ahead is missing"),
    "unreachable end": (
        {"storage.duration_h": [2, 40], "strategy.final_soc": 1},
        "final_soc cannot be reached",
    ),
    "end beyond the limits": (
        {"storage.max_soc": 0.8, "strategy.final_soc": 0.9},
        "final_soc is 0.9, which cannot be reached",
    ),
    "missing file": ({"prices.day_ahead": {"file": "gone.csv"}}, "gone.csv"),
    "missing column": ({"prices.day_ahead": {"file": "prices.csv", "column": "lmp"}}, "lmp"),
    "period after the data": ({"prices.end": date(2021, 6, 1)}, "2021-03-31"),
    "period before the data": ({"prices.start": date(2020, 1, 1)}, "2021-02-15"),
    "no history": ({"prices.start": None, "prices.end": date(2021, 2, 16)}, "has only 2"),
    "unknown zone": ({"prices.timezone": "Europe/Berlim"}, "Europe/Berlin"),
    "additive under never": ({"strategy.real_time": "additive"}, 'simultaneous = "allowed"'),
    "stage without bids": (
        {"strategy.name": "self_schedule", "strategy.real_time": "additive"},
        "no meaning for self_schedule",
    ),
    "priced bids in one market": (
        {"strategy.name": "price_quantity_bids", "prices.real_time": None},
        "needs prices.real_time",
    ),
    "unknown solver": ({"solver.engine": "pyomo", "solver.pyomo_solver": "nope"}, "cannot find"),
    "too many cases": (
        {"storage.power_mw": HUGE, "storage.duration_h": HUGE},
        "limit of 20,000,000",
    ),
    "too many values": ({"storage.power_mw": {**HUGE, "steps": 10**12}}, "limit of 20,000,000"),
    "too many paths": ({"scenarios.paths": 10**9}, "at most 1,000,000"),
    "too many rows": ({"scenarios.paths": 10**6, "storage.power_mw": HUGE}, "10,000,000,000"),
}


@pytest.mark.parametrize(("changes", "cause"), MISTAKES.values(), ids=MISTAKES)
def test_a_mistake_is_named_before_any_work(tmp_path, monkeypatch, changes, cause):
    monkeypatch.setattr("clusters.local.local_pool", lambda *_: pytest.fail("Ray was started"))
    result = cli("run", write_study(tmp_path, changes), "--workers", 2)
    assert result.exit_code == 2
    assert result.stderr.startswith("Error: study.toml: ") and cause in result.stderr
    assert not (tmp_path / "runs").exists()


@pytest.mark.parametrize(
    ("text", "cause"), [(None, "cannot read"), ("seed = ", "not valid TOML"), ("a = “b”", "curly")]
)
def test_an_unreadable_study_is_named(tmp_path, text, cause):
    if text:
        (tmp_path / "study.toml").write_text(text, "utf-8")
    with pytest.raises(sweep.InputError, match=cause):
        sweep.check(tmp_path / "study.toml")


@pytest.mark.parametrize("command", [["--help"], ["run", "study.toml"], ["check", "study.toml"]])
def test_help_and_a_typo_import_nothing_heavy(tmp_path, command):
    write_study(tmp_path, {"storage.powr_mw": 1})
    python = [sys.executable, "-X", "importtime", "-m", "sweep", *command]
    done = subprocess.run(python, cwd=tmp_path, capture_output=True, text=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == (0 if command == ["--help"] else 2) and "click" in imported
    assert not imported & {"numpy", "polars", "numba", "ray", "pyomo", "scipy"}


def test_a_name_is_free_while_no_other_reserve_has_its_columns(tmp_path):
    names = "up_offered", "fcr", "fcr_2", "down_marginal", "down_called_down", "down_offer_price"
    assert set(load_study(write_study(tmp_path, reserves(*names))).case(0).reserves) == set(names)


def test_lists_and_ranges_are_axes_whose_product_is_the_cases(tmp_path):
    steps = {"from": 0.8, "to": 0.92, "steps": 4}
    study = load_study(write_study(tmp_path, {"storage.round_trip_efficiency": steps}))
    assert list(study.axes) == ["duration_h", "round_trip_efficiency", "energy_cost_per_kwh"]
    cases = [study.case(number).storage for number in range(study.case_count)]
    assert len(cases) == 16
    assert {(case.duration_h, case.round_trip_efficiency) for case in cases} == {
        (hours, share) for hours in (1, 2) for share in (0.8, 0.84, 0.88, 0.92)
    }


def test_overrides_replace_values_and_axes(tmp_path):
    given = ["storage.duration_h=4", "forecast.method=[perfect,recent_days]", "seed=9"]
    overrides = {**dict(map(parse_override, given)), "power_mw": np.array([1.0, 2.0, 3.0])}
    study = load_study(write_study(tmp_path), overrides)
    assert set(study.axes) == {"forecast", "power_mw", "energy_cost_per_kwh"}
    assert (study.case(0).seed, study.case(0).storage.duration_h, study.case_count) == (9, 4, 12)
