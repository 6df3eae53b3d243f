"""Covers, reserve accounts, lump sums, indexation and rates of return, worked out on paper."""

import numpy as np
import numpy_financial as npf
import polars as pl
import pytest

import sweep
from sweep.finance.appraisal import appraise
from sweep.finance.reserve_accounts import debt_reserve
from sweep.finance.statement import statement
from sweep.finance.years import Years
from sweep.runs.summary import summarise
from tests.one_day import PROFIT, day_run
from tests.projects import figures, rows, settings
from tests.small_study import cli

PLANT = {"energy_cost_per_kwh": 200, "life_years": 4}


def column(name, profit=100_000, **given):
    return statement(rows(profit), settings(**PLANT | given))[name].to_list()


def lives(profits, renewed_mwh=0.0, **given):
    """The arguments of `appraise` for one case, from each path's profit in each year."""
    profits = np.array(profits, float)
    ones, life = np.ones_like(profits), (profits != 0).sum(axis=1).astype(float)
    years = Years(profits, None, ones, ones, ones, renewed_mwh * ones, life)
    return rows(profits.mean(axis=1), case_id=pl.lit("a")), settings(**PLANT | given), years


@pytest.mark.parametrize(
    ("given", "thousands"),
    [
        ({"fixed_investment": 5000, "fixed_om_per_year": 2000}, [-405, 98, 98, 98, 98]),
        ({"connection_cost_per_kw": 50, "export_limit_mw": 0.8}, [-440, 100, 100, 100, 100]),
        ({"toll_per_kw_year": 50, "toll_escalation_per_year": 0.2}, [-400, 50, 60, 72, 86.4]),
        ({"floor_per_kw_year": 75, "toll_escalation_per_year": 0.2}, [-400, 100, 100, 108, 129.6]),
        (
            {"capacity_payment_per_kw_year": 20, "capacity_derating_share": 0.5}
            | {"capacity_payment_years": 2.5, "capacity_escalation_per_year": 0.1},
            [-400, 110, 111, 106.05, 100],
        ),
        ({"capture_share": 0.8, "floor_per_kw_year": 85, "floor_years": 1}, [-400, 85, 80, 80, 80]),
        (
            {"life_years": 2, "construction_years": 1, "escalate_during_construction": True}
            | {"price_escalation_per_year": 0.1}
            | {"fixed_om_per_year": 1e4, "cost_escalation_per_year": 0.5},
            [-400, 0, 110 - 15, 121 - 22.5],
        ),
    ],
)
def test_cash_flows(given, thousands):
    assert column("cash_flow", **given) == pytest.approx(1000 * np.array(thousands))


def test_beside_a_farm_the_connection_is_the_sites_cost():
    site = {"wind_mw": 2, "export_limit_mw": 1.5, **PLANT}
    free, paid = (
        figures(6e5, {"annual_added_profit": 1e5}, connection_cost_per_kw=cost, **site)
        for cost in (0, 100)
    )
    assert paid["npv"] == free["npv"]
    assert free["project_npv"] - paid["project_npv"] == pytest.approx(150_000)


def test_the_owner_has_a_rate_of_their_own():
    loan = {"debt_share": 0.5, "debt_rate": 0.05, "equity_discount_rate": 0.12}
    row = figures(150_000, **PLANT, **loan)
    flows = [-200_000] + [150_000 + npf.pmt(0.05, 4, 200_000)] * 4
    assert row["equity_npv"] == pytest.approx(npf.npv(0.12, flows))
    assert row["npv"] == figures(150_000, **PLANT)["npv"]


@pytest.mark.parametrize(
    ("given", "payments"),
    [
        ({"debt_cover_target": 2}, [60 / 1.2 + 50 / 2] * 2 + [50] * 2),
        ({}, [50, 50, 0, 0]),
        ({"debt_cover_target": 2, "fixed_om_per_year": 11_000}, [67.5] * 2 + [44.5] * 2),
        (
            {"debt_cover_target": 2, "toll_per_kw_year": 0, "capacity_payment_per_kw_year": 12},
            [60] * 4,
        ),
        ({"debt_cover_target": 2, "toll_per_kw_year": 0, "floor_per_kw_year": 60}, [70] * 4),
    ],
)
def test_contracted_and_merchant_cash_each_have_their_cover(given, payments):
    toll = {"toll_per_kw_year": 120, "toll_share": 0.5, "toll_years": 2, "debt_rate": 0.05}
    given = toll | {"debt_cover_contracted": 1.2} | given
    assert column("debt_payment", **given)[1:] == pytest.approx(-1000 * np.array(payments))
    row = figures(1e5, **PLANT | given)
    assert row["debt"] == pytest.approx(1000 * npf.npv(0.05, [0, *payments]))
    assert not row["debt_breached"]


def test_default_is_judged_apart_from_the_sizing_target():
    profits = np.linspace(40_000, 140_000, 101)
    loan = {"debt_cover_target": 1.5, "debt_sizing_quantile": 0.5}
    for default, least in (None, 90_000), (1.1, 66_000):
        given = settings(**PLANT, **loan, debt_default_cover=default)
        found = appraise(rows(profits, case_id=pl.lit("a")), given)
        assert found["debt"][0] == pytest.approx(4 * 60_000)
        assert found["debt_breached"].to_list() == (profits < least - 1).tolist()


def test_no_default_in_a_year_with_nothing_due():
    given = {"debt_cover_target": 2, "debt_rate": 0.05}
    flows = [[1e5, -1e4, 1e5]]
    assert appraise(*lives(flows, **given))["debt_breached"][0]
    assert not appraise(*lives(flows, **given, debt_default_cover=1.1))["debt_breached"][0]


def test_the_debt_reserve_is_drawn_refilled_and_released():
    cash, payment = np.array([[0, 70, 110, 150, 20, 100.0], [0, *[100] * 5]])[..., None]
    drawn, balance = debt_reserve(cash, payment, np.array([6.0]))
    assert drawn.ravel().tolist() == [0, 30, 0, 0, 50, 0]
    assert balance.ravel().tolist() == [50, 20, 30, 50, 0, 0]


def test_the_debt_reserve_carries_a_bad_year_and_costs_the_owner_only_time():
    flows, loan = [[9e4, 3e4, 9e4, 9e4]], {"debt_share": 0.5, "debt_default_cover": 1}
    assert appraise(*lives(flows, **loan))["debt_breached"][0]
    kept = lives(flows, **loan, debt_reserve_months=6)
    assert not appraise(*kept)["debt_breached"][0]
    equity = statement(*kept)["equity_cash_flow"].to_list()
    assert equity == pytest.approx([-225_000, 40_000, 0, 20_000, 65_000])
    assert appraise(*kept)["equity_npv"][0] == pytest.approx(npf.npv(0.075, equity))


def test_a_renewal_reserve_keeps_the_payments_level():
    flows, cells = [[1e5] * 6], np.array([0, 0, 0, 0.6, 0, 0])
    years = statement(*lives(flows, cells, debt_cover_target=2))
    assert years["debt_payment"].to_list()[1:5] == [-50_000, -50_000, 0, -50_000]
    years = statement(*lives(flows, cells, debt_cover_target=2, renewal_reserve=True))
    assert years["debt_payment"].to_list()[1:5] == pytest.approx([-30_000] * 3 + [-50_000])
    assert years["renewal_reserve_balance"].to_list()[:4] == pytest.approx([0, 4e4, 8e4, 0])


def test_a_loan_ends_with_the_shortest_life_whichever_path_has_it():
    found = appraise(*lives([[1e5, 1e5, 0, 0], [1e5] * 4], debt_cover_target=2, tax_rate=0.2))
    assert found["debt"].to_list() == pytest.approx([1e5] * 2)


def test_a_far_off_second_root_does_not_hide_the_rate():
    flows = [8e4] * 10 + [-3000] * 5
    roots = np.roots([-400_000, *flows])
    far, rate = sorted(roots[(roots.imag == 0) & (roots.real > 0)].real - 1)
    found = appraise(*lives([flows])).row(0, named=True)
    assert far < -0.25 and (found["irr"], found["irr_reason"]) == (pytest.approx(rate), None)


def test_one_path_without_a_rate_leaves_the_median_alone():
    results = rows([-1000] + [110_000] * 19, case_id=pl.lit("a"), path=pl.int_range(20))
    priced = results.hstack(appraise(results, settings(**PLANT))).drop("years")
    summary = summarise(priced, []).row(0, named=True)
    assert summary["irr_q50"] == pytest.approx(npf.irr([-400_000] + [110_000] * 4))
    assert summary["irr_null_share"] == 0.05


def test_escalation_raises_prices_and_not_wear_or_fees(tmp_path):
    storage = {"power_mw": 1, "duration_h": 1, "wear_cost_per_mwh": 10}
    finance = {"price_escalation_per_year": 0.5, "discount_rate": 0, "life_years": 3}
    run = day_run(tmp_path / "run", finance, storage=storage, grid={"import_fee_per_mwh": 40})
    assert run.summary()["npv_mean"][0] == pytest.approx(4.75 * PROFIT - 3 * 50 * 365)


def test_a_tolled_case_shows_what_its_owner_receives(tmp_path):
    run = day_run(tmp_path / "run", {"toll_per_kw_year": [0, 40], "toll_share": 0.5})
    assert run.summary()["annual_revenue_mean"].to_list() == pytest.approx(
        [PROFIT, PROFIT / 2 + 2e4]
    )
    assert sweep.cashflow(run, run.summary()["case_id"][1])["cash_flow"][1] == PROFIT / 2 + 2e4


def test_a_farms_output_fades_and_the_site_earns_less_each_year(tmp_path):
    day_run(tmp_path / "alone", None)
    file = tmp_path / "day_100.csv"
    pl.read_csv(file).with_columns(wind=0.5).write_csv(tmp_path / "wind.csv")
    run = day_run(
        tmp_path / "run",
        {"generation_fade_per_year": 0.1, "discount_rate": 0},
        generation={"wind_mw": 2, "wind": {"file": str(tmp_path / "wind.csv"), "column": "wind"}},
        lifetime={"years": 3},
    )
    farm = 365 * (22 * 50 + 20 + 100) * (1 + 0.9 + 0.81)
    assert run.summary()["project_npv_mean"][0] == pytest.approx(farm + 3 * PROFIT)


def test_a_loan_that_pays_less_than_its_interest_is_pointed_out(tmp_path):
    cells = {"energy_cost_per_kwh": 60, "cycle_life": 3 * 365, "renewal": "replace"}
    loan = cells | {"debt_cover_target": 3, "debt_rate": 0.06, "renewal_reserve": [False, True]}
    run = day_run(tmp_path / "run", loan)
    shown = [cli("cashflow", run.path, "--case", own).stdout for own in run.summary()["case_id"]]
    assert ["less than its interest" in own for own in shown] == [True, False]


@pytest.mark.parametrize("lives", [False, True])
def test_beside_a_farm_the_batterys_own_fees_do_not_escalate(tmp_path, lives):
    """Half of each day's MWh is imported, and so half an MWh more is exported."""
    day_run(tmp_path / "alone", None)
    pl.read_csv(tmp_path / "day_100.csv").with_columns(wind=0.5).write_csv(tmp_path / "wind.csv")
    run = day_run(
        tmp_path / "run",
        {"price_escalation_per_year": 0.5, "discount_rate": 0, "life_years": 3},
        generation={"wind_mw": 1, "wind": {"file": str(tmp_path / "wind.csv"), "column": "wind"}},
        grid={"import_fee_per_mwh": 20, "export_fee_per_mwh": 2},
        **{"lifetime": {"availability": 1}} if lives else {},
    )
    assert run.summary()["npv_mean"][0] == pytest.approx(4.75 * PROFIT - 3 * 365 * (10 + 1))
