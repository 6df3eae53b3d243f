"""Each step's price-quantity curve, and its clearing.

The curve has a segment for each cell of the store within the plant's reach. A step's own price
tells what is likely to follow it, so a segment's price is the one at which trading just pays given
the state that this same price would lead to. The curve is thus fixed before the price is known.
"""

from __future__ import annotations

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.kernel.compiled import compiled
from solvers.kernel.policy.chain import STATES, Chain
from solvers.kernel.policy.store import (
    BUY_FEE,
    CALLED,
    DRIFT,
    PUT,
    SELL_FEE,
    SPARE,
    TAKE,
    WILLING,
    Lattice,
    Store,
    cells_in_reach,
    corridor,
    unavoidable,
)
from solvers.kernel.policy.values import marginal_values

_SLIVER = 1e-9
"""A share of a cell that is rounding, and too small to offer."""
_PATIENCE = 0.1
"""How far a day moves the price of a cycle, in scales of the price."""


@compiled
def trade(
    store: Store, foreseen: Floats, actual: Floats, chain: Chain, prices: Floats,
    source: Ints, bounds: Ints, kept: Ints, stored: float, caps: Floats,
) -> Floats:  # fmt: skip
    """`(5, steps)`: the MWh traded in and those spare taken, the level, the best bid and offer.

    `source`, `bounds` and `kept` are those of `Windows`, with a window for each day, on which both
    tables of rules are laid out. A step's `actual` row is read only in that step. `caps` is
    `(2, days)`: the most drawn in each day, and in its year so far. Cycles get a price, which rises
    after a day on which a cap stopped a trade, and falls after any other.
    """
    result = np.empty((5, len(prices)))
    swell = 1 + store.leak  # a level is this much higher before the step's self-discharge
    drawn = cycle_price = 0.0
    for day in range(len(kept) - 1):
        window, rules = (
            source[bounds[day] : bounds[day + 1]],
            foreseen[bounds[day] : bounds[day + 1]],
        )
        if day and caps[1, day] <= caps[1, day - 1]:  # a new year
            drawn = 0.0
        steps, left = kept[day + 1] - kept[day], min(caps[0, day], caps[1, day] - drawn)
        priced = Store(
            store.high, store.pace, store.leak, store.charge_efficiency,
            store.discharge_efficiency, store.wear + cycle_price, store.holding,
        )  # fmt: skip
        lows, highs = corridor(store, rules)
        later_mwh = min(caps[0, day], caps[1, 0]) if len(rules) > steps else 0.0
        bases, knees = unavoidable(store, rules[:steps], lows, highs, highs[-1] + later_mwh)
        grid = cells_in_reach(store, rules, stored, lows, highs)
        values = marginal_values(priced, rules, grid, chain, day, window)
        swollen, stopped = Lattice(grid.number, swell * grid.bottom, swell * grid.size), False
        for i in range(steps):
            t, now = kept[day] + i, actual[bounds[day] + i]
            before = stored + now[DRIFT]
            spare = min(now[SPARE], max(swell * highs[i] - before, 0.0))
            before, left = before + spare, left - now[CALLED]
            least = min(max(swell * lows[i], before - now[TAKE]), before + now[PUT])
            most = max(min(swell * highs[i], before + now[PUT]), least)
            start = min(max(before, least), most)  # this much is traded at any price
            least = min(max(least, before - now[WILLING]), start)
            level, result[3, t], result[4, t] = _clear(
                priced, now, swollen, values[i], chain.state_price[t], prices[t], least, start, most
            )
            slack = max(left - bases[i], 0.0)
            if before - swell * knees[i] > slack:  # the spare energy could never be drawn again
                given_up = min(spare, before - swell * knees[i] - slack)
                before, spare = before - given_up, spare - given_up
                level = min(max(level, before - now[TAKE]), before + now[PUT])
            allowed = max(
                min(level, max(swell * knees[i] + slack, min(before, start))), before - slack
            )
            stopped |= abs(allowed - level) > _SLIVER * grid.size
            level, sold = allowed, max(before - allowed, 0.0)
            # What would be spilled is sold instead, where that pays.
            more = 0.0
            if (prices[t] + now[SELL_FEE]) * store.discharge_efficiency > priced.wear:
                unneeded = slack - sold - max(level - swell * knees[i], 0.0)
                more = max(min(now[SPARE] - spare, now[WILLING] - sold, unneeded), 0.0)
            result[0, t], result[1, t] = level - before - more, spare + more
            result[2, t] = stored = level / swell
            sold = max(-result[0, t], 0.0)
            left, drawn = left - sold, drawn + sold + now[CALLED]
        move = _PATIENCE * chain.scale[kept[day] : kept[day + 1]].mean()
        cycle_price = max(cycle_price + (move if stopped else -move), 0.0)
    return result


@compiled
def _clear(
    store: Store,
    rule: Floats,
    grid: Lattice,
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
        bid = _bid(store, values[j], state_price, rule[BUY_FEE])
        if level == start:
            first_bid = bid
        if price > bid:
            break
        level = most if j == last else min(grid.bottom + (j + 1) * grid.size, most)
    for j in range(min(int(place - _SLIVER), last), -1, -1):
        if min(level, start) - least <= _SLIVER * grid.size:
            break
        offer = _offer(store, values[j], state_price, rule[SELL_FEE])
        if first_bid > offer:  # losses can cross the curve at negative prices
            offer = first_bid
        if level >= start:
            first_offer = offer
        if level > start or price < offer:
            break
        level = least if j == 0 else max(grid.bottom + j * grid.size, least)
    return level, first_bid, first_offer


@compiled
def _bid(store: Store, values: Floats, state_price: Floats, fee: float) -> float:
    """The price up to which filling a cell pays, given its value in each state."""
    gain = 0.0
    for k in range(STATES):
        earlier, gain = gain, values[k] * store.charge_efficiency - fee - state_price[k]
        if gain < 0:
            if k == 0:
                return values[0] * store.charge_efficiency - fee
            return state_price[k] + (state_price[k] - state_price[k - 1]) * gain / (earlier - gain)
    return values[-1] * store.charge_efficiency - fee


@compiled
def _offer(store: Store, values: Floats, state_price: Floats, fee: float) -> float:
    """The price from which emptying a cell pays, given its value in each state."""
    gain = cost = 0.0
    for k in range(STATES - 1, -1, -1):
        cost = (values[k] + store.wear) / store.discharge_efficiency - fee
        later, gain = gain, state_price[k] - cost
        if gain < 0:
            if k == STATES - 1:
                return cost
            return state_price[k] - (state_price[k + 1] - state_price[k]) * gain / (later - gain)
    return cost
