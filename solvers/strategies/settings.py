"""The study's `[strategy]` table, and the register of strategies."""

from __future__ import annotations

from pkgutil import resolve_name
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from solvers.table import Fraction, Table

if TYPE_CHECKING:
    from solvers.strategies.base import Operator

STRATEGIES = {
    "self_schedule": "solvers.strategies.self_schedule:SelfSchedule",
    "quantity_bids": "solvers.strategies.two_stage:QuantityBids",
    "price_quantity_bids": "solvers.strategies.two_stage:PriceQuantityBids",
    "bid_curves": "solvers.strategies.two_stage:BidCurves",
    "hybrid": "solvers.hybrid.strategy:HybridStrategy",
}


class Strategy(Table):
    """How the plant is bid and settled."""

    name: str = Field(
        "self_schedule", description="The strategy.", json_schema_extra={"enum": [*STRATEGIES]}
    )
    real_time: Literal["net", "additive", "policy"] = Field(
        "net", description="The stage that follows day-ahead bids. `self_schedule` has none."
    )
    market: Literal["day_ahead", "real_time"] = Field(
        "day_ahead", description="The prices at which `self_schedule` trades."
    )
    horizon_days: Annotated[int, Field(ge=1, le=366)] | Literal["all"] = Field(
        1, description='Optimise this many days and keep the first; `"all"` is the whole period.'
    )
    final_soc: Literal["initial", "free"] | Fraction = Field(
        "initial", description="The state of charge at each horizon's end."
    )
    final_soc_tolerance: Fraction = Field(
        0.0, description="How far from `final_soc` a horizon may end, as a share of `energy_mwh`."
    )
    max_segments: int = Field(
        10, ge=1, le=365, description="The most prices in a curve of `bid_curves`, for each side."
    )
    cvar_weight: Fraction = Field(
        0.0, description="Day-ahead bids maximise (1 − this) × expected profit + this × CVaR."
    )
    cvar_tail: float = Field(
        0.1, gt=0, le=1, description="CVaR is the mean profit of this share of worst scenarios."
    )
    regulation_headroom: Literal["standard", "strict"] = Field(
        "standard",
        description="`strict` also leaves room for the losses that are saved when a call cuts "
        "discharge, and keeps an upward call within the load.",
    )

    @property
    def operator(self) -> type[Operator]:
        return resolve_name(STRATEGIES[self.name])
