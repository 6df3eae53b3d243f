"""Present values and rates of return, for many series of cash flows at once.

Cash flows have the shape `(years + 1, rows)`, with year 0 first. Sums run over the years in a fixed
order, so that a row's result depends neither on its neighbours nor on trailing years of zeros.
A `delay` is the years of construction, by which every flow after year 0 comes later.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_TOLERANCE = 1e-12
_MAX_STEPS = 500
_TINY = 1e-300


def present_value(cash: Array, rate: Array | float, delay: Array | float = 0.0) -> Array:
    """The value in year 0, `(rows,)`."""
    x = 1 / (1 + rate)
    return cash[0] + _polynomial(cash[1:], x) * x * x**delay


def internal_rate(cash: Array, delay: Array | float = 0.0) -> Array:
    """The highest rate at which the present value is zero, `(rows,)`.

    It is NaN where there is no such rate, or where year 0 is not an outlay.

    With u = −log(1 + rate), the logarithms of the discounted gains and of the discounted outlays
    are both convex in u. Over any step the first therefore lies below its chord and the second
    above its tangent, and no root comes before the point where those two lines meet. Moving to
    that point again and again approaches the first root as fast as Newton's method does, and can
    never jump over it.
    """
    rates = np.full(cash.shape[1], np.nan)
    rows = np.flatnonzero((cash[0] < 0) & (cash.max(axis=0) > 0))
    if not len(rows):
        return rates
    scaled = cash.take(rows, axis=1) / -cash[0, rows]
    gains, outlays = _trimmed(np.maximum(scaled, 0)), _trimmed(np.maximum(-scaled, 0))
    # Seen from the first day of operation, year 0's outlay lies `delay` years in the past.
    outlays[0] = 0
    delay = np.broadcast_to(delay, cash.shape[1])[rows]
    # Even the largest gain, received for ever, cannot pay a higher rate than this.
    u = -np.log1p(gains.max(axis=0))
    # Beyond this the powers would overflow; it is a rate within a whisker of −100%.
    limit = np.minimum(600 / (last_year(scaled) + delay), 30)
    reach = np.full(len(rows), 0.5)
    for _ in range(_MAX_STEPS):
        x = np.exp(u)
        gain, gain_year = _value_and_mean_year(gains, x)
        later, later_year = _value_and_mean_year(outlays, x)
        first = np.exp(-delay * u)
        outlay = first + later
        outlay_year = (later * later_year - first * delay) / outlay
        gap = np.log(outlay / gain)
        found = gap < _TOLERANCE
        rates[rows[found]] = np.expm1(-u[found])
        going = ~found & (u < limit)
        if not going.any():
            break
        gap = np.maximum(gap, _TOLERANCE)
        trial = gap / np.maximum(gain_year - outlay_year, gap / reach)
        trial = np.minimum(trial, limit - u + 1e-3)
        ahead = np.maximum(_polynomial(gains, np.exp(u + trial)), _TINY)
        closed = np.log(ahead / gain) - outlay_year * trial
        safe_share = gap / np.maximum(closed, gap)
        u = u + trial * safe_share
        reach = 2 * trial * np.sqrt(safe_share)
        if not going.all():
            rows, u, limit, reach = rows[going], u[going], limit[going], reach[going]
            delay = delay[going]
            gains, outlays = gains.compress(going, axis=1), outlays.compress(going, axis=1)
    return rates


def has_other_rate(
    cash: Array, highest: Array, lowest: Array, delay: Array | float = 0.0
) -> NDArray[np.bool_]:
    """Whether the present value is also zero at a rate from `lowest` to `highest`, `(rows,)`.

    Dividing the known root out of the polynomial leaves the project's yearly balances at that
    rate, and any rate of return of those is another of the flows.
    """
    found = np.zeros(cash.shape[1], np.bool_)
    # By Descartes' rule, there is one rate unless an outlay follows a gain.
    rows = np.flatnonzero((cash[1:] < 0).any(axis=0) & ~np.isnan(highest))
    flows, growth = cash.take(rows, axis=1), 1 + highest[rows]
    if np.any(delay) and len(rows):
        # A polynomial has whole powers: the outlay is carried over the rest of the delay at cost.
        part, whole = np.modf(np.broadcast_to(delay, cash.shape[1])[rows])
        flows[0] *= growth**part
        flows = _delayed(flows, whole.astype(np.int64))
    last = last_year(flows)
    # Rounding dies away forwards at a negative rate, and backwards at a positive one.
    forwards, backwards = flows.copy(), np.zeros_like(flows)
    shrinking, growing = np.minimum(growth, 1), np.maximum(growth, 1)
    for year in range(1, len(flows)):
        forwards[year] += forwards[year - 1] * shrinking
        backwards[-1 - year] = (backwards[-year] - flows[-year]) / growing
    balances = np.where(growth < 1, forwards, backwards) * (np.arange(len(flows))[:, None] < last)
    # They have none above `lowest` if their running value at that rate is never positive.
    value, doubtful = np.zeros(len(rows)), np.zeros(len(rows), np.bool_)
    carried = np.maximum(1 + lowest[rows], 0)
    for balance in balances:
        value = value * carried + balance
        doubtful |= value > 0
    rows = rows[doubtful]
    found[rows] = internal_rate(balances.compress(doubtful, axis=1)) >= lowest[rows]
    return found


def modified_rate(cash: Array, rate: Array, years: Array, delay: Array | float = 0.0) -> Array:
    """MIRR over `years` of operation, with outlays financed and gains reinvested at `rate`."""
    gains = present_value(np.maximum(cash, 0), rate, delay)
    outlays = np.where(cash[0] < 0, present_value(np.maximum(-cash, 0), rate, delay), 0)
    return (1 + rate) * ratio(gains, outlays) ** (1 / (years + delay)) - 1


def payback_years(cash: Array, life: Array) -> Array:
    """When the running total turns non-negative for good; NaN if it never does."""
    total = running(np.add, cash)
    year = last_year(total < 0)
    rows = np.arange(cash.shape[1])
    following = cash[np.minimum(year + 1, len(cash) - 1), rows]
    share = ratio(np.maximum(-total[year, rows], 0), following)
    time = year + np.nan_to_num(share) * np.minimum(life - year, 1)
    return np.where(total[-1] < 0, np.nan, time)


def running(operation: np.ufunc, values: Array) -> Array:
    """`operation.accumulate` over the years, which NumPy itself does slowly on a first axis."""
    result = values.copy()
    for year in range(1, len(result)):
        operation(result[year - 1], result[year], out=result[year])
    return result


def yearly(total: Array) -> Array:
    """Each year's addition to a running total."""
    added = np.empty_like(total)
    added[0] = total[0]
    np.subtract(total[1:], total[:-1], out=added[1:])
    return added


def ratio(numerator: Array, denominator: Array) -> Array:
    """The quotient, or NaN where the denominator is not positive."""
    return numerator / np.where(denominator > 0, denominator, np.nan)


def last_year(values: NDArray) -> NDArray[np.int16]:
    """The last year in which each row is not zero; 0 if there is none."""
    return ((values != 0) * np.arange(len(values), dtype=np.int16)[:, None]).max(axis=0)


def _delayed(cash: Array, years: NDArray[np.int64]) -> Array:
    later = np.zeros((len(cash) + years.max(), cash.shape[1]))
    later[0] = cash[0]
    np.put_along_axis(later, np.arange(1, len(cash))[:, None] + years, cash[1:], axis=0)
    return later


def _trimmed(values: Array) -> Array:
    return values[: np.flatnonzero(values.any(axis=1)).max(initial=0) + 1]


def _polynomial(coefficients: Array, x: Array | float) -> Array:
    value = coefficients[-1].copy()
    for coefficient in coefficients[-2::-1]:
        value *= x
        value += coefficient
    return value


def _value_and_mean_year(amounts: Array, x: Array) -> tuple[Array, Array]:
    """The discounted sum, and the slope of its logarithm against log x."""
    value, slope = amounts[-1].copy(), np.zeros_like(x)
    for amount in amounts[-2::-1]:
        slope *= x
        slope += value
        value *= x
        value += amount
    value = np.maximum(value, _TINY)
    return value, slope * x / value
