"""The yearly accounts of many projects. Money falls due at the end of its year."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sweep.finance.ageing import Ageing, age, by_year, yearly
from sweep.finance.projects import Projects
from sweep.finance.rates import Array, present_value, running


@dataclass(frozen=True)
class Loan:
    """Arrays are `(years + 1, rows)`."""

    drawn: Array
    interest: Array
    payment: Array
    """Interest and repayment together."""


class Accounts:
    """Arrays are `(years + 1, rows)`, with year 0 first, and costs are positive.

    Whatever scales with the investment is held for one unit of it, so that `cash` can price the
    same operation at any capital cost.
    """

    def __init__(self, projects: Projects) -> None:
        self.projects = projects
        self.ageing: Ageing = age(projects)
        self.year = np.arange(len(self.ageing.running), dtype=np.float64)[:, None]
        life, elasticity = self.ageing.life, projects["fade_elasticity"]

        capacity = self.ageing.capacity
        if (elasticity != 1).any():
            bent = np.exp(elasticity * np.log(np.maximum(capacity, 1e-300)))
            capacity = np.where(elasticity == 1, capacity, bent)
        self.output = self.ageing.running * capacity
        """Profit and throughput, as a share of a new plant's in a whole year."""
        price_index = self._index("price_escalation_per_year")
        self.profit = projects.profit * (self.output * price_index)
        if projects.years:
            self.profit = by_year(projects.years.profit, life) * price_index
            discharged = by_year(projects.years.discharged_mwh, life)
            self.output = discharged / np.maximum(projects.discharged_mwh, 1e-300)
        self.priced_output = self.output * price_index

        cost_index = self._index("cost_escalation_per_year")
        fixed = (
            projects["fixed_om_per_kw_year"] * projects.power_kw
            + projects["fixed_om_per_kwh_year"] * projects.energy_kwh
        )
        variable = projects["variable_om_per_mwh"] * projects.discharged_mwh
        self.fixed_om = fixed * self.ageing.running * cost_index
        self.variable_om = variable * self.output * cost_index
        self.operating = self.profit - self.fixed_om - self.variable_om

        investment = projects.investment
        cells = np.divide(
            projects.energy_investment, investment, out=np.ones_like(life), where=investment > 0
        )
        self.unit_outlay = (self.year == 0) * np.ones_like(life)
        self.unit_renewal = (
            cells * projects["renewal_cost_share"] * self.ageing.renewed * cost_index
        )
        self.unit_salvage = (self.year == np.ceil(life)) * projects["salvage_share"]
        self.unit_credit = (self.year == 1) * projects["investment_credit_share"]
        term = projects["depreciation_years"]
        # What is left when the project ends is written off then.
        written_off = np.minimum(self.year / np.where(np.isinf(term), life, term), 1)
        self.unit_depreciation = yearly(np.where(self.year >= life, 1.0, written_off))
        self._unit_cash = (
            self.unit_salvage - self.unit_renewal + self.unit_credit - self.unit_outlay
        )
        self._unit_taxable = self.unit_salvage - self.unit_renewal - self.unit_depreciation

    def tax(self, investment: Array, interest: Array | float = 0.0) -> Array:
        rate = self.projects["tax_rate"]
        if not rate.any():
            return np.zeros_like(self.operating)
        taxable = self.operating + investment * self._unit_taxable - interest
        # With losses carried forward, tax is due only on new highs of the running total.
        after_losses = yearly(running(np.maximum, running(np.add, taxable)))
        return rate * np.where(self.projects.chose("tax_losses", "offset"), taxable, after_losses)

    def cash(self, investment: Array, interest: Array | float = 0.0) -> Array:
        """Cash flow after tax and before any loan. `interest` only lowers the tax."""
        return self.operating + investment * self._unit_cash - self.tax(investment, interest)

    def loan(self) -> Loan:
        """An annuity, of which a last part-year pays its share."""
        rate = self.projects["debt_rate"]
        principal = self.projects["debt_share"] * self.projects.investment
        due = yearly(
            np.minimum(self.year, np.minimum(self.projects["debt_years"], self.ageing.life))
        )
        payment = due * (principal / present_value(due, rate))
        interest, owed = np.zeros_like(payment), principal
        for year in range(1, len(payment)):
            interest[year] = np.where(due[year] > 0, rate * owed, 0)
            owed = owed + interest[year] - payment[year]
        return Loan(drawn=principal * self.unit_outlay, interest=interest, payment=payment)

    def equity_cash(self, loan: Loan) -> Array:
        return self.cash(self.projects.investment, loan.interest) + loan.drawn - loan.payment

    def _index(self, key: str) -> Array | float:
        """A price level that is 1 in the first year."""
        growth = self.projects[key]
        if not growth.any():
            return 1.0
        return running(np.multiply, np.where(self.year > 1, 1 + growth, 1.0))
