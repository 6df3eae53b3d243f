"""The linear programme of one window's bids, whose matrix is applied without being written down.

A *cell* is one band of prices in one step. The columns are a purchase for each cell and then a sale
for each, as shares of the ratings. A purchase clears in its cell and the cheaper ones of its step,
and a sale in its cell and the dearer ones. The rows are each scenario's level after each step, as a
share of the plant's size, and then the ratings in each cell. Both products with the matrix are
running sums, over the cells and over the steps.
"""

from typing import NamedTuple

from solvers.kernel.pointers import Pointer, inner, short_loops


class Matrix(NamedTuple):
    steps: int
    scenarios: int
    cells: int
    put: float
    drawn: float
    """How far a step at full power moves the level."""
    cell: Pointer
    """For each row of a level: the cell in which that scenario's price falls in that step."""
    first: Pointer
    """Each step's cells begin here, with the cheapest."""
    step: Pointer
    """For each cell."""
    kept: Pointer
    """The share of a step's energy that is left after 0, 1, 2 and more further steps."""
    rated: Pointer
    """For each column: 1 where its cell's row counts what clears on its side."""
    cleared: Pointer
    """For each column, after `times`: what clears in its cell, on its side."""


@inner
def entry(a: Matrix, row: int, column: int) -> float:
    sale = column >= a.cells
    own = column - sale * a.cells
    t = a.step[own]
    if row >= a.steps * a.scenarios:
        cell = row - a.steps * a.scenarios
        value = a.rated[sale * a.cells + cell] if a.step[cell] == t else 0.0
    else:
        later = a.step[a.cell[row]] - t
        if later < 0:
            return 0.0
        cell = a.cell[row - later * a.scenarios]
        value = (-a.drawn if sale else a.put) * a.kept[later]
    return value if (cell >= own if sale else cell <= own) else 0.0


@inner
def times(a: Matrix, x: Pointer, rows: Pointer) -> None:
    """`rows = A·x`"""
    short_loops()
    cells, cleared, levels = a.cells, a.cleared, a.steps * a.scenarios
    for t in range(a.steps):
        first, last, bought, sold = a.first[t], a.first[t + 1] - 1, 0.0, 0.0
        for k in range(last + 1 - first):
            bought, sold = bought + x[last - k], sold + x[cells + first + k]
            cleared[last - k], cleared[cells + first + k] = bought, sold
    for row in range(levels):
        level = rows[row - a.scenarios] if row >= a.scenarios else 0.0
        level += a.put * cleared[a.cell[row]] - a.drawn * cleared[cells + a.cell[row]]
        rows[row] = a.kept[0] * level
    for k in range(cells):
        rows[levels + k] = a.rated[k] * cleared[k] + a.rated[cells + k] * cleared[cells + k]


@inner
def transposed_times(a: Matrix, y: Pointer, columns: Pointer) -> None:
    """`columns = Aᵀ·y`, which leaves `y` zero."""
    short_loops()
    cells, levels = a.cells, a.steps * a.scenarios
    for k in range(cells):
        columns[k] = 0.0
    for row in range(levels - 1, -1, -1):
        worth, y[row] = a.kept[0] * y[row], 0.0
        columns[a.cell[row]] += worth
        if row >= a.scenarios:
            y[row - a.scenarios] += worth
    for t in range(a.steps):
        bought, sold = 0.0, 0.0
        for k in range(a.first[t + 1] - 1, a.first[t] - 1, -1):
            sold += a.rated[cells + k] * y[levels + k] - a.drawn * columns[k]
            columns[cells + k] = sold
        for k in range(a.first[t], a.first[t + 1]):
            bought += a.rated[k] * y[levels + k] + a.put * columns[k]
            columns[k], y[levels + k] = bought, 0.0
