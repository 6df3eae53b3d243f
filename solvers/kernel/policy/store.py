"""The plant as the dynamic programme sees it, and the levels that it can take in a window."""

from __future__ import annotations

from math import ceil
from typing import NamedTuple

from solvers.arrays import Floats
from solvers.kernel.pointers import inner

PLAIN_CELLS, USUAL_CELLS, MOST_CELLS = 8, 16, 96
"""Reserves and sites make trades of many sizes, and need more cells than a plain store."""
BOTTOM, SIZE, COUNT, GRID = range(4)
"""The columns of a table of each step's cells, before that step's self-discharge."""


class Store(NamedTuple):
    """A plant in the units of one step: energy in MWh at the store, money for each such MWh."""

    high: float
    pace: float
    """The smaller of what a step can put in and take out."""
    leak: float
    """What a step loses, as a share of what is left."""
    charge_efficiency: float
    discharge_efficiency: float
    wear: float
    holding: float
    usual_cells: float


PUT, TAKE, WILLING, LOW, HIGH, DRIFT, SPARE, CALLED, BUY_FEE, SELL_FEE, RULES = range(11)
"""The columns of a table with a row for each step.

A trade may `PUT` in or `TAKE` out so much, of which `WILLING` displaces no output. The level must
then lie from `LOW` to `HIGH`. `DRIFT` is added whatever is traded, and `SPARE` may be added for
nothing. `CALLED` is drawn whatever is traded. The fees are added to a price per MWh at the grid.
"""


@inner
def corridor(store: Store, rules: Floats, lows: Floats, highs: Floats) -> None:
    """Fill in the levels after each step from which all later ones of the window can be kept."""
    last = len(rules) - 1
    lows[last], highs[last] = rules[last, LOW], rules[last, HIGH]
    for i in range(last, 0, -1):
        rise, fall = rules[i, PUT] + rules[i, SPARE], rules[i, TAKE]
        low = max((1 + store.leak) * lows[i] - rise - rules[i, DRIFT], rules[i - 1, LOW])
        highs[i - 1] = min((1 + store.leak) * highs[i] + fall - rules[i, DRIFT], rules[i - 1, HIGH])
        lows[i - 1] = min(low, store.high)


@inner
def unavoidable(
    store: Store, rules: Floats, steps: int, lows: Floats, highs: Floats, knee: float,
    bases: Floats, knees: Floats,
) -> None:  # fmt: skip
    """After each of the first `steps`, the rest of them must draw `base + max(level − knee, 0)`."""
    base = 0.0
    for i in range(steps - 1, -1, -1):
        bases[i], knees[i] = base, knee
        base += rules[i, CALLED] + max(lows[i] - knee, 0.0)
        knee = (1 + store.leak) * min(max(knee, lows[i]), highs[i]) - rules[i, DRIFT]


@inner
def cut_cells(
    store: Store, rules: Floats, stored: float, lows: Floats, highs: Floats, grids: Floats
) -> int:
    """Place each step's cells over the levels that `stored` can reach. Return the most cells.

    A cell is at most about one step's trade, and a whole part of that where the store allows.
    """
    least = most = stored
    swell, most_cells, usual = 1 + store.leak, 1, int(store.usual_cells)
    for i in range(len(rules)):
        rise, fall = rules[i, PUT] + rules[i, SPARE], rules[i, TAKE]
        least = min(max((least - fall + rules[i, DRIFT]) / swell, lows[i]), highs[i])
        most = max(min((most + rise + rules[i, DRIFT]) / swell, highs[i]), least)
        span = max(most - least, 1e-6 * store.high, 1e-12)
        trades = span / max(store.pace, span / MOST_CELLS)
        cells = max(ceil(trades - 1e-9), 1)
        if cells > trades + 1e-9:
            cells = max(cells, usual if most > least else 1)
        while most > least and 2 * cells <= usual:
            cells *= 2
        grids[i, BOTTOM], grids[i, SIZE] = swell * (least + most - span) / 2, swell * span / cells
        grids[i, COUNT], most_cells = cells, max(cells, most_cells)
    return most_cells
