"""The financial figures of each result row."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from sweep.finance.blocks import blocks, whole_cases
from sweep.finance.cashflows import Accounts
from sweep.finance.contracts import REVENUE_KEYS
from sweep.finance.debt import Borrower, Loan, borrows, lend
from sweep.finance.figures import APPRAISED
from sweep.finance.projects import Projects
from sweep.finance.rates import (
    Array,
    has_other_rate,
    internal_rate,
    modified_rate,
    payback_years,
    present_value,
    ratio,
)
from sweep.finance.renewals import best_accounts
from sweep.finance.site import has_farm_costs, has_site, site_cash
from sweep.finance.years import Years

NO_INVESTMENT = "no_investment"
NEVER_RECOVERED = "never_recovered"
SEVERAL_RATES = "several_rates"
_REASONS = pl.Series([None, NO_INVESTMENT, NEVER_RECOVERED, SEVERAL_RATES])
_UNITS = {figure.name: figure.unit for figure in APPRAISED}
NEARBY = 0.05
"""A second rate of return matters if it is this close to the first, or is not negative."""

Figures = dict[str, np.ndarray]


def appraise(
    results: pl.DataFrame, settings: Mapping[str, Any], years: Years | None = None
) -> pl.DataFrame:
    """The finance columns for `results`, row for row.

    `results` holds whole cases, each in adjacent rows. `settings` has every key of `Finance`, and
    any of `SITE_KEYS`, each a single value or an array with one for each row.
    With `years`, each year's cash comes from that year, and the fade, life and renewal of
    `settings` are unused.
    """
    found: list[Figures] = []
    for cases in whole_cases(Projects.from_results(results, settings, years)):
        parts, borrowers = [], []
        for block in blocks(cases):
            accounts, break_even = best_accounts(block)
            parts.append(_figures(accounts, break_even))
            if borrows(cases):
                borrowers.append(Borrower(accounts))
        if borrowers:
            for part, borrower, loan in zip(parts, borrowers, lend(cases, borrowers), strict=True):
                part |= _equity(borrower, loan)
        found += parts
    return figure_table({name: np.concatenate([own[name] for own in found]) for name in found[0]})


def figure_table(figures: Figures) -> pl.DataFrame:
    columns = {
        name: _REASONS.gather(values) if _UNITS[name] == "text" else values
        for name, values in figures.items()
    }
    return pl.DataFrame(columns, nan_to_null=True)


def _figures(accounts: Accounts, break_even: Array) -> Figures:
    projects, life = accounts.projects, accounts.ageing.life
    rate, delay = projects["discount_rate"], projects["construction_years"]
    cash = accounts.after_tax(*accounts.flows())
    returns, payback = returns_on(cash, rate, delay), payback_years(cash, life)
    figures = {
        "investment": projects.investment,
        **returns,
        "mirr": modified_rate(cash, rate, np.ceil(life), delay),
        "payback_years": payback + delay * (payback > 0),
        "lcos_per_mwh": _levelised_cost(accounts),
        "investment_covered": 1 + ratio(returns["npv"], projects.investment),
        "break_even_cost_per_kwh": ratio(break_even, projects.energy_kwh),
        "operating_years": life,
    }
    if projects.names(*REVENUE_KEYS):
        figures["annual_revenue"] = sum(accounts.revenue) / life
    if has_farm_costs(projects):
        figures |= returns_on(site_cash(accounts), rate, delay, "project_")
    elif has_site(projects):  # a farm that costs nothing has no meaningful rate of return
        figures["project_npv"] = accounts.value(site_cash(accounts))
    return figures


def _equity(borrower: Borrower, loan: Loan) -> Figures:
    projects, served = borrower.projects, borrower.serve(loan)
    own = projects["equity_discount_rate"]
    rate = np.where(np.isinf(own), projects["discount_rate"], own)
    cover, breached = borrower.cover(loan, served)
    cash = borrower.equity_cash(loan, served)
    returns = returns_on(cash, rate, projects["construction_years"], "equity_")
    return returns | {"debt": loan.drawn, "debt_cover": cover, "debt_breached": breached}


def returns_on(cash: Array, rate: Array, delay: Array, prefix: str = "") -> Figures:
    """NPV, IRR, and the place in `_REASONS` of why that rate is missing or cannot be trusted."""
    npv, irr = present_value(cash, rate, delay), internal_rate(cash, delay)
    several = has_other_rate(cash, irr, np.minimum(irr - NEARBY, 0), delay)
    several |= (irr > rate + 1e-9) & (npv < 0)
    reason = np.select([cash[0] >= 0, np.isnan(irr), several], [1, 2, 3]).astype(np.uint8)
    return {f"{prefix}npv": npv, f"{prefix}irr": irr, f"{prefix}irr_reason": reason}


def _levelised_cost(accounts: Accounts) -> Array:
    """Discounted costs, before tax and credit, over discounted MWh discharged."""
    projects, value = accounts.projects, accounts.value
    charging = projects["lcos_charging_price_per_mwh"] * projects.charged_mwh
    salvage = projects["salvage_share"] * value(accounts.closing(timed=True))
    costs = (
        projects.investment * (1 + value(accounts.unit_renewal(timed=True)) - salvage)
        + charging * value(accounts.output * accounts.price_index)
        + projects.dispatch_cost * value(accounts.output)
        + value(accounts.fixed_om + accounts.variable_om)
    )
    return ratio(costs, projects.discharged_mwh * value(accounts.output))
