"""Each step's price-quantity curve, and its clearing.

The curve has a segment for each cell of the store within the plant's reach. A step's own price
tells what is likely to follow it, so a segment's price is the one at which trading just pays given
the state that this same price would lead to. The curve is thus fixed before the price is known.
"""

from __future__ import annotations

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.kernel.compiled import compiled
from solvers.kernel.lanes.vectors import LANES, numbers_of, pointer
from solvers.kernel.pointers import Pointer, inner, offset
from solvers.kernel.policy.chain import STATES, Chain
from solvers.kernel.policy.store import (
    BOTTOM,
    BUY_FEE,
    CALLED,
    COUNT,
    DRIFT,
    GRID,
    MOST_CELLS,
    PUT,
    RULES,
    SELL_FEE,
    SIZE,
    SPARE,
    TAKE,
    WILLING,
    Store,
    corridor,
    cut_cells,
    unavoidable,
)
from solvers.kernel.policy.values import marginal_values

_SLIVER = 1e-9
"""A share of the store that is rounding, and too small to offer."""
_TIE = 1e-7
"""Wear, in scales of the price, that only stops a cycle which would earn nothing."""
_PATIENCE = 0.1
"""How far a day moves the price of a cycle, in scales of the price."""
DAY_CAP, SO_FAR_CAP, YEAR_CAP, DAYS_LEFT, CAP_ROWS = range(5)
"""The rows of `caps`, by day: the most drawn in it, in its year by its end, and in that year."""


@compiled
def trade(
    store: Store, foreseen: Floats, actual: Floats, chain: Chain, prices: Floats,
    source: Ints, bounds: Ints, kept: Ints, stored: float, caps: Floats, values: Floats,
    work: Floats,
) -> Floats:  # fmt: skip
    """`(5, steps)`: the MWh traded in and those spare taken, the level, the best bid and offer.

    `source`, `bounds` and `kept` are those of `Windows`, with a window for each day, on which both
    tables of rules are laid out. A step's `actual` row is read only in that step. `values` and
    `work` are space for `marginal_values`.

    Cycles get a price for each cap. The daily one rises after a day on which a cap stopped a
    trade, and falls after any other. The yearly one moves by how far a day exceeds its share
    of what is left.
    """
    result = np.empty((5, len(prices)))
    swell = 1 + store.leak  # a level is this much higher before the step's self-discharge
    longest = len(values) // MOST_CELLS
    lows, highs, bases, knees = (
        np.empty(longest),
        np.empty(longest),
        np.empty(longest),
        np.empty(longest),
    )
    grids, found = np.empty((longest, GRID)), numbers_of(pointer(values))
    drawn = day_price = year_price = 0.0
    for day in range(len(kept) - 1):
        window, rules = (
            source[bounds[day] : bounds[day + 1]],
            foreseen[bounds[day] : bounds[day + 1]],
        )
        if day and caps[DAYS_LEFT, day - 1] == 1:  # a new year
            drawn = 0.0
        steps, before_today = kept[day + 1] - kept[day], drawn
        left = min(caps[DAY_CAP, day], caps[SO_FAR_CAP, day] - drawn)
        share = max(caps[YEAR_CAP, day] - drawn, 0.0) / caps[DAYS_LEFT, day]
        scale = chain.scale[kept[day] : kept[day + 1]].mean()
        priced = Store(
            store.high, store.pace, store.leak, store.charge_efficiency,
            store.discharge_efficiency, store.wear + day_price + year_price + _TIE * scale,
            store.holding, store.usual_cells,
        )  # fmt: skip
        corridor(store, rules, lows, highs)
        later_mwh = min(caps[DAY_CAP, day], share) if len(rules) > steps else 0.0
        unavoidable(
            store, rules, steps, lows, highs, highs[len(rules) - 1] + later_mwh, bases, knees
        )
        room, stopped = cut_cells(store, rules, stored, lows, highs, grids), False
        marginal_values(
            priced, rules, grids, room, chain, day, window, pointer(values), pointer(work)
        )
        for i in range(steps):
            t, now = kept[day] + i, offset(actual, (bounds[day] + i) * RULES)
            before = stored + now[DRIFT]
            spare = min(now[SPARE], max(swell * highs[i] - before, 0.0))
            before, left = before + spare, left - now[CALLED]
            least = min(max(swell * lows[i], before - now[TAKE]), before + now[PUT])
            most = max(min(swell * highs[i], before + now[PUT]), least)
            start = min(max(before, least), most)  # this much is traded at any price
            least = min(max(least, before - now[WILLING]), start)
            curve, states = offset(found, i * room * LANES), offset(chain.state_price, t * STATES)
            level, result[3, t], result[4, t] = _clear(
                priced, now, grids[i, BOTTOM], grids[i, SIZE], int(grids[i, COUNT]), curve, states,
                prices[t], least, start, most,
            )  # fmt: skip
            slack = max(left - bases[i], 0.0)
            if before - swell * knees[i] > slack:  # the spare energy could never be drawn again
                given_up = min(spare, before - swell * knees[i] - slack)
                before, spare = before - given_up, spare - given_up
                level = min(max(level, before - now[TAKE]), before + now[PUT])
            allowed = max(
                min(level, max(swell * knees[i] + slack, min(before, start))), before - slack
            )
            stopped |= abs(allowed - level) > _SLIVER * store.high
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
        move = _PATIENCE * scale
        day_price = max(day_price + (move if stopped else -move), 0.0)
        if share < np.inf:
            excess = (drawn - before_today - share) / max(share, 0.02 * store.high, 1e-300)
            year_price = max(year_price + 2 * move * excess, 0.0)
    return result


@inner
def _clear(
    store: Store, rule: Pointer, bottom: float, size: float, cells: int, values: Pointer,
    state_price: Pointer, price: float, least: float, start: float, most: float,
) -> tuple[float, float, float]:  # fmt: skip
    """The level that a price takes the store to, and the curve's first bid and first offer."""
    level, first_bid, first_offer = start, np.nan, np.nan
    place, last = max((start - bottom) / size, 0.0), cells - 1
    for j in range(min(int(place + 1e-6), last), cells):
        if most - level <= _SLIVER * store.high:
            break
        bid = _bid(store, offset(values, j * LANES), state_price, rule[BUY_FEE])
        if level == start:
            first_bid = bid
        if price > bid:
            break
        level = most if j == last else min(bottom + (j + 1) * size, most)
    for j in range(min(int(place - 1e-6), last), -1, -1):
        if min(level, start) - least <= _SLIVER * store.high:
            break
        offer = _offer(store, offset(values, j * LANES), state_price, rule[SELL_FEE])
        if first_bid > offer:  # losses can cross the curve at negative prices
            offer = first_bid
        if level >= start:
            first_offer = offer
        if level > start or price < offer:
            break
        level = least if j == 0 else max(bottom + j * size, least)
    return level, first_bid, first_offer


@inner
def _bid(store: Store, values: Pointer, state_price: Pointer, fee: float) -> float:
    """The price up to which filling a cell pays, given its value in each state."""
    gain = 0.0
    for k in range(STATES):
        earlier, gain = gain, values[k] * store.charge_efficiency - fee - state_price[k]
        if gain < 0:
            if k == 0:
                return values[0] * store.charge_efficiency - fee
            return state_price[k] + (state_price[k] - state_price[k - 1]) * gain / (earlier - gain)
    return values[STATES - 1] * store.charge_efficiency - fee


@inner
def _offer(store: Store, values: Pointer, state_price: Pointer, fee: float) -> float:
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
