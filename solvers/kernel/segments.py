"""Piecewise-linear functions that may jump, and may have gaps in which they are −∞.

A function is an array `(segments, 4)`. A row is the line `BASE + SLOPE·x` from `LOW` to `HIGH`, and
the rows ascend without overlap. Where two meet, the higher counts.
"""

import numpy as np

from solvers.arrays import Floats
from solvers.kernel.compiled import compiled

LOW, HIGH, BASE, SLOPE = range(4)


@compiled
def put(f: Floats, row: int, low: float, high: float, base: float, slope: float) -> int:
    f[row, LOW], f[row, HIGH], f[row, BASE], f[row, SLOPE] = low, high, base, slope
    return row + 1


@compiled
def flat(low: float, high: float) -> Floats:
    f = np.zeros((1, 4))
    f[0, LOW], f[0, HIGH] = low, high
    return f


@compiled
def clipped(f: Floats, low: float, high: float) -> Floats:
    out, count = np.empty_like(f), 0
    for i in range(len(f)):
        left, right = max(f[i, LOW], low), min(f[i, HIGH], high)
        if left <= right:
            count = put(out, count, left, right, f[i, BASE], f[i, SLOPE])
    return out[:count]


@compiled
def mapped(f: Floats, factor: float, shift: float, cost: float) -> Floats:
    """`f(x) − cost·x` as a function of `factor·x + shift`."""
    out = np.empty_like(f)
    for i in range(len(f)):
        one, other = factor * f[i, LOW] + shift, factor * f[i, HIGH] + shift
        slope, row = (f[i, SLOPE] - cost) / factor, i if factor > 0 else len(f) - 1 - i
        put(out, row, min(one, other), max(one, other), f[i, BASE] - slope * shift, slope)
    return out


@compiled
def hull(f: Floats, tiny: float) -> Floats:
    """The least concave function that is nowhere below `f`."""
    x, y, count = np.empty(2 * len(f)), np.empty(2 * len(f)), 0
    for end in range(2 * len(f)):
        at = f[end // 2, end % 2]
        value = f[end // 2, BASE] + f[end // 2, SLOPE] * at
        if count and at - x[count - 1] <= tiny:
            count -= 1
            at, value = x[count], max(value, y[count])
        while count > 1:
            run, rise = x[count - 1] - x[count - 2], y[count - 1] - y[count - 2]
            if rise * (at - x[count - 2]) > run * (value - y[count - 2]):
                break
            count -= 1
        x[count], y[count] = at, value
        count += 1
    out = np.empty((max(count - 1, 1), 4))
    out[0, LOW], out[0, HIGH], out[0, BASE], out[0, SLOPE] = x[0], x[0], y[0], 0.0
    for i in range(count - 1):
        slope = (y[i + 1] - y[i]) / (x[i + 1] - x[i])
        put(out, i, x[i], x[i + 1], y[i] - slope * x[i], slope)
    return out


@compiled
def concave_sum(f: Floats, g: Floats) -> Floats:
    """The most of `f(u) + g(v)` for each `u + v`, where both are concave: steepest pieces first."""
    out, i, j = np.empty((len(f) + len(g), 4)), 0, 0
    x = f[0, LOW] + g[0, LOW]
    y = f[0, BASE] + f[0, SLOPE] * f[0, LOW] + g[0, BASE] + g[0, SLOPE] * g[0, LOW]
    for row in range(len(out)):
        if j == len(g) or (i < len(f) and f[i, SLOPE] >= g[j, SLOPE]):
            width, slope = f[i, HIGH] - f[i, LOW], f[i, SLOPE]
            i += 1
        else:
            width, slope = g[j, HIGH] - g[j, LOW], g[j, SLOPE]
            j += 1
        put(out, row, x, x + width, y - slope * x, slope)
        x, y = x + width, y + slope * width
    return out


@compiled
def promising(f: Floats, rest: Floats, least: float, slack: float) -> Floats:
    """The segments of `f` on which `f + rest` reaches `least`, for a concave `rest`."""
    out, count, first = np.empty_like(f), 0, 0
    for i in range(len(f)):
        low, high = f[i, LOW] - slack, f[i, HIGH] + slack
        while first < len(rest) and rest[first, HIGH] < low:
            first += 1
        for j in range(first, len(rest)):
            if rest[j, LOW] > high:
                break
            slope = f[i, SLOPE] + rest[j, SLOPE]
            x = min(high, rest[j, HIGH]) if slope > 0 else max(low, rest[j, LOW])
            if f[i, BASE] + rest[j, BASE] + slope * x >= least:
                count = put(out, count, f[i, LOW], f[i, HIGH], f[i, BASE], f[i, SLOPE])
                break
    return out[:count]


@compiled
def upper(f: Floats, g: Floats, tiny: float, worthless: float) -> Floats:
    """The higher of two functions at every point. Stretches shorter than `tiny` are dropped."""
    out, count, i, j, x = np.empty((4 * (len(f) + len(g)), 4)), 0, 0, 0, -np.inf
    while True:
        while i < len(f) and f[i, HIGH] <= x + tiny:
            i += 1
        while j < len(g) and g[j, HIGH] <= x + tiny:
            j += 1
        if i == len(f) and j == len(g):
            return out[:count]
        f_from = f[i, LOW] if i < len(f) else np.inf
        g_from = g[j, LOW] if j < len(g) else np.inf
        x = max(x, min(f_from, g_from))
        in_f, in_g = f_from <= x + tiny, g_from <= x + tiny
        stop = min(f[i, HIGH] if in_f else f_from, g[j, HIGH] if in_g else g_from)
        turn, f_leads = stop, in_f
        if in_f and in_g:
            base, slope = f[i, BASE] - g[j, BASE], f[i, SLOPE] - g[j, SLOPE]
            lead, last_lead = base + slope * x, base + slope * stop
            f_leads = min(lead, last_lead) >= -worthless
            if not f_leads and max(lead, last_lead) > worthless:
                turn, f_leads = x + (stop - x) * lead / (lead - last_lead), lead > 0
        for to in (turn, stop):
            if to > x + tiny:
                base = f[i, BASE] if f_leads else g[j, BASE]
                slope = f[i, SLOPE] if f_leads else g[j, SLOPE]
                last = count - 1
                if (
                    count
                    and x - out[last, HIGH] <= 2 * tiny
                    and abs(out[last, BASE] - base + (out[last, SLOPE] - slope) * x) <= worthless
                    and abs(out[last, BASE] - base + (out[last, SLOPE] - slope) * to) <= worthless
                ):
                    out[last, HIGH] = to
                else:
                    count = put(out, count, x, to, base, slope)
            x, f_leads = max(x, to), not f_leads


@compiled
def reached(after: Floats, piece: Floats, tiny: float, worthless: float) -> Floats:
    """The most of `piece(z) + after(e + z)` for each `e`, where `piece` is one segment.

    The best `z` is an end of the piece, or lands on the better end of a segment of `after`.
    """
    least, most, reward, rate = piece[LOW], piece[HIGH], piece[BASE], piece[SLOPE]
    by_least, by_most, between = np.empty_like(after), np.empty_like(after), np.empty_like(after)
    lesser, greater, count = 0, 0, 0
    for i in range(len(after)):
        low, high, base, slope = after[i, LOW], after[i, HIGH], after[i, BASE], after[i, SLOPE]
        gain = slope + rate
        if gain > 0:
            end, lifted = high, base + reward + gain * most
            greater = put(by_most, greater, low - most, high - most, lifted, slope)
        else:
            end, lifted = low, base + reward + gain * least
            lesser = put(by_least, lesser, low - least, high - least, lifted, slope)
        # These lines are parallel and equally long, so the best is a sliding-window maximum.
        start, lifted = end - most, base + reward + gain * end
        while count and between[count - 1, BASE] <= lifted and between[count - 1, LOW] >= start:
            count -= 1
        if count and between[count - 1, BASE] <= lifted:
            between[count - 1, HIGH] = min(between[count - 1, HIGH], start)
        elif count:
            start = max(start, between[count - 1, HIGH])
        count = put(between, count, start, end - least, lifted, -rate)
    at_ends = upper(by_least[:lesser], by_most[:greater], tiny, worthless)
    return upper(at_ends, between[:count], tiny, worthless)
