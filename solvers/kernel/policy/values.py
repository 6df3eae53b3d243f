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
from solvers.kernel.pointers import inner, offset
from solvers.kernel.policy.chain import BRANCHES, HOURS, OUTCOMES, STATES, Chain
from solvers.kernel.policy.parts import narrowed, read, transpose, write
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
_GROUP, _WIDE = 8, -(-STATES // 4) * 4
"""The cells that are worked on together, and the lanes that hold the states."""
_BY_CELL, _RISE, _FOUND = (2 * _SUMS + place * LANES for place in range(3))
_BUY, _SELL, _LOWER, _BEYOND, _PRICES = (_FOUND + 3 * LANES + n * OUTCOMES for n in range(5))
WORK = _PRICES + 2
"""Vectors of scratch space. With a lane for each state: the three integrands by cell, and their
running sums. With a lane for each cell: the values by state, their rise to the next state, and the
integrands. By outcome: its two prices, the state below it and how far it lies beyond that. Then the
means of the two prices."""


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
    holding = store.holding / swell
    for j in range(room):
        values[last * room + j] = every(-holding)
    scratch = numbers_of(work)
    for outcome in range(OUTCOMES):
        for k in range(STATES):
            state, place = chain.next_state[day, outcome * STATES + k], outcome * LANES + k
            scratch[_LOWER * LANES + place] = lower = min(int(state), STATES - 2)
            scratch[_BEYOND * LANES + place] = state - lower
    for i in range(last, 0, -1):
        cells = int(grids[i, COUNT])
        _integrands(store, rules, i, cells, room, chain, day, source[i], values, work)
        for term in range(_KEPT, _SUMS, _SPAN):
            total = every(0.0)
            for j in range(cells):
                write(offset(scratch, (_SUMS + term + j) * LANES), _WIDE, total)
                total = narrowed(total + work[term + j], _WIDE)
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
                cell = offset(numbers_of(values), ((i - 1) * room + j - 1) * LANES)
                write(cell, _WIDE, (worth - before) * to_slope - holding)
            before = narrowed(worth, _WIDE)


@inner
def _summed(work: Vectors, term: int, place: float, cells: int) -> Vectors:
    """An integrand's sum over the cells up to that place."""
    place = place if place > 0.0 else 0.0
    place = place if place < cells else cells
    j = min(int(place), cells - 1)
    return narrowed(work[_SUMS + term + j] + (place - j) * work[term + j], _WIDE)


@inner
def _integrands(
    store: Store, rules: Floats, i: int, cells: int, room: int, chain: Chain, day: int, t: int,
    values: Vectors, work: Vectors,
) -> None:  # fmt: skip
    """The three integrands of step `i`, and its two prices, as means over each state's outcomes."""
    scratch, base, scale = numbers_of(work), chain.base[t], chain.scale[t]
    moves = offset(chain.move, day * BRANCHES)
    chances = offset(chain.chance, (day * HOURS + chain.hour[t]) * BRANCHES)
    per_stored, mean_buy, mean_sell = 1 / store.charge_efficiency, every(0.0), every(0.0)
    for outcome in range(OUTCOMES):
        price = base + scale * read(offset(moves, outcome * STATES), STATES)
        buy = (price + rules[i, BUY_FEE]) * per_stored
        sell = (price + rules[i, SELL_FEE]) * store.discharge_efficiency - store.wear
        sell = least(sell, buy)  # or the values would not fall with the level
        write(offset(scratch, (_BUY + outcome) * LANES), _WIDE, buy)
        write(offset(scratch, (_SELL + outcome) * LANES), _WIDE, sell)
        each = read(offset(chances, outcome * STATES), STATES)
        mean_buy = narrowed(mean_buy + each * buy, _WIDE)
        mean_sell = narrowed(mean_sell + each * sell, _WIDE)
    work[_PRICES], work[_PRICES + 1] = mean_buy, mean_sell

    by_cell, rise = offset(scratch, _BY_CELL * LANES), offset(scratch, _RISE * LANES)
    for first in range(0, cells, _GROUP):
        transpose(offset(numbers_of(values), (i * room + first) * LANES), _GROUP, STATES, by_cell)
        for k in range(STATES - 1):
            lowest, above = offset(by_cell, k * LANES), offset(by_cell, (k + 1) * LANES)
            write(offset(rise, k * LANES), _GROUP, read(above, _GROUP) - read(lowest, _GROUP))
        for k in range(STATES):
            whole = capped = kept = every(0.0)
            for outcome in range(OUTCOMES):
                own, chance = offset(scratch, outcome * LANES + k), chances[outcome * STATES + k]
                lower = int(own[_LOWER * LANES]) * LANES
                value = read(offset(by_cell, lower), _GROUP)
                value += own[_BEYOND * LANES] * read(offset(rise, lower), _GROUP)
                below = least(value, own[_BUY * LANES])
                whole = narrowed(whole + chance * value, _GROUP)
                capped = narrowed(capped + chance * below, _GROUP)
                kept = narrowed(kept + chance * most(below, own[_SELL * LANES]), _GROUP)
            found = offset(scratch, (_FOUND + k) * LANES)
            write(found, _GROUP, kept)
            write(offset(found, LANES * LANES), _GROUP, whole - capped)
            write(offset(found, 2 * LANES * LANES), _GROUP, kept - capped)
        for term in range(3):
            found = offset(scratch, (_FOUND + term * LANES) * LANES)
            transpose(found, STATES, _GROUP, offset(scratch, (term * _SPAN + first) * LANES))
