"""The solved years of many lives, which finance books in place of one year repeated."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sweep.finance.rates import Array

Rows = slice | np.ndarray
DISPATCH_COSTS = ("profit_wear", "profit_holding", "profit_depreciation")
CHARGES = (*DISPATCH_COSTS, "profit_grid_fees", "profit_undelivered")
"""The parts of profit that the study sets in money, so that they do not follow market prices."""


@dataclass(frozen=True)
class Years:
    """Arrays are `(rows, years)`, with the first year first and 0 past a row's life."""

    profit: Array
    """The store's own: beside a farm, the profit that it adds."""
    baseline_profit: Array | None
    """What the farm earns without the store; None where there is no farm."""
    discharged_mwh: Array
    cycles: Array
    capacity_share: Array
    """The year's mean capacity, as a share of rated energy."""
    renewed_mwh: Array
    """Cells bought at the start of the year."""
    life_years: Array
    """`(rows,)`."""
    charges: Array | None = None
    """The site's `CHARGES`, as a cost."""

    def rows(self, part: Rows) -> Years:
        cut = {
            name: None if values is None else values[part] for name, values in vars(self).items()
        }
        return Years(**cut)  # type: ignore[arg-type]
