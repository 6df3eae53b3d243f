"""Changes to the level and the spread of a path's prices."""

from __future__ import annotations

from collections.abc import Mapping
from math import inf

import numpy as np

from scenario_gen.calendar import Floats
from scenario_gen.market import Market

Factor = float | Floats
"""One number, or `(days,)` over the whole calendar."""
_ENERGY = ("price", "linked_price")
_RESERVE = ("capacity_price", "reserve_price")


def reserve_of(market: Market) -> dict[str, str]:
    """For each series of prices for holding capacity ready, the reserve that it moves with.

    That is the series itself, unless it holds another's marginal prices.
    """
    names = [name for name, series in market.series.items() if series.role.kind in _RESERVE]
    owners = ((name, name.removesuffix("_marginal")) for name in names)
    return {name: owner if owner in names else name for name, owner in owners}


def reserve_series(market: Market) -> list[str]:
    """Each reserve's own prices."""
    return list(dict.fromkeys(reserve_of(market).values()))


def multiply(
    path: Market, price: Factor, spread: float = 1.0, instead: Mapping[str, Factor] | None = None
) -> Market:
    """Stretch energy prices about each day's mean day-ahead price, then scale every price.

    A reserve named in `instead` is scaled by that factor in place of `price`.

    The pivot is the day-ahead mean for all markets, because a real-time price must not come to
    depend on later real-time prices. Days before the period change too, as forecasts read them.
    """
    if spread != 1:
        bounds = path.grid("day_ahead").bounds
        mean = np.add.reduceat(path["day_ahead"].values, bounds[:-1]) / np.diff(bounds)
    own = {name: instead.get(of, price) for name, of in reserve_of(path).items()} if instead else {}
    changed = {}
    for name, series in path.series.items():
        if series.role.kind == "quantity":
            continue
        values, factor = series.values, own.get(name, price)
        if spread != 1 and series.role.kind in _ENERGY:
            pivot = np.repeat(mean, np.diff(path.grid(name).bounds))
            changed[name] = values = pivot + spread * (values - pivot)
        if isinstance(factor, np.ndarray):
            changed[name] = np.repeat(factor, np.diff(path.grid(name).bounds)) * values
        elif factor != 1:
            changed[name] = factor * values
    return path.with_values(changed) if changed else path


def saturate(path: Market, reserves: list[str], factor: float) -> Market:
    """Scale what these reserves pay. A negative price stays, since rivals would not raise it."""
    if factor == 1:
        return path
    either = np.minimum if factor < 1 else np.maximum
    moved = (name for name, reserve in reserve_of(path).items() if reserve in reserves)
    return path.with_values({n: either(factor * path[n].values, path[n].values) for n in moved})


def shift(path: Market, reserve: str, amount: float) -> Market:
    moved = (name for name, own in reserve_of(path).items() if own == reserve)
    return path.with_values({name: path[name].values + amount for name in moved})


def bound(path: Market, floor: float, cap: float) -> Market:
    """Hold energy prices between the two, and reserve prices under the cap."""
    return path.with_values(
        {
            name: own.values.clip(floor if own.role.kind in _ENERGY else -inf, cap)
            for name, own in path.series.items()
            if own.role.kind != "quantity"
        }
    )


def daily_spread(day_ahead: Floats, efficiency: float = 1.0) -> Floats:
    """`(days,)`: the two dearest hours of `(days, slots)`, after losses, less the two cheapest."""
    ordered = np.sort(day_ahead, axis=1)
    slots = max(1, ordered.shape[1] // 12)
    return efficiency * ordered[:, -slots:].mean(axis=1) - ordered[:, :slots].mean(axis=1)
