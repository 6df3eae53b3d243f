"""The cash flow of the whole site: the store, and the wind and solar plants beside it."""

from __future__ import annotations

import numpy as np

from sweep.finance.ageing import at_time
from sweep.finance.cashflows import Accounts
from sweep.finance.projects import Projects
from sweep.finance.rates import Array, yearly
from sweep.finance.tax import depreciation


def has_farm_costs(projects: Projects) -> bool:
    return projects.names("wind_cost_per_kw", "solar_cost_per_kw", "generation_om_per_kw_year")


def has_site(projects: Projects) -> bool:
    return projects.has_baseline or has_farm_costs(projects)


def farm_years(projects: Projects) -> tuple[Array, Array, Array]:
    """The share of each year that the farm runs, its profit as solved, and its fees."""
    running = yearly(np.minimum(projects.year, projects.longest_life))
    profit = projects.baseline_profit * running
    if projects.years and projects.years.baseline_profit is not None:
        profit = projects.by_year(np.nan_to_num(projects.years.baseline_profit))
    return running, profit, projects.baseline_fees * running


def site_cash(accounts: Accounts) -> Array:
    """After tax, `(years + 1, rows)`.

    The farm runs for the longest life, even where the store's cells are spent sooner. It shares
    the store's escalation, tax, depreciation, credit and salvage.
    """
    projects, life = accounts.projects, accounts.projects.longest_life
    investment = (
        projects["wind_cost_per_kw"] * projects.kw("wind_mw")
        + projects["solar_cost_per_kw"] * projects.kw("solar_mw")
        + projects.connection_investment * (projects.farm_kw > 0)
    )
    running, profit, fees = farm_years(projects)
    upkeep = projects["generation_om_per_kw_year"] * projects.farm_kw * running
    closing = investment * at_time(life, projects.year)
    farm = (profit + fees) * accounts.price_index - fees - upkeep * accounts.cost_index
    farm += closing * projects["salvage_share"]
    shares, left = depreciation(projects, life, running)

    cash, income = accounts.flows()
    cash += farm
    cash[0] -= investment
    cash[1] += investment * projects["investment_credit_share"]
    return accounts.after_tax(cash, income + farm - investment * shares - closing * left)
