"""Searches and races as a user runs them, against plain runs of the same cases."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import sweep
from sweep.runs.folder import Folder
from sweep.runs.valuation import repriced
from sweep.search.answer import trail
from tests.small_study import cli, write_study

COSTS = "finance.energy_cost_per_kwh"
PLAIN = {"strategy.name": None, "prices.real_time": None, "prices.end": "2021-03-31"}
PLAIN |= {COSTS: [40, 120], "design.weights": {COSTS: [0.75, 0.25]}}
SEARCH = PLAIN | {"storage.duration_h": {"search": [0.5, 12], "step": 0.5}}
GRID = PLAIN | {"storage.duration_h": {"from": 0.5, "to": 12, "steps": 24}}


def run_in(folder, changes):
    return sweep.run(write_study(folder, changes), workers=1)


def weighted(rows, figure="npv"):
    """By duration, over the paths and the two costs."""
    weight = pl.when(pl.col("energy_cost_per_kwh") == 40).then(1.5).otherwise(0.5)
    return dict(rows.group_by("duration_h").agg((pl.col(figure) * weight).mean()).rows())


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    return run_in(tmp_path_factory.mktemp("grid"), GRID | {"scenarios.paths": 32}).results()


@pytest.fixture(scope="module")
def searched(tmp_path_factory):
    return run_in(tmp_path_factory.mktemp("search"), SEARCH)


def test_a_search_finds_the_grids_best_and_values_it_on_fresh_paths(searched, grid):
    best, first = sweep.best(searched), grid.filter(pl.col("path") < 4)
    npv, hours = weighted(first), best["duration_h"].item()
    assert 0.5 < hours < 12 and searched.study.case_count < 48
    assert npv[hours] >= max(npv.values()) - 0.005 * best["investment_mean"].item()
    fresh = grid.filter(pl.col("path").is_between(4, 7))
    assert best["npv_mean"].item() == pytest.approx(weighted(fresh)[hours])
    by_path = [weighted(fresh.filter(path=path))[hours] for path in range(4, 8)]
    assert best["npv_se"].item() == pytest.approx(pl.Series(by_path).std() / 2)
    assert best.schema == searched.summary().schema
    assert best.select("paths", "energy_cost_per_kwh").row(0) == (4, None)
    assert sweep.choices(searched)["duration_h"][0] == hours
    assert trail(searched).filter("is_best")["duration_h"].to_list() == [hours]


def test_what_a_search_tries_are_ordinary_cases(searched, grid):
    ours = searched.results()
    theirs = ours.select("case_id", "path").join(
        grid, on=["case_id", "path"], maintain_order="left"
    )
    assert_frame_equal(ours, theirs.select(ours.columns))


def test_a_stopped_search_resumes_and_a_repeated_one_solves_nothing(
    searched, tmp_path, monkeypatch
):
    study, folder, rounds = write_study(tmp_path, SEARCH), tmp_path / "runs/study", []
    make_current = Folder.make_current

    def stop_at_the_third(self, record):
        rounds.append(record)
        if len(rounds) == 4:
            raise sweep.RunError("stopped")
        make_current(self, record)

    with monkeypatch.context() as patch, pytest.raises(sweep.RunError):
        patch.setattr(Folder, "make_current", stop_at_the_third)
        sweep.run(study, workers=1)
    stopped = sweep.open_run(folder)
    assert not stopped.status().complete and "is not finished" in stopped.caveats()[0]
    with pytest.raises(sweep.InputError, match="no best choice yet"):
        sweep.best(stopped)
    assert_frame_equal(sweep.resume(folder, workers=1).results(), searched.results())

    parts, said = sorted(folder.glob("parts/*")), cli("run", study, "--workers", 1)
    assert sorted(folder.glob("parts/*")) == parts and "differs" not in said.stderr
    assert "Round 2: duration_h" in said.stderr and "on 4 fresh paths" in said.stdout
    assert_frame_equal(sweep.best(sweep.open_run(folder)), sweep.best(searched))


def test_a_searched_run_can_be_analysed_and_priced_again(searched):
    for command in ("show --choices", "compare", "sensitivity", "frontier", "report"):
        assert cli(*command.split(), searched.path).exit_code == 0
    dear = repriced(searched, {"energy_cost_per_kwh": 1000})
    assert sweep.best(dear)["duration_h"].item() == 0.5


def test_a_race_drops_hopeless_choices(tmp_path, grid):
    changes = {"scenarios.paths": 32, "design.maximise": "npv", "design.tolerance": 0.02}
    run = run_in(tmp_path, GRID | changes)
    best, npv, paths = sweep.best(run), weighted(grid), run.summary()["paths"]
    hours = best["duration_h"].item()
    assert npv[hours] >= max(npv.values()) - 0.02 * best["investment_mean"].item()
    assert paths.median() == 8 and paths.max() >= 32
    assert sweep.choices(run)["duration_h"][0] == hours
    means = run.results().group_by("case_id", maintain_order=True).agg(pl.mean("npv"))
    assert run.summary()["npv_mean"].to_list() == pytest.approx(means["npv"].to_list())


def test_a_connection_and_a_list_are_searched_with_a_size(tmp_path, capsys):
    changes = {
        "scenarios.paths": 2,
        "forecast.method": ["recent_days", "perfect"],
        "storage.round_trip_efficiency": [0.7, 0.9],
        "grid.export_limit_mw": {"search": [0.5, 1.5], "step": 0.5},
        "design.choices": ["round_trip_efficiency"],
        "design.subject_to": ["storage.duration_h <= 2"],
        "design.maximise": "annual_profit",
        "storage.duration_h": {"search": [1, 3], "step": 1},
        COSTS: 40,
        "design.weights": None,
    }
    run = sweep.run(write_study(tmp_path, PLAIN | changes), workers=1, progress=True)
    assert "solved again" not in capsys.readouterr().err
    best = sweep.best(run).row(0, named=True)
    axes = "forecast", "round_trip_efficiency", "export_limit_mw", "duration_h"
    assert [best[axis] for axis in axes] == ["recent_days", 0.9, 1.5, 2]
    assert 0 < best["perfect_share"] < 1
    assert "grid.export_limit_mw lies on the upper bound" in run.caveats()[0]
    assert sweep.rank(run)["case_id"][0] == best["case_id"]


def test_it_says_when_nothing_meets_the_limits(tmp_path):
    study = write_study(tmp_path, SEARCH | {"design.subject_to": "investment <= 5"})
    said = cli("run", study, "--workers", 1).stdout
    assert "meets investment <= 5. The nearest is investment 60,000, at duration_h 0.5" in said
    assert "best choice is" not in said
    with pytest.raises(sweep.InputError, match="No choice that was tried meets"):
        sweep.best(sweep.open_run(tmp_path / "runs/study"))


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"storage.duration_h": {"search": [4, 1]}}, "put a lower end first"),
        ({"storage.duration_h": {"search": [1, 2, 4]}}, "needs two numbers"),
        ({"storage.duration_h": {"search": ["1", "4"]}}, "needs two numbers"),
        ({"storage.duration_h": {"search": [1, 4], "steps": 4}}, "has the key steps"),
        ({"storage.duration_h": {"search": [1, 4], "step": 0}}, "has step = 0"),
        ({"storage.duration_h": {"search": [-1, 4]}}, "storage.duration_h is -1"),
        ({"forecast.scenario_count": {"search": [1, 4.5]}}, "whole numbers"),
        ({"strategy.name": {"search": [1, 2]}}, "is not a number"),
        ({"finance.discount_rate": {"search": [0.01, 0.1]}}, "is an assumption"),
        ({"scenarios.paths": {"search": [2, 9]}}, "cannot be searched"),
        ({"design.max_cases": 5}, "needs at least 6"),
        ({"design.maximise": "nvp"}, "did you mean npv"),
        ({"design.subject_to": "loss_chance <= 10%"}, "cannot read the limit"),
        ({"design.subject_to": "budget < 4e7"}, "no figure and no axis"),
        ({"design.together": ["duration_h", "energy_cost_per_kwh"]}, "which is searched"),
    ],
)
def test_bad_searches_are_refused_before_any_work(tmp_path, changes, message):
    with pytest.raises(sweep.InputError, match=message):
        run_in(tmp_path, SEARCH | changes)
    assert not (tmp_path / "runs").exists()
