"""The best moves of a store whose rewards are any piecewise-linear functions of the move.

At each stage the level `e` is moved by `z`, which earns `reward(z)`, and becomes
`(e + z + drift) / leak`. That must lie within the stage's bounds, and costs `holding` a MWh.
Backwards, the value of a level is again piecewise linear, so there is no grid of states.

Jumps would multiply its segments. Most can be dropped unseen: a forward pass over the rewards'
concave hulls bounds what can be earned on the way to each level, and so what any schedule through
a segment can earn. The search keeps only those that might come within a margin of the overall
bound. If a schedule does, it is optimal; otherwise the margin is widened.

The levels' bounds are eased by `EASED`, so that no schedule rests on a single point, which rounding
could lose.
"""

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.kernel.compiled import compiled
from solvers.kernel.segments import (
    BASE,
    HIGH,
    LOW,
    SLOPE,
    clipped,
    concave_sum,
    flat,
    hull,
    mapped,
    promising,
    reached,
    upper,
)

FLOOR, CEILING, DRIFT, LEAK, HOLDING = range(5)
# Shares of the largest energy, or of its worth.
TINY, SLACK, EASED, TIE, FIRST_MARGIN = 3e-14, 5e-13, 1e-11, 1e-10, 1e-7
MOST_SEGMENTS = 8_000_000
"""Of all stages together, at 32 bytes each."""


@compiled
def best_moves(rewards: Floats, bounds: Ints, stages: Floats, start: float, out: Floats) -> bool:
    """Fill `out`, `(2, stages)`, with the optimal moves and levels. Return whether any were found.

    Stage `t` has the function `rewards[bounds[t]:bounds[t + 1]]` and the row `stages[t]`. Among
    equally good moves the smallest is chosen.
    """
    scale, dearest = 1e-300, 1e-6
    for t in range(len(stages)):
        scale, dearest = max(scale, stages[t, CEILING]), max(dearest, stages[t, HOLDING])
    for q in range(len(rewards)):
        scale = max(scale, max(-rewards[q, LOW], rewards[q, HIGH]))
        dearest = max(dearest, abs(rewards[q, SLOPE]))
    worth, eased = scale * dearest, EASED * scale

    arrivals = [flat(start - eased, start + eased)]
    for t in range(len(stages)):
        moved = concave_sum(arrivals[t], hull(rewards[bounds[t] : bounds[t + 1]], TINY * scale))
        leak = stages[t, LEAK]
        levels = mapped(moved, 1 / leak, stages[t, DRIFT] / leak, 0.0)
        levels = clipped(levels, stages[t, FLOOR] - eased, stages[t, CEILING] + eased)
        if not len(levels):
            return False
        arrivals.append(mapped(levels, 1.0, 0.0, stages[t, HOLDING]))
    bound = -np.inf
    for row in arrivals[-1]:
        bound = max(bound, row[BASE] + row[SLOPE] * (row[HIGH] if row[SLOPE] > 0 else row[LOW]))

    margin = FIRST_MARGIN * worth
    while margin < 64 * len(stages) * worth:
        values, size = _values(rewards, bounds, stages, arrivals, bound - margin, scale, worth)
        if size > MOST_SEGMENTS:
            return False
        if len(values) == len(stages):
            found = _follow(rewards, bounds, stages, values, start, scale, worth, out)
            if found >= bound - margin:
                return True
        margin *= 3
    return False


@compiled
def _values(
    rewards: Floats, bounds: Ints, stages: Floats, arrivals: list[Floats],
    least: float, scale: float, worth: float,
) -> tuple[list[Floats], int]:  # fmt: skip
    """The value of `e + z` at each stage, last first, as far back as `least` can be earned."""
    tiny, eased, worthless = TINY * scale, EASED * scale, SLACK * worth
    value, size = flat(stages[-1, FLOOR] - eased, stages[-1, CEILING] + eased), 0
    values = [value][:0]
    for t in range(len(stages) - 1, -1, -1):
        value = clipped(value, stages[t, FLOOR] - eased, stages[t, CEILING] + eased)
        value = promising(value, arrivals[t + 1], least, eased)
        size += len(value)
        if not len(value) or size > MOST_SEGMENTS:
            break
        after = mapped(value, stages[t, LEAK], -stages[t, DRIFT], stages[t, HOLDING])
        values.append(after)
        others = concave_sum(hull(after, tiny), mapped(arrivals[t], -1.0, 0.0, 0.0))
        value = after[:0]
        for piece in promising(rewards[bounds[t] : bounds[t + 1]], others, least, eased):
            value = upper(value, reached(after, piece, tiny, worthless), tiny, worthless)
    return values, size


@compiled
def _follow(
    rewards: Floats, bounds: Ints, stages: Floats, values: list[Floats],
    level: float, scale: float, worth: float, out: Floats,
) -> float:  # fmt: skip
    """Take the best move at each stage in turn, and return what they earn."""
    earned, slack = 0.0, SLACK * scale
    for t in range(len(stages)):
        after = values[len(stages) - 1 - t]
        best, move, lands, reward = -np.inf, np.inf, 0.0, 0.0
        for choosing in (False, True):  # first find the best value, then the smallest move near it
            first = 0
            for piece in rewards[bounds[t] : bounds[t + 1]]:
                while first < len(after) and after[first, HIGH] < level + piece[LOW] - slack:
                    first += 1
                for i in range(first, len(after)):
                    low, high = after[i, LOW], after[i, HIGH]
                    if low > level + piece[HIGH] + slack:
                        break
                    for aim in (low, high, min(max(level, low), high)):
                        z = min(max(aim - level, piece[LOW]), piece[HIGH])
                        x, paid = min(max(level + z, low), high), piece[BASE] + piece[SLOPE] * z
                        value = paid + after[i, BASE] + after[i, SLOPE] * x
                        best = max(best, value)
                        if choosing and value >= best - TIE * worth and abs(z) < abs(move):
                            move, lands, reward = z, x, paid
        if best == -np.inf:
            return best
        level = (lands + stages[t, DRIFT]) / stages[t, LEAK]
        out[0, t], out[1, t] = move, level
        earned += reward - stages[t, HOLDING] * level
    return earned
