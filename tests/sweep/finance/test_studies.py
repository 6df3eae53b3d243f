"""Small studies of a store that earns 80 a day, 29,200 a year, with answers worked on paper."""

from datetime import UTC, datetime, timedelta

import numpy as np
import numpy_financial as npf
import polars as pl
import pytest

import sweep
from tests.reported import Report, say

PROFIT = 29_200


@pytest.fixture
def run(tmp_path):
    times = [datetime(2025, 3, 1, tzinfo=UTC) + timedelta(hours=hour) for hour in range(24)]
    prices = [50, 20, *[50] * 20, 100, 50]
    pl.DataFrame({"time": times, "price": prices}).write_csv(tmp_path / "day.csv")
    source = {"file": str(tmp_path / "day.csv")}

    def run(finance, real_time=False):
        study = {
            "prices": {
                "timezone": "UTC",
                "day_ahead": source,
                "real_time": source if real_time else None,
            },
            "forecast": {"method": "perfect"},
            "storage": {"power_mw": 1, "duration_h": 1},
            "finance": finance,
        }
        return sweep.run(study, tmp_path / "run", workers=1)

    return run


def test_a_high_equity_rate_on_a_losing_deal_is_flagged_and_outranked(run):
    loan = {"debt_share": 0.85, "debt_rate": 0.07, "investment_credit_share": 0.4}
    deal = run({"energy_cost_per_kwh": [400, 450], "life_years": [15, 14], **loan})
    row = deal.results().row(-1, named=True)
    flows = np.array([-67_500] + [PROFIT + npf.pmt(0.07, 14, 382_500)] * 14)
    flows[1] += 180_000
    assert row["equity_npv"] == pytest.approx(npf.npv(0.075, flows))
    assert flows.sum() < 0 < row["equity_irr"] and row["equity_irr_reason"] == "several_rates"
    shown = say("show", deal.path, "--by", "equity_irr")
    assert "best equity_npv first" in shown and "several rates of return" in shown
    assert "Equity IRR unclear" in Report(deal).text


def test_cells_spent_weeks_before_closure_are_not_bought_again(run):
    ageing = {"calendar_fade_per_year": 0.0202, "end_of_life_capacity": 0.7}
    rows = run({"energy_cost_per_kwh": 250, **ageing, "renewal": ["replace", "none"]}).results()
    assert rows["npv"][0] == rows["npv"][1] and rows["irr"].min() > 0


def test_half_the_credit_comes_off_the_basis(run):
    tax = {"tax_rate": 0.25, "tax_losses": "offset", "investment_credit_share": 0.4}
    methods = {"depreciation": ["macrs_5", [0.5, 0.5]], "credit_basis_share": [0, 0.5]}
    npv = run({"energy_cost_per_kwh": 100, **tax, **methods}).results()["npv"]
    macrs = [0, 0.2, 0.32, 0.192, 0.1152, 0.1152, 0.0576]
    lost = [0.25 * 20_000 * npf.npv(0.075, shares) for shares in (macrs, [0, 0.5, 0.5])]
    assert [npv[0] - npv[1], npv[2] - npv[3]] == pytest.approx(lost)


def test_cover_counts_the_renewal(run):
    ageing = {"calendar_fade_per_year": 0.05, "end_of_life_capacity": 0.725, "renewal": "augment"}
    loan = {"debt_share": 0.5, "debt_rate": 0.05, "debt_years": 8}
    deal = run({"energy_cost_per_kwh": 120, "life_years": 11, **ageing, **loan})
    sixth = PROFIT * (0.7375 + 0.9875) / 2 - 0.275 * 120_000
    summary = deal.summary().row(0, named=True)
    assert summary["debt_cover_mean"] == pytest.approx(sixth / npf.pmt(0.05, 8, -60_000))
    assert summary["debt_breach_chance"] == 1
    assert sweep.cashflow(deal, summary["case_id"])["debt_cover"].arg_min() == 6


def test_draws_are_averaged_and_their_luck_is_no_driver(run):
    ranges = {
        "energy_cost_per_kwh": (80, 260),
        "fixed_om_per_kw_year": (0, 1),
        "lcos_charging_price_per_mwh": (10, 50),
    }
    drawn = run(
        {k: {"distribution": "uniform", "min": a, "max": b} for k, (a, b) in ranges.items()}
    )
    swings = sweep.sensitivity(drawn).rows_by_key("axis", named=True, unique=True)
    assert not swings["lcos_charging_price_per_mwh"]["has_effect"]
    assert float(swings["fixed_om_per_kw_year"]["best_level"].split()[0]) < 0.02
    idle = sweep.turning_points(drawn).filter(axis="lcos_charging_price_per_mwh")["recommended"]
    assert idle.to_list() == pytest.approx([drawn.results()["irr"].mean()] * 5)
    text = Report(drawn).text
    assert f"returns {drawn.results()['irr'].median():.1%} a year" in text
    assert "no effect of LCOS charging price on IRR" in text
    assert " none " in say("sensitivity", drawn.path).splitlines()[5]


def test_settings_that_do_nothing_get_a_note_each(run):
    finance = {"energy_cost_per_kwh": 90, "calendar_fade_per_year": 0.03, "renewal": "replace"}
    shown = say("show", run(finance | {"debt_share": 0.6}, real_time=True).path)
    for note in ("real_time has no effect", "renewal has no effect", "the loan is free"):
        assert note in shown


def test_shares_of_depreciation_in_percent_are_refused(run):
    with pytest.raises(sweep.InputError, match="sum to 100; give fractions"):
        run({"depreciation": [60, 40]})
