"""Depreciation, and the tax on each year's income. Arrays are `(years + 1, rows)`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sweep.finance.projects import Projects
from sweep.finance.rates import Array, running, yearly

MACRS = {
    "macrs_5": (0.2, 0.32, 0.192, 0.1152, 0.1152, 0.0576),
    "macrs_7": (0.1429, 0.2449, 0.1749, 0.1249, 0.0893, 0.0892, 0.0893, 0.0446),
}
"""The US schedules, with the half-year convention."""


def depreciation(projects: Projects, life: Array, running: Array) -> tuple[Array, Array]:
    """The share of the investment written off in each year, and what is left at the end."""
    term = projects["depreciation_years"]
    shares = yearly(np.minimum(projects.year / np.where(np.isinf(term), life, term), 1))
    if np.isfinite(term).any():
        shares = np.where(np.isinf(term), shares, np.minimum(shares, running / term))
    given = projects.settings["depreciation"]
    methods = given.tolist() if isinstance(given, np.ndarray) else [given]
    methods = [method if isinstance(method, str) else tuple(method) for method in methods]
    for method in set(methods) - {"straight_line"}:
        chosen = np.array([own == method for own in methods])
        shares = np.where(chosen, _column(MACRS.get(method, method), len(shares)) * running, shares)
    basis = 1 - projects["investment_credit_share"] * projects["credit_basis_share"]
    return basis * shares, basis * (1 - sum(shares))


def tax_on(income: Array, projects: Projects) -> Array:
    rate, offset = projects["tax_rate"], projects.chose("tax_losses", "offset")
    if offset.all() or not rate.any():
        return rate * income
    # With losses carried forward, tax is due only on new highs of the running total.
    after_losses = yearly(running(np.maximum, running(np.add, income)))
    return rate * (np.where(offset, income, after_losses) if offset.any() else after_losses)


def _column(shares: Sequence[float], length: int) -> Array:
    return np.array([0, *shares, *[0] * length])[:length, None]
