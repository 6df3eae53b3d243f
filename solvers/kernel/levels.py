"""The two-level rule, which dispatches a plant while the value of its stored energy is concave.

Measure flows at the store. In a step, a MWh put in costs `buy` and one taken out earns `sell`. The
optimal rule is two levels for each step: charge up to where the value of stored energy falls to
`buy`, and discharge down to where it rises to `sell`. The level at which that value equals any
price λ obeys a recursion of its own, backwards from the window's end:

    level before a step = clip(level after it − what the step would store if energy were worth λ)

That has no branches and does not depend on the starting level, so a block of windows goes through
the processor's vector lanes together, and a forward pass reads off the schedule. Its work grows
with the square of the steps, so a longer window carries the level for every λ at once instead, as a
sorted list of the prices at which it changes.
"""

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.kernel.compiled import at, borrowing, compiled
from solvers.kernel.layout import (
    ALLOWED,
    ETA_IN,
    ETA_OUT,
    HIGH,
    HOLDING,
    LEAK,
    LOW,
    MOST_IN,
    MOST_OUT,
    NEVER,
)  # fmt: skip
from solvers.kernel.piecewise import RESOLUTION, SLACK

NUDGE = 1e-13
"""Moves each level's price by a rounding error, so that among equal optima the plant rests."""
MOST_IN_LANES = 60
"""The most steps for which the lanes are quicker than a sorted list."""
LANES = 32
FILL, DRAIN, ABOVE, UNDER, BUY, SELL, LEAST_IN, LEAST_OUT = range(0, 8 * LANES, LANES)
WIDTH = 8 * LANES + 8
"""A block has a row for each step, which holds those eight fields for every lane. The padding
keeps the rows from competing for the same places in the processor's cache."""
END_LOW, END_HIGH, OWN_WEAR = 0, LANES, 2 * LANES
"""One more row holds the range in which each lane must end, and its cost of wear."""


@compiled
def new_block(steps: int) -> Floats:
    """Zeros whose rows start on a cache line."""
    rows = steps + 1
    space = np.zeros(rows * WIDTH + 8)
    first = np.int64(space.ctypes.data) // -8 % 8
    return space[first : first + rows * WIDTH].reshape(rows, WIDTH)


@compiled
def clip(value: float, low: float, high: float) -> float:
    """Two instructions, where `min` and `max` would spend several more on NaN."""
    value = value if value > low else low
    return value if value < high else high


@compiled
def blend(buy: float, sell: float, most_in: float, most_out: float) -> float:
    """The price of moving from all discharge to all charge by sharing the step's time."""
    return (buy * most_in + sell * most_out) / max(most_in + most_out, 1e-300)


@compiled
def find_levels(
    plant: Floats, rule: int, prices: Floats, bounds: Ints, first_window: int,
    ends: Floats, wears: Floats, floors: Floats, block: Floats,
) -> int:  # fmt: skip
    """Find both levels of every step in a block of windows, and return the rows used.

    A window is a lane, and all end in the last row. Rows above a short window hold leftovers,
    which nothing reads.
    """
    lanes, rows = min(LANES, len(bounds) - 1 - first_window), 0
    for w in range(first_window, first_window + lanes):
        rows = max(rows, bounds[w + 1] - bounds[w])
    for lane in range(lanes):
        first, stop = bounds[first_window + lane], bounds[first_window + lane + 1]
        which = min(first_window + lane, ends.shape[1] - 1)
        block[-1, END_LOW + lane], block[-1, END_HIGH + lane] = ends[0, which], ends[1, which]
        block[-1, OWN_WEAR + lane] = wears[min(first_window + lane, len(wears) - 1)]
        _to_lane(prices, first, stop, block, rows, BUY + lane)
        if floors.shape[1]:
            _to_lane(floors[0], first, stop, block, rows, LEAST_IN + lane)
            _to_lane(floors[1], first, stop, block, rows, LEAST_OUT + lane)

    # Prices in the last step's terms: what energy costs once leakage and holding are paid for.
    leak, holding = plant[LEAK], plant[HOLDING]
    growth, rent = leak, holding
    for t in range(rows - 1, -1, -1):
        _price_row(plant, rule, block[t], block[-1], lanes, growth, rent)
        growth, rent = growth * leak, rent + holding * growth

    if rows > MOST_IN_LANES and not floors.shape[1]:
        for lane in range(lanes):
            _levels_by_list(plant, block, rows, lane)
        return rows

    whole_vectors = (lanes + 7) // 8 * 8
    for t in range(rows):
        _walk_back(plant, block, t, rows, whole_vectors, floors.shape[1] > 0)
    return rows


@compiled
def _to_lane(values: Floats, first: int, stop: int, block: Floats, rows: int, place: int) -> None:
    for i in range(first, stop):
        block[at(i + rows - stop), at(place)] = values[at(i)]


@borrowing
def _price_row(
    plant: Floats, rule: int, row: Floats, end: Floats, lanes: int, growth: float, rent: float
) -> None:
    most_in, most_out = plant[MOST_IN], plant[MOST_OUT]
    per_in, eta_out = 1 / plant[ETA_IN], plant[ETA_OUT]
    for lane in range(lanes):
        price, wear = row[at(BUY + lane)], end[at(OWN_WEAR + lane)]
        buy, sell = price * per_in, (price - wear) * eta_out
        blended = blend(buy, sell, most_in, most_out)
        shares = (sell > buy) & (rule != ALLOWED)
        buy = (blended if shares else buy) * growth + rent
        sell = (blended if shares else sell) * growth + rent
        row[at(BUY + lane)], row[at(ABOVE + lane)] = buy, buy + NUDGE * (1 + abs(buy))
        row[at(SELL + lane)], row[at(UNDER + lane)] = sell, sell - NUDGE * (1 + abs(sell))


@borrowing
def _walk_back(plant: Floats, block: Floats, t: int, rows: int, lanes: int, floored: bool) -> None:
    """Find step `t`'s two levels in every lane, from the window's end backwards."""
    row, end, leak = block[t], block[-1], plant[LEAK]
    # After the last step energy is worth nothing, so only a negative price fills the store.
    for lane in range(lanes):
        low, high = leak * end[at(END_LOW + lane)], leak * end[at(END_HIGH + lane)]
        row[at(FILL + lane)] = high if row[at(BUY + lane)] < 0 else low
        row[at(DRAIN + lane)] = low if row[at(SELL + lane)] > 0 else high
    for later in range(rows - 1, t, -1):
        _step_back(plant, row, block[later], lanes, floored)


@borrowing
def _step_back(plant: Floats, row: Floats, later: Floats, lanes: int, floored: bool) -> None:
    """Take one step's two levels, in every lane, from after a later step to before it."""
    most_in, most_out, low, high = plant[MOST_IN], plant[MOST_OUT], plant[LOW], plant[HIGH]
    leak = plant[LEAK]
    for lane in range(lanes):
        buy, sell = later[at(BUY + lane)], later[at(SELL + lane)]
        least_in = later[at(LEAST_IN + lane)] if floored else 0.0
        least_out = later[at(LEAST_OUT + lane)] if floored else -0.0  # whose addition is free
        for side in range(2):
            worth = row[at(ABOVE + side * LANES + lane)]
            level = row[at(FILL + side * LANES + lane)] - (most_in if worth > buy else least_in)
            level += most_out if worth < sell else least_out
            level = clip(level, low, high)
            row[at(FILL + side * LANES + lane)] = level if leak == 1 else leak * level


@compiled
def _levels_by_list(plant: Floats, block: Floats, rows: int, lane: int) -> None:
    """The same recursion for one lane, on all worths at once.

    `price[first:last]` descends, and the level is `scale * level[i]` for a worth between
    `price[i - 1]` and `price[i]`. A step moves the dearer entries one place left to make room for
    its `buy`, and the cheaper ones right for its `sell`; where they part are its two levels.
    """
    price, level = np.empty(2 * rows + 2), np.empty(2 * rows + 2)
    first, last, scale = rows, rows + 1, plant[LEAK]
    level[first], level[last] = block[-1, END_LOW + lane], block[-1, END_HIGH + lane]
    price[first] = 0.0
    for t in range(rows - 1, -1, -1):
        shrink, row = 1 / scale, at(t)
        put, taken = plant[MOST_IN] * shrink, plant[MOST_OUT] * shrink
        above, under = block[row, at(ABOVE + lane)], block[row, at(UNDER + lane)]

        i = first
        while i < last and price[at(i)] > above:
            price[at(i - 1)], level[at(i - 1)] = price[at(i)], level[at(i)] - put
            i += 1
        price[at(i - 1)], level[at(i - 1)] = block[row, at(BUY + lane)], level[at(i)] - put
        block[row, at(FILL + lane)] = scale * level[at(i)]
        first -= 1

        j = last
        while j > first and price[at(j - 1)] < under:
            price[at(j)], level[at(j + 1)] = price[at(j - 1)], level[at(j)] + taken
            j -= 1
        price[at(j)], level[at(j + 1)] = block[row, at(SELL + lane)], level[at(j)] + taken
        # Where wasting pays, this passes the step's own purchase, which must not count yet.
        block[row, at(DRAIN + lane)] = scale * (level[at(j)] + (put if j < i else 0.0))
        last += 1

        low, high = plant[LOW] * shrink, plant[HIGH] * shrink
        while first < last and level[at(first + 1)] <= low:
            first += 1
        while last > first and level[at(last - 1)] >= high:
            last -= 1
        level[at(first)] = clip(level[at(first)], low, high)
        level[at(last)] = clip(level[at(last)], low, high)
        scale *= plant[LEAK]


@borrowing
def follow_levels(
    plant: Floats, rule: int, prices: Floats, first: int, steps: int, floors: Floats,
    block: Floats, row: int, lane: int, level: float, end_low: float, end_high: float,
    moved: Floats,
) -> bool:  # fmt: skip
    """Fill `moved` with energy in, energy out and level. Return whether that keeps every rule."""
    most_in, most_out, low, high = plant[MOST_IN], plant[MOST_OUT], plant[LOW], plant[HIGH]
    wear, per_in, eta_out = block[-1, OWN_WEAR + lane], 1 / plant[ETA_IN], plant[ETA_OUT]
    kept_share = 1 / plant[LEAK]
    scale = max(high, most_in, most_out)
    floored, within, slack = floors.shape[1] > 0, True, SLACK * scale
    for t in range(steps):
        fill, drain = block[at(row + t), at(FILL + lane)], block[at(row + t), at(DRAIN + lane)]
        price = prices[at(first + t)]
        least_in = floors[0, first + t] if floored else 0.0
        least_out = floors[1, first + t] if floored else 0.0
        wasting_pays = (price - wear) * eta_out > price * per_in
        if wasting_pays and rule == ALLOWED:
            put = clip(fill + most_out - level, least_in, most_in)
            taken = clip(level + most_in - drain, least_out, most_out)
        else:
            put = clip(fill + least_out - level, least_in, most_in)
            taken = clip(level - (drain - least_in), least_out, most_out)
            if wasting_pays:
                put, taken = share_time(put - taken, most_in, most_out)
                if rule == NEVER and min(put, taken) > RESOLUTION * scale:
                    return False
        level = (level + put - taken) * kept_share
        moved[0, t], moved[1, t], moved[2, t] = put, taken, level
        within &= (low - slack <= level) & (level <= high + slack)
    return within and end_low - slack <= level <= end_high + slack


@compiled
def share_time(move: float, most_in: float, most_out: float) -> tuple[float, float]:
    """The flows in and out that use the whole step and add up to `move`."""
    charging = (move + most_out) / max(most_in + most_out, 1e-300)
    return charging * most_in, (1 - charging) * most_out
