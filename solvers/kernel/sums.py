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
def worth(prices: Floats, sold: Floats, bought: Floats, paths: int) -> Floats:
    """`(paths,)`, which lie end to end."""
    steps = len(prices) // paths
    terms, totals = np.empty(steps), np.empty(paths)
    for path in range(paths):
        for t in range(steps):
            own = at(path * steps + t)
            terms[t] = prices[own] * (sold[own] - bought[own])
        totals[path] = total(terms)
    return totals


@compiled
def tally(flows: Floats, resting: float, paths: int) -> Floats:
    """`(4, paths)`: the sums of charge, discharge and level, and the changes of mode."""
    steps, found = flows.shape[1] // paths, np.empty((4, paths))
    for path in range(paths):
        own = slice(path * steps, (path + 1) * steps)
        charge, discharge = flows[0][own], flows[1][own]
        changes = int(abs(discharge[0] - charge[0]) > resting)
        for t in range(steps - 1):
            before, net = discharge[t] - charge[t], discharge[at(t + 1)] - charge[at(t + 1)]
            changes += (net > resting) & (before <= resting)
            changes += (net < -resting) & (before >= -resting)
        found[0, path], found[1, path] = total(charge), total(discharge)
        found[2, path], found[3, path] = total(flows[2][own]), changes
    return found
