"""Weighted assumptions, against a study that repeats each value as often as its weight says."""

import numpy as np
import polars as pl
import pytest

import sweep
from sweep.study.design import Design
from sweep.study.load import load_study
from tests.outcomes import grid, run_of

SIZE, COST, PATH = pl.col("size"), pl.col("cost"), pl.col("path")
NPV = SIZE * (10 - COST.floor()) - SIZE**2 + PATH * SIZE * pl.col("rate") - PATH**2
FIGURES = {"npv": NPV, "irr": NPV / 100, "annual_profit": NPV}


def weighted(*weights):
    design = Design(weights={"storage.cost": weights}, assumptions=["storage.rate"])
    return run_of(grid(size=[1, 2, 4], cost=[2, 6, 9], rate=[0, 1]), 3, design=design, **FIGURES)


@pytest.fixture(scope="module")
def runs():
    factors = grid(size=[1, 2, 4], cost=[2.0, 2.1, 2.2, 2.3, 6.0, 9.0], rate=[0, 1])
    return weighted(4, 1, 1), run_of(
        factors, 3, design=Design(assumptions=["storage.rate"]), **FIGURES
    )


def test_choices(runs):
    columns = ["size", "npv_mean", "loss_chance", "irr_q50", "worst", "gap_low", "gap_high"]
    ours, repeated = (sweep.choices(run, by="npv").select(columns).to_numpy() for run in runs)
    assert ours == pytest.approx(repeated, nan_ok=True)
    assert (ours[0, 0], sweep.choices(weighted(1, 1, 1), by="npv")["size"][0]) == (4, 2)
    middle = sweep.choices(runs[0], by="npv")["case_id"][0]
    assert runs[0].scan("summary").filter(case_id=middle).collect()["cost"].item() == 2


def test_drivers_and_turning_points(runs):
    def others(table, *columns):
        return table.filter(pl.col("axis") != "cost").select(columns).to_numpy().astype(float)

    for analysis, columns in (
        (sweep.effects, ["mean"]),
        (sweep.sensitivity, ["swing", "first_order", "total"]),
        (sweep.turning_points, ["size", "best", "recommended"]),
    ):
        ours, repeated = (others(analysis(run, by="npv"), *columns) for run in runs)
        assert ours == pytest.approx(repeated)


def test_a_value_without_weight_is_left_out_but_can_still_be_seen():
    run, columns = weighted(0, 0.5, 0.5), ["size", "npv_mean", "worst", "best"]
    without = sweep.choices(weighted(1, 1, 1), by="npv", where="cost>2")
    ours = sweep.choices(run, by="npv").select(columns).to_numpy()
    assert ours == pytest.approx(without.select(columns).to_numpy())
    assert np.isfinite(sweep.turning_points(run, by="npv")["best"].to_numpy()).all()
    assert sweep.choices(run, by="npv", where="cost=2")["size"][0] == 4


def study(weights, overrides=None, **design):
    return load_study(
        {
            "prices": {"day_ahead": {"file": "p.csv"}},
            "storage": {"power_mw": 1, "duration_h": [1, 2]},
            "finance": {"energy_cost_per_kwh": [1, 2], "tax_rate": [0.1, 0.2]}
            | {"power_cost_per_kw": {"distribution": "uniform", "min": 1, "max": 2}},
            "design": {"weights": weights, "samples": 2, **design},
        },
        overrides,
    )


def test_an_axis_may_be_named_in_any_way():
    for given in ({"tax_rate": [1, 3]}, {"finance": {"tax_rate": [1, 3]}}):
        assert study(given).design.weights == {"finance.tax_rate": (1, 3)}
    replaced = study({"tax_rate": [1, 3]}, {"design.weights.finance.tax_rate": [2, 1]})
    assert replaced.design.weights == {"finance.tax_rate": (2, 1)}


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ({"tax_rate": [1, 2, 3]}, "3 weights for finance.tax_rate, which has 2"),
        ({"tax_rate": [1, -1]}, "a number of 0 or more"),
        ({"tax_rate": [0, 0]}, "no weight of tax_rate is above 0"),
        ([0.5, 0.5], "takes an axis"),
        ({"duration_h": [1, 2]}, "counts as a choice"),
        ({"power_cost_per_kw": [1, 2]}, "is a distribution"),
        ({"finance.tax_rte": [1, 2]}, "did you mean finance.tax_rate"),
        ({"tax_rate": [1, 2], "energy_cost_per_kwh": [2, 1]}, "move together"),
    ],
)
def test_bad_weights(weights, message):
    with pytest.raises(sweep.InputError, match=message):
        study(weights, together=["tax_rate", "energy_cost_per_kwh"])
