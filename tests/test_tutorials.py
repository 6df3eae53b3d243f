"""The tutorials, and the examples on the pages they lead to, run as they are written."""

import doctest
import inspect
import re
import shlex
import tomllib
from contextlib import chdir
from datetime import timedelta
from pathlib import Path

import polars as pl
import pytest

import sweep
from tests.reported import prices, say, study

DOCS = Path(__file__).parents[1] / "docs"


def blocks(page):
    """Each fenced block's language and text."""
    return re.findall(r"```(\w+)\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)


def write_smard_download(file):
    """Made-up prices for 2024 and 2025 in SMARD's layout. Returns their mean."""
    values = prices()["day_ahead"]
    first = pl.datetime(2024, 1, 1, time_zone="Europe/Berlin")
    starts = pl.select(first + pl.duration(hours=pl.int_range(len(values)))).to_series()
    zones = [f"{zone} [€/MWh] Originalauflösungen" for zone in ("Deutschland/Luxemburg", "Belgien")]
    lines = [";".join(["Datum von", "Datum bis", *zones])]
    for start, price in zip(starts.dt.replace_time_zone(None), values, strict=True):
        times = [f"{time:%d.%m.%Y %H:%M}" for time in (start, start + timedelta(hours=1))]
        lines.append(
            ";".join([*times, *(f"{p:.2f}".replace(".", ",") for p in (price, price + 9))])
        )
    file.write_text("\n".join(lines) + "\n", "utf-8-sig", newline="\r\n")
    return values.mean()


def test_from_a_price_file_to_a_decision(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mean = write_smard_download(tmp_path / "prices.csv")
    outputs = {}
    for language, text in blocks("tutorial.md"):
        if language == "toml":
            Path("study.toml").write_text(text, "utf-8")
            continue
        for line in text.splitlines():
            program, *words = shlex.split(line)
            assert program == "sweep"
            if "ID" in words:
                chosen = sweep.rank(sweep.open_run("runs/study"), where="energy_cost_per_kwh=200")
                words[words.index("ID")] = chosen["case_id"][0]
            output = say(*words, *["--workers", "1"] * (words[0] == "run"))
            outputs.setdefault(words[0], []).append(output)

    assert "SMARD" in outputs["inspect"][0]
    assert f"{mean:.2f}" in outputs["inspect"][0]
    assert "perfect_share" in outputs["run"][0]
    assert "Cases:  9," in outputs["check"][0]
    assert "Solves: 150 " in outputs["check"][0]
    assert re.search(r"\b150 solves in", outputs["run"][2])
    for column in ("irr_q10", "irr_q90", "loss_chance", "ties_best"):
        assert column in outputs["show"][0]
    summary = pl.read_excel("summary.xlsx")
    assert summary.height == 18
    assert summary["break_even_cost_per_kwh_mean"].min() > 0
    assert summary["case_id"][0] in Path("runs/study/report.html").read_text("utf-8")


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
    described = re.findall(r"^    \**(\w+): ", inspect.getdoc(function), re.MULTILINE)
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
    [("finance.md", 0, 1), *(("analysis.md", at, n) for at, n in enumerate([128, 3, 2, 1]))],
)
def test_the_examples_of_finance_and_designs_are_valid(tmp_path, page, number, cases):
    language, text = blocks(page)[number]
    base = study(tmp_path, scenarios={"method": "bootstrap"}, finance={"energy_cost_per_kwh": 1})
    if language == "csv":
        (tmp_path / "cases.csv").write_text(text)
        tables = {"design": {"cases_file": str(tmp_path / "cases.csv")}}
    else:
        tables = tomllib.loads(text)
    assert sweep.check(base | tables).cases == cases
