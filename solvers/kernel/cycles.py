"""Counting the cycles in a state of charge.

A *half cycle* is an unbroken rise or fall, with rests ignored. Rainflow counting (ASTM E1049) pairs
half cycles up, so that a deep cycle stays deep although shallow ones interrupt it: whenever the
newest range is at least the one before it, that earlier range is a closed cycle, and is taken out.
"""

import numpy as np

from solvers.arrays import Floats
from solvers.kernel.compiled import compiled

STILL = 1e-7
"""A smaller change in the state of charge is a solver's rounding."""


@compiled
def half_cycles(soc: Floats) -> tuple[Floats, Floats]:
    """The levels `(halves + 1,)` where `soc` turns, and the steps `(halves,)` each one moves."""
    turns, steps = np.empty(len(soc)), np.zeros(len(soc))
    turns[0], halves, direction = soc[0], 0, 0.0
    for level in soc[1:]:
        move = level - turns[halves]
        if abs(move) <= STILL:
            continue
        if move * direction <= 0:
            halves += 1
        turns[halves], direction = level, move
        steps[halves - 1] += 1
    return turns[: halves + 1], steps[:halves]


@compiled
def rainflow(turns: Floats) -> tuple[Floats, Floats, Floats]:
    """The depth, the mean level and the count (1, or ½) of each cycle among turning points."""
    start, end, count = np.empty(len(turns)), np.empty(len(turns)), np.empty(len(turns))
    stack, bottom, top, found = np.empty(len(turns)), 0, 0, 0
    for level in turns:
        stack[top] = level
        top += 1
        while top - bottom >= 3:
            if abs(level - stack[top - 2]) < abs(stack[top - 2] - stack[top - 3]):
                break
            start[found], end[found] = stack[top - 3], stack[top - 2]
            if top - bottom == 3:  # the range holds the starting point, so it never closes
                count[found] = 0.5
                bottom += 1
            else:
                count[found] = 1.0
                top -= 2
                stack[top - 1] = level
            found += 1
    for place in range(bottom, top - 1):
        start[found], end[found], count[found] = stack[place], stack[place + 1], 0.5
        found += 1
    depth, mean = np.empty(found), np.empty(found)
    for cycle in range(found):
        depth[cycle], mean[cycle] = abs(end[cycle] - start[cycle]), (start[cycle] + end[cycle]) / 2
    return depth, mean, count[:found]
