"""Loans. Each is sized once for a case, before its path is known, and then owed on every path."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sweep.finance.cashflows import Accounts
from sweep.finance.projects import Projects
from sweep.finance.rates import Array, ratio, yearly
from sweep.finance.tax import tax_on

# Interest lowers tax, which raises the cash that sizes the loan. Each round cuts the error tenfold.
_SIZING_ROUNDS = 10
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Loan:
    """Arrays are `(years + 1, rows)`."""

    drawn: Array
    """`(rows,)`, in year 0."""
    interest: Array
    payment: Array
    """Interest and repayment together."""

    def rows(self, rows: np.ndarray) -> Loan:
        return Loan(*(values.take(rows, axis=-1) for values in vars(self).values()))


class Borrower:
    """What a loan needs to know of some rows' accounts. Arrays are `(years + 1, rows)`."""

    def __init__(self, accounts: Accounts) -> None:
        self.projects = projects = accounts.projects
        self.life = accounts.ageing.life
        self.cash, self.income = accounts.flows()
        self.earnings = accounts.operating - projects.investment * accounts.unit_renewal(False)
        """Before tax, and without the credit and salvage, which a lender does not count on."""
        self.depreciation = projects.investment * accounts.unit_depreciation

    def equity_cash(self, loan: Loan) -> Array:
        cash = self.cash - tax_on(self.income - loan.interest, self.projects) - loan.payment
        cash[0] += loan.drawn
        return cash

    def cash_for_debt(self, loan: Loan) -> Array:
        return _cash_for_debt(self.projects, self.earnings, self.depreciation + loan.interest)

    def cover(self, loan: Loan) -> tuple[Array, np.ndarray]:
        """The lowest year's cash ÷ payment, and whether a year falls below the target, or 1."""
        cash, target = self.cash_for_debt(loan), self.projects["debt_cover_target"]
        needed = loan.payment * (np.where(np.isinf(target), 1, target) * (1 - _ROUNDING))
        owing = (loan.payment > 0) | (loan.interest > 0)
        breached = np.logical_or.reduce(owing & (cash < needed))
        return np.fmin.reduce(ratio(cash, loan.payment)), breached


def borrows(projects: Projects) -> bool:
    return projects.names("debt_share", "debt_cover_target")


def lend(projects: Projects, parts: Sequence[Borrower]) -> list[Loan]:
    """The loans of each part. Together, and in order, the parts hold the whole cases `projects`."""
    _, firsts, case, counts = np.unique(
        projects.case, return_index=True, return_inverse=True, return_counts=True
    )
    cases = projects.rows(firsts)
    level = np.broadcast_to(cases["debt_sizing_quantile"], len(cases))

    def sizing_case(name: str) -> Array:
        values = np.concatenate([getattr(part, name) for part in parts], axis=-1)
        return _quantiles(values, firsts, counts, level)

    shortest_life = np.minimum.reduceat(np.concatenate([part.life for part in parts]), firsts)
    due = yearly(np.minimum(cases.year, np.minimum(cases["debt_years"], shortest_life)))
    share, target = cases["debt_share"], cases["debt_cover_target"]
    sculpted = np.isfinite(target)
    most = np.where(sculpted & (share == 0), 1, share) * cases.investment
    if not sculpted.any():
        loan = _loan(cases, due, most, sculpted)
    else:
        earnings, deductions = sizing_case("earnings"), sizing_case("depreciation")
        # Where the loan ends within a year that the plant outlasts, it takes its share of it.
        weight = due / np.maximum(yearly(np.minimum(cases.year, sizing_case("life"))), 1e-300)
        weight, interest = weight / target, np.zeros_like(due)
        taxed = (cases["tax_rate"] * cases.chose("debt_cover_basis", "after_tax")).any()
        for _ in range(_SIZING_ROUNDS if taxed else 1):
            payment = weight * np.maximum(_cash_for_debt(cases, earnings, deductions + interest), 0)
            payment = payment if sculpted.all() else np.where(sculpted, payment, due)
            loan = _loan(cases, payment, most, sculpted)
            interest = loan.interest
    ends = np.cumsum([len(part.life) for part in parts])
    return [loan.rows(rows) for rows in np.split(case, ends[:-1])]


def _loan(cases: Projects, payment: Array, most: Array, may_be_less: np.ndarray) -> Loan:
    """Payments of this shape, scaled to repay `most`, or less if they cannot and it may be."""
    rate, owed = cases["debt_rate"], np.zeros_like(payment)
    for year in range(len(payment) - 1, 0, -1):
        owed[year - 1] = (owed[year] + payment[year]) / (1 + rate)
    # Interest during construction is added to the loan.
    worth = owed[0] / (1 + rate) ** cases["construction_years"]
    drawn = np.where(may_be_less, np.minimum(worth, most), most)
    scale = np.nan_to_num(ratio(drawn, worth))
    return Loan(drawn, np.roll(owed, 1, axis=0) * (rate * scale), payment * scale)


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
