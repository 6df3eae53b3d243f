"""The yearly accounts of one case, as a table."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from sweep.finance.blocks import blocks
from sweep.finance.cashflows import Accounts
from sweep.finance.debt import Borrower, Loan, borrows, lend
from sweep.finance.projects import Projects
from sweep.finance.rates import Array, last_year, ratio, running, yearly
from sweep.finance.renewals import best_accounts
from sweep.finance.site import has_farm_costs, site_cash
from sweep.finance.tax import tax_on
from sweep.finance.years import Years

_LASTING = ("running", "project_cash_flow")
"""The table goes on while any of these does."""


def statement(
    results: pl.DataFrame,
    settings: Mapping[str, Any],
    years: Years | None = None,
    row: int | None = None,
) -> pl.DataFrame:
    """One case's mean yearly accounts, or those of one `row`, with the arguments of `appraise`.

    A row whose life has ended counts as zero. The loan is sized on all the rows.
    """
    case = Projects.from_results(results.with_columns(case_id=0), settings, years)
    loan = None
    if borrows(case):
        borrowers = [Borrower(best_accounts(block)[0]) for block in blocks(case)]
        loan = lend(case, borrowers)[0].rows(np.zeros(1, np.int64))
    weight = np.full(len(case), 1 / len(case)) if row is None else np.arange(len(case)) == row
    means: dict[str, Array] = {}
    for block in blocks(case):
        own, weight = weight[: len(block)], weight[len(block) :]
        if own.any():
            for name, values in yearly_lines(best_accounts(block)[0], loan).items():
                # Starting from zero turns the −0.0 of an absent cost into 0.0.
                means[name] = means.get(name, 0.0) + (values * own).sum(axis=1)
    means["capacity"] = ratio(means["capacity"], means["running"])
    if loan:
        means["debt_cover"] = ratio(means["cash_for_debt"], -means["debt_payment"])
    if np.abs(means["timing"]).max() <= 1e-9 * np.abs(means["cash_flow"]).max():
        del means["timing"]
    lasting = [means[name] for name in _LASTING if name in means]
    last = int(last_year(np.column_stack(lasting)).max())
    table = pl.DataFrame(means, nan_to_null=True).head(last + 1)
    return _with_years(table, settings["construction_years"])


def _with_years(table: pl.DataFrame, delay: float) -> pl.DataFrame:
    """Count the years from the investment, with an empty row for each whole one of construction."""
    idle = table.clear(int(delay)).with_columns(pl.exclude("capacity", "debt_cover").fill_null(0.0))
    table = pl.concat([table[:1], idle, table[1:]])
    year = pl.int_range(pl.len())
    due = (year + (year > int(delay)) * (delay % 1)).alias("due_after_years")
    return table.select(year.alias("year"), *[due] * (delay % 1 > 0), pl.all())


def yearly_lines(accounts: Accounts, loan: Loan | None = None) -> dict[str, Array]:
    """The columns of `statement` on every row, `(years + 1, rows)`."""
    projects, ageing = accounts.projects, accounts.ageing
    investment, year, closing = projects.investment, projects.year, accounts.closing(timed=False)
    before_tax, income = accounts.flows(timed=False)
    tax, timed = tax_on(income, projects), accounts.after_tax(*accounts.flows())
    waited = year + (year > 0) * projects["construction_years"]
    lines = {
        "running": ageing.running,
        "capacity": ageing.capacity * ageing.running,
        "investment": -investment * (year == 0),
        "profit": accounts.profit,
        **accounts.contracts,
        "fixed_om": -accounts.fixed_om,
        "variable_om": -accounts.variable_om,
        "renewal": -investment * accounts.unit_renewal(timed=False),
        "salvage": investment * projects["salvage_share"] * closing,
        "credit": investment * projects["investment_credit_share"] * (year == 1),
        "tax": -tax,
        "cash_flow": before_tax - tax,
        "timing": timed - before_tax + tax,
        "present_value": timed / (1 + projects["discount_rate"]) ** waited,
        "depreciation": investment
        * (accounts.unit_depreciation + accounts.unit_write_off * closing),
    }
    if has_farm_costs(projects):
        lines["project_cash_flow"] = site_cash(accounts)
    if loan:
        relief = tax - tax_on(income - loan.interest, projects)
        drawn, borrower = loan.drawn * (year == 0), Borrower(accounts)
        served = borrower.serve(loan)
        held = {"debt_reserve": served.balance} if projects.names("debt_reserve_months") else {}
        if projects.names("renewal_reserve"):
            held["renewal_reserve"] = running(np.add, borrower.set_aside)
        reserves = {name: -yearly(balance) for name, balance in held.items()}
        lines |= {
            "debt_drawn": drawn,
            "debt_payment": -loan.payment,
            "interest": loan.interest,
            "interest_tax_relief": relief,
            **reserves,
            "equity_cash_flow": sum(
                reserves.values(), lines["cash_flow"] + relief + drawn - loan.payment
            ),
            "cash_for_debt": served.cash,
            **{f"{name}_balance": balance for name, balance in held.items()},
        }
    return lines
