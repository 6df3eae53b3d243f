"""The study's `[forecast]` table, and the register of its methods."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, model_validator

from scenario_gen.data_file import DataFile
from scenario_gen.own_code import Options
from scenario_gen.table import Table

if TYPE_CHECKING:
    import polars as pl

    from scenario_gen.market import Market

METHODS = {
    "perfect": "scenario_gen.forecasts.perfect:Perfect",
    "recent_days": "scenario_gen.forecasts.recent_days:RecentDays",
    "weighted_days": "scenario_gen.forecasts.recent_days:WeightedDays",
    "reduced_history": "scenario_gen.forecasts.reduced_history:ReducedHistory",
    "arima": "scenario_gen.forecasts.arima:Arima",
    "lear": "scenario_gen.forecasts.lear:Lear",
    "blend": "scenario_gen.forecasts.blend:Blend",
    "lstm": "scenario_gen.forecasts.lstm:Lstm",
    "file": "scenario_gen.forecasts.file:FileForecast",
}
UNDRAWN = ("recent_days", "weighted_days", "reduced_history")
"""The methods whose scenarios are past days, and not random draws."""
_Hours = Annotated[int, Field(ge=0, le=24)]
_Days = Annotated[int, Field(ge=0, le=7)]


class ForecastFile(DataFile):
    """A file of forecasts."""

    def read(self, base: Path, history: Market) -> pl.DataFrame:
        from scenario_gen.forecasts.file_table import read_forecasts

        return read_forecasts(base / self.file, history)


class Forecast(Table):
    """What the operator knows when bidding."""

    method: str = Field(
        "recent_days",
        description="How prices are forecast.",
        json_schema_extra={"enum": [*METHODS], "own_code": True},
    )
    options: Options = Field({}, description="Named arguments for a class of your own.")
    scenario_count: int = Field(
        15, ge=1, le=365, description="How many scenarios each day's bids are made on."
    )
    half_life_days: float = Field(
        4, gt=0, description="In `weighted_days`, a day this much older counts half as much."
    )
    draws: int = Field(
        250,
        ge=1,
        le=5000,
        description="How many scenarios a fitted forecast draws for each day, before they "
        "are reduced to `scenario_count`.",
    )
    sample: int | None = Field(
        None,
        ge=0,
        le=1_000_000_000,
        description="Bid on a random sample of `scenario_count` draws instead of reducing them. "
        "Each number is another sample, so a range repeats the experiment.",
    )
    training_days: int | None = Field(
        None,
        ge=28,
        description="The most days that a fit learns from; by default 56 for `reduced_history`, "
        "364 for `arima`, and 1,092 for the others.",
    )
    recalibrate_days: int | None = Field(
        None,
        ge=1,
        description="How many days a fit is used before the next; by default 7 for "
        "`reduced_history`, 91 for `lstm`, and 28 for the others.",
    )
    arima_order: tuple[_Hours, Annotated[int, Field(ge=0, le=2)], _Hours] | None = Field(
        None,
        description="The `[p, d, q]` of `arima`, in hours; by default `[0, 1, 1]`, or "
        "`[1, 0, 1]` for the real-time spread.",
    )
    arima_seasonal_order: tuple[_Days, Annotated[int, Field(ge=0, le=1)], _Days] | None = Field(
        None,
        description="The `[P, D, Q]` of `arima`, in days; by default `[2, 1, 1]`, `[1, 1, 0]` for "
        "real-time prices, and `[1, 0, 1]` for their spread. `[0, 0, 0]` leaves a plain AR, MA or "
        "ARIMA model.",
    )
    file: ForecastFile | None = Field(
        None,
        description="For the `file` method: a table of `time`, a column for each series, and "
        "optionally `scenario` and `probability`.",
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.method == "file" and self.file is None:
            raise ValueError('method = "file" needs the forecasts, such as file = "forecasts.csv"')
        if "draws" in self.model_fields_set and self.draws < self.scenario_count:
            raise ValueError(
                f"draws is {self.draws}, fewer than the scenario_count of {self.scenario_count} "
                "that is chosen from them; raise draws or lower scenario_count"
            )
        if self.sample is not None and self.method in UNDRAWN:
            raise ValueError(
                f"{self.method} has no draws to take a sample of; remove sample, or use arima, "
                "lear, blend, lstm or file"
            )
        return self
