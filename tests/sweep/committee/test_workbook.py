"""The Excel model: its stored values, and what LibreOffice makes of it with other inputs."""

import shutil
import subprocess
from math import isclose

import numpy as np
import openpyxl
import polars as pl
import pytest

import sweep
from sweep.committee.excel.inputs import LIVE_KEYS
from sweep.runs.valuation import repriced
from tests.one_day import day_run
from tests.projects import EVERYTHING, STRUCTURED
from tests.small_study import cli

FIGURES = ("investment", "npv", "irr", "debt", "equity_npv", "equity_irr", "debt_cover")
AGEING = EVERYTHING | {"energy_cost_per_kwh": 90, "power_cost_per_kw": 40, "life_years": 16.5}
AGEING |= {"renewal": "augment", "end_of_life_capacity": 0.83, "renewal_cost_share": 0.3}
CONTRACTS = STRUCTURED | {"toll_per_kw_year": 35, "floor_per_kw_year": 24, "toll_years": 6.5}
CHANGES = [
    {},
    CONTRACTS | {"debt_share": 0, "debt_cover_target": 2.5, "debt_cover_contracted": 1.9},
    CONTRACTS
    | {"construction_years": 1.5, "escalate_during_construction": True, "capture_share": 0.7}
    | {"toll_escalation_per_year": 0.02, "capacity_escalation_per_year": 0.03}
    | {"capacity_payment_years": 4, "capacity_derating_share": 0.6, "debt_cover_contracted": 1.2}
    | {"debt_reserve_months": 6, "renewal_reserve": True, "debt_default_cover": 1.1},
    {"fixed_investment": 9000, "fixed_om_per_year": 700, "connection_cost_per_kw": 20}
    | {"tax_losses": "offset", "depreciation": "macrs_7", "debt_cover_basis": "before_tax"}
    | {"debt_cover_target": 1.3, "debt_share": 0.5, "equity_discount_rate": 0.12},
    {"energy_cost_per_kwh": 110, "fixed_om_per_kw_year": 19, "salvage_share": -0.02}
    | {
        "discount_rate": 0.03,
        "debt_reserve_months": 12,
        "debt_share": 0.3,
        "renewal_cost_share": 0,
    },
]


def named(book, name):
    ((sheet, cell),) = book.defined_names[name].destinations
    return book[sheet][cell.replace("$", "")]


def values(file):
    book = openpyxl.load_workbook(file, data_only=True, read_only=True)
    return {name: named(book, name).value for name in FIGURES}


def expected(run, changes):
    row = repriced(run, changes).results().row(0, named=True)
    return pytest.approx({name: row[name] for name in FIGURES}, rel=1e-7)


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    storage = {"power_mw": 1, "duration_h": 1, "wear_cost_per_mwh": 3}
    folder = tmp_path_factory.mktemp("workbook") / "run"
    return day_run(folder, AGEING, storage=storage, grid={"export_limit_mw": 1})


@pytest.mark.parametrize("changes", [CHANGES[2], CHANGES[3] | {"depreciation": [0.5, 0.3, 0.2]}])
def test_the_stored_values_are_the_products(day, changes, tmp_path):
    file = sweep.workbook(repriced(day, changes), tmp_path / "model.xlsx")
    assert values(file) == expected(day, changes)


def test_libreoffice_gets_the_products_figures_from_changed_inputs(day, run, tmp_path):
    if not shutil.which("soffice"):
        pytest.skip("needs LibreOffice")
    assert {name for own in (AGEING, *CHANGES) for name in own} >= LIVE_KEYS
    case = run.summary()["case_id"][0]
    one = sweep.workbook(day, tmp_path / "one.xlsx")
    many = sweep.workbook(run, tmp_path / "many.xlsx", case)
    loan = {"debt_cover_target": 30, "debt_sizing_quantile": 0.1, "debt_rate": 0.05}
    edits = [(one, own) for own in CHANGES] + [(many, loan | {"revenue_case": "P10"})]
    for number, (file, changes) in enumerate(edits):
        book = openpyxl.load_workbook(file)  # saved again, it keeps no formula's value
        for name, value in changes.items():
            named(book, name).value = value
        book.save(tmp_path / f"{number}.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    files = [f"{number}.xlsx" for number in range(len(edits))]
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "out", *files]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=300)

    for file, changes in zip(files, CHANGES, strict=False):
        assert values(tmp_path / "out" / file) == expected(day, changes)
    found = values(tmp_path / "out" / files[-1])
    summary = repriced(run, loan).summary().row(0, named=True)
    assert [found["npv"], found["debt"]] == pytest.approx(
        [summary["npv_q90"], summary["debt_mean"]]
    )
    assert 0 < found["debt"] < found["investment"]

    ours, theirs = (
        openpyxl.load_workbook(own, data_only=True) for own in (one, tmp_path / "out/0.xlsx")
    )
    for sheet in ("Summary", "Revenue", "Cash flow", "Debt"):
        for cell in (cell for row in ours[sheet].iter_rows() for cell in row if cell.value):
            again = theirs[sheet][cell.coordinate].value
            assert again == cell.value or isclose(again, cell.value, abs_tol=1e-6), cell


def rows_of(sheet):
    return [(row[0], row[2:]) for row in sheet.iter_rows(values_only=True)]


def test_lives_have_calendar_years_and_each_years_quantile(lives, tmp_path):
    assert cli("workbook", lives.path, "--to", tmp_path / "model.xlsx").exit_code == 0
    book = openpyxl.load_workbook(tmp_path / "model.xlsx", data_only=True)
    assert book.sheetnames == [
        "Summary",
        "Inputs",
        "Revenue",
        "Cash flow",
        "Debt",
        "Cases",
        "Notes",
    ]
    assert named(book, "npv").value == pytest.approx(lives.summary()["npv_mean"].item())
    rows = rows_of(book["Revenue"])
    assert dict(rows)["Calendar year"][1:4] == (2026, 2027, 2028)
    _, mean, p90, _, _ = (own[2:5] for label, own in rows if label == "Market revenue")
    years = lives.years().filter(pl.col("year") <= 3)["profit"].to_numpy().reshape(-1, 3)
    assert [*mean, *p90] == pytest.approx([*years.mean(axis=0), *np.quantile(years, 0.1, axis=0)])


def test_it_says_how_far_mean_revenue_is_from_the_mean_over_paths(run, tmp_path):
    row = run.summary().row(0, named=True)
    floored = repriced(run, {"floor_per_kw_year": row["annual_profit_mean"] / 2000})
    after = floored.summary().row(0, named=True)
    book = openpyxl.load_workbook(
        sweep.workbook(floored, tmp_path / "model.xlsx", after["case_id"]), data_only=True
    )
    difference, note = dict(rows_of(book["Summary"]))["Difference"][:2]
    assert difference == pytest.approx(row["npv_mean"] - after["npv_mean"])
    assert f"{-difference:,.0f} below the mean over paths" in note


def test_names_stay_text(tmp_path):
    money = "=1+1"
    run = day_run(tmp_path / "run", {"energy_cost_per_kwh": 1}, prices={"currency": money})
    book = openpyxl.load_workbook(sweep.workbook(run, tmp_path / "model.xlsx"))
    cells = [c for sheet in book for row in sheet.iter_rows() for c in row if money in str(c.value)]
    assert cells and {cell.data_type for cell in cells} == {"s"}


def test_what_cannot_be_a_workbook_is_refused(run, tmp_path):
    with pytest.raises(sweep.InputError, match=r"in \.xlsx"):
        sweep.workbook(run, tmp_path / "model.csv")
    with pytest.raises(sweep.InputError, match=r"no \[finance\]"):
        sweep.workbook(day_run(tmp_path / "run", None), tmp_path / "model.xlsx")
    assert not list(tmp_path.glob("*model*"))


def test_other_exports_have_formats_and_frozen_headings(run, tmp_path):
    sweep.export(run.summary(), tmp_path / "summary.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "summary.xlsx").active
    formats = {top.value: below.number_format for top, below in zip(*sheet[1:2], strict=True)}
    assert [formats[name] for name in ("npv_mean", "irr_q50", "duration_h")] == [
        *("#,##0", "0.00%", "General")
    ]
    assert sheet.freeze_panes == "B2" and sheet["A1"].font.bold
