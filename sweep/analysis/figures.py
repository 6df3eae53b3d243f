"""What the figures in `results` mean to an analysis: their worst value and which way is better."""

from __future__ import annotations

from collections.abc import Collection

import polars as pl

from sweep.finance.appraisal import NEVER_RECOVERED

RATES = ("irr", "equity_irr")
TOTAL_LOSS = -1.0


def outcome(figure: str, columns: Collection[str]) -> pl.Expr:
    """A figure as statistics count it: an investment that no rate recovers returns −100%."""
    value = pl.col(figure).cast(pl.Float64)
    if figure not in RATES:
        return value
    if f"{figure}_reason" not in columns:
        return value.fill_null(TOTAL_LOSS)
    lost = pl.col(f"{figure}_reason") == NEVER_RECOVERED
    return pl.when(lost).then(TOTAL_LOSS).otherwise(value).alias(figure)
