"""Bridges between two valuations, against figures worked on paper."""

import shutil

import numpy_financial as npf
import pytest

import sweep
from sweep.runs.valuation import repriced
from tests.one_day import PROFIT, day_run
from tests.small_study import cli

ANNUITY = npf.pv(0.075, 15, -1)


def changes(table):
    return {cause: change for cause, change in table["cause", "npv_change"].rows() if change}


def test_each_cause_has_its_own_row_and_its_settings(tmp_path):
    day_run(tmp_path / "run", {"energy_cost_per_kwh": 200})
    costs = {"energy_cost_per_kwh": 180, "fixed_om_per_year": 1000, "discount_rate": 0.06}
    new = day_run(tmp_path / "run", costs | {"lcos_charging_price_per_mwh": 9}, peak=110)
    table = sweep.bridge(sweep.open_run(new.path / "earlier"), new)
    assert changes(table) == pytest.approx(
        {
            "profit_da": 3650 * ANNUITY,
            "investment": 20_000,
            "fixed_om": -1000 * ANNUITY,
            "discounting": (PROFIT + 2650) * (npf.pv(0.06, 15, -1) - ANNUITY),
        }
    )
    settings = dict(table["cause", "settings"].rows())
    assert settings["investment"] == "finance.energy_cost_per_kwh: 200 → 180"
    assert "data" in settings["profit_da"] and "lcos_charging" in settings["no_effect"]
    (kept,) = (new.path / "earlier").iterdir()
    shown = cli("bridge", kept, new.path).stdout
    assert "finance.discount_rate" in shown and f"{table['npv_change'].sum():,.0f}" in shown
    assert sweep.open_run(kept).summary()["annual_profit_mean"].to_list() == pytest.approx([PROFIT])


def test_a_tolled_plant_is_not_moved_by_the_market(tmp_path):
    toll = {"energy_cost_per_kwh": 200, "toll_per_kw_year": 30}
    old = day_run(tmp_path / "old", toll)
    new = day_run(tmp_path / "new", toll | {"toll_per_kw_year": 32}, peak=150)
    assert changes(sweep.bridge(old, new)) == pytest.approx({"toll_fee": 2000 * ANNUITY})


def test_the_rows_sum_to_both_npvs_over_lives_with_every_line(lives):
    terms = {"tax_rate": 0.25, "floor_per_kw_year": 60, "optimiser_fee_share": 0.1}
    terms |= {"construction_years": 1.5, "salvage_share": 0.1, "price_escalation_per_year": 0.03}
    new = repriced(lives, terms | {"capture_share": 0.8, "investment_credit_share": 0.3})
    table = sweep.bridge(lives, new)
    assert "corrections" not in table["cause"]
    npvs = [own.summary()["npv_mean"].item() for own in (lives, new)]
    assert [table["old"].sum(), table["new"].sum()] == pytest.approx(npvs)


def test_a_case_of_either_run_meets_its_like_in_the_other(run):
    new = repriced(run, {"energy_cost_per_kwh": 190})
    old_id = run.summary().filter(duration_h=2, energy_cost_per_kwh=200)["case_id"].item()
    new_id = new.summary().filter(duration_h=2)["case_id"].item()
    for case in old_id, new_id, (old_id, new_id):
        assert changes(sweep.bridge(run, new, case)) == pytest.approx({"investment": 40_000})
    with pytest.raises(sweep.InputError, match="has no case 'nothing'"):
        sweep.bridge(run, new, "nothing")


def test_tables_that_were_priced_otherwise_show_as_a_correction(tmp_path):
    day_run(tmp_path / "run", {"energy_cost_per_kwh": 200})
    new = day_run(tmp_path / "run", {"energy_cost_per_kwh": 190})
    (kept,) = (new.path / "earlier").iterdir()
    summary = sweep.open_run(kept).summary()
    summary.with_columns(summary["npv_mean"] - 500).write_parquet(tmp_path / "summary.parquet")
    shutil.move(tmp_path / "summary.parquet", kept / "summary.parquet")
    found = changes(sweep.bridge(sweep.open_run(kept), new))
    assert found == pytest.approx({"investment": 10_000, "corrections": 500})


def test_currencies_are_not_mixed(tmp_path):
    runs = [
        day_run(tmp_path / money, {"energy_cost_per_kwh": 1}, prices={"currency": money})
        for money in ("EUR", "USD")
    ]
    with pytest.raises(sweep.InputError, match="EUR and USD"):
        sweep.bridge(*runs)
