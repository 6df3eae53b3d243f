"""The study's `[scenarios]` table, and the register of its methods."""

from __future__ import annotations

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field, model_validator

from scenario_gen.data_file import DataFile
from scenario_gen.own_code import Options
from scenario_gen.table import Table

if TYPE_CHECKING:
    import polars as pl

    from scenario_gen.market import Market

METHODS = {
    "history": "scenario_gen.paths.history:History",
    "copula": "scenario_gen.paths.copula:Copula",
    "forecast": "scenario_gen.paths.forecast:ForecastDraws",
    "bootstrap": "scenario_gen.paths.bootstrap:Bootstrap",
    "file": "scenario_gen.paths.file:FilePaths",
}
MAX_PATHS = 1_000_000
MULTIPLIERS: tuple[str, ...] = ("price_multiplier", "spread_multiplier")
"""The keys that `Scenarios.adjust` reads."""
GIVEN_PATHS = ("history", "file")
"""The methods whose paths are given. The others are synthetic."""


class PathsFile(DataFile):
    """A file of paths."""

    sheet: str | None = Field(None, description="The sheet, where a workbook has several.")
    date_order: Literal["day_first", "month_first", "year_first"] | None = Field(
        None, description="How to read a date such as 01/02/2024, where the file does not show it."
    )

    def read(self, base: Path, history: Market) -> pl.DataFrame:
        from scenario_gen.paths.file_table import read_paths

        return read_paths(base / self.file, history, self.sheet, self.date_order)


class Scenarios(Table):
    """What happens: the paths that every case is run on."""

    method: str = Field(
        "history",
        description="Where paths come from.",
        json_schema_extra={"enum": [*METHODS], "own_code": True},
    )
    options: Options = Field({}, description="Named arguments for a class of your own.")
    paths: int | None = Field(
        None,
        ge=1,
        le=MAX_PATHS,
        description="How many paths; by default 100, or all that a file holds. History is one, "
        "unless `year_volatility` is set.",
    )
    fit_start: date | None = Field(
        None,
        description="The first day that `copula` and `bootstrap` draw on; by default, the data's "
        "first, which may be years before the period.",
    )
    fit_end: date | None = Field(
        None,
        description="The last day that `copula` and `bootstrap` draw on; by default, and at the "
        "latest, the period's last.",
    )
    file: PathsFile | None = Field(
        None,
        description="For the `file` method: a table of `path`, `time`, `day_ahead`, `real_time` "
        "and other series by name, as `sweep scenarios` writes.",
    )
    price_multiplier: float = Field(
        1.0, gt=0, le=100, description="Multiplies every price, regulation prices included."
    )
    spread_multiplier: float = Field(
        1.0,
        ge=0,
        le=100,
        description="Multiplies each energy price's distance from its day's mean day-ahead price.",
    )
    year_volatility: Annotated[float, Field(ge=0, le=1)] | Literal["fitted"] | None = Field(
        None,
        description="Gives each year's prices a random factor with a mean of 1: the standard "
        'deviation of its yearly log change, such as 0.45, or `"fitted"`. By default 0, and '
        '`"fitted"` where `[lifetime]` runs on synthetic paths.',
    )
    year_persistence: float = Field(
        0.8, ge=0, le=1, description="The share of a year's deviation that the next year keeps."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Scenarios:
        if self.method == "file" and self.file is None:
            raise ValueError('method = "file" needs a file of paths, such as file = "paths.csv"')
        if self.fit_start and self.fit_end and self.fit_start > self.fit_end:
            raise ValueError(f"fit_start ({self.fit_start}) is after fit_end ({self.fit_end})")
        return self

    @property
    def is_finite(self) -> bool:
        """Whether there are no further paths to be had."""
        return self.method == "file" or (self.method == "history" and not self.year_volatility)

    def year_keys(self) -> set[str]:
        """The keys that the yearly factors read."""
        if not self.year_volatility:
            return set()
        fit = {"fit_start", "fit_end"} if self.year_volatility == "fitted" else set()
        return {"year_volatility", "year_persistence", *fit}

    def adjust(self, path: Market) -> Market:
        """Apply the multipliers to a path from any method."""
        if self.price_multiplier == self.spread_multiplier == 1:
            return path
        from scenario_gen.paths.multipliers import multiply

        return multiply(path, self.price_multiplier, self.spread_multiplier)
