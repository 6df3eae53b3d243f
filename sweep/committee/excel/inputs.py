"""The sheet `Inputs`: the keys of `[finance]` that the formulas read."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import date
from typing import Any, Literal, get_args, get_origin

import numpy as np
import polars as pl

from sweep.committee.excel.formulas import Line, Section
from sweep.finance.settings import MAX_YEARS
from sweep.runs.run import Run
from sweep.study.keys import key
from sweep.worker.inputs import file_label

QUANTILES = {"P90": 0.1, "P50": 0.5, "P10": 0.9}
MEAN, OWN_SHARES = "mean", "own_shares"

_KEYS = {
    "Investment": {
        "energy_cost_per_kwh": "money/kWh",
        "power_cost_per_kw": "money/kW",
        "fixed_investment": "money",
        "connection_cost_per_kw": "money/kW",
        "construction_years": "years",
        "renewal_cost_share": "share",
        "salvage_share": "share",
    },
    "Rates": {
        "discount_rate": "share",
        "equity_discount_rate": "share",
        "price_escalation_per_year": "share",
        "cost_escalation_per_year": "share",
        "escalate_during_construction": "text",
    },
    "Operation": {
        "capture_share": "share",
        "fixed_om_per_kw_year": "money/kW a year",
        "fixed_om_per_kwh_year": "money/kWh a year",
        "fixed_om_per_year": "money",
        "variable_om_per_mwh": "money/MWh",
    },
    "Contracts": {
        "toll_per_kw_year": "money/kW a year",
        "toll_share": "share",
        "toll_years": "years",
        "toll_escalation_per_year": "share",
        "floor_per_kw_year": "money/kW a year",
        "floor_upside_share": "share",
        "floor_years": "years",
        "capacity_payment_per_kw_year": "money/kW a year",
        "capacity_derating_share": "share",
        "capacity_payment_years": "years",
        "capacity_escalation_per_year": "share",
        "optimiser_fee_share": "share",
    },
    "Tax": {
        "tax_rate": "share",
        "tax_losses": "text",
        "depreciation": "text",
        "depreciation_years": "years",
        "investment_credit_share": "share",
        "credit_basis_share": "share",
    },
    "Debt": {
        "debt_share": "share",
        "debt_rate": "share",
        "debt_years": "years",
        "debt_cover_target": "ratio",
        "debt_cover_contracted": "ratio",
        "debt_default_cover": "ratio",
        "debt_sizing_quantile": "share",
        "debt_cover_basis": "text",
        "debt_reserve_months": "months",
        "renewal_reserve": "text",
    },
}
LIVE_KEYS = frozenset(name for keys in _KEYS.values() for name in keys)


def first_year(run: Run, case_id: str) -> int:
    """The life's, or else its outlook's, or else the year in which the period begins."""
    number, record = run.case_number(case_id), run.record
    life, data = run.study.case(number).lifetime, record.data[record.data_of(np.array([number]))[0]]
    if life and life.first_year:
        return life.first_year
    if life and life.outlook:
        outlook = pl.read_parquet(run.folder.need(data["files"][file_label(life.outlook)]))
        if outlook["year"][0] > MAX_YEARS:
            return int(outlook["year"][0])
    return date.fromisoformat(data["days"][data["first_day"]]).year


def input_sections(settings: Mapping[str, Any], opens: int) -> list[Section]:
    chosen = [
        Line(
            *("revenue_case", "revenue_case", "text", MEAN),
            named=True,
            options=[MEAN, *QUANTILES],
            note="Each year's market revenue over the paths. P90 is exceeded on 90% of them.",
        ),
        Line(
            *("first_year", "first_year", "year", opens),
            named=True,
            note="The first year of operation. It only labels the columns.",
        ),
    ]
    given = [
        Section(title, [_input(name, unit, settings[name]) for name, unit in keys.items()])
        for title, keys in _KEYS.items()
    ]
    return [Section("The case shown", chosen), *given]


def _input(name: str, unit: str, value: Any) -> Line:
    known = key(f"finance.{name}")
    note = (known.field.description or "").replace("`", "")
    options = [
        word for own in known.options if get_origin(own) is Literal for word in get_args(own)
    ]
    if bool in known.options:
        options = [True, False]
    elif name == "depreciation":
        options.append(OWN_SHARES)
        value = value if isinstance(value, str) else OWN_SHARES
        note = f"How the investment is written off. {OWN_SHARES} reads that row of Cash flow."
    elif name == "debt_sizing_quantile":
        options = sorted({value, *QUANTILES.values()})
    return Line(name, name, unit, value, named=True, options=options, note=note)
