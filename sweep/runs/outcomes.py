"""How statistics count a figure on a path where it is blank."""

from collections.abc import Collection

import polars as pl

from sweep.finance.appraisal import NEVER_RECOVERED

RATES = ("irr", "equity_irr", "project_irr")
TOTAL_LOSS = -1.0


def outcome(figure: str, columns: Collection[str]) -> pl.Expr:
    """A figure as statistics count it on each path.

    An investment that no rate recovers returns −100%, and all the profit of a store that stands
    alone is added profit.
    """
    if figure == "annual_cycles" and figure not in columns:
        return (pl.col("cycles") / pl.col("years")).alias(figure)
    value = pl.col(figure).cast(pl.Float64)
    if figure in RATES and f"{figure}_reason" in columns:
        value = (
            pl.when(pl.col(f"{figure}_reason") == NEVER_RECOVERED).then(TOTAL_LOSS).otherwise(value)
        )
    elif figure in RATES:
        value = value.fill_null(TOTAL_LOSS)
    elif figure in ("added_profit", "annual_added_profit"):
        alone = figure.replace("added_", "")
        value = value.fill_null(pl.col(alone)) if alone in columns else value
    return value.alias(figure)
