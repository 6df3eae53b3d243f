import numpy as np
import numpy_financial as npf
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from sweep.finance.appraisal import appraise
from tests.projects import EVERYTHING, figures, rows, settings


def test_gaspar_annex_g(data):
    table = pl.read_csv(data / "tables" / "gaspar_economics.csv")
    results = rows(
        table["annual_profit_k"].to_numpy() * 1000,
        rated_power_mw=table["power_mw"],
        rated_energy_mwh=table["energy_mwh"],
    )
    keys = ("energy_cost_per_kwh", "power_cost_per_kw", "life_years")
    costs = {key: table[key].to_numpy() for key in keys}

    def at(rate):
        return appraise(results, settings(**costs, discount_rate=rate))

    checked = 0
    for name, ours, tolerance in [
        ("npv_5", at(0.05)["npv"] / 1000, 2),
        ("npv_7_5", at(0.075)["npv"] / 1000, 2),
        ("npv_10", at(0.1)["npv"] / 1000, 2),
        ("irr_percent", at(0.1)["irr"] * 100, 0.15),
    ]:
        sound = ~table["misprints"].fill_null("").str.contains(name)
        errors = (ours - table[name]).filter(sound).to_numpy()
        assert np.abs(errors).max() <= tolerance
        checked += len(errors)
    assert checked == 182


def test_a_level_annuity():
    row = figures(60_000, life_years=10, discount_rate=0.05)
    annuity = npf.pv(0.05, 10, -1)
    assert row == pytest.approx(
        {
            "investment": 400_000,
            "npv": 60_000 * annuity - 400_000,
            "irr": npf.rate(10, 60_000, -400_000, 0),
            "irr_reason": None,
            "mirr": npf.mirr([-400_000] + [60_000] * 10, 0.05, 0.05),
            "payback_years": 400 / 60,
            "lcos_per_mwh": 400_000 / annuity / 600,
            "investment_covered": 60_000 / npf.pmt(0.05, 10, -400_000),
            "break_even_cost_per_kwh": 60_000 * annuity / 2000,
            "operating_years": 10,
        }
    )


def test_missing_rates_have_a_reason():
    lost = figures(-5.0, debt_share=0.5)
    assert (lost["irr"], lost["irr_reason"]) == (None, "never_recovered")
    assert (lost["equity_irr"], lost["equity_irr_reason"]) == (None, "never_recovered")
    assert (lost["mirr"], lost["payback_years"], lost["break_even_cost_per_kwh"]) == (-1, None, 0)
    free = figures(5.0, energy_cost_per_kwh=0)
    assert (free["irr"], free["irr_reason"], free["mirr"]) == (None, "no_investment", None)


def test_a_plant_of_no_size_has_no_ratios():
    nothing = dict.fromkeys(["rated_power_mw", "rated_energy_mwh", "discharged_mwh"], 0.0)
    row = figures(0.0, nothing | {"cycles": None}, **EVERYTHING)
    assert row["npv"] == 0
    assert row["lcos_per_mwh"] is row["break_even_cost_per_kwh"] is row["debt_cover"] is None


def test_added_profit_is_financed_where_there_is_one():
    results = rows([9e6, 50_000], annual_added_profit=pl.Series([50_000, None]))
    npv = appraise(results, settings(energy_cost_per_kwh=200))["npv"]
    assert npv.to_list() == [figures(50_000)["npv"]] * 2


def test_flows_are_scaled_to_a_year():
    half = {"years": 0.5, "cycles": 150.0, "charged_mwh": 375.0, "discharged_mwh": 300.0}
    assert figures(90_000, half, **EVERYTHING) == figures(90_000, **EVERYTHING)


def test_lcos_counts_charging_wear_and_upkeep():
    row = figures(
        0.0,
        {"profit_wear": -1800.0},
        energy_cost_per_kwh=0,
        lcos_charging_price_per_mwh=40,
        variable_om_per_mwh=2,
        fixed_om_per_kw_year=6,
    )
    assert row["lcos_per_mwh"] == pytest.approx(40 / 0.8 + 3 + 2 + 6000 / 600)


@pytest.mark.parametrize("losses", ["carry_forward", "offset"])
@pytest.mark.parametrize("profit", [20_000, 90_000, 400_000])
def test_npv_is_zero_at_the_break_even_cost(profit, losses):
    given = EVERYTHING | {"tax_losses": losses}
    row = figures(profit, **given)
    scale = row["break_even_cost_per_kwh"] * 2000 / row["investment"]
    given |= {key: given[key] * scale for key in ("energy_cost_per_kwh", "power_cost_per_kw")}
    assert figures(profit, **given)["npv"] == pytest.approx(0, abs=1e-3)


def test_no_cost_is_too_high_where_more_comes_back_than_is_spent():
    row = figures(1000, discount_rate=0, salvage_share=0.6, investment_credit_share=0.6)
    assert row["break_even_cost_per_kwh"] is None


def test_a_row_does_not_depend_on_its_chunk():
    generator, count = np.random.default_rng(0), 9000
    results = rows(generator.normal(8e4, 6e4, count), cycles=generator.uniform(0, 900, count))
    choices = {
        "life_years": [0.5, 8, 13.5, 30],
        "renewal": ["none", "augment", "replace"],
        "tax_rate": [0, 0.3],
        "fade_elasticity": [0.5, 1],
        "price_escalation_per_year": [0, 0.03],
        "debt_share": [0, 0.5],
        "energy_cost_per_kwh": [0, 200],
    }
    axes = {key: generator.choice(values, count) for key, values in choices.items()}
    whole = appraise(results, settings(**EVERYTHING | axes))
    for part in [slice(0, 0), slice(77, 8500), *(slice(row, row + 1) for row in range(60))]:
        given = settings(**EVERYTHING | {key: values[part] for key, values in axes.items()})
        assert_frame_equal(appraise(results[part], given), whole[part], check_exact=True)
