"""Sums over a period, added in an order that no machine or thread count changes.

Each keeps four running totals, since with one the processor would wait on every addition.
"""

import numpy as np

from solvers.arrays import Floats
from solvers.kernel.compiled import at, compiled


@compiled
def total(values: Floats) -> float:
    a = b = c = d = 0.0
    whole = len(values) // 4 * 4
    for t in range(0, whole, 4):
        a, b = a + values[at(t)], b + values[at(t + 1)]
        c, d = c + values[at(t + 2)], d + values[at(t + 3)]
    for t in range(whole, len(values)):
        a += values[t]
    return (a + b) + (c + d)


@compiled
def row_totals(values: Floats) -> Floats:
    totals = np.empty(len(values))
    for row in range(len(values)):
        totals[row] = total(values[row])
    return totals


@compiled
def worth(prices: Floats, sold: Floats, bought: Floats) -> float:
    terms = np.empty(len(prices))
    for t in range(len(prices)):
        terms[t] = prices[t] * (sold[t] - bought[t])
    return total(terms)


@compiled
def tally(
    charge: Floats, discharge: Floats, stored: Floats, resting: float
) -> tuple[float, float, float, int]:
    """The sum of each array, and how often the plant starts to charge or to discharge."""
    changes = int(abs(discharge[0] - charge[0]) > resting)
    for t in range(len(charge) - 1):
        before, net = discharge[t] - charge[t], discharge[at(t + 1)] - charge[at(t + 1)]
        changes += (net > resting) & (before <= resting)
        changes += (net < -resting) & (before >= -resting)
    return total(charge), total(discharge), total(stored), changes
