"""Contracts, tax, construction, loans and the farm, against figures worked out on paper."""

import numpy as np
import numpy_financial as npf
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from sweep.finance.appraisal import appraise
from sweep.finance.statement import statement
from tests.projects import EVERYTHING, STRUCTURED, figures, rows, settings

PLANT = {"energy_cost_per_kwh": 200, "life_years": 4}


def table(profit=100_000, **given):
    return statement(rows(profit), settings(**PLANT | given))


def cash(profit=100_000, **given):
    return table(profit, **given)["cash_flow"].to_list()[1:]


def one_case(profits, **columns):
    return rows(profits, case_id=pl.lit("a"), **columns)


@pytest.mark.parametrize(
    ("profit", "given", "thousands"),
    [
        (1e5, {"toll_per_kw_year": 60}, [60] * 4),
        (1e5, {"toll_per_kw_year": 60, "toll_share": 0.25, "toll_years": 2.5}, [90, 90, 95, 100]),
        (1e5, {"toll_per_kw_year": 60, "life_years": 1.5}, [60, 30]),
        (3e4, {"floor_per_kw_year": 50, "floor_years": 3}, [50, 50, 50, 30]),
        (1e5, {"floor_per_kw_year": 50, "floor_upside_share": 0.2}, [90] * 4),
        (1e5, {"floor_upside_share": 0.2, "toll_share": 0.5}, [100] * 4),
        (1e5, {"optimiser_fee_share": 0.1, "capacity_payment_per_kw_year": 20}, [110] * 4),
        (-1e4, {"optimiser_fee_share": 0.1}, [-10] * 4),
        (5e4, {"optimiser_fee_share": 0.1, "floor_per_kw_year": 48}, [48] * 4),
        (
            3e4,
            {"toll_per_kw_year": 80, "toll_share": 0.5, "toll_years": 2, "floor_per_kw_year": 40},
            [60, 60, 40, 40],
        ),
        (
            1e5,
            {"floor_per_kw_year": 40, "price_escalation_per_year": -0.5},
            [100, 50, 40, 40],
        ),
    ],
)
def test_contracts(profit, given, thousands):
    assert cash(profit, **given) == pytest.approx(1000 * np.array(thousands))


def test_a_floor_is_applied_to_each_path_and_not_to_their_mean():
    years = statement(one_case([0, 100_000]), settings(**PLANT, floor_per_kw_year=50))
    assert years["cash_flow"][1] == 75_000


def test_depreciation_schedules_and_the_credits_share_of_the_basis():
    def written_off(**given):
        return table(**given)["depreciation"].to_numpy()[1:] / 400_000

    assert written_off(depreciation="macrs_5") == pytest.approx([0.2, 0.32, 0.192, 0.288])
    credit = {"investment_credit_share": 0.3, "credit_basis_share": 0.5}
    assert written_off(depreciation=[0.6, 0.4], **credit) == pytest.approx([0.51, 0.34, 0, 0])


@pytest.mark.parametrize("delay", [0.5, 2, 2.25])
def test_construction_delays_all_but_the_investment(delay):
    def npv(rate):
        return npf.pv(rate, 4, -150_000) / (1 + rate) ** delay - 400_000

    given = PLANT | {"construction_years": delay, "debt_share": 0.5, "debt_rate": 0.05}
    row, years = figures(150_000, **given), table(150_000, **given)
    assert [row["npv"], years["present_value"].sum()] == pytest.approx([npv(0.075)] * 2)
    assert npv(row["irr"]) == pytest.approx(0, abs=1e-3)
    assert row["payback_years"] == pytest.approx(delay + 400 / 150)
    assert years["running"].to_list() == [0] * (1 + int(delay)) + [1] * 4
    assert years["debt_payment"][-1] == pytest.approx(npf.pmt(0.05, 4, 200_000 * 1.05**delay))


@pytest.mark.parametrize(
    ("key", "low", "high"), [("life_years", 3, 30), ("calendar_fade_per_year", 0.001, 0.12)]
)
@pytest.mark.parametrize("profit", [20_000, 90_000])
@pytest.mark.parametrize(
    "given",
    [
        {"renewal": "none"},
        {"renewal": "replace", "price_escalation_per_year": -0.08},
        {"renewal": "replace", "tax_losses": "offset", "depreciation": "macrs_7"},
        {"renewal": "augment", "salvage_share": -0.2},
        {"renewal": "augment", "end_of_life_capacity": 0, "depreciation_years": 20},
    ],
)
def test_npv_never_jumps(key, low, high, profit, given):
    """Ten times as many steps leave the largest about a tenth as high, which a jump would not."""

    def largest_step(count):
        chosen = settings(**EVERYTHING | given | {key: np.linspace(low, high, count)})
        return appraise(rows([profit] * count), chosen)["npv"].diff().abs().max()

    assert largest_step(5000) < 0.15 * largest_step(500)


def test_cells_that_cannot_repay_their_cost_are_not_bought():
    spent = {"calendar_fade_per_year": 0.03, "end_of_life_capacity": 0.7, "renewal": "replace"}
    assert figures(1e5, life_years=10.2, **spent) == figures(1e5, life_years=10, **spent)
    assert table(life_years=18, **spent)["renewal"].sum() == pytest.approx(-400_000)
    yearly = table(life_years=3.1, calendar_fade_per_year=0.04, renewal="augment")
    assert yearly["renewal"].to_list() == pytest.approx([0, -16_000, -16_000, 0, 0])


def test_a_renewal_is_valued_when_it_happens():
    given = {"life_years": 10, "cycle_life": 1575, "renewal": "replace", "renewal_cost_share": 0.5}
    cost = npf.pv(0.075, 10, -1e5) - 400_000 - figures(1e5, **given)["npv"]
    assert cost == pytest.approx(200_000 / 1.075**5.25, rel=1e-3)
    assert table(**given)["renewal"][6] == pytest.approx(-200_000)


def test_the_owners_rate_is_flagged_where_it_is_one_of_two():
    given = {"investment_credit_share": 0.4, "debt_share": 0.85, "debt_rate": 0.07}
    row, flows = figures(30_000, **given), table(30_000, life_years=15, **given)["equity_cash_flow"]
    assert row["equity_irr"] > 0.5 and flows.sum() < 0
    assert (row["equity_irr_reason"], row["irr_reason"]) == ("several_rates", None)
    assert row["equity_npv"] == pytest.approx(npf.npv(0.075, flows))


def test_cover_is_on_cash_after_renewals():
    given = {"calendar_fade_per_year": 0.04, "renewal": "augment", "end_of_life_capacity": 0.9}
    row = figures(1e5, **PLANT, **given, debt_share=0.6)
    assert row["debt_cover"] == pytest.approx((95_000 - 40_000) / 60_000)
    assert row["debt_breached"]


def test_a_sculpted_loan_has_the_same_cover_after_tax_in_every_year():
    given = EVERYTHING | {"debt_share": 0, "debt_cover_target": 1.5, "depreciation_years": 15}
    years = table(90_000, **given)[1:11]
    paid = years.select(pl.sum_horizontal("profit", "fixed_om", "variable_om", "renewal", "tax"))
    after_tax = paid.to_series() + years["interest_tax_relief"]
    assert (years["tax"] + years["interest_tax_relief"]).max() < 0
    assert (after_tax / -years["debt_payment"]).to_list() == pytest.approx([1.5] * 10)
    row = figures(90_000, **given)
    assert row["debt"] == pytest.approx(npf.npv(0.06, [0, *after_tax]) / 1.5)
    assert not row["debt_breached"]


def test_a_loan_is_sized_once_for_a_case_and_breached_on_the_paths_below():
    profits = np.random.default_rng(0).permutation(np.linspace(50_000, 150_000, 5001))
    given = settings(**PLANT, debt_cover_target=1.25, debt_sizing_quantile=0.1, debt_rate=0.05)
    found = appraise(one_case(profits), given)
    assert found["debt"].unique().to_list() == pytest.approx([npf.pv(0.05, 4, -60_000 / 1.25)])
    assert found["debt_breached"].to_list() == (profits < 59_999).tolist()
    own = statement(one_case(profits), given, row=4000)
    assert own["debt_cover"][1] == pytest.approx(profits[4000] / 48_000)


def test_a_loan_is_capped():
    assert figures(1e6, debt_cover_target=1.2, debt_share=0.7)["debt"] == 280_000
    whole = figures(1e6, debt_cover_target=1.2)
    assert (whole["debt"], whole["equity_irr_reason"]) == (400_000, "no_investment")
    assert figures(-5, debt_cover_target=1.2)["debt"] == 0


def test_a_case_does_not_depend_on_its_neighbours():
    generator, counts = np.random.default_rng(0), [1, 700, 3, 3, 2500, 700, 1]
    case = np.repeat(np.arange(len(counts)), counts)
    results = rows(
        generator.normal(8e4, 4e4, len(case)),
        cycles=generator.uniform(0, 900, len(case)),
        case_id=pl.Series(case),
    )
    axes = {
        "life_years": np.array([8, 30, 12.5, 9, 20, 11, 3])[case],
        "debt_cover_target": np.array([1.2, np.nan, 2, np.nan, 1.3, 1.5, 1.1])[case],
        "debt_sizing_quantile": np.linspace(0, 1, 7)[case],
    }
    whole = appraise(results, settings(**EVERYTHING | STRUCTURED | axes))
    for number in range(len(counts)):
        own = case == number
        given = settings(**EVERYTHING | STRUCTURED | {k: v[own] for k, v in axes.items()})
        assert_frame_equal(
            appraise(results.filter(own), given), whole.filter(own), check_exact=True
        )


def test_the_whole_site_is_valued_beside_the_store():
    farm = {
        "wind_mw": 2,
        "solar_mw": None,
        "wind_cost_per_kw": 500,
        "generation_om_per_kw_year": 25,
    }
    row = figures(600_000, {"annual_added_profit": 100_000.0}, **PLANT, **farm)
    flows = [-1_400_000] + [550_000] * 4
    assert row["npv"] == pytest.approx(figures(100_000, **PLANT)["npv"])
    assert row["project_npv"] == pytest.approx(npf.npv(0.075, flows))
    assert row["project_irr"] == pytest.approx(npf.irr(flows))
