"""The sheet `Debt`: the formulas of `sweep.finance.debt`, for one row of revenue.

Interest lowers tax, which raises the cash that sizes the loan. A row of cells for each round of
that takes the place of a circular reference.
"""

from __future__ import annotations

from sweep.committee.excel.cash_flow import YearRows, new_cells, rate_of_return
from sweep.committee.excel.formulas import Line, Section
from sweep.finance.contracts import CONTRACT_KEYS
from sweep.finance.debt import SIZING_ROUNDS

_LAST = f"round_{SIZING_ROUNDS}_"
_COSTS = "+fixed_om+variable_om-renewal_paid-set_aside"


def debt_sections(row: YearRows, sizing_market: str, sizing_charges: str) -> list[Section]:
    loan = [
        row("drawn", "Loan drawn", f"IF(year=0,{_LAST}loan,0)"),
        row("payment", "Payment", f"{_LAST}shape*{_LAST}scale"),
        row("interest", "Of which interest", f"{_LAST}interest"),
        row(
            "owed",
            "Owed at the year's end, with construction interest",
            f"{_LAST}owed*{_LAST}scale",
        ),
    ]
    owner = [
        row("before_tax", "Cash flow before tax", "cash_flow-tax"),
        row("owner_tax", "Tax, after interest", "-owner_tax_due"),
        row("owner_loan", "Loan drawn, less payments", "drawn-payment"),
        row("to_reserve", "Debt reserve", "reserve.last-reserve", first="=-reserve"),
        row("to_renewals", "Renewal reserve", "IF(saves,-renewals-saved,0)"),
        row.total(
            *("equity", "Equity cash flow"),
            "before_tax+owner_tax+owner_loan+to_reserve+to_renewals",
        ),
        row(
            *("equity_value", "Present value"),
            "equity/(1+IF(ISNUMBER(equity_discount_rate),equity_discount_rate,discount_rate))^time",
        ),
        *row.taxed("owner_", "Taxable income, after interest", "income-interest"),
    ]
    rounds = [line for number in range(1, SIZING_ROUNDS + 1) for line in _round(row, number)]
    return [
        Section("The loan", loan),
        Section("Cover, on the chosen case", _cover(row)),
        Section("Reserve accounts", _reserves(row)),
        Section("The owner", owner),
        Section("The case that sizes the loan", _sizing(row, sizing_market, sizing_charges)),
        Section("Workings: sizing the loan after tax, round by round", rounds, folded=True),
        rate_of_return("equity")[1],
    ]


def _after_tax(earnings: str, tax: str) -> str:
    return f'{earnings}-IF(debt_cover_basis="after_tax",MAX({tax},0),0)'


def _cover(row: YearRows) -> list[Line]:
    least = "IF(ISNUMBER(debt_default_cover),debt_default_cover,IF(lent>0,1/lent,1))"
    tested = "OR(payment>0,IF(ISNUMBER(debt_default_cover),0,interest)>0)"
    return [
        row("earnings", "Cash after O&M and renewals", f"revenue{_COSTS}"),
        *row.taxed("cover_", "Taxable part of it", "earnings+set_aside-written_off-interest"),
        row.total("cash_for_debt", "Cash for debt", _after_tax("earnings", "cover_tax_due")),
        row("cover", "Cover", 'IF(payment>0,cash_for_debt/payment,"")', "ratio"),
        row(
            *("breach", "Loan breached"),
            f"IF(AND({tested},cash_for_debt+taken<0.999999*payment*{least}),1,0)",
            "count",
        ),
    ]


def _reserves(row: YearRows) -> list[Line]:
    wanted = "payment.next*debt_reserve_months/12"
    return [
        row(
            *("reserve", "Debt reserve, at the year's end"),
            f"MAX(0,MIN(reserve.last+cash_for_debt-payment,{wanted}))",
            first=f"={wanted}",
        ),
        row("taken", "Drawn from it", "MAX(0,MIN(payment-cash_for_debt,reserve.last))"),
        Line(
            "saves",
            "Renewals are saved for",
            "text",
            "=AND(renewal_reserve,OR(debt_share>0,sculpted))",
        ),
        row("renewal_paid", "Renewals, in the year of purchase", new_cells("bought")),
        row("saved", "An even saving for them", new_cells("saved_for", "saved_until")),
        row("set_aside", "Added to the renewal reserve", "IF(saves,saved-renewal_paid,0)"),
        row("put_by", "Renewal reserve, at the year's end", "put_by.last+set_aside"),
    ]


def _sizing(row: YearRows, market: str, charges: str) -> list[Line]:
    term = "IF(ISNUMBER(debt_years),MIN(debt_years,shortest_life),shortest_life)"
    contracted = "sizing_toll+floored*floor_per_kw_year*kw*toll_index+sizing_capacity"
    return [
        Line(
            *("split", "Contracted cash has its own cover", "text"),
            f"=AND(ISNUMBER(debt_cover_contracted),{'+'.join(CONTRACT_KEYS)}>0)",
        ),
        Line(
            "sculpted", "Payments follow the cash", "text", "=OR(split,ISNUMBER(debt_cover_target))"
        ),
        Line(
            *("most", "The most that is lent", "money"),
            "=investment*IF(AND(sculpted,debt_share=0),1,debt_share)",
        ),
        row("sizing_market", "Market revenue at debt_sizing_quantile", market[1:]),
        row("sizing_charges", "Of which wear and fees", charges[1:]),
        *row.revenue("sizing_", "sizing_market", "sizing_charges"),
        row("sizing_earnings", "Cash after O&M and renewals", f"sizing_revenue{_COSTS}"),
        row(
            *("secure", "Share with the contracted cover"),
            f"IF(AND(split,sizing_revenue>0),MIN(1,({contracted})/sizing_revenue),0)",
            "share",
        ),
        row(
            *("lent", "Share of the cash that is lent against"),
            "IF(split,secure/debt_cover_contracted,0)"
            "+IF(ISNUMBER(debt_cover_target),(1-secure)/debt_cover_target,0)",
            "share",
        ),
        row(
            *("due", "Share of the year within the loan's term"),
            *(f"IF(year>0,MAX(0,MIN(1,{term}-year+1)),0)", "share"),
        ),
    ]


def _round(row: YearRows, number: int) -> list[Line]:
    p, interest = f"round_{number}_", f"-round_{number - 1}_interest" * (number > 1)
    worth = f"{p}owed.first/(1+debt_rate)^construction_years"
    cash = _after_tax("sizing_earnings", f"{p}tax_due")
    return [
        *row.taxed(
            p, f"Round {number}: taxable income", f"sizing_earnings+set_aside-written_off{interest}"
        ),
        row(
            *(f"{p}shape", "Payment, before scaling"),
            f"IF(AND(sculpted,due>0),due/running*lent*MAX({cash},0),due)",
        ),
        row(f"{p}owed", "Value of later payments", f"({p}owed.next+{p}shape.next)/(1+debt_rate)"),
        Line(f"{p}loan", "Loan", "money", f"=IF(sculpted,MIN({worth},most),most)"),
        Line(f"{p}scale", "Scale", "number", f"=IF({p}owed.first>0,{p}loan/({worth}),0)"),
        row(f"{p}interest", "Interest", f"{p}owed.last*debt_rate*{p}scale"),
    ]
