"""Setting up each window's bids for the search, and reading off its answer."""

import numpy as np
from numpy.typing import NDArray

from solvers.arrays import Flags, Floats, Ints
from solvers.kernel import layout
from solvers.kernel.bids.matrix import Matrix, times, transposed_times
from solvers.kernel.bids.search import NODES, Tree, search
from solvers.kernel.bids.simplex import SLOTS, Basis
from solvers.kernel.compiled import borrowing, readonly
from solvers.kernel.layout import HIGH, HOLDING, LEAK, LOW, MOST_IN, MOST_OUT, MW_IN, MW_OUT
from solvers.kernel.pointers import Pointer, inner, offset, short_loops
from solvers.problem.problem import Problem

PIVOTS_A_SECOND = 20_000
MOST_PIVOTS = 200_000
"""After this many, or what fits well within the time limit, a window is left to HiGHS."""


def solve(
    problem: Problem, segments: int, band: Ints, due: Flags, flows: Floats,
    time_limit_s: float,
) -> None:  # fmt: skip
    """Solve the windows that are `due`, and clear that mark where the optimum is proved.

    `flows` gets the expected plan in its first rows, and the bids in its last.
    """
    plant, energy, bounds = problem.plant, problem.energy, problem.windows.bounds
    assert energy.scenarios is not None and energy.weights is not None
    levels = int(np.diff(bounds).max()) * len(band)
    room = max(6 * levels, SLOTS, NODES)
    _solve(
        layout.describe(plant, problem.step_h), layout.RULES[plant.simultaneous], segments,
        int(min(PIVOTS_A_SECOND * time_limit_s, MOST_PIVOTS)),
        readonly(energy.scenarios), readonly(energy.weights[:, bounds[:-1]].T), readonly(band),
        readonly(bounds), readonly(np.concatenate([problem.start[2:], problem.end]).T), due, flows,
        np.zeros((21, room)), np.empty((9, room), np.int64), np.empty(SLOTS * SLOTS),
        np.empty(NODES * 2 * levels, np.uint8),
    )  # fmt: skip


@borrowing
def _solve(
    plant: Floats, rule: int, segments: int, most_pivots: int, prices: Floats, weights: Floats,
    band: Ints, bounds: Ints, levels: Floats, due: Flags, flows: Floats,
    floats: Floats, ints: Ints, inverse: Floats, marks: NDArray[np.uint8],
) -> None:  # fmt: skip
    """`levels` has each window's start, and the least and the most at its end."""
    short_loops()
    (count, period), room, own = prices.shape, floats.shape[1], offset(plant, 0)
    size = max(plant[HIGH], plant[MOST_IN], plant[MOST_OUT])
    f, i, bands = offset(floats, 0), offset(ints, 0), offset(band, 0)
    cell, first, step, kept = i, offset(i, room), offset(i, 2 * room), f
    for w in range(len(due)):
        if not due[w]:
            continue
        opens, steps = bounds[w], bounds[w + 1] - bounds[w]
        first[0] = 0
        for t in range(steps):
            first[t + 1], kept[t] = 0, (kept[t - 1] if t else 1.0) / own[LEAK]
            for s in range(count):
                k = cell[t * count + s] = first[t] + bands[s * period + opens + t]
                step[k], first[t + 1] = t, max(first[t + 1], k + 1)
        a = Matrix(
            steps, count, first[steps], own[MOST_IN] / size, own[MOST_OUT] / size,
            cell, first, step, kept, offset(f, room), offset(f, 2 * room),
        )  # fmt: skip
        b = Basis(
            3 * a.cells + steps * count, offset(f, 3 * room), offset(f, 4 * room),
            offset(f, 5 * room), offset(f, 6 * room), offset(f, 7 * room), offset(f, 8 * room),
            offset(f, 9 * room), offset(f, 10 * room), offset(f, 11 * room), offset(i, 3 * room),
            offset(i, 4 * room), offset(f, 12 * room), offset(i, 5 * room), offset(i, 6 * room),
            offset(f, 13 * room), offset(f, 14 * room), offset(f, 15 * room), offset(inverse, 0),
            offset(i, 7 * room),
        )  # fmt: skip
        tree = Tree(
            offset(marks, 0), offset(f, 16 * room), offset(f, 17 * room), offset(i, 8 * room),
            offset(f, 18 * room), offset(f, 19 * room), offset(f, 20 * room),
        )  # fmt: skip
        chances, ends = offset(weights, w * count), offset(levels, 3 * w)
        _state(a, b, own, rule, size, offset(prices, opens), period, chances, ends)
        if search(a, b, tree, segments, rule == layout.NEVER, most_pivots):
            due[w] = False
            times(a, tree.best, b.spare)
            for row in range(steps * count):
                level = b.spare[row] * size + kept[step[cell[row]]] * ends[0]
                b.spare[row] = min(max(level, own[LOW]), own[HIGH])
            _report(a, tree.best, b.spare, own, chances, offset(flows, opens), len(flows), period)


@inner
def _state(
    a: Matrix, b: Basis, plant: Pointer, rule: int, size: float, prices: Pointer, period: int,
    chances: Pointer, ends: Pointer,
) -> None:  # fmt: skip
    """Fill in the bounds, the rows on ratings, and the gains, of which the largest becomes 1."""
    short_loops()
    cells, count, columns = a.cells, a.scenarios, 2 * a.cells
    for v in range(b.variables):
        b.gain[v], b.low[v], b.high[v], b.value[v], b.slope[v] = 0.0, 0.0, 1.0, 0.0, 0.0
    for t in range(a.steps):
        low, high = (ends[1], ends[2]) if t == a.steps - 1 else (plant[LOW], plant[HIGH])
        for s in range(count):
            row, left = t * count + s, a.kept[t] * ends[0]
            b.low[columns + row], b.high[columns + row] = (low - left) / size, (high - left) / size
            b.y[row] = -plant[HOLDING] * size * chances[s]
    transposed_times(a, b.y, b.gain)
    largest, shared = 1e-300, rule != layout.ALLOWED
    for k in range(cells):
        t = a.step[k]
        for s in range(count):
            hours, price = plant[layout.STEP_H] * chances[s], prices[s * period + t]
            if a.cell[t * count + s] <= k:
                b.gain[k] -= hours * plant[MW_IN] * price
            if a.cell[t * count + s] >= k:
                b.gain[cells + k] += hours * plant[MW_OUT] * (price - plant[layout.WEAR])
        largest = max(largest, abs(b.gain[k]), abs(b.gain[cells + k]))
        several = a.first[t + 1] - a.first[t] > 1
        a.rated[k] = shared | (several & (k == a.first[t]))
        a.rated[cells + k] = shared | (several & (k == a.first[t + 1] - 1))
    for j in range(columns):
        b.gain[j] /= largest


@inner
def _report(
    a: Matrix, bids: Pointer, levels: Pointer, plant: Pointer, chances: Pointer, flows: Pointer,
    rows: int, period: int,
) -> None:  # fmt: skip
    """A cell's purchase stands at its dearest scenario, and its sale at its cheapest."""
    short_loops()
    cells, count = a.cells, a.scenarios
    for t in range(a.steps):
        for row in range(rows):
            flows[row * period + t] = 0.0
        for s in range(count):
            cell = a.cell[t * count + s]
            flows[t] += chances[s] * plant[MW_IN] * a.cleared[cell]
            flows[period + t] += chances[s] * plant[MW_OUT] * a.cleared[cells + cell]
            flows[2 * period + t] += chances[s] * levels[t * count + s]
        row = rows - 2 * count
        for k in range(a.first[t], a.first[t + 1]):
            flows[(row + count) * period + t] = plant[MW_OUT] * min(bids[cells + k], 1.0)
            for s in range(count):
                row += a.cell[t * count + s] == k
            flows[(row - 1) * period + t] = plant[MW_IN] * min(bids[k], 1.0)
