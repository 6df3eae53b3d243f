"""What the pages say, set beside the functions that they stand on."""

import io
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from urllib.request import urlopen

import openpyxl
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import sweep
from sweep.app.runs import differences
from sweep.reporting.wording import amount, percent
from sweep.runs.lock import launcher_process
from tests.served import served, until
from tests.small_study import write_study
from tests.sweep.test_sampling import LIVES

RUN = "plain/runs/study"


def test_a_run_shows_only_where_it_differs_from_most():
    usual = {"a": "1", "b": "2"}
    runs = [usual, usual, usual | {"a": "5", "c": "3"}, {"a": "1"}, {}]
    assert differences(runs) == [{}, {}, {"a": "5", "c": "3"}, {"b": "not set"}, {}]
    assert differences([usual, usual | {"b": "3"}]) == [{"b": "2"}, {"b": "3"}]


def test_older_and_damaged_runs_are_listed(app):
    for name in "format_1", "format_2":
        shutil.copytree(Path(__file__).parents[1] / "runs" / name, app.root / name)
        assert "complete" in app.get("/runs/outcome", run=name).text
        assert "MWh" in app.post("/results/price", run=name, discount_rate="9%").text
    shutil.rmtree(shutil.copytree(app.root / RUN, app.root / "damaged") / "studies")
    assert all(f">{name}<" in app.get("/").text for name in ("format_1", "damaged", RUN))
    assert "missing or damaged" in app.get("/runs/outcome", run="damaged").text


def test_the_panel_gives_the_figures_of_a_fresh_run(app, tmp_path):
    inputs = {"energy_cost_per_kwh": 90, "toll_per_kw_year": 40, "toll_share": 0.5}
    inputs |= {"debt_share": 0.6, "debt_rate": 0.06, "discount_rate": 0.09}
    fresh = sweep.run(app.root / "plain/study.toml", tmp_path, workers=1, overrides=inputs)
    best = fresh.summary().sort("irr_mean").row(-1, named=True)
    tiles = re.findall("<b>(.*?)</b>", app.post("/results/price", run=RUN, **inputs).text)
    rates = percent(best["irr_q50"]), percent(best["equity_irr_q50"])
    assert tuple(tiles[:3]) == (amount(best["npv_mean"]), *rates)
    table = app.get("/results/download", run=RUN, file="summary.csv", **inputs).text
    assert_frame_equal(
        pl.read_csv(io.StringIO(table), schema=fresh.summary().schema), fresh.summary()
    )


def test_the_workbook_has_the_panels_inputs(app):
    with urlopen(
        app.url("/results/download", run=RUN, file="workbook.xlsx", tax_rate="17%")
    ) as got:
        book = openpyxl.load_workbook(io.BytesIO(got.read()))
    ((sheet, cell),) = book.defined_names["tax_rate"].destinations
    assert book[sheet][cell].value == 0.17
    assert app.get("/results/download", run=RUN, file="../manifest.json").status == 400


def test_a_searchs_winner_has_the_figures_of_fresh_paths(app, study):
    search = {"storage.duration_h": {"search": [1, 3], "step": 1}, "design.maximise": "npv"}
    run = sweep.run(app.root / study, workers=1, overrides=search)
    name, best = study.replace("study.toml", "runs/study"), sweep.best(run)["npv_mean"].item()
    assert f"NPV {amount(best)}" in app.get("/runs/outcome", run=name).text
    assert f"<b>{amount(best)}</b>" in app.post("/results/price", run=name).text
    assert "Only the choices" in app.post("/results/price", run=name, tax_rate=0.2).text


def test_an_estimate_says_so(app):
    few = {"lifetime.years": 3, "scenarios.paths": 40, "storage.duration_h": 2}
    sweep.run(write_study(app.root / "sampled", LIVES | few), workers=1)
    name = "sampled/runs/study"
    for answer in (
        app.get("/runs/outcome", run=name),
        app.post("/results/price", run=name, tax_rate=0.2),
    ):
        assert "estimated from a sample" in answer.text


def test_a_sought_value_meets_its_target(app):
    inputs = {"run": RUN, "energy_cost_per_kwh": 150}
    asked = app.post("/results/seek", **inputs, key="power_cost_per_kw", figure="irr", target="1%")
    cost, plant = re.match(r".*: ([\d.,]+), for (.*)\.", asked.json()["text"]).groups()
    shown = app.post("/results/price", **inputs, power_cost_per_kw=cost.replace(",", "")).text
    assert ">1.0%<" in re.search(f"<td>{plant}.*?</tr>", shown, re.DOTALL)[0]


@pytest.mark.parametrize(
    ("value", "words"), [("7", "such as 0.07"), ("high", "one number"), ("nan", "finite")]
)
def test_a_bad_input_is_named(app, value, words):
    answer = app.post("/results/price", run=RUN, discount_rate=value)
    assert answer.status == 400 and "discount_rate" in answer.text and words in answer.text


def test_an_example_is_shown_as_its_study_reads_it(app):
    study = app.post("/new", name="lives", example="lifetime").json()["study"]
    card = {"study": study, "text": (app.root / study).read_text()}
    assert "day_ahead: 17,544 steps" in app.post("/files/read", **card, file="prices.csv").text
    assert "as lifetime.outlook" in app.post("/files/read", **card, file="outlook.csv").text
    edited = app.post("/study/edit", **card, key="finance.life_years", value="12").json()
    assert tomllib.loads(edited["text"])["lifetime"]["years"] == 12
    assert "exists already" in app.post("/new", name="lives", example="basic").text


def test_every_bad_key_is_placed(app, study):
    text = (app.root / study).read_text().replace("0.81", "81").replace("life_years", "life_yaers")
    problems = app.post("/study/check", study=study, text=text).json()["problems"]
    lines = {text.split("\n")[own["line"]] for own in problems}
    assert lines == {"storage.round_trip_efficiency = 81", "finance.life_yaers = 10"}


def test_an_edit_made_elsewhere_is_not_overwritten(app, study):
    version = re.search(r'data-version="(\w+)"', app.get("/study", study=study).text)[1]
    (app.root / study).write_text("# theirs")
    assert "elsewhere" in app.post("/study/save", study=study, text="# a", version=version).text
    assert (app.root / study).read_text() == "# theirs"


def test_files_of_several_years_are_offered_joined(app, study):
    head, *rows = (app.root / "plain/prices.csv").read_text().splitlines(keepends=True)
    for name, part in ("p 2021-03.csv", rows[:500]), ("p 2021-04.csv", rows[500:]):
        app.put(study, name, head + "".join(part))
    assert "data/p ????-??.csv (all 2, joined)" in app.get("/files", study=study).text
    card = {"file": "data/p ????-??.csv", "column": "real_time", "timezone": "Europe/Berlin"}
    assert f"{len(rows):,} steps" in app.post("/files/read", study=study, **card).text
    card |= {"study": study, "text": (app.root / study).read_text()}
    text = app.post("/files/use", **card, role="reserves.germany_fcr.prices").json()["text"]
    assert not app.post("/study/check", study=study, text=text).json()["problems"]
    assert 'preset = "germany_fcr"' in text


def test_a_run_outlives_its_server_and_stops_and_resumes(app, study):
    file, name = app.root / study, study.replace("study.toml", "runs/study")
    file.write_text(file.read_text().replace("paths = 4", "paths = 200000"))

    def progress():
        return app.get("/run/progress", run=name).text

    def stopped():
        assert app.post("/run/stop", run=name).status == 204
        until(lambda: "Resume" in progress())
        return sweep.open_run(app.root / name).status().finished

    try:
        with served(app.root) as first:
            assert first.post("/study/save", study=study, text=file.read_text(), run="y").json()[
                "go"
            ]
        until(
            lambda: re.search(
                r"of 400,000 solves.* [\d.]+ \w+ left.*Results so far", progress(), re.S
            )
        )
        assert "partial run" in app.get("/runs/outcome", run=name).text
        assert "2 MW, 4 MWh" in app.get("/run/ranking", run=name).text
        assert "is running" in app.post("/run/resume", run=name).text
        saved = stopped()

        assert app.post("/run/resume", run=name).json()["go"]
        until(lambda: sweep.open_run(app.root / name).status().finished > saved)
        assert stopped() > saved

        command = [sys.executable, "-m", "sweep", "resume", app.root / name, "--workers", "1"]
        with subprocess.Popen(command) as terminal:
            until(lambda: " left" in progress())
            stopped()
        assert terminal.returncode == 130
    finally:
        if launcher := launcher_process(app.root / name):
            launcher.kill()
