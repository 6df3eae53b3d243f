"""The yearly accounts of one case, as a table."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from sweep.finance.cashflows import Accounts
from sweep.finance.projects import Projects
from sweep.finance.rates import Array, ratio
from sweep.finance.years import Years

_BLOCK_ROWS = 4096


def statement(
    results: pl.DataFrame, settings: Mapping[str, Any], years: Years | None = None
) -> pl.DataFrame:
    """The mean yearly accounts of `results`. A row whose life has ended counts as zero."""
    whole = Projects.from_results(results, settings, years)
    blocks = [
        pl.DataFrame(
            {
                name: values.sum(axis=1)
                for name, values in _lines(whole.rows(slice(start, start + _BLOCK_ROWS))).items()
            }
        ).with_row_index("year")
        for start in range(0, results.height, _BLOCK_ROWS)
    ]
    totals = pl.concat(blocks).group_by("year").sum().sort("year")
    # Adding zero turns the −0.0 of an absent cost into 0.0.
    means = {name: totals[name].to_numpy() / results.height + 0.0 for name in totals.columns[1:]}
    means["capacity"] = ratio(means["capacity"], means["running"])
    if "debt_payment" in means:
        means["debt_cover"] = ratio(
            means["profit"] + means["fixed_om"] + means["variable_om"], -means["debt_payment"]
        )
    return pl.DataFrame({"year": np.arange(totals.height), **means}, nan_to_null=True)


def _lines(projects: Projects) -> dict[str, Array]:
    accounts, investment = Accounts(projects), projects.investment
    cash = accounts.cash(investment)
    lines = {
        "running": accounts.ageing.running,
        "capacity": accounts.ageing.capacity * accounts.ageing.running,
        "investment": -investment * accounts.unit_outlay,
        "profit": accounts.profit,
        "fixed_om": -accounts.fixed_om,
        "variable_om": -accounts.variable_om,
        "renewal": -investment * accounts.unit_renewal,
        "salvage": investment * accounts.unit_salvage,
        "credit": investment * accounts.unit_credit,
        "tax": -accounts.tax(investment),
        "cash_flow": cash,
        "present_value": cash / (1 + projects["discount_rate"]) ** accounts.year,
        "depreciation": investment * accounts.unit_depreciation,
    }
    if projects.settings["debt_share"] > 0:
        loan = accounts.loan()
        lines |= {
            "debt_drawn": loan.drawn,
            "debt_payment": -loan.payment,
            "interest": loan.interest,
            "interest_tax_relief": accounts.cash(investment, loan.interest) - cash,
            "equity_cash_flow": accounts.equity_cash(loan),
        }
    return lines
