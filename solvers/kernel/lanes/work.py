"""The memory in which sixteen instances are solved."""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.kernel.lanes.pattern import ENTRIES, ROWS, UNKNOWNS, Pattern
from solvers.kernel.lanes.vectors import Vectors, aligned


class Scratch(NamedTuple):
    """`Vectors` for each unknown, then for each row, then for each entry, then the rest."""

    x: Vectors
    gain: Vectors
    effort: Vectors
    low: Vectors
    """The bounds, tightened by what the rows imply."""
    high: Vectors
    width: Vectors
    """How far the column can move, or a guess where that is without limit. 0 if it is fixed."""
    diagonal: Vectors
    """What keeps the matrix regular: positive for a column, and negative for a multiplier."""
    right: Vectors
    """The right-hand side of a step's equations, before the rows' `pull`."""
    move: Vectors

    slack: Vectors
    price: Vectors
    """The row's dual value. A side that an instance lacks keeps 0, and so has no effect."""
    per_slack: Vectors
    weight: Vectors
    pull: Vectors
    missing: Vectors
    """`h − a·x − slack` at the start. Every step removes the same share of it from all sides."""
    slack_move: Vectors
    price_move: Vectors
    span: Vectors
    """How far `a·x` can move."""

    factor: Vectors
    """The inverse of D, and then L."""
    unscaled: Vectors
    """L·D"""
    limit: Vectors
    """The lower bounds of columns and rows, negated; their upper bounds; and a zero."""
    result: Vectors
    """The fields below."""


OBJECTIVE, BOUND, FEASIBLE, FREEDOM, WORTH, SIZE, STEPS = range(RESULTS := 7)
"""`SIZE` is a typical width, and `WORTH` what a typical column earns over its width."""


def workspace(pattern: Pattern, bounds: int) -> tuple[Floats, Ints]:
    """Memory for a `Scratch`, and where its fields start, given the count of columns and rows."""
    unknowns, rows, entries = (pattern.counts[k] for k in (UNKNOWNS, ROWS, ENTRIES))
    starts = np.cumsum([0, *[unknowns] * 9, *[rows] * 9, entries, entries, 2 * bounds + 1, RESULTS])
    return aligned(starts[-1]), starts
