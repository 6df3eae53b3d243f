"""What tolls, floors, capacity payments and an optimiser's fee add to each year's profit."""

from __future__ import annotations

from functools import partial

import numpy as np

from sweep.finance.projects import Projects
from sweep.finance.rates import Array, yearly

CONTRACT_KEYS = ("toll_per_kw_year", "floor_per_kw_year", "capacity_payment_per_kw_year")
"""Each gives revenue that does not depend on the market."""
REVENUE_KEYS = (*CONTRACT_KEYS, "optimiser_fee_share", "capture_share")
"""With any of these, the owner receives something other than the modelled profit."""


def _within(projects: Projects, running: Array, term: Array) -> Array:
    return np.minimum(running, yearly(np.minimum(projects.year, term)))


def time_tolled(projects: Projects, running: Array) -> Array:
    """The share of each year that the toll covers, times the share of the plant."""
    tolled = projects["toll_share"] * (projects["toll_per_kw_year"] > 0)
    return tolled * _within(projects, running, projects["toll_years"])


def settle_contracts(
    projects: Projects, profit: Array, running: Array
) -> tuple[dict[str, Array], Array]:
    """The gain from each contract that the study names, and the revenue that they guarantee.

    Arrays are `(years + 1, rows)`, and a cost is negative. `profit` is the market's, and `running`
    the share of each year in which the plant runs. A part-year is settled in proportion.
    """
    lines, kw, guaranteed = {}, projects.power_kw, np.zeros_like(profit)
    within = partial(_within, projects, running)
    if projects.names("toll_per_kw_year", "optimiser_fee_share", "floor_per_kw_year"):
        toll, floor = projects["toll_per_kw_year"], projects["floor_per_kw_year"]
        indexed_kw = kw * projects.index("toll_escalation_per_year")
        whole_year = profit / np.maximum(running, 1e-300)
        tolled = projects["toll_share"] * (toll > 0)
        tolled_time = time_tolled(projects, running)
        fee = projects["optimiser_fee_share"] * np.maximum(whole_year, 0)
        if projects.names("toll_per_kw_year"):
            lines["toll"] = tolled_time * (toll * indexed_kw - whole_year)
            guaranteed += tolled_time * toll * indexed_kw
        if projects.names("optimiser_fee_share"):
            lines["optimiser_fee"] = (tolled_time - running) * fee
        if projects.names("floor_per_kw_year"):
            term = np.where(floor > 0, projects["floor_years"], 0)
            time = within(term) - tolled * within(np.minimum(term, projects["toll_years"]))
            short = floor * indexed_kw - whole_year + fee
            lines["floor"] = time * np.maximum(short, projects["floor_upside_share"] * short)
            guaranteed += time * floor * indexed_kw
    if projects.names("capacity_payment_per_kw_year"):
        paid = projects["capacity_payment_per_kw_year"] * projects["capacity_derating_share"] * kw
        time = within(projects["capacity_payment_years"])
        lines["capacity_payment"] = time * paid * projects.index("capacity_escalation_per_year")
        guaranteed += lines["capacity_payment"]
    return lines, guaranteed
