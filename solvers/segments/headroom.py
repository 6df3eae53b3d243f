"""The best moves of a store that is also paid for headroom, which depends on its level.

A stage takes the level from `e` to `x` before drift and leakage, as in `search`. On each piece of
the move `x − e`, its reward is a sum of *terms*, each the least of a few planes in `(e, x)`. For a
given `e`, the best `x` is then an end of the piece, a crease between two planes, or a corner of the
later value. Each of those is a straight line in `(e, x)`, along which the value is piecewise
linear, and the value of `e` is the highest of them.
"""

import numpy as np

from solvers.arrays import Floats
from solvers.kernel.compiled import compiled
from solvers.kernel.search import CEILING, DRIFT, EASED, FLOOR, HOLDING, LEAK, SLACK, TIE, TINY
from solvers.kernel.segments import BASE, HIGH, LOW, SLOPE, clipped, flat, mapped, put, upper

CONSTANT, PER_BEFORE, PER_AFTER = range(3)
"""A plane's places. One whose constant is infinite is absent."""
_PARALLEL = 1e-9


@compiled
def best_moves(moves: Floats, planes: Floats, stages: Floats, start: float, out: Floats) -> bool:
    """Fill `out`, `(2, stages)`, with the optimal moves and levels. Return whether there are any.

    `moves` is `(stages, pieces + 1)`, ascending, and `planes` `(stages, pieces, terms, planes, 3)`.
    """
    count, pieces = planes.shape[:2]
    scale = max(stages[:, CEILING].max(), np.abs(moves).max(), 1e-300)
    worth = scale * max(np.abs(planes[:, :, :, :, PER_AFTER]).max(), stages[:, HOLDING].max(), 1e-6)
    tiny, eased, worthless = TINY * scale, EASED * scale, SLACK * worth

    value = flat(stages[-1, FLOOR] - eased, stages[-1, CEILING] + eased)
    values = [value][:0]
    for t in range(count - 1, -1, -1):
        after = mapped(value, stages[t, LEAK], -stages[t, DRIFT], stages[t, HOLDING])
        values.append(after)
        low, high = (stages[t - 1, FLOOR], stages[t - 1, CEILING]) if t else (start, start)
        found = [after[:0]]
        for q in range(pieces):
            span = (moves[t, q], moves[t, q + 1], low - eased, high + eased)
            _add_candidates(found, after, planes[t, q], span, worthless)
        done = 0
        while done + 1 < len(found):  # in pairs, so that no function is merged many times over
            found.append(upper(found[done], found[done + 1], tiny, worthless))
            done += 2
        value = found[-1]
        if not len(value):
            return False

    level = start
    for t in range(count):
        move, lands = _best_move(values[count - 1 - t], moves[t], planes[t], level, scale, worth)
        if move == np.inf:
            return False
        level = (lands + stages[t, DRIFT]) / stages[t, LEAK]
        out[0, t], out[1, t] = move, level
    return True


@compiled
def _creases(terms: Floats) -> Floats:
    """`(lines, 2)`: where two planes of a term meet, as `x = shift + factor·e`."""
    lines, count = np.empty((terms.shape[0] * terms.shape[1] ** 2, 2)), 0
    for planes in terms:
        for i in range(len(planes)):
            for j in range(i):
                gap = planes[j, CONSTANT] - planes[i, CONSTANT]
                per_x = planes[i, PER_AFTER] - planes[j, PER_AFTER]
                if np.isfinite(gap) and abs(per_x) > _PARALLEL * abs(planes[i, PER_AFTER]):
                    lines[count, 0] = gap / per_x
                    lines[count, 1] = (planes[j, PER_BEFORE] - planes[i, PER_BEFORE]) / per_x
                    count += 1
    return lines[:count]


@compiled
def _add_candidates(
    found: list[Floats], after: Floats, terms: Floats,
    span: tuple[float, float, float, float], worthless: float,
) -> None:  # fmt: skip
    """Append the value along each line. `span` bounds the move, and then the level before it."""
    least, most, low, high = span
    for move in (least, most):
        found.append(_along(clipped(mapped(after, 1.0, -move, 0.0), low, high), terms, move, 1.0))

    corners = [(0.0, 0.0)][:0]
    for i in range(len(after)):
        x, y = after[i, LOW], after[i, BASE] + after[i, SLOPE] * after[i, LOW]
        if not i or abs(y - corners[-1][1]) > worthless:
            corners.append((x, y))
        corners.append((after[i, HIGH], after[i, BASE] + after[i, SLOPE] * after[i, HIGH]))
    for shift, factor in _creases(terms):
        if abs(factor) < _PARALLEL:
            for row in clipped(after, shift, shift):
                corners.append((shift, row[BASE] + row[SLOPE] * shift))
        elif abs(factor - 1) > _PARALLEL:
            one, other = (least - shift) / (factor - 1), (most - shift) / (factor - 1)
            later = mapped(after, 1 / factor, -shift / factor, 0.0)
            later = clipped(later, max(low, min(one, other)), min(high, max(one, other)))
            found.append(_along(later, terms, shift, factor))
        elif least < shift < most:
            later = clipped(mapped(after, 1.0, -shift, 0.0), low, high)
            found.append(_along(later, terms, shift, 1.0))
    for x, y in corners:
        if max(low, x - most) < min(high, x - least):
            later = flat(max(low, x - most), min(high, x - least))
            later[0, BASE] = y
            found.append(_along(later, terms, x, 0.0))


@compiled
def _along(later: Floats, terms: Floats, shift: float, factor: float) -> Floats:
    """Add the reward on the line `x = shift + factor·e` to a function of `e`."""
    out, count = np.empty((len(later) * (terms.shape[0] * terms.shape[1] + 1), 4)), 0
    for row in range(len(later)):
        e, high = later[row, LOW], later[row, HIGH]
        while e < high and count < len(out):
            base, slope, stop = later[row, BASE], later[row, SLOPE], high
            for k in range(len(terms)):
                lowest, rate = np.inf, np.inf
                for i in range(terms.shape[1]):
                    own = terms[k, i, CONSTANT] + terms[k, i, PER_AFTER] * shift
                    own_rate = terms[k, i, PER_BEFORE] + terms[k, i, PER_AFTER] * factor
                    # Comparing the crossing, not the values, agrees with `stop` to the last bit.
                    if own < np.inf and (
                        lowest == np.inf
                        or (own_rate == rate and own < lowest)
                        or (own_rate < rate and (own - lowest) / (rate - own_rate) <= e)
                        or (own_rate > rate and (own - lowest) / (rate - own_rate) > e)
                    ):
                        lowest, rate = own, own_rate
                for i in range(terms.shape[1]):
                    own = terms[k, i, CONSTANT] + terms[k, i, PER_AFTER] * shift
                    own_rate = terms[k, i, PER_BEFORE] + terms[k, i, PER_AFTER] * factor
                    if own_rate < rate and (own - lowest) / (rate - own_rate) > e:
                        stop = min(stop, (own - lowest) / (rate - own_rate))
                base, slope = base + lowest, slope + rate
            count, e = put(out, count, e, stop, base, slope), stop
    return out[:count]


@compiled
def _best_move(
    after: Floats, moves: Floats, planes: Floats, level: float, scale: float, worth: float
) -> tuple[float, float]:
    """The smallest of the best moves and where it lands; an infinite move if there is none."""
    best, move, lands, slack = -np.inf, np.inf, 0.0, SLACK * scale
    for choosing in (False, True):
        for q in range(len(planes)):
            aims = [-np.inf, np.inf]
            for shift, factor in _creases(planes[q]):
                aims.append(shift + factor * level)
            for row in clipped(after, level + moves[q] - slack, level + moves[q + 1] + slack):
                for aim in aims:
                    z = min(max(min(max(aim, row[LOW]), row[HIGH]) - level, moves[q]), moves[q + 1])
                    x = min(max(level + z, row[LOW]), row[HIGH])
                    value = row[BASE] + row[SLOPE] * x
                    for term in planes[q]:
                        lowest = np.inf
                        for plane in term:
                            tilt = plane[PER_BEFORE] * level + plane[PER_AFTER] * x
                            lowest = min(lowest, plane[CONSTANT] + tilt)
                        value += lowest
                    best = max(best, value)
                    if choosing and value >= best - TIE * worth and abs(z) < abs(move):
                        move, lands = z, x
    return move, lands
