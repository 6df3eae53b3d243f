"""The marginal value of stored energy, by stochastic dynamic programming.

Let `w(e)` be the marginal value once a step is over, which falls as the level `e` rises. At a
price for which a stored MWh costs `buy` and fetches `sell`, the plant trades until `w` meets that
price or its power runs out, so before the step the marginal value is

    v(e) = max(w(e + put), min(buy, w(e))) + min(w(e − take), max(sell, w(e))) − w(e)

with `w` infinite below empty and minus infinity above full. No search over actions is needed.
The mean of `v` over a state's outcomes is that state's value one step earlier.
"""

from __future__ import annotations

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.kernel.compiled import compiled
from solvers.kernel.policy.chain import BRANCHES, OUTCOMES, STATES, Chain
from solvers.kernel.policy.store import (
    BUY_FEE,
    DRIFT,
    HIGH,
    LOW,
    PUT,
    SELL_FEE,
    SPARE,
    WILLING,
    Lattice,
    Store,
)

_ENDLESS = 1e300
"""Stands for infinity, but may be multiplied by zero."""


@compiled
def marginal_values(
    store: Store, rules: Floats, grid: Lattice, chain: Chain, day: int, source: Ints
) -> Floats:
    """`(steps, cells, STATES)`: what a MWh is worth once each step's trade is made.

    `source` gives the step of the period whose prices stand in each step of the window.
    """
    cells = grid.number
    values = np.empty((len(source), cells, STATES))
    dearest = 0.0
    for t in source:
        dearest = max(dearest, abs(chain.base[t]) + 10 * chain.scale[t])
    penalty = dearest / store.charge_efficiency + store.wear + len(source) * store.holding
    values[-1] = -store.holding / (1 + store.leak)
    _price_the_end(rules[-1], grid, penalty / (1 + store.leak), values[-1])
    # Branches lie along the last axis, where the compiler handles several at once.
    empty = cells + 1
    after = np.full((empty + cells + empty, BRANCHES), _ENDLESS)
    after[empty + cells :] = -_ENDLESS
    buy, sell, before = np.empty(BRANCHES), np.empty(BRANCHES), np.empty(BRANCHES)
    # Unsigned indices spare the check for a negative one.
    lower, upper = np.empty(BRANCHES, np.uint64), np.empty(BRANCHES, np.uint64)
    beyond = np.empty(BRANCHES)
    for b in range(BRANCHES):
        k = min(int(chain.next_state[day, b]), STATES - 2)
        lower[b], upper[b], beyond[b] = k, k + 1, chain.next_state[day, b] - k
    move, chance, per_stored = chain.move[day], chain.chance[day], 1 / store.charge_efficiency
    for i in range(len(source) - 1, 0, -1):
        base, scale, hour = chain.base[source[i]], chain.scale[source[i]], chain.hour[source[i]]
        up, down = min(rules[i, PUT] / grid.size, cells), min(rules[i, WILLING] / grid.size, cells)
        whole_up, whole_down = int(up), int(down)
        part_up, part_down = up - whole_up, down - whole_down
        buy_fee, sell_fee = rules[i, BUY_FEE], rules[i, SELL_FEE]
        for b in range(BRANCHES):
            price = base + scale * move[b]
            buy[b] = (price + buy_fee) * per_stored
            # A price so negative that selling beats buying would break the falling order.
            sell[b] = _min((price + sell_fee) * store.discharge_efficiency - store.wear, buy[b])
        for j in range(cells):
            for b in range(BRANCHES):
                value = values[i, j, lower[b]]
                after[empty + j, b] = value + beyond[b] * (values[i, j, upper[b]] - value)
        if i < len(source) - 1:
            _allow_for_bounds(rules[i], grid, penalty, after[empty : empty + cells])
        if store.leak:
            _allow_for_leak(store, grid, after[empty : empty + cells])
        drift = rules[i, DRIFT] + rules[i, SPARE]
        if drift:
            overfull = 0.0 if rules[i, SPARE] else -penalty
            _allow_for_drift(drift / grid.size, penalty, overfull, after[empty : empty + cells])
        for j in range(cells):
            here, above, below = empty + j, empty + j + whole_up, empty + j - whole_down
            for b in range(BRANCHES):
                bought, sold = _min(buy[b], after[here, b]), _max(sell[b], after[here, b])
                before[b] = chance[hour, b] * (
                    (1 - part_up) * _max(after[above, b], bought)
                    + part_up * _max(after[above + 1, b], bought)
                    + (1 - part_down) * _min(after[below, b], sold)
                    + part_down * _min(after[below - 1, b], sold)
                    - after[here, b]
                )
            for k in range(STATES):
                mean = 0.0
                for outcome in range(OUTCOMES):
                    mean += before[outcome * STATES + k]
                values[i - 1, j, k] = (mean - store.holding) / (1 + store.leak)
    return values


@compiled
def _price_the_end(rule: Floats, grid: Lattice, penalty: float, values: Floats) -> None:
    """Price the energy outside the final band so as to return within it.

    The price is high but finite, because a cell that is only partly outside takes its share.
    """
    low, high = (rule[LOW] - grid.bottom) / grid.size, (rule[HIGH] - grid.bottom) / grid.size
    if low > 1e-9 or high < grid.number - 1e-9:
        for j in range(grid.number):
            short, over = min(max(low - j, 0.0), 1.0), min(max(j + 1 - high, 0.0), 1.0)
            for k in range(STATES):
                values[j, k] += penalty * (short - over)


@compiled
def _allow_for_bounds(rule: Floats, grid: Lattice, penalty: float, after: Floats) -> None:
    """Bar the cells that lie mostly outside a step's bounds. Clearing keeps those exactly."""
    for j in range(grid.number):
        middle = grid.bottom + (j + 0.5) * grid.size
        if not rule[LOW] <= middle <= rule[HIGH]:
            for b in range(BRANCHES):
                after[j, b] = penalty if middle < rule[LOW] else -penalty


@compiled
def _allow_for_drift(cells: float, under: float, over: float, after: Floats) -> None:
    """Read each cell's value that many cells higher. Beyond the ends it is `under` or `over`."""
    count, whole = len(after), int(np.floor(cells))
    for n in range(count):
        j = n if cells > 0 else count - 1 - n
        for b in range(BRANCHES):
            value = 0.0
            for k, share in (j + whole, 1 - cells + whole), (j + whole + 1, cells - whole):
                value += share * (under if k < 0 else over if k >= count else after[k, b])
            after[j, b] = value


@compiled
def _allow_for_leak(store: Store, grid: Lattice, after: Floats) -> None:
    """Read each cell's value at the lower level to which self-discharge takes it."""
    for j in range(grid.number - 1, 0, -1):
        level = grid.bottom / grid.size + j + 0.5
        place = max(j - level * store.leak / (1 + store.leak), 0.0)
        below = min(int(place), j - 1)
        for b in range(BRANCHES):
            value = after[below, b]
            after[j, b] = value + (place - below) * (after[below + 1, b] - value)


@compiled
def _min(one: float, other: float) -> float:
    """Unlike the built-in, it has no care for NaN and so becomes one instruction."""
    return one if one < other else other


@compiled
def _max(one: float, other: float) -> float:
    return one if one > other else other
