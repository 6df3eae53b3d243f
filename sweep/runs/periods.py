"""A table of dispatch steps, summed by day or by month."""

from __future__ import annotations

import polars as pl

from solvers.markets.figures import STEPS
from sweep.study.errors import InputError

_LABELS = {"day": pl.col("day"), "month": pl.col("day").dt.strftime("%Y-%m").alias("month")}
_ENERGY = {"charged_mwh": "charge_mw", "discharged_mwh": "discharge_mw"}


def check_period(by: str | None) -> None:
    if by is not None and by not in _LABELS:
        raise InputError(f"by is {by!r}; give {' or '.join(map(repr, _LABELS))}")


def by_period(steps: pl.DataFrame, by: str) -> pl.DataFrame:
    """A row for each period of the market's clock. Money is summed, and the rest averaged."""
    step_h = (steps["time"].diff().dt.total_seconds().to_numpy()[1:].min(initial=86_400)) / 3600
    money = ["profit", *STEPS.parts(steps.columns)]
    return steps.group_by(_LABELS[by], maintain_order=True).agg(
        *[pl.col("day").n_unique().cast(pl.Int64).alias("days")] * (by == "month"),
        (pl.len() * step_h).alias("hours"),
        pl.col(money).sum(),
        *((pl.sum(power) * step_h).alias(name) for name, power in _ENERGY.items()),
        pl.exclude("time", "day", *money).mean(),
    )
