"""Loans. Each is sized once for a case, before its path is known, and then owed on every path."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sweep.finance.cashflows import Accounts
from sweep.finance.contracts import CONTRACT_KEYS
from sweep.finance.projects import Projects
from sweep.finance.rates import Array, ratio, yearly
from sweep.finance.reserve_accounts import debt_reserve, saved_evenly
from sweep.finance.tax import tax_on

# Interest lowers tax, which raises the cash that sizes the loan. Each round cuts the error tenfold.
SIZING_ROUNDS = 10
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Loan:
    """Arrays are `(years + 1, rows)`."""

    drawn: Array
    """`(rows,)`, in year 0."""
    interest: Array
    payment: Array
    """Interest and repayment together."""
    target: Array
    """The cover that each year's payment was sized on; infinite where there was none."""

    def rows(self, rows: np.ndarray) -> Loan:
        return Loan(*(values.take(rows, axis=-1) for values in vars(self).values()))


class Served(NamedTuple):
    """How some paths meet a loan. Arrays are `(years + 1, rows)`."""

    cash: Array
    """What each year has for the loan, before the debt reserve."""
    drawn: Array | float
    """What the reserve adds to it."""
    balance: Array
    """The reserve at each year's end."""


class Borrower:
    """What a loan needs to know of some rows' accounts. Arrays are `(years + 1, rows)`."""

    def __init__(self, accounts: Accounts) -> None:
        self.projects = projects = accounts.projects
        self.life = accounts.ageing.life
        self.cash, self.income = accounts.flows()
        self.revenue, self.contracted = accounts.revenue, accounts.contracted
        renewal = projects.investment * accounts.unit_renewal(timed=False)
        self.set_aside = np.zeros_like(renewal)
        """What goes into the renewal reserve, less what it pays for."""
        if projects.names("renewal_reserve"):
            saves, saved = projects["renewal_reserve"], saved_evenly(renewal)
            self.set_aside = saves * (saved - renewal)
            self.cash += saves * (projects.investment * accounts.unit_renewal(timed=True) - saved)
        self.earnings = accounts.operating - renewal - self.set_aside
        """Before tax, and without the credit and salvage, which a lender does not count on."""
        self.depreciation = projects.investment * accounts.unit_depreciation

    def serve(self, loan: Loan) -> Served:
        deductions = self.depreciation + loan.interest - self.set_aside
        cash = _cash_for_debt(self.projects, self.earnings, deductions)
        if not self.projects.names("debt_reserve_months"):
            return Served(cash, 0.0, np.zeros((len(cash), 1)))
        return Served(cash, *debt_reserve(cash, loan.payment, self.projects["debt_reserve_months"]))

    def equity_cash(self, loan: Loan, served: Served) -> Array:
        cash = self.cash - tax_on(self.income - loan.interest, self.projects) - loan.payment
        cash[0] += loan.drawn
        return cash - yearly(served.balance)

    def cover(self, loan: Loan, served: Served) -> tuple[Array, np.ndarray]:
        """The lowest year's cash ÷ payment, and whether a year falls below the default cover."""
        least = self.projects["debt_default_cover"]
        # Without a default cover, a loan is also breached by a loss while no payment is due.
        owing = (loan.payment > 0) | (np.isinf(least) & (loan.interest > 0))
        least = np.where(np.isinf(least), np.where(np.isinf(loan.target), 1, loan.target), least)
        short = loan.payment * least * (1 - _ROUNDING) - served.cash
        breached = np.logical_or.reduce(owing & (served.drawn < short))
        return np.fmin.reduce(ratio(served.cash, loan.payment)), breached


def borrows(projects: Projects) -> bool:
    on_contracts = projects.names("debt_cover_contracted") and projects.names(*CONTRACT_KEYS)
    return on_contracts or projects.names("debt_share", "debt_cover_target")


def lend(projects: Projects, parts: Sequence[Borrower]) -> list[Loan]:
    """The loans of each part. Together, and in order, the parts hold the whole cases `projects`."""
    _, firsts, case, counts = np.unique(
        projects.case, return_index=True, return_inverse=True, return_counts=True
    )
    cases = replace(projects.rows(firsts), least_years=len(projects.year) - 1)
    level = np.broadcast_to(cases["debt_sizing_quantile"], len(cases))

    def joined(name: str) -> Array:
        return np.concatenate([getattr(part, name) for part in parts], axis=-1)

    def sizing_case(name: str) -> Array:
        return _quantiles(joined(name), firsts, counts, level)

    shortest_life = np.minimum.reduceat(joined("life"), firsts)
    due = yearly(np.minimum(cases.year, np.minimum(cases["debt_years"], shortest_life)))
    share, target = cases["debt_share"], cases["debt_cover_target"]
    sculpted, target = np.isfinite(target), np.broadcast_to(target, due.shape)
    if cases.names("debt_cover_contracted") and cases.names(*CONTRACT_KEYS):
        has_contract = sum(cases[key] for key in CONTRACT_KEYS) > 0
        split = has_contract & np.isfinite(cases["debt_cover_contracted"])
        blended = _blended_cover(cases, sizing_case("contracted"), sizing_case("revenue"))
        sculpted, target = sculpted | split, np.where(split, blended, target)
    most = np.where(sculpted & (share == 0), 1, share) * cases.investment
    if not sculpted.any():
        loan = _loan(cases, due, most, sculpted, target)
    else:
        earnings, deductions = sizing_case("earnings"), sizing_case("depreciation")
        if cases.names("renewal_reserve"):  # savings are not deducted, and renewals are
            deductions = deductions - np.add.reduceat(joined("set_aside"), firsts, axis=-1) / counts
        # Where the loan ends within a year that the plant outlasts, it takes its share of it.
        weight = due / np.maximum(yearly(np.minimum(cases.year, sizing_case("life"))), 1e-300)
        weight, interest = weight / target, np.zeros_like(due)
        taxed = (cases["tax_rate"] * cases.chose("debt_cover_basis", "after_tax")).any()
        for _ in range(SIZING_ROUNDS if taxed else 1):
            payment = weight * np.maximum(_cash_for_debt(cases, earnings, deductions + interest), 0)
            payment = payment if sculpted.all() else np.where(sculpted, payment, due)
            loan = _loan(cases, payment, most, sculpted, target)
            interest = loan.interest
    ends = np.cumsum([len(part.life) for part in parts])
    return [loan.rows(rows) for rows in np.split(case, ends[:-1])]


def _blended_cover(cases: Projects, contracted: Array, revenue: Array) -> Array:
    """Each year's cash is contracted in the share that its revenue is, so both bear the costs."""
    share = np.minimum(np.nan_to_num(ratio(contracted, revenue)), 1)
    lent = share / cases["debt_cover_contracted"] + (1 - share) / cases["debt_cover_target"]
    return np.nan_to_num(ratio(np.ones_like(lent), lent), nan=np.inf, posinf=np.inf)


def _loan(
    cases: Projects, payment: Array, most: Array, may_be_less: np.ndarray, target: Array
) -> Loan:
    """Payments of this shape, scaled to repay `most`, or less if they cannot and it may be."""
    rate, owed = cases["debt_rate"], np.zeros_like(payment)
    for year in range(len(payment) - 1, 0, -1):
        owed[year - 1] = (owed[year] + payment[year]) / (1 + rate)
    # Interest during construction is added to the loan.
    worth = owed[0] / (1 + rate) ** cases["construction_years"]
    drawn = np.where(may_be_less, np.minimum(worth, most), most)
    scale = np.nan_to_num(ratio(drawn, worth))
    return Loan(drawn, np.roll(owed, 1, axis=0) * (rate * scale), payment * scale, target)


def _cash_for_debt(projects: Projects, earnings: Array, deductions: Array) -> Array:
    """A tax refund goes to the owner, so it covers nothing."""
    tax = np.maximum(tax_on(earnings - deductions, projects), 0)
    return earnings - tax * projects.chose("debt_cover_basis", "after_tax")


def _quantiles(values: Array, firsts: np.ndarray, counts: np.ndarray, level: Array) -> Array:
    """`(…, rows)` to `(…, cases)`: each case's own quantile over its adjacent rows."""
    if len(firsts) == values.shape[-1]:
        return values
    found = np.empty((*values.shape[:-1], len(firsts)))
    for paths in np.unique(counts):
        cases = np.flatnonzero(counts == paths)
        ordered = np.sort(values.take(firsts[cases, None] + np.arange(paths), axis=-1))
        position, each = level[cases] * (paths - 1), np.arange(len(cases))
        low, high = (ordered[..., each, end(position).astype(int)] for end in (np.floor, np.ceil))
        found[..., cases] = low + (high - low) * (position % 1)
    return found
