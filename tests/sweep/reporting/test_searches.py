"""What the report shows of a search, a race, a screening of sites and a sample."""

import polars as pl
import pytest

import sweep
from sweep.reporting import sites
from sweep.reporting.wording import amount
from tests.reported import Report, launch, prices, study
from tests.small_study import write_study
from tests.sweep.test_sampling import LIVES

PATHS = {"method": "bootstrap", "paths": 4}
FINANCE = {"energy_cost_per_kwh": [100, 200], "power_cost_per_kw": 150, "debt_share": 0.5}


def test_a_search_is_headed_by_its_fresh_paths_and_shows_what_it_tried(tmp_path):
    storage = {
        "power_mw": {"search": [5, 20], "step": 5},
        "duration_h": {"search": [1, 8], "step": 1},
    }
    design = {"subject_to": ["investment <= 1e7"]}
    run = launch(tmp_path, scenarios=PATHS, storage=storage, finance=FINANCE, design=design)
    report, best = Report(run), sweep.best(run).row(0, named=True)
    own = run.results().filter(power_mw=best["power_mw"], duration_h=best["duration_h"])
    npv = own.filter(pl.col("path") >= 4)["npv"].mean()
    assert amount(npv) != amount(own["npv"].mean())
    assert f"net present value of {amount(npv)} That is the mean over 4 fresh paths" in report.text
    assert "It meets investment ≤ 10,000,000." in report.text
    assert report.traces("cash-flow", "Discounted")[0]["y"][-1] == pytest.approx(npv)
    assert sum(sum(bars["y"]) for bars in report.traces("distribution")) == 8

    tried = run.summary().group_by("power_mw", "duration_h").agg(pl.mean("investment_mean"))
    points = {t["name"]: set(zip(t["y"], t["x"], strict=True)) for t in report.traces("search-map")}
    assert set.union(*points.values()) == set(tried[:, :2].rows())
    assert points["The winner"] == {(best["power_mw"], best["duration_h"])}
    assert points["Beyond a limit"] == set(
        tried.filter(pl.col("investment_mean") > 1e7)[:, :2].rows()
    )
    (shade,) = report.views["search-map"][0]["layout"]["shapes"]
    assert shade["y0"] <= best["power_mw"] <= shade["y1"]
    assert shade["x0"] <= best["duration_h"] <= shade["x1"]
    assert "heat-map" not in report.views


def test_a_race_compares_its_choices_on_the_paths_that_they_share(tmp_path):
    run = launch(
        tmp_path,
        scenarios=PATHS | {"paths": 40},
        storage={"power_mw": 10, "duration_h": [1, 4, 16]},
        finance={"energy_cost_per_kwh": 100, "power_cost_per_kw": 150},
        design={"maximise": "npv"},
    )
    report, paths = Report(run), run.summary()["paths"]
    assert f"{paths.min()} to 40 paths" in report.text
    shared = run.results().filter(pl.col("path") < paths.min())
    means = shared.group_by("duration_h").agg(pl.mean("npv")).sort("duration_h")["npv"]
    assert [row[0] for row in report.traces("heat-map")[0]["z"]] == pytest.approx(means)
    assert f"−{amount(means.max() - means.min())} {paths.min()}" in report.text
    assert sorted(x for trace in report.traces("race") for x in trace["x"]) == sorted(paths)


def test_it_says_at_the_top_when_nothing_meets_the_limits(tmp_path):
    storage = {"power_mw": 10, "duration_h": [1, 2]}
    design = {"maximise": "npv", "subject_to": ["investment <= 1"]}
    report = Report(launch(tmp_path, storage=storage, finance=FINANCE, design=design))
    assert "Beyond a limit" in report.flags
    assert report.text.count("No choice that was tried meets") == 1
    assert report.text.index("No choice that was tried") < report.text.index("Chance of loss")


def test_sites_are_ranked_by_the_best_choice_at_each(tmp_path, monkeypatch):
    settings = study(tmp_path, storage={"power_mw": 1, "duration_h": [1, 2]})
    scales = {"HB_A": 1.0, "HB_B": 3.0, "HB_C": 2.0}
    table = prices().filter(pl.col("time").dt.year() == 2025).head(24 * 30)
    nodes = [
        table.select("time", node=pl.lit(name), price=pl.col("day_ahead") * scale)
        for name, scale in scales.items()
    ]
    pl.concat(nodes).write_csv(tmp_path / "nodes.csv")
    source = {"file": str(tmp_path / "nodes.csv"), "node": "*"}
    settings["prices"] |= {"day_ahead": source, "real_time": source, "start": "2025-01-16"}
    run = sweep.run(settings, tmp_path / "run", workers=1)
    monkeypatch.setattr(sites, "_LISTED", 2)
    report, most = Report(run), run.summary()["annual_profit_mean"].max()
    first, every = report.views["site-ranking"]
    assert "2 MWh store at HB_B earns" in report.text and "Real-time node HB_B" not in report.text
    assert first["layout"]["yaxis"]["ticktext"] == ["1. HB_B · 2 h", "2. HB_C · 2 h"]
    assert every["data"][0]["x"] == pytest.approx([most, most * 2 / 3, most / 3])


def test_estimates_are_marked_and_exact_cases_are_not(tmp_path):
    changes = {"design.exact_best": 1, "storage.duration_h": [2, 2.5, 3]}
    run = sweep.run(write_study(tmp_path, LIVES | changes), workers=1)
    estimated = set(run.results().filter("estimated")["case_id"])
    assert 0 < len(estimated) < 3
    report = Report(run)
    marks = dict(zip(report.cells("Case"), report.cells(""), strict=True))
    assert {case for case, mark in marks.items() if "estimate" in (mark or "")} == estimated
    assert "Estimated from a sample" not in report.flags
    report = Report(run, case=min(estimated))
    assert "Estimated from a sample" in report.flags and "is solved exactly here" in report.text
