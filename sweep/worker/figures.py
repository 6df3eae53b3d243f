"""The columns of a solved row: an operation's totals, and those of a year and of a life."""

from solvers.markets.figure import Catalogue, Figure
from solvers.markets.figures import TOTALS

ROWS = Catalogue(
    TOTALS,
    [
        Figure("annual_profit", "money", "annual profit"),
        Figure("annual_added_profit", "money", "annual added profit"),
        Figure("annual_charged_mwh", "MWh", "charged in a year"),
        Figure("annual_discharged_mwh", "MWh", "discharged in a year"),
        Figure("annual_cycles", "count", "cycles a year"),
        Figure("first_year_profit", "money", "first year's profit"),
        Figure("capacity_share", "share", "capacity left"),
        Figure("final_capacity_share", "share", "capacity left at the end"),
        Figure("renewed_mwh", "MWh", "new cells"),
    ],
)
