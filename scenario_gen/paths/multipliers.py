"""What-if changes to the level and the spread of a path's prices."""

import numpy as np

from scenario_gen.market import Market


def multiply(path: Market, price: float, spread: float) -> Market:
    """Stretch energy prices about each day's mean day-ahead price, then scale every price.

    The pivot is the day-ahead mean for all markets, because a real-time price must not come to
    depend on later real-time prices. Days before the period change too, as forecasts read them.
    """
    bounds = path.grid("day_ahead").bounds
    mean = np.add.reduceat(path["day_ahead"].values, bounds[:-1]) / np.diff(bounds)
    changed = {}
    for name, series in path.series.items():
        if series.role.kind == "quantity":
            continue
        values = series.values
        if spread != 1 and series.role.kind in ("price", "linked_price"):
            pivot = np.repeat(mean, np.diff(path.grid(name).bounds))
            values = pivot + spread * (values - pivot)
        changed[name] = price * values
    return path.with_values(changed)
