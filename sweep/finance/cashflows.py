"""The yearly accounts of many projects, before any loan."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from sweep.finance.ageing import age, at_time
from sweep.finance.contracts import settle_contracts
from sweep.finance.projects import Projects
from sweep.finance.rates import Array, present_value, ratio, running
from sweep.finance.tax import depreciation, tax_on

_BREAK_EVEN_STEPS = 30


class Accounts:
    """Arrays are `(years + 1, rows)`, with year 0 first, and costs are positive.

    Money falls due at the end of its year, but a renewal or the closure is valued when it happens:
    `timed` flows share it between the year-ends around it. Whatever scales with the investment is
    held for one unit of it, so that the same operation can be priced at any capital cost.
    """

    def __init__(self, projects: Projects, most_renewals: Array | float = np.inf) -> None:
        self.projects = projects
        self.ageing = ageing = age(projects, most_renewals)
        self.price_index = projects.market_index("price_escalation_per_year")
        self.cost_index = projects.market_index("cost_escalation_per_year")
        self.output = self._output()
        """Throughput, as a multiple of the row's `discharged_mwh` for a year."""
        years = projects.years
        self.solved = projects.by_year(years.profit) if years else projects.profit * self.output
        """The store's market profit after fade, at the prices that were solved."""
        self.modelled = self.solved * self.price_index
        """The same with escalation, which raises what the markets pay and not the charges."""
        if projects.names("price_escalation_per_year"):
            self.modelled += self.charges * (self.price_index - 1)
        self.profit = self.modelled * projects["capture_share"]
        self.contracts, self.contracted = settle_contracts(projects, self.profit, ageing.running)
        self.revenue = sum(self.contracts.values(), self.profit)

        fixed = (
            projects["fixed_om_per_kw_year"] * projects.power_kw
            + projects["fixed_om_per_kwh_year"] * projects.energy_kwh
            + projects["fixed_om_per_year"]
        )
        variable = projects["variable_om_per_mwh"] * projects.discharged_mwh
        self.fixed_om = fixed * ageing.running * self.cost_index
        self.variable_om = variable * self.output * self.cost_index
        self.operating = self.revenue - self.fixed_om - self.variable_om

        self.unit_depreciation, self.unit_write_off = depreciation(
            projects, ageing.life, ageing.running
        )
        self.unit_cash, self.unit_income = self._units(timed=True)

    @property
    def charges(self) -> Array:
        """The wear, fees and the like that the store's own profit is net of."""
        projects, years = self.projects, self.projects.years
        if years is None or years.charges is None:
            return (projects.charges - projects.baseline_fees) * self.output
        own = projects.by_year(years.charges) - projects.baseline_fees * self.ageing.running
        return own * projects.availability

    def unit_renewal(self, timed: bool) -> Array:
        projects, investment = self.projects, self.projects.investment
        cells = np.where(investment > 0, ratio(projects.energy_investment, investment), 1)
        bought = self.ageing.renewed_timed if timed else self.ageing.renewed
        return cells * projects["renewal_cost_share"] * bought * self.cost_index

    def closing(self, timed: bool) -> Array:
        """1 when the project ends."""
        life = self.ageing.life
        return at_time(life if timed else np.ceil(life), self.projects.year)

    def flows(self, timed: bool = True) -> tuple[Array, Array]:
        """Cash before tax, and taxable income."""
        cash, income = (self.unit_cash, self.unit_income) if timed else self._units(timed)
        investment = self.projects.investment
        return self.operating + investment * cash, self.operating + investment * income

    def value(self, flows: Array) -> Array:
        """The present value of any yearly flows, `(rows,)`."""
        return present_value(
            flows, self.projects["discount_rate"], self.projects["construction_years"]
        )

    def npv(self, investment: Array) -> Array:
        """NPV at any capital cost, `(rows,)`. It is linear but for losses carried forward."""
        free, each = self._linear_npv
        if self._running_income is None:
            return free + investment * each
        operating, unit, weights = self._running_income
        high, tax = np.zeros((2, len(investment)))
        for year in range(1, len(operating)):
            higher = np.maximum(high, operating[year] + investment * unit[year])
            tax += (higher - high) * weights[year]
            high = higher
        return free + investment * each - tax

    def break_even(self) -> Array:
        """The investment at which NPV is zero; 0 where not even a free plant pays.

        NPV bends at only a few points, so the secant method lands on the root within a few steps.
        """
        before = np.zeros(len(self.projects))
        free = npv_before = self.npv(before)
        guess = np.maximum(free, 0)
        for _ in range(_BREAK_EVEN_STEPS):
            npv = self.npv(guess)
            going = (free > 0) & (np.abs(npv) > 1e-10 * (free + guess))
            if not going.any():
                break
            # NaN where credit, salvage and tax relief return more than is spent.
            step = npv * ratio(np.abs(guess - before), (npv_before - npv) * np.sign(guess - before))
            before, npv_before, guess = guess, npv, np.where(going, guess + step, guess)
        return guess

    def after_tax(self, cash: Array, income: Array) -> Array:
        return cash - tax_on(income, self.projects)

    def _output(self) -> Array:
        projects = self.projects
        if projects.years:
            discharged = projects.by_year(projects.years.discharged_mwh)
            return discharged / np.maximum(projects.discharged_mwh, 1e-300)
        capacity, elasticity = self.ageing.capacity, projects["fade_elasticity"]
        if (elasticity != 1).any():
            bent = np.exp(elasticity * np.log(np.maximum(capacity, 1e-300)))
            capacity = np.where(elasticity == 1, capacity, bent)
        return self.ageing.running * capacity

    def _units(self, timed: bool) -> tuple[Array, Array]:
        """What one unit of investment adds to cash before tax, and to taxable income."""
        closing = self.closing(timed)
        cash = closing * self.projects["salvage_share"] - self.unit_renewal(timed)
        income = cash - self.unit_depreciation - closing * self.unit_write_off
        cash[0] -= 1
        cash[1] += self.projects["investment_credit_share"]
        return cash, income

    @cached_property
    def _linear_npv(self) -> tuple[Array, Array]:
        rate = self.projects["tax_rate"] * self.projects.chose("tax_losses", "offset")
        each = self.value(self.unit_cash) - rate * self.value(self.unit_income)
        return (1 - rate) * self.value(self.operating), each

    @cached_property
    def _running_income(self) -> tuple[Array, Array, Array] | None:
        projects = self.projects
        rate = projects["tax_rate"] * projects.chose("tax_losses", "carry_forward")
        if not rate.any():
            return None
        x = 1 / (1 + projects["discount_rate"])
        discount = running(np.multiply, np.where(projects.year > 0, x, 1.0))
        weights = discount * (rate * x ** projects["construction_years"])
        return running(np.add, self.operating), running(np.add, self.unit_income), weights
