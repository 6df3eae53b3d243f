"""Exact dynamic programming on a piecewise-linear value of stored energy, concave or not.

A step may change the stored energy by any amount from `moves[0]` to `moves[-1]`, and between
consecutive moves each further MWh costs `costs[q]`. Going backwards, the value before a step is

    V(e) = max over z of  W(e + z) − cost(z),

where W is the value after it. When both are concave, V's slopes are theirs merged into one sorted
list. Otherwise the best z is one of the moves or lands on a breakpoint of W; between the values of
e at which a breakpoint enters or leaves a sliding window, each such candidate is a straight line,
and V is their upper envelope. There is no grid of states, so nothing is approximated. A forward
pass then picks the best move at each step.

A function is `count` breakpoints `x[at:at + count]` with `slope[i]` between `x[i]` and `x[i + 1]`.
All steps' functions lie end to end in those two arrays. Constants do not matter, so none is kept.
"""

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.kernel.compiled import borrowing, compiled

RESOLUTION = 1e-13
"""Differences below this share of the largest energy, or of its worth, are rounding."""
SLACK = 1e-9
"""A limit missed by less than this share of the largest energy is met."""
MOST_BREAKPOINTS = 16_384
"""In a value that is not concave. Self-discharge through a long run of equal negative prices can
double them every few steps."""
SOLVED, INFEASIBLE, INTRICATE = range(3)


@compiled
def best_moves(
    moves: Floats,
    costs: Floats,
    start: float,
    lows: Floats,
    highs: Floats,
    leak: float,
    holding: float,
    chosen: Floats,
) -> int:
    """Fill `chosen`, `(steps,)`, with the optimal moves. Return `SOLVED`, or why it is not.

    `moves` is `(steps, pieces + 1)`, not descending along a row, and `costs` is `(steps, pieces)`.
    After a move the level is divided by `leak`, must lie within `lows` and `highs`, and costs
    `holding` for each MWh. Among equally good moves, the smallest is chosen.
    """
    steps, pieces = costs.shape
    scale, dearest = 0.0, holding
    for t in range(steps):
        scale = max(scale, highs[t], -moves[t, 0], moves[t, pieces])
        for q in range(pieces):
            dearest = max(dearest, abs(costs[t, q]))
    tiny, slack = RESOLUTION * scale, SLACK * scale
    worthless = tiny * dearest

    x, slope = np.empty(16 * steps + 256), np.empty(16 * steps + 256)
    starts, counts = np.empty(steps, np.int64), np.empty(steps, np.int64)
    value = np.empty(64)
    lines, pointers = np.empty((3, 2 * pieces + 1)), np.empty((2, pieces + 1), np.int64)
    x[0], x[1], slope[0] = lows[-1], highs[-1], 0.0
    at, count = 0, 2 if highs[-1] > lows[-1] else 1

    for t in range(steps - 1, -1, -1):
        concave = True
        for i in range(at, at + count):
            x[i] *= leak
        for i in range(at, at + count - 1):
            slope[i] = (slope[i] - holding) / leak
        for i in range(at + 1, at + count - 1):
            concave &= slope[i] <= slope[i - 1]
        starts[t], counts[t] = at, count
        if t == 0:
            break
        for q in range(1, pieces):
            concave &= costs[t, q] >= costs[t, q - 1]
        if count > MOST_BREAKPOINTS and not concave:
            return INTRICATE

        out = at + count
        room = out + (count + 1) * (pieces + 1) * (1 if concave else 2 * pieces + 1)
        if room > len(x):
            x, slope = _grown(x, 2 * room), _grown(slope, 2 * room)
        low, high = lows[t - 1], highs[t - 1]
        left, right = max(low, x[at] - moves[t, pieces]), min(high, x[out - 1] - moves[t, 0])
        if left > right + slack:
            return INFEASIBLE
        x[out] = min(left, high)
        if right - left <= tiny:
            last = out
        elif concave:
            last = _merge(x, slope, at, out, moves[t], costs[t], right, tiny)
        else:
            if count > len(value):
                value = np.empty(2 * count)
            last = _envelope(
                x, slope, at, out, moves[t], costs[t], right, tiny, worthless,
                value, lines, pointers,
            )  # fmt: skip
        at, count = out, last - out + 1

    level = start
    for t in range(steps):
        at, out = starts[t], starts[t] + counts[t]
        if x[at] - level > moves[t, pieces] + slack or x[out - 1] - level < moves[t, 0] - slack:
            return INFEASIBLE
        chosen[t] = _best_move(x, slope, at, out, moves[t], costs[t], level, worthless)
        level = (level + chosen[t]) / leak
    return SOLVED


@compiled
def _grown(values: Floats, size: int) -> Floats:
    grown = np.empty(size)
    for i in range(len(values)):
        grown[i] = values[i]
    return grown


@borrowing
def _extend(x: Floats, slope: Floats, out: int, last: int, to: float, rate: float) -> int:
    """Continue the function `x[out:last + 1]` up to `to`, and return its new last breakpoint."""
    if last == out or slope[last - 1] != rate:
        slope[last] = rate
        last += 1
    x[last] = to
    return last


@borrowing
def _merge(
    x: Floats, slope: Floats, at: int, out: int, moves: Floats, costs: Floats,
    right: float, tiny: float,
) -> int:  # fmt: skip
    """The concave case: lay both functions' pieces end to end, steepest first."""
    i, q, last = at, len(costs), out
    while x[last] < right - tiny and (i < out - 1 or q > 0):
        if q == 0 or (i < out - 1 and slope[i] > costs[q - 1]):
            rate = slope[i]
            i += 1
        else:
            q -= 1
            rate = costs[q]
        to = min(x[i] - moves[q], right)
        if to > x[last] + tiny:
            last = _extend(x, slope, out, last, to, rate)
    x[last] = right
    return last


@borrowing
def _envelope(
    x: Floats, slope: Floats, at: int, out: int, moves: Floats, costs: Floats,
    right: float, tiny: float, worthless: float, value: Floats, lines: Floats, pointers: Ints,
) -> int:  # fmt: skip
    """The general case: sweep `e` upwards, keeping the best candidate line."""
    pieces = len(costs)
    value[0] = 0.0
    for i in range(at, out - 1):
        value[i + 1 - at] = value[i - at] + slope[i] * (x[i + 1] - x[i])
    height, rate, paid = lines[0], lines[1], lines[2]
    # `below[q]` is W's last breakpoint under e + moves[q]; `peak[q]`, the best one in piece q.
    below, peak = pointers[0], pointers[1]
    paid[0] = 0.0
    for q in range(pieces + 1):
        below[q] = peak[q] = at - 1
        if q:
            paid[q] = paid[q - 1] + costs[q - 1] * (moves[q] - moves[q - 1])

    e, last = x[out], out
    while e < right - tiny:
        stop, found = right, 0
        for q in range(pieces + 1):
            i = entered = below[q]
            while i + 1 < out and x[i + 1] - moves[q] <= e + tiny:
                i += 1
            below[q] = i
            if i + 1 < out:
                stop = min(stop, x[i + 1] - moves[q])
                if i >= at:
                    height[found] = value[i - at] + slope[i] * (e + moves[q] - x[i]) - paid[q]
                    rate[found] = slope[i]
                    found += 1
            if q and i > below[q - 1]:
                cost, best = costs[q - 1], peak[q]
                if best <= below[q - 1]:
                    best = entered = below[q - 1] + 1
                for m in range(entered + 1, i + 1):
                    if value[m - at] - value[best - at] >= cost * (x[m] - x[best]):
                        best = m
                peak[q] = best
                height[found] = value[best - at] - paid[q] + cost * (e + moves[q] - x[best])
                rate[found] = cost
                found += 1

        top = 0
        for line in range(1, found):
            if height[line] > height[top]:
                top = line
        width = stop - e
        while True:
            rival, crossing = -1, width
            for line in range(found):
                lead, gain = height[top] - height[line], rate[line] - rate[top]
                if gain > 0 and gain * width - lead > worthless:
                    meets = lead / gain if lead > worthless else 0.0
                    if meets < crossing:
                        rival, crossing = line, meets
            if rival < 0:
                break
            if e + crossing > x[last] + tiny:
                last = _extend(x, slope, out, last, e + crossing, rate[top])
            top = rival
        if stop > x[last] + tiny:
            last = _extend(x, slope, out, last, stop, rate[top])
        e = stop
    x[last] = right
    return last


@borrowing
def _best_move(
    x: Floats, slope: Floats, at: int, out: int, moves: Floats, costs: Floats,
    level: float, worthless: float,
) -> float:  # fmt: skip
    """Walk through the feasible moves from breakpoint to breakpoint, adding up the gain."""
    pieces = len(costs)
    move = min(max(moves[0], x[at] - level), moves[pieces])
    best, gain, best_gain = move, 0.0, 0.0
    i, q = at, 0
    while True:
        while i < out - 1 and x[i + 1] - level <= move:
            i += 1
        while q < pieces and moves[q + 1] <= move:
            q += 1
        if i == out - 1 or q == pieces:
            return best
        to = min(x[i + 1] - level, moves[q + 1])
        if move < 0.0 < to:
            to = 0.0
        gain += (slope[i] - costs[q]) * (to - move)
        move = to
        if gain > best_gain + worthless or (move <= 0.0 and gain >= best_gain - worthless):
            best, best_gain = move, max(gain, best_gain)
