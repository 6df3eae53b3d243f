"""The study's `[fleet]` table."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Self

from pydantic import Field, model_validator

from scenario_gen.paths.settings import GIVEN_PATHS, Scenarios
from scenario_gen.table import Table
from sweep.study.tables.lifetime import YearFile

if TYPE_CHECKING:
    import polars as pl

    from scenario_gen.market import Market

USUAL_ELASTICITY_SD = 0.2


class BuildOutFile(YearFile):
    """The fleet's size, by year."""

    def read(self, base: Path, history: Market) -> pl.DataFrame:
        from sweep.study.tables.build_out import read_build_out

        return read_build_out(base / self.file, self.sheet)


class Fleet(Table):
    """The market's other batteries, whose growth lowers reserve prices over a `[lifetime]`."""

    now_mw: float = Field(
        gt=0, description="Their mean power over the last twelve months of the fitted days."
    )
    build_out: BuildOutFile | None = Field(
        None, description="A table of `year` and `mw`, their mean power in that year."
    )
    growth_per_year: float | None = Field(
        None, gt=-1, le=3, description="In place of `build_out`: the share added each year."
    )
    limit_mw: float | None = Field(None, gt=0, description="The size at which that growth stops.")
    reserve_elasticity: float = Field(
        0.6, ge=0, le=3, description="Reserve prices are multiplied by (fleet ÷ `now_mw`)^−this."
    )
    spread_elasticity: float = Field(0.0, ge=0, le=3, description="The same for energy spreads.")
    elasticity_sd: float | None = Field(
        None,
        ge=0,
        le=1,
        description="How far `reserve_elasticity` varies between lives; by default 0.2 on "
        "synthetic paths, and otherwise 0.",
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.build_out and self.growth_per_year is not None:
            raise ValueError("build_out and growth_per_year are both given; keep one")
        if self.build_out is None and self.growth_per_year is None:
            raise ValueError(
                'say how the fleet grows, with build_out = "fleet.csv" or growth_per_year = 0.3'
            )
        if self.limit_mw and self.limit_mw < self.now_mw and not self.build_out:
            raise ValueError(
                f"limit_mw ({self.limit_mw:g}) is below now_mw ({self.now_mw:g}); give the size "
                "of the whole fleet at which growth stops"
            )
        return self

    def drawn_sd(self, scenarios: Scenarios) -> float:
        """The deviation of the elasticity between paths. With no elasticity, none is assumed."""
        if self.elasticity_sd is None:
            synthetic = scenarios.method not in GIVEN_PATHS
            return USUAL_ELASTICITY_SD if synthetic and self.reserve_elasticity else 0.0
        one_path = scenarios.method == "history" and not scenarios.year_volatility
        return 0.0 if one_path else self.elasticity_sd
