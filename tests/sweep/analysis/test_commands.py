"""The analysis commands on real run folders, from made-up prices."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner

import sweep
from sweep.cli import main

COST = {"distribution": "uniform", "min": 100, "max": 300}


def launch(folder, columns=("da",), **tables):
    hours = np.arange(24 * 40)
    price = 50 + 40 * np.sin(hours * np.pi / 12) + np.random.default_rng(0).normal(0, 9, len(hours))
    time = [f"{datetime(2023, 1, 1) + timedelta(hours=int(h)):%FT%TZ}" for h in hours]
    prices = pl.DataFrame({"time": time} | {name: price * k for k, name in enumerate(columns, 1)})
    prices.write_csv(folder / "prices.csv")
    source = {"file": str(folder / "prices.csv"), "column": list(columns) if columns[1:] else "da"}
    study = {
        "prices": {"timezone": "UTC", "day_ahead": source},
        "forecast": {"method": "perfect"},
        "strategy": {"name": "self_schedule"},
        "storage": {"power_mw": 1, "duration_h": 2},
    }
    return sweep.run(study | tables, folder / "run", workers=1)


def say(command, run, *arguments, status=0):
    result = CliRunner().invoke(main, [command, str(run.path), *map(str, arguments)])
    assert result.exit_code == status, result.output or result.exception
    return result.output


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return launch(
        tmp_path_factory.mktemp("financed"),
        scenarios={"method": "copula", "paths": 6},
        storage={"power_mw": 1, "duration_h": [1, 4]},
        finance={
            "energy_cost_per_kwh": [100, 200],
            "cycle_life": 4000,
            "tax_rate": 0.2,
            "debt_share": [0, 0.5],
        },
    )


def test_cash_flows_add_up_to_the_tables_npv(run, tmp_path):
    for case in run.summary().iter_rows(named=True):
        years = sweep.cashflow(run, case["case_id"])
        assert years["present_value"].sum() == pytest.approx(case["npv_mean"])
    row = run.results().row(-1, named=True)
    saved = tmp_path / "years.csv"
    output = say("cashflow", run, "--case", row["case_id"], "--path", row["path"], "--to", saved)
    assert f"NPV {row['npv']:,.0f}" in output
    assert "equity_cash_flow" in output
    assert pl.read_csv(saved)["running"].sum() == pytest.approx(row["operating_years"])


def test_the_commands_show_the_best_case(run):
    best, second = run.summary().sort("npv_mean", descending=True).head(2).iter_rows(named=True)
    output = say("compare", run, best["case_id"], second["case_id"], "--by", "npv")
    assert f"{best['npv_mean']:,.0f}" in output
    assert "tie" in output  # they differ only in debt, which the project's NPV leaves out
    assert best["case_id"] in say("frontier", run, "--by", "npv", "--risk", "npv_q10")
    assert say("sensitivity", run).splitlines()[3].startswith("energy_cost_per_kwh")


def test_bad_requests_exit_with_two(run):
    case = run.summary()["case_id"][0]
    assert "no case 'x'" in say("cashflow", run, "--case", "x", status=2)
    assert "give 0 to 5" in say("cashflow", run, "--case", case, "--path", 6, status=2)
    assert "did you mean npv" in say("sensitivity", run, "--by", "nvp", status=2)
    assert "name one" in say("frontier", run, "--by", "cycles", status=2)


def test_one_case_on_one_path_without_finance(tmp_path):
    run = launch(tmp_path)
    case = run.summary()["case_id"][0]
    assert "[finance]" in say("cashflow", run, "--case", case, status=2)
    assert "two finished cases" in say("compare", run, status=2)
    assert "no axis" in say("sensitivity", run)
    assert case in say("frontier", run)


def test_names_stay_text(tmp_path):
    run = launch(tmp_path, columns=("[red]a[/red]", "[/b]=1+1"))
    for command in ("compare", "sensitivity", "frontier"):
        assert "[/b]=1+1" in say(command, run)
    assert "[red]a[/red]" in say("sensitivity", run, "--levels")


def test_a_saltelli_study_finds_the_shares_of_a_linear_npv(tmp_path):
    """Costs of equal spread on 2,000 kWh and 1,000 kW split the variance four to one."""
    run = launch(
        tmp_path,
        finance={"energy_cost_per_kwh": COST, "power_cost_per_kw": COST},
        design={"method": "saltelli", "samples": 256},
    )
    table = sweep.sensitivity(sweep.open_run(run.path), by="npv")
    assert table["method"].to_list() == ["saltelli"] * 2
    assert table["first_order"].to_list() == pytest.approx([0.8, 0.2], abs=0.02)


def test_a_study_takes_its_cases_from_a_file(tmp_path):
    (tmp_path / "cases.csv").write_text("duration_h,finance.energy_cost_per_kwh\n1,300\n4,150.5\n")
    run = launch(tmp_path, design={"cases_file": str(tmp_path / "cases.csv")})
    assert run.summary()["investment_mean"].to_list() == [300_000, 602_000]
    assert sweep.sensitivity(run)["moves_with"].null_count() == 0
