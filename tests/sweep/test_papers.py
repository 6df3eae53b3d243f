"""Published results, each from one study file in tests/studies."""

import polars as pl
import pytest

import sweep
from tests.small_study import real_study


def test_belgium_2014_gives_brijss_price_taker_year(data, tmp_path):
    run = sweep.run(real_study("belgium", data), tmp_path, workers=1)
    row = run.results().row(0, named=True)
    assert row["charged_mwh"] == pytest.approx(893_300, rel=0.01)
    assert row["discharged_mwh"] == pytest.approx(670_000, rel=0.01)
    steps = run.dispatch(row["case_id"])
    power = steps["charge_mw"] + steps["discharge_mw"]
    assert (power > 499.99).mean() == pytest.approx(0.316, rel=0.01)
    assert (power > 0).mean() == pytest.approx(0.396, rel=0.01)


def test_the_36_cases_give_sanchezs_profits_and_energies(data, tmp_path):
    ours = sweep.run(real_study("sanchez", data), tmp_path, workers=1).results()
    paper = pl.read_csv(data / "tables/sanchez_results.csv")
    both = paper.cast({"holding_cost": pl.Float64}).join(
        ours,
        left_on=["holding_cost", "efficiency", "self_discharge"],
        right_on=["holding_cost_per_mwh_h", "charge_efficiency", "self_discharge_per_h"],
    )
    assert both.height == ours.height == 36
    assert (both["profit"] - both["profit_right"]).abs().max() <= 0.15
    marked = both.filter("energy_matches_fitted_prices")
    for published, own in ("sales_mwh", "discharged_mwh"), ("purchases_mwh", "charged_mwh"):
        assert (marked[published] - marked[own]).abs().max() <= 0.1  # printed to one decimal
