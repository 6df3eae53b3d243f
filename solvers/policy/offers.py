"""Each step's price-quantity curve, and its clearing.

The curve has a segment for each cell of the store within the plant's reach. A step's own price
tells what is likely to follow it, so a segment's price is the one at which trading just pays given
the state that this same price would lead to. The curve is thus fixed before the price is known.
"""

from __future__ import annotations

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.kernel.compiled import compiled
from solvers.policy.chain import STATES, Chain
from solvers.policy.store import Cells, Store, cells_in_reach, corridor
from solvers.policy.values import marginal_values

_SLIVER = 1e-9
"""A share of a cell that is rounding, and too small to offer."""


@compiled
def trade(
    store: Store,
    chain: Chain,
    prices: Floats,
    source: Ints,
    bounds: Ints,
    kept: Ints,
    stored: float,
) -> Floats:
    """`(4, steps)`: the MWh traded into the store, the level, the best bid and the best offer.

    `source`, `bounds` and `kept` are those of `Windows`, with a window for each day.
    """
    result = np.empty((4, len(prices)))
    swell = 1 + store.leak  # a level is this much higher before the step's self-discharge
    for day in range(len(kept) - 1):
        window = source[bounds[day] : bounds[day + 1]]
        lows, highs = corridor(store, len(window))
        grid = cells_in_reach(store, stored, lows, highs)
        values = marginal_values(store, grid, chain, day, window)
        swollen = Cells(grid.number, swell * grid.bottom, swell * grid.size)
        for i in range(kept[day + 1] - kept[day]):
            t = kept[day] + i
            least = min(max(swell * lows[i], stored - store.take), stored + store.put)
            most = max(min(swell * highs[i], stored + store.put), least)
            start = min(max(stored, least), most)  # this much is traded at any price
            level, result[2, t], result[3, t] = _clear(
                store, swollen, values[i], chain.state_price[t], prices[t], least, start, most
            )
            result[0, t] = level - stored
            result[1, t] = stored = level / swell
    return result


@compiled
def _clear(
    store: Store,
    grid: Cells,
    values: Floats,
    state_price: Floats,
    price: float,
    least: float,
    start: float,
    most: float,
) -> tuple[float, float, float]:
    """The level that a price takes the store to, and the curve's first bid and first offer."""
    level, first_bid, first_offer = start, np.nan, np.nan
    place, last = max((start - grid.bottom) / grid.size, 0.0), grid.number - 1
    for j in range(min(int(place + _SLIVER), last), grid.number):
        if most - level <= _SLIVER * grid.size:
            break
        bid = _bid(store, values[j], state_price)
        if level == start:
            first_bid = bid
        if price > bid:
            break
        level = most if j == last else min(grid.bottom + (j + 1) * grid.size, most)
    for j in range(min(int(place - _SLIVER), last), -1, -1):
        if min(level, start) - least <= _SLIVER * grid.size:
            break
        offer = _offer(store, values[j], state_price)
        if first_bid > offer:  # losses can cross the curve at negative prices
            offer = first_bid
        if level >= start:
            first_offer = offer
        if level > start or price < offer:
            break
        level = least if j == 0 else max(grid.bottom + j * grid.size, least)
    return level, first_bid, first_offer


@compiled
def _bid(store: Store, values: Floats, state_price: Floats) -> float:
    """The price up to which filling a cell pays, given its value in each state."""
    gain = 0.0
    for k in range(STATES):
        earlier, gain = gain, values[k] * store.charge_efficiency - state_price[k]
        if gain < 0:
            if k == 0:
                return values[0] * store.charge_efficiency
            return state_price[k] + (state_price[k] - state_price[k - 1]) * gain / (earlier - gain)
    return values[-1] * store.charge_efficiency


@compiled
def _offer(store: Store, values: Floats, state_price: Floats) -> float:
    """The price from which emptying a cell pays, given its value in each state."""
    gain = 0.0
    for k in range(STATES - 1, -1, -1):
        later, gain = gain, state_price[k] - (values[k] + store.wear) / store.discharge_efficiency
        if gain < 0:
            if k == STATES - 1:
                return (values[k] + store.wear) / store.discharge_efficiency
            return state_price[k] - (state_price[k + 1] - state_price[k]) * gain / (later - gain)
    return (values[0] + store.wear) / store.discharge_efficiency
