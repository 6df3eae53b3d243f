"""Each feature of the accounts against figures worked out on paper. The plant costs 400,000."""

import numpy as np
import numpy_financial as npf
import polars as pl
import pytest

from sweep.finance.appraisal import appraise
from sweep.finance.statement import statement
from tests.projects import EVERYTHING, figures, rows, settings


def years(profit=100_000, **given):
    chosen = settings(**{"energy_cost_per_kwh": 200, "life_years": 4} | given)
    return {column.name: column.to_list()[1:] for column in statement(rows(profit), chosen)}


def test_escalation_starts_in_the_second_year_and_a_part_year_has_its_share():
    table = years(
        life_years=2.5,
        price_escalation_per_year=0.1,
        cost_escalation_per_year=-0.5,
        fixed_om_per_kw_year=6,
        fixed_om_per_kwh_year=1,
        variable_om_per_mwh=2,
    )
    assert table["profit"] == pytest.approx([100_000, 110_000, 60_500])
    assert table["fixed_om"] == pytest.approx([-8000, -4000, -1000])
    assert table["variable_om"] == pytest.approx([-1200, -600, -150])


def test_profit_follows_the_mean_capacity_of_the_year():
    fade = {"calendar_fade_per_year": 0.01, "fade_per_cycle": 1e-4}
    capacity = np.array([0.98, 0.94, 0.90, 0.86])
    assert years(**fade)["capacity"] == pytest.approx(capacity)
    assert years(**fade)["profit"] == pytest.approx(100_000 * capacity)
    assert years(**fade, fade_elasticity=0.5)["profit"] == pytest.approx(100_000 * capacity**0.5)


def test_life_ends_at_each_rows_first_limit():
    results = rows([1e5] * 3, cycles=pl.Series([0.0, 200, 2000]))
    limits = settings(
        life_years=15,
        cycle_life=2500,
        calendar_fade_per_year=0.01,
        fade_per_cycle=5e-5,
        end_of_life_capacity=0.8,
    )
    assert appraise(results, limits)["operating_years"].to_list() == pytest.approx([15, 10, 1.25])


def test_replacement_renews_the_cells_but_not_on_the_last_day():
    table = years(
        life_years=6,
        power_cost_per_kw=500,
        cycle_life=900,
        calendar_fade_per_year=0.02,
        renewal="replace",
        renewal_cost_share=0.5,
    )
    assert table["renewal"] == pytest.approx([0, 0, -200_000, 0, 0, 0])
    assert table["capacity"] == pytest.approx([0.99, 0.97, 0.95] * 2)


def test_augmentation_buys_what_was_lost():
    annual = years(calendar_fade_per_year=0.04, renewal="augment")
    assert annual["renewal"] == pytest.approx([-16_000] * 3 + [0])
    assert annual["capacity"] == pytest.approx([0.98] * 4)
    at_floor = years(calendar_fade_per_year=0.04, renewal="augment", end_of_life_capacity=0.9)
    assert at_floor["renewal"] == pytest.approx([0, 0, -40_000, 0])
    assert at_floor["capacity"] == pytest.approx([0.98, 0.94, (0.91 + 0.99) / 2, 0.96])
    assert years(renewal="augment", cycle_life=450)["running"] == [1, 0.5]


def test_tax_losses_wait_or_are_offset():
    taxed = {"profit": 150_000, "tax_rate": 0.2, "depreciation_years": 2}
    assert years(**taxed)["tax"] == pytest.approx([0, 0, -10_000, -30_000])
    offset = years(**taxed, tax_losses="offset")
    assert offset["tax"] == pytest.approx([10_000, 10_000, -30_000, -30_000])


def test_the_end_brings_taxed_salvage_and_a_write_off():
    table = years(
        tax_rate=0.2,
        tax_losses="offset",
        depreciation_years=10,
        salvage_share=0.1,
        investment_credit_share=0.3,
    )
    assert table["depreciation"] == pytest.approx([40_000] * 3 + [280_000])
    assert table["cash_flow"] == pytest.approx([208_000, 88_000, 88_000, 168_000])


def test_a_loan_is_an_annuity_whose_interest_lowers_tax():
    loan = {"debt_share": 0.5, "debt_rate": 0.06, "debt_years": 3, "tax_rate": 0.2, "life_years": 4}
    payment = npf.pmt(0.06, 3, -200_000)
    interest = np.append(npf.ipmt(0.06, [1, 2, 3], 3, -200_000), 0)
    equity = 150_000 - 0.2 * (50_000 - interest) - payment * np.array([1, 1, 1, 0])
    assert years(150_000, **loan)["equity_cash_flow"] == pytest.approx(equity)
    row = figures(150_000, **loan)
    assert row["equity_irr"] == pytest.approx(npf.irr([-200_000, *equity]))
    assert row["debt_cover"] == pytest.approx((150_000 - 0.2 * (50_000 - interest[2])) / payment)


def test_a_loan_is_repaid_within_a_shorter_life():
    table = years(life_years=2.5, debt_share=0.5, debt_rate=0.06, debt_years=10)
    assert npf.npv(0.06, [200_000, *table["debt_payment"]]) == pytest.approx(0, abs=1e-6)
    assert table["debt_cover"] == pytest.approx([table["debt_cover"][0]] * 3)


def test_the_mean_accounts_add_up_to_the_mean_npv():
    generator = np.random.default_rng(1)
    results = rows(generator.normal(1e5, 3e4, 5000), cycles=np.linspace(100, 900, 5000))
    given = settings(**EVERYTHING | {"renewal": "none"})
    table = statement(results, given)
    assert table["present_value"].sum() == pytest.approx(appraise(results, given)["npv"].mean())
    parts = table[:, "investment":"tax"].sum_horizontal()
    assert parts.to_list() == pytest.approx(table["cash_flow"].to_list())
    equity = table.select("cash_flow", "debt_drawn", "debt_payment", "interest_tax_relief")
    assert equity.sum_horizontal().to_list() == pytest.approx(table["equity_cash_flow"].to_list())
