"""The accounts that a lender asks for. Arrays are `(years + 1, rows)`. Neither earns interest."""

from __future__ import annotations

import numpy as np

from sweep.finance.rates import Array, running


def saved_evenly(renewal: Array) -> Array:
    """Each renewal in equal parts over the years since the last one, its own year included."""
    year = np.arange(len(renewal), dtype=np.float64)[:, None]
    latest = running(np.maximum, year * (renewal > 0))
    saved = np.zeros_like(renewal)
    saved[1:] = renewal[1:] / (year[1:] - latest[:-1])
    for at in range(len(saved) - 2, 0, -1):
        saved[at] = np.where(renewal[at] > 0, saved[at], saved[at + 1])
    return saved


def debt_reserve(cash: Array, payment: Array, months: Array) -> tuple[Array, Array]:
    """What is drawn in each year to meet the payment, and the balance at each year's end.

    The account should hold `months` of the next year's payment. It is refilled only from cash that
    is left after a payment, and whatever exceeds that level goes to the owner.
    """
    wanted = np.roll(payment, -1, axis=0) * (months / 12)
    drawn, balance = np.zeros((2, *cash.shape))
    balance[0] = wanted[0]
    for year in range(1, len(cash)):
        spare = cash[year] - payment[year]
        drawn[year] = np.clip(-spare, 0, balance[year - 1])
        balance[year] = np.clip(balance[year - 1] + spare, 0, wanted[year])
    return drawn, balance
