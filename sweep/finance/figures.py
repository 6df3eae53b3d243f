"""The columns that finance adds to `results`."""

from solvers.markets.figure import Figure

_WHOSE = {"": "", "equity_": "equity ", "project_": "project "}

APPRAISED = (
    *(Figure(f"{own}npv", "money", f"{words}NPV") for own, words in _WHOSE.items()),
    *(Figure(f"{own}irr", "share", f"{words}IRR") for own, words in _WHOSE.items()),
    *(Figure(f"{own}irr_reason", "text", f"note on {words}IRR") for own, words in _WHOSE.items()),
    Figure("annual_revenue", "money", "annual revenue received"),
    Figure("mirr", "share", "modified IRR"),
    Figure("investment", "money", "investment", lower_is_better=True),
    Figure("payback_years", "years", "payback", lower_is_better=True),
    Figure("lcos_per_mwh", "money/MWh", "LCOS", lower_is_better=True),
    Figure("investment_covered", "ratio", "investment covered"),
    Figure("break_even_cost_per_kwh", "money/kWh", "break-even cost"),
    Figure("operating_years", "years", "operating life"),
    Figure("debt", "money", "debt"),
    Figure("debt_cover", "ratio", "debt cover"),
    Figure("debt_breached", "flag", "loan breached", lower_is_better=True),
)

LINES = {
    "without_battery": "the site without the battery",
    "whole_year": "restating the period as a year",
    "capture": "not captured",
    "profit": "market profit",
    "toll": "toll, less the profit given up",
    "toll_fee": "toll",
    "optimiser_fee": "optimiser's fee",
    "floor": "floor",
    "capacity_payment": "capacity payment",
    "investment": "investment",
    "fixed_om": "fixed O&M",
    "variable_om": "variable O&M",
    "renewal": "renewals",
    "salvage": "salvage",
    "credit": "investment credit",
    "tax": "tax",
    "timing": "timing within years",
    "discounting": "discount rate and construction time",
    "corrections": "corrections since the release that made the tables",
    "no_effect": "settings that move none of these lines",
}
"""What people read for each line of the yearly accounts, and each other cause in a bridge."""
