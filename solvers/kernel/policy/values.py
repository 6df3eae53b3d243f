"""The marginal value of stored energy, by stochastic dynamic programming.

Each step has its own equal cells, over just the levels that it may end at. Let `w` be a cell's
marginal value once the step is over. At a price for which a stored MWh costs `buy` and fetches
`sell`, the plant fills the cells within reach that are worth more, and empties those worth less. So
from the level `e`, with `∫` running over the cells, the step and all after it are worth

    V(e) = ∫ᵉ clip(w, sell, buy) + ∫ᵉ⁺ᵖᵘᵗ max(w − buy, 0) − ∫ᵉ⁻ᵗᵃᵏᵉ max(sell − w, 0)

less what it must trade to reach the cells at all. No search over actions is needed. The integrands
are averaged over a state's outcomes first, and the slope of `V` across each of the earlier step's
cells is that cell's value.
"""

from __future__ import annotations

from solvers.arrays import Floats, Ints
from solvers.kernel.lanes.vectors import LANES, Vectors, every, least, most, numbers_of
from solvers.kernel.pointers import inner
from solvers.kernel.policy.chain import OUTCOMES, STATES, Chain
from solvers.kernel.policy.store import (
    BOTTOM,
    BUY_FEE,
    COUNT,
    DRIFT,
    MOST_CELLS,
    PUT,
    SELL_FEE,
    SIZE,
    SPARE,
    WILLING,
    Store,
)

_SPAN = MOST_CELLS + 1
_KEPT, _BOUGHT, _SOLD, _SUMS = range(0, 4 * _SPAN, _SPAN)
_BY_CELL = 2 * _SUMS
_PRICES = _BY_CELL + STATES
WORK = _PRICES + 5
"""Vectors of scratch space. With a lane for each state: the three integrands by cell, and their
running sums. With a lane for each cell: the values by state. Then two prices, and three spares."""


@inner
def marginal_values(
    store: Store, rules: Floats, grids: Floats, room: int, chain: Chain, day: int, source: Ints,
    values: Vectors, work: Vectors,
) -> None:  # fmt: skip
    """Fill `values`, at `step · room + cell` and with a lane for each state.

    That is what a MWh is worth once the step's trade is made. `grids` places each step's cells, and
    `source` gives the step of the period whose prices stand in it.
    """
    last, swell = len(source) - 1, 1 + store.leak
    for j in range(room):
        values[last * room + j] = every(-store.holding / swell)
    for i in range(last, 0, -1):
        cells = int(grids[i, COUNT])
        _integrands(store, rules, i, cells, room, chain, day, source[i], values, work)
        for term in range(_KEPT, _SUMS, _SPAN):
            total = every(0.0)
            for j in range(cells):
                work[_SUMS + term + j] = total
                total += work[term + j]
        bottom, per_cell = grids[i, BOTTOM], 1 / grids[i, SIZE]
        put, take = rules[i, PUT] * per_cell, rules[i, WILLING] * per_cell
        first = (grids[i - 1, BOTTOM] / swell + rules[i, DRIFT] - bottom) * per_cell
        stride, spare = grids[i - 1, SIZE] / swell * per_cell, rules[i, SPARE] * per_cell
        before, to_slope = every(0.0), 1 / (stride * swell)
        for j in range(int(grids[i - 1, COUNT]) + 1):
            place = first + j * stride
            place += min(max(cells - place, 0.0), spare)
            worth = _summed(work, _KEPT, place, cells) + _summed(work, _BOUGHT, place + put, cells)
            worth -= _summed(work, _SOLD, place - take, cells)
            if place < 0:
                worth += place * work[_PRICES]
            elif place > cells:
                worth += (place - cells) * work[_PRICES + 1]
            if j:
                values[(i - 1) * room + j - 1] = (worth - before) * to_slope - store.holding / swell
            before = worth


@inner
def _summed(work: Vectors, term: int, place: float, cells: int) -> Vectors:
    """An integrand's sum over the cells up to that place."""
    place = place if place > 0.0 else 0.0
    place = place if place < cells else cells
    j = min(int(place), cells - 1)
    return work[_SUMS + term + j] + (place - j) * work[term + j]


@inner
def _integrands(
    store: Store, rules: Floats, i: int, cells: int, room: int, chain: Chain, day: int, t: int,
    values: Vectors, work: Vectors,
) -> None:  # fmt: skip
    """The three integrands of step `i`, and its two prices, as means over each state's outcomes."""
    given, scratch = numbers_of(values), numbers_of(work)
    base, scale, hour = chain.base[t], chain.scale[t], chain.hour[t]
    per_stored, buy_fee, sell_fee = (
        1 / store.charge_efficiency,
        rules[i, BUY_FEE],
        rules[i, SELL_FEE],
    )
    for first in range(0, cells, LANES):
        count = min(cells - first, LANES)
        for j in range(count):
            for k in range(STATES):
                scratch[(_BY_CELL + k) * LANES + j] = given[(i * room + first + j) * LANES + k]
        for k in range(STATES):
            whole = capped = kept = every(0.0)
            mean_buy = mean_sell = 0.0
            for outcome in range(OUTCOMES):
                b = outcome * STATES + k
                price, chance = base + scale * chain.move[day, b], chain.chance[day, hour, b]
                buy = (price + buy_fee) * per_stored
                sell = (price + sell_fee) * store.discharge_efficiency - store.wear
                sell = sell if sell < buy else buy  # or the values would not fall with the level
                state = chain.next_state[day, b]
                lower = min(int(state), STATES - 2)
                value = work[_BY_CELL + lower]
                value += (state - lower) * (work[_BY_CELL + lower + 1] - value)
                below = least(value, buy)
                whole, capped = whole + chance * value, capped + chance * below
                kept += chance * most(below, sell)
                mean_buy, mean_sell = mean_buy + chance * buy, mean_sell + chance * sell
            scratch[_PRICES * LANES + k], scratch[(_PRICES + 1) * LANES + k] = mean_buy, mean_sell
            work[_PRICES + 2], work[_PRICES + 3], work[_PRICES + 4] = (
                kept,
                whole - capped,
                kept - capped,
            )
            for j in range(count):
                place, found = (first + j) * LANES + k, (_PRICES + 2) * LANES + j
                scratch[_KEPT * LANES + place] = scratch[found]
                scratch[_BOUGHT * LANES + place] = scratch[found + LANES]
                scratch[_SOLD * LANES + place] = scratch[found + 2 * LANES]
