"""The sheet `Cash flow`: the formulas of `sweep.finance.cashflows`, for one row of revenue."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sweep.committee.excel.formulas import Line, Section
from sweep.committee.excel.inputs import OWN_SHARES
from sweep.finance.tax import MACRS

_TRIALS = np.arange(-24, 22) / 10
"""Values of ln(1 + rate) at which NPV is tried: from −91% to 717%."""
_EARLY = "IF(escalate_during_construction,construction_years,0)"


@dataclass(frozen=True)
class YearRows:
    """Makes the lines that have a cell for each of `count` years, and the parts used twice."""

    count: int

    def __call__(
        self, name: str, label: str, formula: str, unit: str = "money", first: str | None = None
    ) -> Line:
        first = first or ("=0" if ".last" in formula else None)
        return Line(name, label, unit, f"={formula}", self.count, first)

    def total(self, name: str, label: str, formula: str) -> Line:
        return Line(name, label, "money", f"={formula}", self.count, total=True)

    def revenue(self, p: str, market: str, charges: str) -> list[Line]:
        """From market revenue to what the owner receives. `p` begins the lines' names."""
        whole = f"IF(running>0,{p}profit/running,0)"
        kept = f"({whole}-optimiser_fee_share*MAX({whole},0))"
        short = f"(floor_per_kw_year*kw*toll_index-{kept})"
        names = [p + own for own in ("profit", "given_up", "toll", "fee", "floor", "capacity")]
        return [
            self(
                f"{p}profit",
                "Market profit",
                f"(({market}-{charges})*price_index+{charges})*capture_share",
            ),
            self(f"{p}given_up", "Given up for the toll", f"-tolled*{whole}"),
            self(f"{p}toll", "Toll", "tolled*toll_per_kw_year*kw*toll_index"),
            self(
                f"{p}fee", "Optimiser's fee", f"(tolled-running)*optimiser_fee_share*MAX({whole},0)"
            ),
            self(f"{p}floor", "Floor", f"floored*MAX({short},floor_upside_share*{short})"),
            self(
                f"{p}capacity",
                "Capacity payment",
                f"MIN(running,{_term('capacity_payment_years')})*capacity_payment_per_kw_year"
                "*capacity_derating_share*kw*(1+capacity_escalation_per_year)^MAX(year-1,0)",
            ),
            self.total(f"{p}revenue", "Revenue", "+".join(names)),
        ]

    def taxed(self, p: str, label: str, income: str) -> list[Line]:
        """The lines `income`, `losses` and `tax_due`, after `p`."""
        return [
            self(f"{p}income", label, income),
            self(
                f"{p}losses",
                "Losses carried forward",
                f'IF(tax_losses="offset",0,MAX({p}losses.last-{p}income,0))',
            ),
            self(f"{p}tax_due", "Tax due", f"tax_rate*({p}income-{p}losses.last+{p}losses)"),
        ]


def rate_of_return(flows: str) -> tuple[str, Section]:
    """The formula of the highest rate at which a row's NPV is zero, and its workings.

    Excel's IRR needs a good guess, and knows no construction time.
    """

    def npv(growth: str) -> str:
        return f"SUMPRODUCT({flows}.all*EXP(-({growth})*time.all))"

    def row(name: str, label: str, unit: str, content: object, first: str | None = None) -> Line:
        return Line(f"{flows}_{name}", label, unit, content, len(_TRIALS), first)

    trial, above, step, root = (f"{flows}_{own}" for own in ("trial", "above", "step", "root"))
    pays = f"{npv(trial)}>0"
    lines = [
        row("trial", "Trial value of ln(1 + rate)", "number", _TRIALS),
        row(
            *("above", "Highest so far with a positive NPV", "number"),
            f"=IF({pays},{trial},{above}.last)",
            f"=IF({pays},{trial},-9)",
        ),
        row("step", "Step", "number", f"={step}.last/2", "=0.1"),
        row(
            *("root", "Raised by each step that keeps NPV positive", "number"),
            f"={root}.last+IF({npv(f'{root}.last+{step}')}>0,{step},0)",
            f"=MAX({above}.end,{trial}.first)",
        ),
    ]
    rate = f"EXP({root}.end)-1"
    formula = (
        f'=IF(OR({flows}.first>=0,{above}.end=-9),"none",'
        f"IF(construction_years=0,IRR({flows}.all,{rate}),{rate}))"
    )
    return formula, Section("Workings: the search for the rate of return", lines, folded=True)


def cash_flow_sections(row: YearRows, own_shares: Sequence[float]) -> list[Section]:
    def schedule(name: str, shares: Sequence[float]) -> Line:
        padded = np.array([0, *shares, *[0] * row.count])[: row.count]
        return Line(name, f"Schedule: {name}", "share", padded, row.count)

    toll_part = "IF(toll_per_kw_year>0,toll_share,0)"
    toll_term, floor_term = _term("toll_years"), _term("floor_years")
    timing = [
        Line("year", "Year of operation", "count", np.arange(row.count), row.count),
        row(
            *("calendar", "Calendar year"),
            *("first_year+year-1-IF(year=0,ROUNDUP(construction_years,0),0)", "year"),
        ),
        row("time", "Years from the investment", "IF(year>0,year+construction_years,0)", "years"),
        row("price_index", "Price level", _level("price", "year"), "index"),
        row("cost_index", "Cost level", _level("cost", "year"), "index"),
        row("toll_index", "Toll level", "(1+toll_escalation_per_year)^MAX(year-1,0)", "index"),
        row("tolled", "Share under the toll", f"{toll_part}*MIN(running,{toll_term})", "share"),
        row(
            *("floored", "Share under the floor"),
            f"IF(floor_per_kw_year>0,MIN(running,{floor_term})"
            f"-{toll_part}*MIN(running,{floor_term},{toll_term}),0)",
            "share",
        ),
    ]
    fixed = "fixed_om_per_kw_year*kw+fixed_om_per_kwh_year*kwh+fixed_om_per_year"
    cash = [
        row("fixed_om", "Fixed O&M", f"-({fixed})*running*cost_index"),
        row("variable_om", "Variable O&M", "-variable_om_per_mwh*discharged*cost_index"),
        row.total("operating", "Operating cash flow", "revenue+fixed_om+variable_om"),
        row("outlay", "Investment", "-IF(year=0,investment,0)"),
        row("renewals", "Renewals", f"-{new_cells('bought_timed')}"),
        row("salvage", "Salvage", "investment*salvage_share*closing"),
        row("credit", "Investment credit", "IF(year=1,investment*investment_credit_share,0)"),
        row("tax", "Tax", "-tax_due"),
        row.total("cash_flow", "Cash flow", "operating+outlay+renewals+salvage+credit+tax"),
        row("present_value", "Present value", "cash_flow/(1+discount_rate)^time"),
        row("so_far", "Cash flow so far", "so_far.last+cash_flow", first="=cash_flow"),
    ]
    straight = (
        "IF(ISNUMBER(depreciation_years),"
        "MIN(running,MAX(0,MIN(1,depreciation_years-year+1)))/depreciation_years,life_share)"
    )
    listed = OWN_SHARES
    for name in MACRS:
        listed = f'IF(depreciation="{name}",{name},{listed})'
    basis = "investment*(1-investment_credit_share*credit_basis_share)"
    tax = [
        *(schedule(name, shares) for name, shares in {**MACRS, OWN_SHARES: own_shares}.items()),
        row(
            *("share_off", "Share written off"),
            *(f'IF(depreciation="straight_line",{straight},running*{listed})', "share"),
        ),
        row("written_off", "Depreciation", f"{basis}*share_off"),
        row("left_over", "Written off at closure", f"{basis}*(1-SUM(share_off.all))*closing"),
        *row.taxed("", "Taxable income", "operating+renewals+salvage-written_off-left_over"),
    ]
    return [
        Section("Revenue", row.revenue("", "chosen_market", "chosen_charges")),
        Section("Cash flow, before any loan", cash),
        Section("Tax", tax),
        Section("Time, price levels and terms", timing),
        rate_of_return("cash_flow")[1],
    ]


def new_cells(kwh: str, year: str | None = None) -> str:
    """What they cost, at the cost level of their own year or of another."""
    level = _level("cost", year) if year else "cost_index"
    return f"{kwh}*energy_cost_per_kwh*renewal_cost_share*{level}"


def _level(kind: str, year: str) -> str:
    return f"(1+{kind}_escalation_per_year)^(MAX({year}-1,0)+{_EARLY})"


def _term(years: str) -> str:
    """The share of a year that lies within a term, which a blank leaves open."""
    return f"IF(ISNUMBER({years}),MAX(0,MIN(1,{years}-year+1)),1)"
