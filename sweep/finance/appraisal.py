"""The financial figures of each result row."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from sweep.finance.cashflows import Accounts
from sweep.finance.projects import Projects
from sweep.finance.rates import (
    Array,
    internal_rate,
    modified_rate,
    payback_years,
    present_value,
    ratio,
)
from sweep.finance.years import Years

NO_INVESTMENT = "no_investment"
NEVER_RECOVERED = "never_recovered"

# Small enough for a block's yearly arrays to stay in the processor's cache.
_BLOCK_ROWS = 4096
_BREAK_EVEN_STEPS = 30


def appraise(
    results: pl.DataFrame, settings: Mapping[str, Any], years: Years | None = None
) -> pl.DataFrame:
    """The finance columns for `results`, row for row.

    `settings` has every key of `Finance`, each a scalar or an array with a value for each row.
    The columns on debt appear where `debt_share` is an array or above zero. With `years`, each
    year's cash comes from that year, and the fade, life and renewal of `settings` are unused.
    """
    borrows = np.ndim(settings["debt_share"]) > 0 or settings["debt_share"] > 0
    whole = Projects.from_results(results, settings, years)
    blocks = [
        _figures(Accounts(whole.rows(slice(start, start + _BLOCK_ROWS))), borrows)
        for start in range(0, max(results.height, 1), _BLOCK_ROWS)
    ]
    figures = pl.DataFrame(
        {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]},
        nan_to_null=True,
    )
    columns = []
    for name in figures.columns:
        columns.append(pl.col(name))
        if name in ("irr", "equity_irr"):
            columns.append(_reason(name))
    return figures.select(columns)


def _reason(rate: str) -> pl.Expr:
    return (
        pl.when(pl.col("investment") == 0)
        .then(pl.lit(NO_INVESTMENT))
        .when(pl.col(rate).is_null())
        .then(pl.lit(NEVER_RECOVERED))
        .alias(f"{rate}_reason")
    )


def _figures(accounts: Accounts, borrows: bool) -> dict[str, Array]:
    projects, life = accounts.projects, accounts.ageing.life
    investment, rate = projects.investment, projects["discount_rate"]
    cash = accounts.cash(investment)
    npv = present_value(cash, rate)
    figures = {
        "investment": investment,
        "npv": npv,
        "irr": internal_rate(cash),
        "mirr": modified_rate(cash, rate, np.ceil(life)),
        "payback_years": payback_years(cash, life),
        "lcos_per_mwh": _levelised_cost(accounts),
        "investment_covered": 1 + ratio(npv, investment),
        "break_even_cost_per_kwh": ratio(_break_even_investment(accounts), projects.energy_kwh),
        "operating_years": life,
    }
    if borrows:
        loan = accounts.loan()
        figures["equity_irr"] = internal_rate(accounts.equity_cash(loan))
        figures["debt_cover"] = np.fmin.reduce(ratio(accounts.operating, loan.payment), axis=0)
    return figures


def _levelised_cost(accounts: Accounts) -> Array:
    """Discounted costs, before tax and credit, over discounted MWh discharged."""
    projects, rate = accounts.projects, accounts.projects["discount_rate"]
    charging = projects["lcos_charging_price_per_mwh"] * projects.charged_mwh
    costs = (
        projects.investment * (accounts.unit_outlay + accounts.unit_renewal - accounts.unit_salvage)
        + (charging + projects.dispatch_cost) * accounts.priced_output
        + accounts.fixed_om
        + accounts.variable_om
    )
    discharged = projects.discharged_mwh * present_value(accounts.output, rate)
    return ratio(present_value(costs, rate), discharged)


def _break_even_investment(accounts: Accounts) -> Array:
    """The investment at which NPV is zero; 0 where not even a free plant pays.

    NPV is linear in the investment but for losses carried forward, which bend it at a few points,
    so the secant method lands on the root within a few steps, and usually in one.
    """
    rate = accounts.projects["discount_rate"]
    before = np.zeros_like(rate)
    free = npv_before = present_value(accounts.cash(before), rate)
    guess = np.maximum(free, 0)
    for _ in range(_BREAK_EVEN_STEPS):
        npv = present_value(accounts.cash(guess), rate)
        going = (free > 0) & (np.abs(npv) > 1e-10 * (free + guess))
        if not going.any():
            break
        # NaN where credit, salvage and tax relief return more than is spent: no cost is too high.
        step = npv * ratio(np.abs(guess - before), (npv_before - npv) * np.sign(guess - before))
        before, npv_before, guess = guess, npv, np.where(going, guess + step, guess)
    return guess
