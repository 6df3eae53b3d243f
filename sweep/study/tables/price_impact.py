"""The study's `[price_impact]` table."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, model_validator

from scenario_gen.data_file import DataFile, Frames
from sweep.study.tables.extension import Extension

if TYPE_CHECKING:
    import polars as pl

    from scenario_gen.market import Market
    from solvers.markets.impact import Impact


class CurveFile(DataFile):
    """Resilience curves: `time`, and a column of prices for each net volume sold."""

    def read(self, base: Path, history: Market) -> pl.DataFrame:
        from sweep.study.tables.curve_file import read_curves

        return read_curves(base / self.file, history)


class PriceImpact(Extension):
    """How the plant's own trades move the day-ahead price."""

    curves: CurveFile | None = Field(
        None,
        description="A file of hourly resilience curves: `time`, and a column of prices for each "
        "net volume sold in MW, such as `-500`, `0` and `500`.",
    )
    slope_per_mw: float | None = Field(
        None,
        ge=0,
        le=1e6,
        description="Instead of `curves`: how far each MW sold lowers the price, and each MW "
        "bought raises it.",
    )
    method: Literal["taker", "lower", "centred", "upper", "exact"] = Field(
        "exact",
        description="`taker` schedules as if prices stayed put. The others allow for their move: "
        "`lower`, `centred` and `upper` in steps, and `exact` in full.",
    )
    step_height_per_mwh: float = Field(
        1.0, gt=0, description="The highest step in price of `lower`, `centred` and `upper`."
    )

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.curves is None) == (self.slope_per_mw is None):
            raise ValueError("give exactly one of curves and slope_per_mw")
        return self

    def prepare(self, history: Market, frames: Frames) -> Impact:
        from solvers.markets.impact import Impact
        from sweep.study.tables.period_curves import period_curves

        curves = period_curves(frames[self.curves], history) if self.curves else (None, None)
        return Impact(
            method=self.method,
            step_height_per_mwh=self.step_height_per_mwh,
            slope_per_mw=self.slope_per_mw or 0.0,
            actual=curves[0],
            foreseen=curves[1],
        )
