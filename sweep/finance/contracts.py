"""What tolls, floors, capacity payments and an optimiser's fee add to each year's profit."""

from __future__ import annotations

import numpy as np

from sweep.finance.projects import Projects
from sweep.finance.rates import Array, yearly


def contract_lines(projects: Projects, profit: Array, running: Array) -> dict[str, Array]:
    """The gain from each contract that the study names, `(years + 1, rows)`; a cost is negative.

    `profit` is the market's, and `running` the share of each year in which the plant runs. Sums
    are fixed: they neither escalate nor fade. A part-year is settled in proportion.
    """
    keys = ("toll_per_kw_year", "optimiser_fee_share", "floor_per_kw_year")
    lines, kw = {}, projects.power_kw

    def within(term: Array) -> Array:
        return np.minimum(running, yearly(np.minimum(projects.year, term)))

    if projects.names(*keys):
        toll, fee_share, floor = (projects[key] for key in keys)
        whole_year = profit / np.maximum(running, 1e-300)
        tolled = projects["toll_share"] * (toll > 0)
        tolled_time = tolled * within(projects["toll_years"])
        fee = fee_share * np.maximum(whole_year, 0)
        if projects.names("toll_per_kw_year"):
            lines["toll"] = tolled_time * (toll * kw - whole_year)
        if projects.names("optimiser_fee_share"):
            lines["optimiser_fee"] = (tolled_time - running) * fee
        if projects.names("floor_per_kw_year"):
            term = np.where(floor > 0, projects["floor_years"], 0)
            time = within(term) - tolled * within(np.minimum(term, projects["toll_years"]))
            short = floor * kw - whole_year + fee
            lines["floor"] = time * np.maximum(short, projects["floor_upside_share"] * short)
    if projects.names("capacity_payment_per_kw_year"):
        lines["capacity_payment"] = running * (projects["capacity_payment_per_kw_year"] * kw)
    return lines
