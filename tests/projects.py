"""Made-up result rows to finance."""

import numpy as np
import polars as pl

from sweep.finance.appraisal import appraise
from sweep.finance.settings import Finance

EVERYTHING = {
    "energy_cost_per_kwh": 200,
    "power_cost_per_kw": 150,
    "life_years": 15,
    "fixed_om_per_kw_year": 6,
    "fixed_om_per_kwh_year": 1,
    "variable_om_per_mwh": 2,
    "price_escalation_per_year": 0.02,
    "cost_escalation_per_year": 0.025,
    "calendar_fade_per_year": 0.01,
    "fade_per_cycle": 5e-5,
    "fade_elasticity": 0.7,
    "end_of_life_capacity": 0.7,
    "renewal": "replace",
    "renewal_cost_share": 0.6,
    "salvage_share": 0.05,
    "tax_rate": 0.25,
    "depreciation_years": 7,
    "investment_credit_share": 0.1,
    "debt_share": 0.6,
    "debt_rate": 0.06,
    "debt_years": 10,
}
STRUCTURED = {
    "construction_years": 1,
    "toll_per_kw_year": 90,
    "toll_share": 0.4,
    "toll_years": 7,
    "floor_per_kw_year": 50,
    "floor_upside_share": 0.2,
    "floor_years": 10,
    "capacity_payment_per_kw_year": 8,
    "optimiser_fee_share": 0.05,
    "depreciation": "macrs_5",
    "credit_basis_share": 0.5,
    "debt_cover_target": 1.4,
    "debt_sizing_quantile": 0.1,
}


def rows(annual_profit, **columns):
    """A 1 MW, 2 MWh plant that cycles 300 times in one year, unless `columns` say otherwise."""
    plant = {
        "years": 1.0,
        "rated_power_mw": 1.0,
        "rated_energy_mwh": 2.0,
        "charged_mwh": 750.0,
        "discharged_mwh": 600.0,
        "cycles": 300.0,
    }
    frame = pl.DataFrame({"annual_profit": np.atleast_1d(annual_profit).astype(float)})
    return frame.with_columns(**plant | columns)


def settings(**given):
    return Finance().model_dump() | given


def figures(annual_profit, columns=None, **given):
    """One row's finance columns; the plant costs 400,000 unless `given` says otherwise."""
    chosen = settings(**{"energy_cost_per_kwh": 200} | given)
    return appraise(rows(annual_profit, **columns or {}), chosen).row(0, named=True)
