"""Which renewals are worth making."""

from __future__ import annotations

import numpy as np

from sweep.finance.cashflows import Accounts
from sweep.finance.projects import Projects
from sweep.finance.rates import Array

_MOST_TRIALS = 30
_CLOSE = 0.02
"""A plan within this share of the investment of the best may hide a better one behind it."""


def best_accounts(projects: Projects) -> tuple[Accounts, Array]:
    """The accounts without the last renewals that lower NPV, and the break-even investment.

    The plan changes only where two plans have the same NPV, so NPV never jumps. A project breaks
    even at any cost at which one of its plans does.
    """
    accounts = Accounts(projects)
    break_even, npv = accounts.break_even(), accounts.npv(projects.investment)
    renewals = accounts.ageing.optional_renewals.copy()
    rows = np.flatnonzero(renewals)
    fewer = renewals[rows]
    for trial in range(_MOST_TRIALS + 1):
        if not len(rows):
            break
        fewer = (fewer - 1) * (trial < _MOST_TRIALS)
        shorter = Accounts(projects.rows(rows), fewer)
        if (pays := shorter.npv(np.nan_to_num(break_even[rows])) > 0).any():
            break_even[rows[pays]] = np.maximum(break_even[rows], shorter.break_even())[pays]
        its_npv = shorter.npv(shorter.projects.investment)
        better = its_npv > npv[rows]
        npv[rows[better]], renewals[rows[better]] = its_npv[better], fewer[better]
        going = (its_npv >= npv[rows] - _CLOSE * projects.investment[rows]) & (fewer > 0)
        rows, fewer = rows[going], fewer[going]
    if (renewals != accounts.ageing.optional_renewals).any():
        accounts = Accounts(projects, renewals)
    return accounts, break_even
