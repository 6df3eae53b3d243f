"""The study's `[prices]` table."""

from __future__ import annotations

from datetime import date
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Protocol

from pydantic import Field, model_validator

from scenario_gen import role
from scenario_gen.readers.source import Source
from scenario_gen.role import Role
from scenario_gen.table import Table

if TYPE_CHECKING:
    from scenario_gen.readers.reading import Reading

_ROLES = {
    "day_ahead": role.DAY_AHEAD,
    "real_time": role.REAL_TIME,
    "regulation_up": role.REGULATION,
    "regulation_down": role.REGULATION,
    "load": role.METERED,
}


class SeriesSource(Protocol):
    """A hashable value that can produce one series, as `Source` does."""

    def read(self, base: Path, timezone: str | None) -> Reading: ...


class Prices(Table):
    """The market's data and the period valued."""

    timezone: str | None = Field(
        None,
        description="The market's clock, such as `Europe/Berlin`, whose midnight starts a day. "
        "Known layouts supply it.",
    )
    start: date | None = Field(
        None,
        description="The first day valued; by default, the first that the forecasts allow. "
        "Earlier data is history to learn from.",
    )
    end: date | None = Field(None, description="The last day valued; by default, the data's last.")
    gaps: Literal["error", "interpolate", "skip_days"] = Field(
        "error",
        description="For missing values: stop, draw a line through gaps of up to 3 hours, or "
        "leave out their days.",
    )
    currency: str | None = Field(
        None,
        min_length=1,
        max_length=12,
        description="A label for all money, such as `EUR`; by default the day-ahead file's. "
        "Nothing is converted.",
    )
    price_cap_per_mwh: float | None = Field(
        None, gt=0, description="The market's highest price: scaled prices stop here."
    )
    price_floor_per_mwh: float | None = Field(
        None, description="Its lowest: scaled energy prices stop here."
    )
    day_ahead: Source = Field(description="Day-ahead prices, per MWh.")
    real_time: Source | None = Field(None, description="Real-time prices, per MWh.")
    regulation_up: Source | None = Field(None, description="Upward capacity prices, per MW·h.")
    regulation_down: Source | None = Field(None, description="Downward capacity prices, per MW·h.")
    load: Source | None = Field(None, description="The load behind the meter, in MW.")
    explanatory: dict[str, Source] = Field(
        {},
        description="Series for forecasts to learn from, such as a load forecast. Each must be "
        "published before its day's gate closes.",
    )

    @model_validator(mode="after")
    def _consistent(self) -> Prices:
        if self.bounds and self.bounds[0] >= self.bounds[1]:
            raise ValueError("price_floor_per_mwh must be below price_cap_per_mwh")
        return self

    @property
    def bounds(self) -> tuple[float, float] | None:
        """The floor and the cap, if either is given."""
        floor, cap = self.price_floor_per_mwh, self.price_cap_per_mwh
        if floor is None and cap is None:
            return None
        return -inf if floor is None else floor, inf if cap is None else cap

    def series(self) -> dict[str, tuple[SeriesSource, Role]]:
        """The series this table adds to the market, by name."""
        found: dict[str, tuple[SeriesSource, Role]] = {
            name: (source, its_role)
            for name, its_role in _ROLES.items()
            if (source := getattr(self, name))
        }
        for name, source in self.explanatory.items():
            found[f"explanatory.{name}"] = (source, role.PUBLISHED_FORECAST)
        return found
