"""What one step can earn for each change of stored energy, by a parametric simplex method.

With the choices between charging and discharging and between up and down made, a step is an LP of
four rows: the deviation, the export, and the room left for charging and for discharging. Its best
reward is concave and piecewise linear in the move `z = η_c·c − d/η_d`. The method goes to the
lowest `z`, and from there always takes the edge that earns most for each MWh stored, so the
vertices it visits are that function's breakpoints, each with the flows that attain it.

A *curve* is rows of `MOVE`, `REWARD`, the `SLOPE` of the piece that ends there, and the flows.
"""

from math import inf

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.kernel.compiled import compiled

MOVE, REWARD, SLOPE, CHARGE, DISCHARGE, UP, DOWN, CURTAILED, FIELDS = range(9)
MOST_POINTS = 64

# The places in the array that describes the plant.
MW_IN, MW_OUT, ETA_IN, ETA_OUT, WEAR, TIME_SHARE, TINY_MW = range(7)
# The columns of the table of terms. Each lot of balancing energy has its MW and then its gain.
OUTPUT, POSITION, SELLING, BUYING, LEAST, MOST, FREE_CUT, CUT_COST, FREE_SALE, SALE_COST = range(10)
UP_OFFER, DOWN_OFFER, UP_SPARE, DOWN_SPARE, TERMS = range(10, 19, 2)

# The variables. The first three are charge, the next four discharge, and then two of curtailment.
_BOUGHT, _DOWN_OFFER, _DOWN_SPARE, _UP_OFFER, _UP_SPARE, _SOLD_FREE, _SOLD_MORE = range(7)
_CUT_FREE, _CUT_MORE, _SURPLUS, _SHORTFALL, _EXPORT, _ROOM_IN, _ROOM_OUT, _VARIABLES = range(7, 15)
# A tableau holds how each basic variable, the reward and the move change with each other variable.
_BASICS, _GAINED, _MOVED = 4, 4, 5
_VALUE, _LOW, _HIGH, _GAIN = range(6, 10)
_ZERO = 1e-10
_MOST_PIVOTS = 500


@compiled
def workspace() -> tuple[Floats, Ints]:
    """The tableau above each variable's value, bounds and gain; and who is basic and who is not."""
    return np.zeros((_GAIN + 1, _VARIABLES)), np.zeros((2, _VARIABLES), np.int64)


@compiled
def trace(
    plant: Floats, terms: Floats, t: int, charging: bool, discharging: bool, up: bool, down: bool,
    work: Floats, names: Ints, curve: Floats, at: int,
) -> int:  # fmt: skip
    """Write step `t`'s curve from row `at`, using only the flows allowed, and return its end."""
    _bound(plant, terms, t, charging, discharging, up, down, work)
    width = _start(plant, terms[t, OUTPUT], terms[t, POSITION], work, names)
    rising, end = False, at
    for _ in range(_MOST_PIVOTS):
        column, sign, slope = _entering(work, names, width, rising)
        if column < 0 and rising:
            return end
        if column < 0:
            rising = True
        else:
            _advance(work, names, width, column, sign)
        if rising and (column < 0 or slope < inf):
            _record(plant, work, slope, curve, end)
            if end == at or curve[end, MOVE] > curve[end - 1, MOVE] + plant[TINY_MW]:
                end += 1
            if end - at == MOST_POINTS:
                break
    raise ArithmeticError("the curve of a step did not converge")


@compiled
def _bound(
    plant: Floats, terms: Floats, t: int, charging: bool, discharging: bool, up: bool, down: bool,
    work: Floats,
) -> None:  # fmt: skip
    """Set each variable's bounds and gain."""
    up, down, wear = up and discharging, down and charging, plant[WEAR]
    free_cut = min(terms[t, FREE_CUT], terms[t, OUTPUT])
    for variable, high, gain in (
        (_BOUGHT, plant[MW_IN] * charging, 0.0),
        (_SURPLUS, inf, terms[t, SELLING]),
        (_SHORTFALL, inf, -terms[t, BUYING]),
        (_UP_OFFER, terms[t, UP_OFFER] * up, terms[t, UP_OFFER + 1] - wear),
        (_DOWN_OFFER, terms[t, DOWN_OFFER] * down, terms[t, DOWN_OFFER + 1]),
        (_UP_SPARE, terms[t, UP_SPARE] * up, terms[t, UP_SPARE + 1] - wear),
        (_DOWN_SPARE, terms[t, DOWN_SPARE] * down, terms[t, DOWN_SPARE + 1]),
        (_CUT_FREE, free_cut, 0.0),
        (_CUT_MORE, terms[t, OUTPUT] - free_cut, -terms[t, CUT_COST]),
        (_SOLD_FREE, terms[t, FREE_SALE] * discharging, -wear),
        (_SOLD_MORE, plant[MW_OUT] * discharging, -terms[t, SALE_COST] - wear),
        (_EXPORT, terms[t, MOST], 0.0),
        (_ROOM_IN, inf, 0.0),
        (_ROOM_OUT, inf, 0.0),
    ):
        work[_VALUE, variable], work[_HIGH, variable], work[_GAIN, variable] = 0.0, high, gain
    work[_LOW, _EXPORT] = terms[t, LEAST]


@compiled
def _start(plant: Floats, output: float, position: float, work: Floats, names: Ints) -> int:
    """Build the tableau of a resting store, and return how many variables may enter it."""
    if output > work[_HIGH, _EXPORT]:
        work[_VALUE, _CUT_FREE] = work[_HIGH, _CUT_FREE]
        work[_VALUE, _CUT_MORE] = work[_HIGH, _CUT_MORE]
        output = 0.0
    side, basic = (1.0, _SURPLUS) if output >= position else (-1.0, _SHORTFALL)
    for row, (variable, value) in enumerate(
        (
            (basic, abs(output - position)),
            (_EXPORT, output),
            (_ROOM_IN, plant[MW_IN]),
            (_ROOM_OUT, plant[MW_OUT]),
        )
    ):
        names[0, row], work[_VALUE, variable] = variable, value

    width = 0
    for variable in range(_EXPORT):
        if variable == basic or work[_HIGH, variable] <= 0:
            continue
        into, out = 1.0 * (variable < _UP_OFFER), 1.0 * (_UP_OFFER <= variable < _CUT_FREE)
        exported = out - into - (_CUT_FREE <= variable < _SURPLUS)
        deviates = side * exported * (not _DOWN_OFFER <= variable <= _UP_SPARE)
        work[0, width] = 1.0 if variable >= _SURPLUS else deviates
        work[1, width] = exported
        work[2, width] = -into
        work[3, width] = -out - into * plant[TIME_SHARE]
        work[_GAINED, width] = work[_GAIN, variable] + work[_GAIN, basic] * work[0, width]
        work[_MOVED, width] = into * plant[ETA_IN] - out / plant[ETA_OUT]
        names[1, width] = variable
        width += 1
    return width


@compiled
def _entering(work: Floats, names: Ints, width: int, rising: bool) -> tuple[int, float, float]:
    """The next edge's column, or -1, its direction, and its reward for each MWh stored.

    Among equal edges the lowest variable is taken, which is Bland's rule against cycling.
    """
    best, best_sign, best_slope = -1, 0.0, -inf
    for column in range(width):
        variable = names[1, column]
        if work[_LOW, variable] == work[_HIGH, variable]:
            continue
        sign = -1.0 if work[_VALUE, variable] == work[_HIGH, variable] else 1.0
        moved, gained = sign * work[_MOVED, column], sign * work[_GAINED, column]
        if (moved < -_ZERO and not rising) or (abs(moved) <= _ZERO and gained > _ZERO):
            slope = inf
        elif rising and moved > _ZERO:
            slope = gained / moved
        else:
            continue
        if slope > best_slope or (slope == best_slope and variable < names[1, best]):
            best, best_sign, best_slope = column, sign, slope
    return best, best_sign, best_slope


@compiled
def _advance(work: Floats, names: Ints, width: int, column: int, sign: float) -> None:
    """Follow an edge to its end, and exchange the variable that stops it for the entering one."""
    entering = leaving = names[1, column]
    length, stop = work[_HIGH, entering] - work[_LOW, entering], -1
    bound = work[_HIGH if sign > 0 else _LOW, entering]
    for row in range(_BASICS):
        variable, rate = names[0, row], sign * work[row, column]
        if abs(rate) > _ZERO:
            limit = work[_HIGH if rate > 0 else _LOW, variable]
            room = max((limit - work[_VALUE, variable]) / rate, 0.0)
            if room < length or (room == length and variable < leaving):
                length, stop, leaving, bound = room, row, variable, limit
    work[_VALUE, entering] += sign * length
    for row in range(_BASICS):
        work[_VALUE, names[0, row]] += sign * length * work[row, column]
    work[_VALUE, leaving] = bound
    if stop < 0:
        return

    names[0, stop], names[1, column] = entering, leaving
    inverse = 1 / work[stop, column]
    for other in range(width):
        work[stop, other] *= -inverse
    work[stop, column] = inverse
    for row in range(_MOVED + 1):
        factor = work[row, column]
        if row != stop and factor != 0:
            work[row, column] = 0.0
            for other in range(width):
                work[row, other] += factor * work[stop, other]


@compiled
def _record(plant: Floats, work: Floats, slope: float, curve: Floats, row: int) -> None:
    up = work[_VALUE, _UP_OFFER] + work[_VALUE, _UP_SPARE]
    down = work[_VALUE, _DOWN_OFFER] + work[_VALUE, _DOWN_SPARE]
    charge = work[_VALUE, _BOUGHT] + down
    discharge = work[_VALUE, _SOLD_FREE] + work[_VALUE, _SOLD_MORE] + up
    reward = 0.0
    for variable in range(_EXPORT):
        reward += work[_GAIN, variable] * work[_VALUE, variable]
    curve[row, MOVE] = charge * plant[ETA_IN] - discharge / plant[ETA_OUT]
    curve[row, REWARD], curve[row, SLOPE] = reward, slope
    curve[row, CHARGE], curve[row, DISCHARGE] = charge, discharge
    curve[row, UP], curve[row, DOWN] = up, down
    curve[row, CURTAILED] = work[_VALUE, _CUT_FREE] + work[_VALUE, _CUT_MORE]
