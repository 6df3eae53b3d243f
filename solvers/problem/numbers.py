"""Many instances of one sparse programme, as its solvers take them."""

from typing import NamedTuple

from solvers.arrays import Flags, Floats, Ints


class Numbers(NamedTuple):
    """Maximise `gain·x` for `low ≤ x ≤ high` and `row_low ≤ A·x ≤ row_high`.

    Each array of floats has a row for each instance, or one row that serves them all.
    """

    gain: Floats
    low: Floats
    high: Floats
    integer: Flags
    """`(columns,)`"""
    row_low: Floats
    row_high: Floats
    rows: Ints
    columns: Ints
    values: Floats
    """`A[rows[k], columns[k]]` is `values[:, k]`. They are sorted by column, and none repeats."""
