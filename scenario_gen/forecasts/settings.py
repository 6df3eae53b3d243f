"""The study's `[forecast]` table, and the register of its methods."""

from __future__ import annotations

from pkgutil import resolve_name
from typing import TYPE_CHECKING

from pydantic import Field

from scenario_gen.table import Table

if TYPE_CHECKING:
    from scenario_gen.forecasts.base import Forecaster

METHODS = {
    "perfect": "scenario_gen.forecasts.perfect:Perfect",
    "recent_days": "scenario_gen.forecasts.recent_days:RecentDays",
}


class Forecast(Table):
    """What the operator knows when bidding."""

    method: str = Field(
        "recent_days",
        description="How prices are forecast.",
        json_schema_extra={"enum": [*METHODS]},
    )
    scenario_count: int = Field(
        15, ge=1, le=365, description="How many scenarios each day's bids are made on."
    )

    @property
    def forecaster(self) -> type[Forecaster]:
        return resolve_name(METHODS[self.method])
