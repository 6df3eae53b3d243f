"""Solving a sample: estimates against exact rows on the same paths, and how a sample is kept."""

import shutil

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import sweep
from sweep.launch import sampling
from tests.small_study import cli, write_study

LIVES = {
    "prices.real_time": None,
    "strategy.name": None,
    "finance.life_years": None,
    "finance.energy_cost_per_kwh": 100,
    "scenarios.method": "copula",
    "scenarios.paths": 30,
    "storage.duration_h": [2, 2.5],
    "storage.wear_cost_per_mwh": 5,
    "lifetime.years": 8,
    "lifetime.calendar_fade_per_year": 0.02,
    "lifetime.fade_per_cycle": 0.00005,
    "design.solve": "sample",
    "design.sample_error": 0.02,
}
TABLES = ("results", "summary", "years")


def run(folder, changes=None, **how):
    return sweep.run(write_study(folder, LIVES | (changes or {})), **({"workers": 1} | how))


def exactly(folder, changes=None):
    return run(folder, (changes or {}) | {"design.solve": None, "design.sample_error": None})


def assert_same_tables(one, other):
    for table in TABLES:
        assert_frame_equal(one.scan(table).collect(), other.scan(table).collect(), check_exact=True)


@pytest.fixture(scope="module")
def sampled(tmp_path_factory):
    return run(tmp_path_factory.mktemp("sampled"))


@pytest.fixture(scope="module")
def exact(tmp_path_factory):
    return exactly(tmp_path_factory.mktemp("exact"))


@pytest.fixture
def copied(sampled, tmp_path):
    """A folder that holds the study, and its finished run."""
    return shutil.copytree(sampled.path.parents[1], tmp_path / "copy")


@pytest.fixture
def solved(monkeypatch):
    """The duration of each plant that a year of a sample is solved for."""
    durations, real = [], sampling.solve_year

    def counted(shared, fitted, batch, *others):
        durations.extend(storage["duration_h"] for _, storage in batch.units)
        return real(shared, fitted, batch, *others)

    monkeypatch.setattr(sampling, "solve_year", counted)
    return durations


def test_the_tables_keep_their_shape_and_lie_within_the_stated_error(sampled, exact):
    assert sampled.results().columns == [*exact.results().columns, "estimated"]
    assert sampled.years().columns == exact.years().columns
    assert sampled.years().height == exact.years().height and sampled.results()["estimated"].all()
    ours, theirs = sampled.summary(), exact.summary()
    assert ours["sample_error"].is_between(1e-4, 0.02).all()
    assert (
        (ours["profit_mean"] / theirs["profit_mean"] - 1).abs() < 3 * ours["sample_error"]
    ).all()
    for name in ("profit_q10", "profit_q90", "cycles_mean", "final_capacity_share_mean"):
        assert ours[name].to_numpy() == pytest.approx(theirs[name].to_numpy(), rel=0.04)
    assert np.corrcoef(sampled.results()["npv"], exact.results()["npv"])[0, 1] > 0.99
    lives = sampled.years().group_by("case_id", "path", maintain_order=True).agg(pl.sum("profit"))
    assert lives["profit"].to_numpy() == pytest.approx(sampled.results()["profit"].to_numpy())


def test_solving_all_in_the_same_folder_gives_the_tables_of_a_fresh_run(copied, exact):
    assert_same_tables(exactly(copied), exact)


def test_a_study_grows_to_the_numbers_of_a_fresh_one_and_solves_nothing_twice(
    copied, tmp_path, solved
):
    more = {"storage.duration_h": [2, 2.5, 3], "storage.power_mw": [2, 6]}
    grown = run(copied, more)
    assert set(solved) == {3} and len(solved) <= 40
    assert_same_tables(grown, run(tmp_path / "fresh", more))
    small, large = (
        grown.summary().sort("duration_h").partition_by("power_mw", as_dict=True).values()
    )
    assert (large["profit_mean"] / small["profit_mean"]).to_numpy() == pytest.approx(3)


def test_a_tighter_target_extends_the_sample(copied, sampled, solved):
    target = 0.85 * sampled.summary()["sample_error"].max()
    tighter = run(copied, {"design.sample_error": target})
    sizes = tighter.record.work.sample_sizes(np.arange(2))
    assert sizes[0] == sizes[1] > 40 and 0 < len(solved) <= 2 * (sizes[0] - 40)
    assert tighter.summary()["sample_error"].is_between(1e-4, target).all()


def test_a_target_that_no_sample_meets_is_met_by_solving_all(tmp_path, exact):
    whole = run(tmp_path, {"design.sample_error": 1e-6})
    assert_frame_equal(whole.results().drop("estimated"), exact.results(), check_exact=True)
    assert not whole.results()["estimated"].any() and whole.summary()["sample_error"].max() == 0
    assert not any("estimate" in note for note in whole.caveats())


def test_the_leading_choice_is_solved_in_full(copied, sampled, exact):
    mixed, leader = run(copied, {"design.exact_best": 1}), sweep.rank(sampled)["case_id"][0]
    rows = mixed.results().filter(~pl.col("estimated")).drop("estimated")
    assert_frame_equal(rows, exact.results().filter(case_id=leader), check_exact=True)
    assert mixed.summary().filter(sample_error=0)["case_id"].to_list() == [leader]
    assert "exact" in cli("show", mixed.path).stdout


@pytest.mark.parametrize("lost", [0, -1])
def test_a_sample_resumes_from_whatever_is_left_of_it(copied, sampled, lost):
    folder = copied / "runs/study"
    shutil.rmtree(folder / "parts")
    sorted(folder.glob("samples/*"), key=lambda file: file.stat().st_size)[lost].write_bytes(b"?")
    assert_same_tables(sweep.resume(folder, workers=1), sampled)


def test_every_output_says_that_it_shows_estimates(sampled):
    case = sampled.summary()["case_id"][0]
    for command in (["show"], ["cashflow", "--case", case], ["status"]):
        assert "estimate" in cli(command[0], sampled.path, *command[1:]).stdout
