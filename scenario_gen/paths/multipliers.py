"""Changes to the level and the spread of a path's prices."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from scenario_gen.calendar import Floats
from scenario_gen.market import Market

Factor = float | Floats
"""One number, or `(days,)` over the whole calendar."""


def reserve_series(market: Market) -> list[str]:
    """The series that are prices for holding capacity ready."""
    kinds = ("capacity_price", "reserve_price")
    return [name for name, series in market.series.items() if series.role.kind in kinds]


def multiply(
    path: Market, price: Factor, spread: float = 1.0, instead: Mapping[str, Factor] | None = None
) -> Market:
    """Stretch energy prices about each day's mean day-ahead price, then scale every price.

    A series named in `instead` is scaled by that factor in place of `price`.

    The pivot is the day-ahead mean for all markets, because a real-time price must not come to
    depend on later real-time prices. Days before the period change too, as forecasts read them.
    """
    if spread != 1:
        bounds = path.grid("day_ahead").bounds
        mean = np.add.reduceat(path["day_ahead"].values, bounds[:-1]) / np.diff(bounds)
    changed = {}
    for name, series in path.series.items():
        if series.role.kind == "quantity":
            continue
        values, factor = series.values, (instead or {}).get(name, price)
        if spread != 1 and series.role.kind in ("price", "linked_price"):
            pivot = np.repeat(mean, np.diff(path.grid(name).bounds))
            values = pivot + spread * (values - pivot)
        if isinstance(factor, np.ndarray):
            factor = np.repeat(factor, np.diff(path.grid(name).bounds))
        changed[name] = factor * values
    return path.with_values(changed)
