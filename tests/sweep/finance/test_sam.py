"""Three projects against the single-owner model of NREL's System Advisor Model."""

import numpy as np
import numpy_financial as npf
import pytest

from sweep.finance.appraisal import appraise
from sweep.finance.statement import statement
from tests.projects import rows, settings

single_owner = pytest.importorskip("PySAM.Singleowner")

POWER_MW, ENERGY_MWH = 50.0, 200.0
SAMS_CONVENTIONS = {"tax_losses": "offset", "debt_cover_basis": "before_tax"}
KEYS = (
    *("energy_cost_per_kwh", "life_years", "discount_rate", "fixed_om_per_kw_year"),
    *("price_escalation_per_year", "cost_escalation_per_year", "tax_rate", "depreciation"),
    *("investment_credit_share", "credit_basis_share", "salvage_share"),
    *("debt_cover_target", "debt_rate", "debt_years", "debt_share"),
)
PROJECTS = {
    "level": (7.0e6, (300, 20, 0.08, 10, 0, 0, 0.21, "macrs_5", 0.3, 0.5, 0, 1.8, 0.06, 15, 0)),
    "rising": (
        5.5e6,
        (260, 25, 0.07, 14, 0.025, 0.02, 0.26, "macrs_7", 0.4, 0.5, 0.05, 1.5, 0.07, 18, 0),
    ),
    "falling, with the loan capped": (
        9.0e6,
        (220, 15, 0.1, 8, -0.03, 0.03, 0.3, "macrs_5", 0.1, 0, 0, 1.3, 0.05, 10, 0.5),
    ),
}


def sams(profit, given, **more):
    model = single_owner.default("CustomGenerationProfileSingleOwner")
    inputs = model.export()
    life, percent = (
        given["life_years"],
        {k: 100 * v for k, v in given.items() if k != "depreciation"},
    )
    # Switch off all that the study does not name: fees, reserves, state and property tax.
    absent = ("cost_debt", "cost_other", "months_", "equip", "depr_alloc", "depr_itc_", "om_")
    absent += ("ptc_fed_amount", "insurance_rate", "property_tax_rate", "state_tax_rate")
    absent += ("dscr_reserve", "reserves_interest", "construction_fin", "inflation_rate")
    for group in inputs.values():
        for name, value in group.items():
            if name.startswith(absent) and not name.endswith("_freq"):
                model.value(name, [0] if isinstance(value, tuple) else 0)
    # Its 7-year schedule is given as a custom one, from Table A-1 of IRS Publication 946.
    schedule = "macrs_5" if given["depreciation"] == "macrs_5" else "custom"
    chosen = {
        "depr_custom_schedule": [14.29, 24.49, 17.49, 12.49, 8.93, 8.92, 8.93, 4.46],
        f"depr_alloc_{schedule}_percent": 100,
        f"depr_itc_fed_{schedule}": 1,
        "gen": [1000.0] * 8760,
        "system_capacity": 1000 * POWER_MW,
        "degradation": [0],
        "system_use_lifetime_output": 0,
        "analysis_period": life,
        "total_installed_cost": 1000 * ENERGY_MWH * given["energy_cost_per_kwh"],
        "ppa_soln_mode": 1,
        "ppa_price_input": [profit / 8.76e6],
        "ppa_escalation": percent["price_escalation_per_year"],
        "om_capacity": [given["fixed_om_per_kw_year"]],
        "om_capacity_escal": percent["cost_escalation_per_year"],
        "real_discount_rate": percent["discount_rate"],
        "federal_tax_rate": [percent["tax_rate"]],
        "itc_fed_percent": [percent["investment_credit_share"]],
        "itc_fed_percent_deprbas_fed": given["credit_basis_share"] > 0,
        "salvage_percentage": percent["salvage_share"],
        "debt_option": 1,
        "dscr": given["debt_cover_target"],
        "dscr_limit_debt_fraction": given["debt_share"] > 0,
        "dscr_maximum_debt_fraction": percent["debt_share"] or 100,
        "term_int_rate": percent["debt_rate"],
        "term_tenor": given["debt_years"],
    }
    for name, value in (chosen | more).items():
        model.value(name, float(value) if isinstance(value, bool) else value)
    model.execute()
    return model.Outputs.export()


@pytest.mark.parametrize("name", PROJECTS)
def test_the_owners_flows_agree_with_sam(name):
    profit, values = PROJECTS[name]
    given = dict(zip(KEYS, values, strict=True))
    theirs = sams(profit, given)
    results = rows(profit, rated_power_mw=POWER_MW, rated_energy_mwh=ENERGY_MWH)
    chosen = settings(**given | SAMS_CONVENTIONS)
    ours, years = appraise(results, chosen).row(0, named=True), statement(results, chosen)

    def close(values):
        return pytest.approx(np.array(values), rel=1e-6, abs=1e-3)

    assert 0.3 < ours["debt"] / ours["investment"] < 0.9
    assert ours["debt"] == close(theirs["size_of_debt"])
    assert years["depreciation"].to_numpy() == close(theirs["cf_feddepr_total"])
    assert years["interest"].to_numpy() == close(theirs["cf_debt_payment_interest"])
    assert years["equity_cash_flow"].to_numpy() == close(theirs["cf_project_return_aftertax"])
    assert ours["equity_npv"] == close(theirs["project_return_aftertax_npv"])
    assert 100 * ours["equity_irr"] == close(theirs["project_return_aftertax_irr"])


@pytest.mark.parametrize(("name", "months", "every"), [("level", 6, 8), ("rising", 9, 10)])
def test_the_reserve_accounts_agree_with_sam(name, months, every):
    """Cells cost a fifth of the plant, are bought every few years, and are deducted at once."""
    profit, values = PROJECTS[name]
    given = dict(zip(KEYS, values, strict=True))
    given |= {"depreciation": "macrs_5", "cost_escalation_per_year": 0}
    theirs = sams(
        profit,
        given,
        dscr_reserve_months=months,
        equip1_reserve_cost=0.2 * given["energy_cost_per_kwh"] * ENERGY_MWH / POWER_MW / 1000,
        equip1_reserve_freq=every,
        equip_reserve_depr_fed=6,  # the custom schedule
        depr_custom_schedule=[100],
    )
    renewals = {"renewal": "replace", "cycle_life": 300 * every, "renewal_cost_share": 0.2}
    accounts = {"debt_reserve_months": months, "renewal_reserve": True}
    results = rows(profit, rated_power_mw=POWER_MW, rated_energy_mwh=ENERGY_MWH)
    chosen = settings(**given | SAMS_CONVENTIONS | renewals | accounts)
    ours, years = appraise(results, chosen).row(0, named=True), statement(results, chosen)
    pairs = {
        "debt_reserve_balance": "cf_reserve_debtservice",
        "renewal_reserve_balance": "cf_reserve_equip1",
        "cash_for_debt": "cf_cash_for_ds",
        "equity_cash_flow": "cf_project_return_aftertax",
    }
    term = given["debt_years"] + 1
    for own, its in pairs.items():
        last = term if own == "cash_for_debt" else None
        assert years[own].abs().max() > 1e6
        assert years[own][:last].to_list() == pytest.approx(theirs[its][:last], rel=1e-6, abs=1e-3)
    assert ours["debt"] == pytest.approx(theirs["size_of_debt"])
    assert ours["equity_npv"] == pytest.approx(theirs["project_return_aftertax_npv"])
    # SAM's own search for the rate stops a few millionths short.
    assert ours["equity_irr"] == pytest.approx(npf.irr(theirs["cf_project_return_aftertax"]))
