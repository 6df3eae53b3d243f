"""The tutorials, and the examples on the pages they lead to, run as they are written."""

import doctest
import inspect
import re
import shlex
import shutil
import tomllib
from collections import defaultdict
from contextlib import chdir
from datetime import timedelta
from pathlib import Path

import polars as pl
import pytest
from openpyxl import load_workbook

import sweep
from tests.reported import say, study

DOCS = Path(__file__).parents[1] / "docs"


def blocks(page):
    """Each fenced block's language and text."""
    return re.findall(r"```(\w+)\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)


def save_downloads(data):
    """The reserves as they were downloaded, and SMARD's prices of 2025 put back in its layout."""
    reserves = data / "downloads/regelleistung"
    shutil.copyfile(next(reserves.glob("*_FCR_2025*.xlsx")), "fcr.xlsx")
    shutil.copyfile(reserves / "aFRR2025.csv", "afrr.csv")
    start = pl.col("time").dt.convert_time_zone("Europe/Berlin").dt.replace_time_zone(None)
    columns = {
        "Datum von": start.dt.strftime("%d.%m.%Y %H:%M"),
        "Datum bis": (start + timedelta(hours=1)).dt.strftime("%d.%m.%Y %H:%M"),
        "Deutschland/Luxemburg [€/MWh] Originalauflösungen": "da",
    }
    series = pl.read_csv(data / "series/germany.csv", try_parse_dates=True)
    series.filter(start.dt.year() == 2025).select(**columns).write_csv(
        "prices.csv", separator=";", decimal_comma=True, include_bom=True
    )


def follow_the_tutorial():
    """Save its files and type its commands. Returns what each kind of command printed."""
    outputs = defaultdict(list)
    for language, text in blocks("tutorial.md"):
        if language != "sh":
            name = {"toml": "study.toml", "csv": "fleet.csv"}[language]
            with Path(name).open("a", encoding="utf-8") as file:
                file.write(text)
            continue
        for line in text.splitlines():
            program, *words = shlex.split(line)
            assert program == "sweep"
            if "ID" in words:
                words[words.index("ID")] = winner()["case_id"]
            outputs[words[0]].append(say(*words, *["--workers", "1"] * (words[0] == "run")))
    return outputs


def winner():
    return sweep.best(sweep.open_run("runs/life")).row(0, named=True)


def test_from_downloads_to_a_decision(data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_downloads(data)
    outputs = follow_the_tutorial()

    means = [float(re.search(r"Mean +(\S+)", output)[1]) for output in outputs["inspect"]]
    assert list(map(round, means)) == [89, 15, 18]
    assert "perfect_share" in outputs["run"][0]
    assert "Cases:  3," in outputs["check"][0] and "from a sample" in outputs["check"][0]
    for column in ("irr_q10", "irr_q90", "loss_chance", "ties_best", "fresh paths"):
        assert column in outputs["show"][0]

    energy = sweep.open_run("runs/energy").summary().filter(duration_h=2, forecast="weighted_days")
    stacked = sweep.open_run("runs/stacked").summary().filter(duration_h=2)
    best = winner()
    earned = [own["annual_profit_mean"].item() for own in (energy, stacked)]
    quoted = re.findall(r"earns about\s+([\d,]+) €", (DOCS / "tutorial.md").read_text("utf-8"))
    assert [*earned, best["annual_profit_mean"]] == pytest.approx(
        [float(figure.replace(",", "")) for figure in quoted], rel=0.05
    )
    assert stacked.select(pl.sum_horizontal("^profit_reserve.*_mean$") / earned[1]).item() > 0.5
    investment = best["investment_mean"]
    assert 2 <= best["duration_h"] <= 3 and abs(best["npv_mean"]) < 0.1 * investment
    assert 0.35 < best["loss_chance"] < 0.65
    assert 0 < best["debt_mean"] < investment / 4 and "debt_drawn" in outputs["cashflow"][0]
    assert float(re.search(r"= ([\d.]+)", outputs["seek"][0])[1]) == pytest.approx(200, rel=0.1)

    assert "reserve_fcr_mw" in pl.read_csv("steps.csv").columns
    assert best["case_id"] in outputs["workbook"][0]
    assert load_workbook("model.xlsx")["Debt"].max_row > 1
    assert best["case_id"] in Path("runs/life/report.html").read_text("utf-8")


def test_the_python_api(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for _, code in blocks("python.md"):
        exec(compile(code, "python.md", "exec"), names)
    assert "is 88; give a fraction, such as 0.88" in capsys.readouterr().out
    assert pl.read_excel("summary.xlsx").height == 3 * 32
    assert Path("runs/sizes/report.html").exists()


def run_examples(documented):
    text = inspect.getdoc(documented)
    examples = doctest.DocTestParser().get_doctest(text, {"sweep": sweep}, "help", None, 0)
    failed, tried = doctest.DocTestRunner().run(examples)
    assert tried and not failed


@pytest.fixture(scope="module")
def example_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("help")
    with chdir(folder):
        run_examples(sweep)
    return folder


FUNCTIONS = [name for name in sweep.__all__ if name.islower()]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_describes_its_arguments(name):
    function = getattr(sweep, name)
    arguments = inspect.getdoc(function).partition("\nRaises:")[0]
    described = re.findall(r"^    \**(\w+): ", arguments, re.MULTILINE)
    assert described == list(inspect.signature(function).parameters)


# The demo starts Ray, and is run by the tests of the installed package.
@pytest.mark.parametrize("name", [*(name for name in FUNCTIONS if name != "demo"), "Run"])
def test_the_example_in_its_help_runs(name, example_folder):
    with chdir(example_folder):
        run_examples(getattr(sweep, name))


def test_the_python_page_lists_the_whole_api():
    table = (DOCS / "python.md").read_text("utf-8").partition("## Every name")[2]
    listed = re.findall(r"`(\w+)`", " ".join(re.findall(r"^\| (.*?) \|", table, re.MULTILINE)))
    assert sorted(listed) == sorted(sweep.__all__)


@pytest.mark.parametrize(
    ("page", "number", "cases"),
    [("finance.md", 0, 1), ("analysis.md", 0, 64), ("analysis.md", 1, 12)],
)
def test_the_examples_of_finance_and_designs_are_valid(tmp_path, page, number, cases):
    tables = tomllib.loads(blocks(page)[number][1])
    base = study(tmp_path, scenarios={"method": "bootstrap"}, finance={"energy_cost_per_kwh": 1})
    if "design" in tables:  # it names axes, which the study must have
        outlooks = [tmp_path / f"{name}.csv" for name in ("low", "central", "high")]
        for price, file in enumerate(outlooks, 1):
            file.write_text(f"year,price\n1,{price}\n")
        base["lifetime"] = {"years": 2, "outlook": list(map(str, outlooks))}
        base["storage"] |= {"power_mw": [1, 2], "round_trip_efficiency": [0.8, 0.9]}
    assert sweep.check(base | tables).cases == cases
