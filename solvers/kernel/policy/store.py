"""The plant as the dynamic programme sees it, and the levels that it can take in a window."""

from __future__ import annotations

from math import ceil
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats
from solvers.kernel.compiled import compiled

FEWEST_CELLS, MOST_CELLS = 6, 96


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


PUT, TAKE, WILLING, LOW, HIGH, DRIFT, SPARE, CALLED, BUY_FEE, SELL_FEE, RULES = range(11)
"""The columns of a table with a row for each step.

A trade may `PUT` in or `TAKE` out so much, of which `WILLING` displaces no output. The level must
then lie from `LOW` to `HIGH`. `DRIFT` is added whatever is traded, and `SPARE` may be added for
nothing. `CALLED` is drawn whatever is traded. The fees are added to a price per MWh at the grid.
"""


class Lattice(NamedTuple):
    """Equal slices of the store, each with one marginal value."""

    number: int
    bottom: float
    size: float


@compiled
def corridor(store: Store, rules: Floats) -> tuple[Floats, Floats]:
    """The levels after each step from which all later ones of the window can be kept."""
    lows, highs = rules[:, LOW].copy(), rules[:, HIGH].copy()
    for i in range(len(rules) - 1, 0, -1):
        rise, fall = rules[i, PUT] + rules[i, SPARE], rules[i, TAKE]
        lows[i - 1] = max((1 + store.leak) * lows[i] - rise - rules[i, DRIFT], lows[i - 1])
        highs[i - 1] = min((1 + store.leak) * highs[i] + fall - rules[i, DRIFT], highs[i - 1])
        lows[i - 1] = min(lows[i - 1], store.high)
    return lows, highs


@compiled
def unavoidable(
    store: Store, rules: Floats, lows: Floats, highs: Floats, knee: float
) -> tuple[Floats, Floats]:
    """After each step, the rest of `rules` must draw `base + max(level − knee, 0)`."""
    bases, knees, base = np.empty(len(rules)), np.empty(len(rules)), 0.0
    for i in range(len(rules) - 1, -1, -1):
        bases[i], knees[i] = base, knee
        base += rules[i, CALLED] + max(lows[i] - knee, 0.0)
        knee = (1 + store.leak) * min(max(knee, lows[i]), highs[i]) - rules[i, DRIFT]
    return bases, knees


@compiled
def cells_in_reach(
    store: Store, rules: Floats, stored: float, lows: Floats, highs: Floats
) -> Lattice:
    """Cells of about one step's trade, over the part of the corridor that `stored` can reach.

    A store of many days moves little in one window, and would otherwise get a coarse cut.
    """
    least = most = bottom = top = stored
    for i in range(len(lows)):
        rise, fall = rules[i, PUT] + rules[i, SPARE], rules[i, TAKE]
        least = max((least - fall + rules[i, DRIFT]) / (1 + store.leak), lows[i])
        most = min((most + rise + rules[i, DRIFT]) / (1 + store.leak), highs[i])
        bottom, top = min(bottom, least), max(top, most)
    span = max(top - bottom, 1e-9 * store.high, 1e-12)
    size = max(store.pace, span / MOST_CELLS)
    number = max(ceil(span / size - 1e-9), FEWEST_CELLS)
    return Lattice(number, bottom, span / number)
