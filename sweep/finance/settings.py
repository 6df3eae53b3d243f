"""The study's `[finance]` table."""

from typing import Any, Literal

from pydantic import Field

from scenario_gen.table import Table

MAX_YEARS = 100


def _cost(description: str) -> Any:
    return Field(0.0, ge=0, description=description)


def _share(description: str) -> Any:
    return Field(0.0, ge=0, lt=1, description=description)


def _growth(description: str) -> Any:
    return Field(0.0, gt=-1, lt=1, description=description)


def _term(description: str) -> Any:
    return Field(None, ge=1, le=MAX_YEARS, description=description)


class Finance(Table):
    """What the plant costs, how long it lasts and how it is paid for. No key here needs a solve."""

    energy_cost_per_kwh: float = _cost("Investment for each kWh that the store holds.")
    power_cost_per_kw: float = _cost("Investment for each kW of rated power.")
    life_years: float = Field(
        15.0, gt=0, le=MAX_YEARS, description="The longest life. A last part-year earns its share."
    )
    discount_rate: float = Field(
        0.075, ge=0, lt=1, description="Yearly rate for NPV, MIRR and LCOS, as a fraction."
    )

    fixed_om_per_kw_year: float = _cost("Yearly operation and maintenance for each kW.")
    fixed_om_per_kwh_year: float = _cost("Yearly operation and maintenance for each kWh.")
    variable_om_per_mwh: float = _cost(
        "Operation and maintenance for each MWh discharged. Unlike `storage.wear_cost_per_mwh`, "
        "it does not change the dispatch."
    )
    price_escalation_per_year: float = _growth("Growth of market profit, from the second year.")
    cost_escalation_per_year: float = _growth("Growth of O&M and renewal costs, likewise.")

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
        "`augment`: lost capacity is bought back at `end_of_life_capacity`, or yearly without it.",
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

    tax_rate: float = _share("Tax on profit after O&M, renewals and depreciation.")
    depreciation_years: float | None = _term(
        "Years of straight-line depreciation; by default the project's life."
    )
    tax_losses: Literal["carry_forward", "offset"] = Field(
        "carry_forward",
        description="Whether a loss waits for later profits, or lowers the owner's other tax now.",
    )
    investment_credit_share: float = _share("Share of the investment paid back in the first year.")

    debt_share: float = _share("Share of the investment that is borrowed.")
    debt_rate: float = _share("Yearly interest on the loan.")
    debt_years: float | None = _term("The loan's term; by default, and at most, the life.")

    lcos_charging_price_per_mwh: float = Field(
        0.0, description="The price that LCOS puts on charged energy. No other figure uses it."
    )
