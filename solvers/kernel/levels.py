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
from solvers.kernel.compiled import compiled
from solvers.kernel.lanes.vectors import (
    LANES,
    Vector,
    Vectors,
    anywhere,
    every,
    least,
    most,
    numbers_of,
    where,
)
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
from solvers.kernel.pointers import Pointer, inner, offset

NUDGE = 1e-13
"""Moves each level's price by a rounding error, so that among equal optima the plant rests."""
MOST_IN_LANES = 60
"""The most steps for which the lanes are quicker than a sorted list."""
END_LOW, END_HIGH, OWN_WEAR, FIRST_ROW, START, KEEPS_RULES, _HEAD = range(7)
"""A block begins with these vectors. A window is a lane, and all end in the block's last row."""
FILL, DRAIN, ABOVE, UNDER, BUY, SELL, LEAST_IN, LEAST_OUT, PRICE, MOVED = range(10)
_WIDTH = MOVED + 4
"""Each row then has these. `MOVED` is the first of three: energy in, energy out and level."""


@compiled
def new_block(steps: int) -> Floats:
    """Zeros for `Vectors`, which start on a cache line."""
    size = _row(steps) * LANES
    space = np.zeros(size + LANES)
    first = np.int64(space.ctypes.data) // -8 % LANES
    return space[first : first + size].reshape(_row(steps), LANES)


@inner
def _row(t: int) -> int:
    return _HEAD + t * _WIDTH


@inner
def clip(value: float, low: float, high: float) -> float:
    """Two instructions, where `min` and `max` would spend several more on NaN."""
    value = value if value > low else low
    return value if value < high else high


@inner
def blend(buy: Vector, sell: Vector, most_in: float, most_out: float) -> Vector:
    """The price of moving from all discharge to all charge by sharing the step's time."""
    return (buy * most_in + sell * most_out) / max(most_in + most_out, 1e-300)


@inner
def find_levels(
    plant: Pointer, rule: int, prices: Floats, bounds: Ints, first_window: int,
    ends: Floats, wears: Floats, floors: Floats, block: Vectors, lists: Pointer,
) -> int:  # fmt: skip
    """Find both levels of every step in a block of windows, and return the rows used.

    Rows above a short window hold leftovers, which count for nothing. `lists` is space for four
    numbers a step, and four more.
    """
    lanes, rows, floored = min(LANES, len(bounds) - 1 - first_window), 0, floors.shape[1] > 0
    for w in range(first_window, first_window + lanes):
        rows = max(rows, bounds[w + 1] - bounds[w])
    for w in range(first_window, first_window + lanes):
        lane, first = offset(numbers_of(block), w - first_window), bounds[w]
        steps, which = bounds[w + 1] - first, min(w, ends.shape[1] - 1)
        lane[END_LOW * LANES], lane[END_HIGH * LANES] = ends[0, which], ends[1, which]
        lane[OWN_WEAR * LANES] = wears[min(w, len(wears) - 1)]
        lane[FIRST_ROW * LANES] = rows - steps
        row = offset(lane, _row(rows - steps) * LANES)
        _to_lane(offset(prices, first), steps, offset(row, PRICE * LANES))
        for side in range(2 * floored):
            floor = offset(floors, side * floors.shape[1] + first)
            _to_lane(floor, steps, offset(row, (LEAST_IN + side) * LANES))

    _price_rows(plant, rule, block, rows)
    if rows > MOST_IN_LANES and not floored:
        for number in range(lanes):
            _levels_by_list(plant, offset(numbers_of(block), number), rows, lists)
    else:
        for t in range(rows):
            _walk_back(plant, block, t, rows, floored)
    return rows


@inner
def _to_lane(values: Pointer, steps: int, field: Pointer) -> None:
    for t in range(steps):
        field[t * _WIDTH * LANES] = values[t]


@inner
def from_lane(block: Vectors, number: int, rows: int, steps: int, moved: Floats) -> None:
    """Copy what one window has moved."""
    lane = offset(numbers_of(block), (_row(rows - steps) + MOVED) * LANES + number)
    for t in range(steps):
        row = offset(lane, t * _WIDTH * LANES)
        moved[0, t], moved[1, t], moved[2, t] = row[0], row[LANES], row[2 * LANES]


@inner
def _price_rows(plant: Pointer, rule: int, block: Vectors, rows: int) -> None:
    """Prices in the last step's terms: what energy costs once leakage and holding are paid for."""
    per_in, eta_out, leak, holding = 1 / plant[ETA_IN], plant[ETA_OUT], plant[LEAK], plant[HOLDING]
    growth, rent = leak, holding
    for t in range(rows - 1, -1, -1):
        row = _row(t)
        price = block[row + PRICE]
        buy, sell = price * per_in, (price - block[OWN_WEAR]) * eta_out
        shares = sell > buy
        if rule != ALLOWED and anywhere(shares):
            blended = blend(buy, sell, plant[MOST_IN], plant[MOST_OUT])
            buy, sell = where(shares, blended, buy), where(shares, blended, sell)
        buy, sell = buy * growth + rent, sell * growth + rent
        block[row + BUY], block[row + ABOVE] = buy, buy + NUDGE * (1 + abs(buy))
        block[row + SELL], block[row + UNDER] = sell, sell - NUDGE * (1 + abs(sell))
        growth, rent = growth * leak, rent + holding * growth


@inner
def _walk_back(plant: Pointer, block: Vectors, t: int, rows: int, floored: bool) -> None:
    """Find step `t`'s two levels in every lane, from the window's end backwards."""
    most_in, most_out, low, high = plant[MOST_IN], plant[MOST_OUT], plant[LOW], plant[HIGH]
    row, leak = _row(t), plant[LEAK]
    for side in range(2):
        # After the last step energy is worth nothing, so only a negative price fills the store.
        price, worth = block[row + BUY + side], block[row + ABOVE + side]
        level = leak * where(price <= 0 if side else price < 0, block[END_HIGH], block[END_LOW])
        for later in range(_row(rows - 1), row, -_WIDTH):
            fills, drains = worth > block[later + BUY], worth < block[later + SELL]
            if floored or leak != 1:
                level -= where(fills, most_in, block[later + LEAST_IN])
                level += where(drains, most_out, block[later + LEAST_OUT])
                level = leak * least(most(level, low), high)
            else:
                level = level - where(fills, most_in, 0.0) + where(drains, most_out, 0.0)
                level = least(most(level, low), high)
        block[row + FILL + side] = level


@inner
def _levels_by_list(plant: Pointer, lane: Pointer, rows: int, lists: Pointer) -> None:
    """The same recursion for one lane, on all worths at once.

    `price[first:last]` descends, and the level is `scale * level[i]` for a worth between
    `price[i - 1]` and `price[i]`. A step moves the dearer entries one place left to make room for
    its `buy`, and the cheaper ones right for its `sell`; where they part are its two levels.
    """
    price, level = lists, offset(lists, 2 * rows + 2)
    first, last, scale = rows, rows + 1, plant[LEAK]
    level[first], level[last] = lane[END_LOW * LANES], lane[END_HIGH * LANES]
    price[first] = 0.0
    for t in range(rows - 1, -1, -1):
        shrink, row = 1 / scale, offset(lane, _row(t) * LANES)
        put, taken = plant[MOST_IN] * shrink, plant[MOST_OUT] * shrink
        above, under = row[ABOVE * LANES], row[UNDER * LANES]

        i = first
        while i < last and price[i] > above:
            price[i - 1], level[i - 1] = price[i], level[i] - put
            i += 1
        price[i - 1], level[i - 1] = row[BUY * LANES], level[i] - put
        row[FILL * LANES] = scale * level[i]
        first -= 1

        j = last
        while j > first and price[j - 1] < under:
            price[j], level[j + 1] = price[j - 1], level[j] + taken
            j -= 1
        price[j], level[j + 1] = row[SELL * LANES], level[j] + taken
        # Where wasting pays, this passes the step's own purchase, which must not count yet.
        row[DRAIN * LANES] = scale * (level[j] + (put if j < i else 0.0))
        last += 1

        low, high = plant[LOW] * shrink, plant[HIGH] * shrink
        while first < last and level[first + 1] <= low:
            first += 1
        while last > first and level[last - 1] >= high:
            last -= 1
        level[first] = clip(level[first], low, high)
        level[last] = clip(level[last], low, high)
        scale *= plant[LEAK]


@inner
def follow_levels(plant: Pointer, rule: int, block: Vectors, rows: int) -> None:
    """Take each lane from its `START`: fill in what is `MOVED`, and whether that `KEEPS_RULES`."""
    most_in, most_out, low, high = plant[MOST_IN], plant[MOST_OUT], plant[LOW], plant[HIGH]
    per_in, eta_out, kept_share = 1 / plant[ETA_IN], plant[ETA_OUT], 1 / plant[LEAK]
    scale = max(high, most_in, most_out)
    level, keeps, slack = block[START], every(1.0), SLACK * scale
    for t in range(rows):
        row = _row(t)
        begins = block[FIRST_ROW] >= t
        if anywhere(begins):
            level, keeps = where(begins, block[START], level), where(begins, 1.0, keeps)
        fill, drain, price = block[row + FILL], block[row + DRAIN], block[row + PRICE]
        least_in, least_out = block[row + LEAST_IN], block[row + LEAST_OUT]
        put = least(most(fill + least_out - level, least_in), most_in)
        taken = least(most(level - (drain - least_in), least_out), most_out)
        wasting_pays = (price - block[OWN_WEAR]) * eta_out > price * per_in
        if anywhere(wasting_pays):
            if rule == ALLOWED:
                more_in = least(most(fill + most_out - level, least_in), most_in)
                more_out = least(most(level + most_in - drain, least_out), most_out)
            else:
                more_in, more_out = share_time(put - taken, most_in, most_out)
            put, taken = where(wasting_pays, more_in, put), where(wasting_pays, more_out, taken)
            if rule == NEVER:
                keeps = where(wasting_pays & (least(put, taken) > RESOLUTION * scale), 0.0, keeps)
        level = (level + put - taken) * kept_share
        block[row + MOVED], block[row + MOVED + 1], block[row + MOVED + 2] = put, taken, level
        keeps = where((level >= low - slack) & (level <= high + slack), keeps, 0.0)
    ends_well = (level >= block[END_LOW] - slack) & (level <= block[END_HIGH] + slack)
    block[KEEPS_RULES] = where(ends_well, keeps, 0.0)


@inner
def share_time(move: Vector, most_in: float, most_out: float) -> tuple[Vector, Vector]:
    """The flows in and out that use the whole step and add up to `move`."""
    charging = (move + most_out) / max(most_in + most_out, 1e-300)
    return charging * most_in, (1 - charging) * most_out
