"""What the report and the terminal recommend, and how they print it."""

import re

import numpy as np
import polars as pl
import pytest

import sweep
from tests.reported import Report, launch, prices, say, study

STORAGE = {"power_mw": 10, "duration_h": [1, 2, 4], "round_trip_efficiency": 0.86}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("decision")
    settings = study(
        folder,
        scenarios={"method": "bootstrap", "paths": 5},
        storage=STORAGE,
        finance={"energy_cost_per_kwh": [20, 300, 500], "power_cost_per_kw": 150}
        | {"debt_cover_target": 1.4, "debt_rate": 0.06, "toll_per_kw_year": [0, 5]},
    )
    settings["prices"]["currency"] = "CHF"
    return sweep.run(settings, folder / "run", workers=1)


@pytest.fixture(scope="module")
def best(run):
    """The rows of the choice with the highest mean IRR."""
    mean = pl.mean("irr").over("duration_h", "toll_per_kw_year")
    return run.results().filter(mean == mean.max())


def test_the_report_leads_with_the_best_choice_over_all_quotes(run, best):
    report, irr = Report(run), best["irr"].to_numpy()
    assert run.summary()["npv_mean"].max() > 0 > best["npv"].mean()
    assert f"{best['rated_energy_mwh'][0]:g} MWh store returns {np.median(irr):.1%}" in report.text
    assert (
        "median over 5 paths and 3 sets of assumptions. It does not pay on average" in report.text
    )
    low, high = (f"{end:.1%}".replace("-", "−") for end in np.quantile(irr, [0.1, 0.9]))
    assert f"{low} to {high} in 8 outcomes in 10" in report.text
    assert f"negative in {(best['npv'] < 0).sum()} of 15 outcomes" in report.text
    assert "It would pay with energy cost at 20 CHF/kWh" in report.text
    assert re.search(r"NPV −[\d.]+[kM] CHF", report.text)
    assert report.views["cash-flow"][0]["layout"]["yaxis"]["title"]["text"] == "Cash flow (CHF)"
    each = report.views["revenue"][1]["data"][0]["x"][0]
    assert each == pytest.approx(best["annual_profit"].mean() / 10)
    assert each == pytest.approx(sweep.choices(run)["annual_profit_da_per_mw"][0])


def test_a_report_on_some_cases_or_on_one(run):
    cheap = run.summary().filter(energy_cost_per_kwh=20)
    text = Report(run, where="energy_cost_per_kwh=20").text
    median = cheap.top_k(1, by="irr_mean")["irr_q50"].item()
    assert f"returns {median:.1%}" in text and "only energy cost = 20 CHF/kWh" in text
    case = cheap.sort("irr_mean").row(1, named=True)
    say("report", run.path, "--case", case["case_id"])
    text = Report(run, case=case["case_id"]).text
    assert f"The case {case['case_id']}" in text and "Under the same assumptions the best" in text
    assert "no finished case 'x'" in say("report", run.path, "--case", "x", status=2)


def test_show_offers_the_same_view(run, best):
    mean = f"{best['irr'].mean():.2%}"
    assert f"and its irr is {mean}; see sweep show --choices" in say("show", run.path)
    lines = say("show", run.path, "--choices").splitlines()
    assert lines[0].startswith("6 of 6 choices, averaged over energy_cost_per_kwh")
    assert lines[0].endswith("money in CHF")
    assert sum(line.startswith("energy_cost_per_kwh") for line in lines) == 3
    assert f"{(best['cycles'] / best['years']).mean():,.1f}" in lines[3]


def test_a_chance_of_zero_says_what_it_covers(run):
    text = Report(run, where=["energy_cost_per_kwh=20", "toll_per_kw_year=0"]).text
    assert "Chance of loss 0% NPV is negative on 0 of 5 paths, which cover only years like" in text
    output = say("show", run.path, "--top", 1)
    assert "0.0%*" in output and "* On none of the paths, which cover only years like" in output


@pytest.mark.parametrize("width", [60, 80, 120])
@pytest.mark.parametrize(
    "command", ["show", "show --choices", "compare", "sensitivity", "frontier", "cashflow"]
)
def test_tables_fit_a_terminal(run, monkeypatch, width, command):
    name, *options = command.split()
    options += ["--case", run.summary()["case_id"][0]] * (name == "cashflow")
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")

    def on_a_terminal(columns):
        monkeypatch.setenv("COLUMNS", str(columns))
        return re.sub(r"\x1b\[[\d;]*m", "", say(name, run.path, *options))

    wide, shown = on_a_terminal(1000), on_a_terminal(width)
    assert max(map(len, shown.splitlines())) <= width
    whole, kept = (set(re.findall(r"-?\d[\d,.]*\d", text)) for text in (wide, shown))
    assert kept <= whole and (kept == whole or "Left out to fit" in shown)


def test_piped_rankings_begin_with_the_columns_of_the_first_release(run):
    headings = next(line for line in say("show", run.path).splitlines() if "case_id" in line)
    figures = "annual_profit annual_profit_se cycles npv irr irr_q10 irr_q90 loss_chance"
    assert headings.split()[:13] == ["rank", "case_id", *run.axes, *figures.split()]
    assert "annual_cycles" in headings.split()


def test_the_currency_comes_from_the_files_heading(tmp_path):
    settings = study(tmp_path)
    prices().select("time", pl.col("day_ahead").alias("Price [EUR/MWh]")).write_csv(
        tmp_path / "p.csv"
    )
    settings["prices"] |= {"day_ahead": {"file": str(tmp_path / "p.csv")}, "real_time": None}
    run = sweep.run(settings, tmp_path / "run", workers=1)
    assert run.summary()["currency"].to_list() == run.results()["currency"].to_list() == ["EUR"]
    assert "store earns €" in Report(run).text
    notes = sweep.check(settings, overrides={"currency": "USD"}).notes
    assert "prices.currency is USD, but the day-ahead file is in EUR." in notes


def test_a_life_shows_its_years(tmp_path):
    run = launch(
        tmp_path,
        scenarios={"method": "bootstrap", "paths": 6},
        lifetime={"years": 4, "calendar_fade_per_year": 0.05},
        finance={"energy_cost_per_kwh": 100, "floor_per_kw_year": 50},
    )
    report, years = Report(run), run.years()
    years = years.with_columns(market="profit", profit=pl.col("profit").clip(500_000))
    assert 0 < (years["market"] < years["profit"]).mean() < 1
    by_year = years.group_by("year").agg(pl.median("profit", "capacity_share")).sort("year")
    for chart, column in (("revenue-fan", "profit"), ("capacity-fan", "capacity_share")):
        assert report.traces(chart, "Median")[0]["y"] == pytest.approx(by_year[column].to_list())
    lows = report.traces("year-and-life")[0]["x"][::3]
    lives = run.results()["annual_revenue"]
    assert lows[1:] == pytest.approx([np.quantile(v, 0.1) for v in (years["profit"], lives)])
    flows = sweep.cashflow(run, run.summary()["case_id"].item(), path=3)
    assert flows["profit"].to_list()[1:] == pytest.approx(years.filter(path=3)["market"].to_list())
    assert flows["present_value"].sum() == pytest.approx(run.results()["npv"][3])
