"""The study's `[finance]` table."""

from math import inf
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from scenario_gen.table import Table

MAX_YEARS = 100
_STEP = 1e-6
"""How near a value comes to a limit that it may not reach."""


def _cost(description: str) -> Any:
    return Field(0.0, ge=0, description=description)


def _share(description: str) -> Any:
    return Field(0.0, ge=0, lt=1, description=description)


def _growth(description: str) -> Any:
    return Field(0.0, gt=-1, lt=1, description=description)


def _term(description: str) -> Any:
    return Field(None, ge=1, le=MAX_YEARS, description=description)


class Finance(Table):
    """What the plant costs, how long it lasts and how it is paid for. It comes after the solves."""

    energy_cost_per_kwh: float = _cost("Investment for each kWh that the store holds.")
    power_cost_per_kw: float = _cost("Investment for each kW of rated power.")
    fixed_investment: float = _cost("Investment that does not grow with the plant's size.")
    connection_cost_per_kw: float = _cost(
        "Investment for each kW of `grid.export_limit_mw`. Beside a farm, it is the site's cost."
    )
    life_years: float = Field(
        15.0, gt=0, le=MAX_YEARS, description="The longest life. A last part-year earns its share."
    )
    construction_years: float = Field(
        0.0, ge=0, le=20, description="From the investment to the first day of operation."
    )
    discount_rate: float = Field(
        0.075, ge=0, lt=1, description="Yearly rate for NPV, MIRR and LCOS, as a fraction."
    )

    fixed_om_per_kw_year: float = _cost("Yearly operation and maintenance for each kW.")
    fixed_om_per_kwh_year: float = _cost("Yearly operation and maintenance for each kWh.")
    fixed_om_per_year: float = _cost("Yearly operation and maintenance, as a lump sum.")
    variable_om_per_mwh: float = _cost(
        "Operation and maintenance for each MWh discharged. Unlike `storage.wear_cost_per_mwh`, "
        "it does not change the dispatch."
    )
    price_escalation_per_year: float = _growth(
        "Growth of market prices, from the second year. Wear and grid fees do not follow it."
    )
    cost_escalation_per_year: float = _growth("Growth of O&M and renewal costs, likewise.")
    escalate_during_construction: bool = Field(
        False, description="Whether those two grow from the investment, and not from operation."
    )
    capture_share: float = Field(
        1.0,
        gt=0,
        le=2,
        description="The share of the store's modelled market profit that a real operator makes.",
    )

    calendar_fade_per_year: float = _share("Share of rated energy lost each year.")
    fade_per_cycle: float = _share("Share of rated energy lost in each full cycle.")
    fade_elasticity: float = Field(
        1.0,
        ge=0,
        le=1,
        description="Profit and throughput follow capacity to this power. "
        "1, in proportion, is the cautious end.",
    )
    cycle_life: float | None = Field(
        None, ge=1, description="Full cycles after which the cells are spent; by default no limit."
    )
    end_of_life_capacity: float = _share("Share of rated energy at which the cells are spent.")
    renewal: Literal["none", "augment", "replace"] = Field(
        "none",
        description="`none`: spent cells end the project. `replace`: they are all bought again. "
        "`augment`: lost capacity is bought back at `end_of_life_capacity`, or yearly without it. "
        "The project ends rather than buy cells that would not repay their cost.",
    )
    renewal_cost_share: float = Field(
        1.0, ge=0, le=2, description="The price of new cells, as a share of `energy_cost_per_kwh`."
    )
    salvage_share: float = Field(
        0.0,
        ge=-1,
        lt=1,
        description="Share of the investment recovered at the end; negative for a cost of removal.",
    )

    toll_per_kw_year: float = _cost("A fixed fee that the plant earns instead of the market.")
    toll_share: float = Field(1.0, ge=0, le=1, description="The share of the plant that is tolled.")
    toll_years: float | None = _term("The toll's term; by default the life.")
    toll_escalation_per_year: float = _growth("Growth of toll and floor, from the second year.")
    floor_per_kw_year: float = _cost(
        "The least that the untolled plant earns in a year, after the optimiser's fee."
    )
    floor_upside_share: float = Field(
        0.0, ge=0, le=1, description="The share of a year's excess over the floor that is given up."
    )
    floor_years: float | None = _term("The floor's term; by default the life.")
    capacity_payment_per_kw_year: float = _cost("Paid on top of all other revenue.")
    capacity_payment_years: float | None = _term("That payment's term; by default the life.")
    capacity_derating_share: float = Field(
        1.0, ge=0, le=1, description="The share of rated power for which it is paid."
    )
    capacity_escalation_per_year: float = _growth("Its growth, from the second year.")
    optimiser_fee_share: float = _share("Taken from each year's market profit, if there is any.")

    tax_rate: float = _share("Tax on profit after O&M, renewals and depreciation.")
    depreciation: (
        Literal["straight_line", "macrs_5", "macrs_7"] | tuple[Annotated[float, Field(ge=0)], ...]
    ) = Field(
        "straight_line",
        description="How the investment is written off for tax. A list gives each year's share.",
    )
    depreciation_years: float | None = _term(
        "Years of straight-line depreciation; by default the project's life."
    )
    tax_losses: Literal["carry_forward", "offset"] = Field(
        "carry_forward",
        description="Whether a loss waits for later profits, or lowers the owner's other tax now.",
    )
    investment_credit_share: float = _share("Share of the investment paid back in the first year.")
    credit_basis_share: float = Field(
        0.0,
        ge=0,
        le=1,
        description="The share of the credit that comes off the depreciable basis; 0.5 in the US.",
    )

    debt_share: float = _share(
        "Share of the investment that is borrowed; with `debt_cover_target`, the most that is."
    )
    debt_rate: float = _share("Yearly interest on the loan.")
    debt_years: float | None = _term(
        "The loan's term; by default, and at most, the case's shortest life."
    )
    debt_cover_target: float | None = Field(
        None,
        ge=1,
        le=100,
        description="Size and sculpt the loan so that each year's cash is this many times its "
        "payment.",
    )
    debt_cover_contracted: float | None = Field(
        None,
        ge=1,
        le=100,
        description="The cover asked of the cash from tolls, floors and capacity payments. "
        "`debt_cover_target` then applies to the rest.",
    )
    debt_default_cover: float | None = Field(
        None,
        gt=0,
        le=100,
        description="A path breaches the loan if a year's cover is below this. By default, the "
        "cover that the loan was sized on, or else 1.",
    )
    debt_sizing_quantile: float = Field(
        0.5,
        ge=0,
        le=1,
        description="The quantile of each year's cash, over the paths, that the loan is sized on. "
        "0.1 is a lender's P90.",
    )
    debt_cover_basis: Literal["after_tax", "before_tax"] = Field(
        "after_tax", description="Whether the cash that covers the loan is net of tax."
    )
    debt_reserve_months: float = Field(
        0.0,
        ge=0,
        le=60,
        description="An account of this many months' loan payments. The owner funds it at the "
        "start; it is drawn in bad years, refilled, and released at the end.",
    )
    renewal_reserve: bool = Field(
        False, description="Save evenly for renewals, so that none falls on one year's cover."
    )
    equity_discount_rate: float | None = Field(
        None, ge=0, lt=1, description="The rate for `equity_npv`; by default `discount_rate`."
    )

    wind_cost_per_kw: float = _cost("Investment in the wind farm, for `project_npv`.")
    solar_cost_per_kw: float = _cost("Investment in the solar plant, likewise.")
    generation_om_per_kw_year: float = _cost("Their yearly operation and maintenance, likewise.")
    generation_fade_per_year: float = _share(
        "The share of their output that is lost each year, in a `[lifetime]`. It needs a solve."
    )

    lcos_charging_price_per_mwh: float = Field(
        0.0, description="The price that LCOS puts on charged energy. No other figure uses it."
    )

    @field_validator("depreciation")
    @classmethod
    def _shares_make_a_whole(cls, value: str | tuple[float, ...]) -> str | tuple[float, ...]:
        if not isinstance(value, str) and abs(sum(value) - 1) > 0.001:
            raise ValueError(
                f"the yearly shares sum to {sum(value):g}; give fractions that sum to 1"
            )
        return value


def limits(name: str) -> tuple[float, float]:
    """The lowest and highest value that a numeric key takes. Either may be infinite."""
    low, high = -inf, inf
    for limit in Finance.model_fields[name].metadata:
        low = max(low, getattr(limit, "ge", -inf), getattr(limit, "gt", -inf) + _STEP)
        high = min(high, getattr(limit, "le", inf), getattr(limit, "lt", inf) - _STEP)
    return low, high
