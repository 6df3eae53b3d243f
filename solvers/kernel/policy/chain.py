"""A Markov chain of the real-time price around the day-ahead price, learnt as the days pass.

    price[t] = base[t] + scale[t] · sinh(z[t])

`base` is the day-ahead price, smoothed as far as real-time prices have borne out. `scale` is the
recent mean distance between the markets, and is wider in dear hours. The *state* after a step
blends its `z` with that of the last few hours. From each state, the next `z` falls into one of a
few *outcomes*, whose chances by hour of day, mean prices and next states are counted.

A day's chain is counted from earlier days alone. Its constants are ratios and times, so none
depends on the currency or the step. Loops stand where array expressions would do, because those
take seconds to compile.
"""

from __future__ import annotations

from math import asinh, exp, sinh
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.kernel.compiled import compiled, readonly
from solvers.problem.windows import Steps

STATES, OUTCOMES, HOURS = 11, 6, 24
BRANCHES = OUTCOMES * STATES
_REACH = 2.0
_NODES = np.linspace(-_REACH, _REACH, STATES)
_EDGES = np.array([-1.0, -0.3, 0.3, 1.0, 2.0])
"""Between outcomes, in `z` less the state. Upward spikes have one of their own."""
_PRIOR_MOVE = np.array([-1.3, -0.6, 0.0, 0.6, 1.3, 2.4])
_PRIOR_CHANCE = np.array([0.1, 0.2, 0.4, 0.2, 0.09, 0.01])
_PRIOR_PERSISTENCE, _PRIOR_HOURS, _PRIOR_SPREAD = 0.7, 5.0, 0.25
"""What is believed before any price is seen, and how many hours of data outweigh it."""
_POOLED_HOURS = 20.0
"""An hour of the day with fewer observations than this leans on all hours together."""
_NEIGHBOURS = np.array([0.25, 0.7, 1.0, 0.7, 0.25])
"""How much an observation counts for the hours of the day around its own."""
_COUNTS_KEPT, _SCALE_KEPT = 0.5 ** (1 / 180), 0.5 ** (1 / 10)
"""From one day to the next."""
_TREND_KEPT_PER_H, _TREND_SHARE = 0.85, 0.4
_LARGEST_MOVE = 100.0
"""In scales, so that the first spike after a calm spell does not rule the chain for a year."""
_PAST_DAYS = 730


class Chain(NamedTuple):
    """A *branch* is a state with one of its outcomes, at `outcome · STATES + state`."""

    base: Floats
    """`(steps,)`"""
    scale: Floats
    """`(steps,)`"""
    hour: Ints
    """`(steps,)`"""
    state_price: Floats
    """`(steps, STATES)`: the ascending prices of a step that would lead to each state."""
    chance: Floats
    """`(days, HOURS, branches)`"""
    move: Floats
    """`(days, branches)`: the mean price less `base`, in scales."""
    next_state: Floats
    """`(days, branches)`: the mean state that follows, from 0 to `STATES - 1`."""


def learn(day_ahead: Floats, real_time: Floats, steps: Steps, days: int) -> Chain:
    """The chain for each of the last `days` days of those prices, which are both on `steps`."""
    bounds = steps.day_bounds[-days - _PAST_DAYS - 1 :]
    day_ahead, real_time = readonly(day_ahead[bounds[0] :]), readonly(real_time[bounds[0] :])
    slot, bounds = steps.slot[bounds[0] :], readonly(bounds - bounds[0])
    hour = readonly(((slot + 0.5) * steps.step_h).astype(np.int64))
    base, scale = _base_and_scale(day_ahead, real_time, bounds, round(1 / steps.step_h))
    tables = _count(real_time, base, scale, hour, bounds, days, float(steps.step_h))
    period = slice(bounds[-days - 1], None)
    return Chain(base[period], scale[period], hour[period], *tables)


@compiled
def _base_and_scale(
    day_ahead: Floats, real_time: Floats, bounds: Ints, steps_an_hour: int
) -> tuple[Floats, Floats]:
    base, scale = np.empty(len(day_ahead)), np.empty(len(day_ahead))
    seen = distances = levels = covariance = variance = 0.0
    for day in range(len(bounds) - 1):
        first, stop = bounds[day], bounds[day + 1]
        level = levels / seen if day else abs(day_ahead[first:stop].mean())
        distance = distances / seen if day else _PRIOR_SPREAD * level
        distance = max(distance, 1e-9 * level, 1e-12)
        smoothing = min(max(covariance / (variance + _PRIOR_HOURS * steps_an_hour), 0.0), 1.0)
        seen, distances, levels = _SCALE_KEPT * seen, _SCALE_KEPT * distances, _SCALE_KEPT * levels
        covariance, variance = _COUNTS_KEPT * covariance, _COUNTS_KEPT * variance
        for t in range(first, stop):
            # The neighbouring hours are taken within the day: tomorrow may not have cleared.
            around = day_ahead[max(t - steps_an_hour, first)]
            around += day_ahead[min(t + steps_an_hour, stop - 1)]
            bend = around / 2 - day_ahead[t]
            base[t] = day_ahead[t] + smoothing * bend
            scale[t] = distance * (abs(day_ahead[t]) + 3 * distance) / (level + 3 * distance)
            spread = real_time[t] - day_ahead[t]
            seen, distances, levels = seen + 1, distances + abs(spread), levels + abs(day_ahead[t])
            # Least squares in which no spike counts for more than a few scales.
            size = max(scale[t], abs(bend), abs(spread) / 3)
            covariance += bend * spread / size**2
            variance += bend * bend / size**2
    return base, scale


@compiled
def _count(
    real_time: Floats,
    base: Floats,
    scale: Floats,
    hour: Ints,
    bounds: Ints,
    days: int,
    step_h: float,
) -> tuple[Floats, Floats, Floats, Floats]:
    """The last four fields of `Chain`, for the last `days` days."""
    skipped = len(bounds) - 1 - days
    state_price = np.empty((bounds[-1] - bounds[skipped], STATES))
    chance = np.empty((days, HOURS, BRANCHES))
    move, next_state = np.empty((days, BRANCHES)), np.empty((days, BRANCHES))
    by_hour, pooled = np.zeros((HOURS, BRANCHES)), np.zeros((3, BRANCHES))
    trend_kept = _TREND_KEPT_PER_H**step_h
    of_trend = _TREND_SHARE * trend_kept
    prior, hours, growth = _prior(of_trend), np.empty(BRANCHES), np.empty(STATES)
    for k in range(STATES):
        growth[k] = exp(_NODES[k] / (1 - of_trend))
    state = trend = 0.0
    for day in range(-skipped, days):
        if day >= 0:
            for branch in range(BRANCHES):
                hours[branch] = pooled[0, branch] + prior[0, branch]
                move[day, branch] = (pooled[1, branch] + prior[1, branch]) / hours[branch]
                next_state[day, branch] = (pooled[2, branch] + prior[2, branch]) / hours[branch]
            _chances(by_hour, hours, chance[day])
        _forget(by_hour)
        _forget(pooled)
        for t in range(bounds[skipped + day], bounds[skipped + day + 1]):
            if day >= 0:
                shift = exp(-of_trend * trend / (1 - of_trend))
                for k in range(STATES):  # the state's equation, solved for the price
                    rise = growth[k] * shift
                    state_price[t - bounds[skipped], k] = base[t] + scale[t] * (rise - 1 / rise) / 2
            moved = min(max((real_time[t] - base[t]) / scale[t], -_LARGEST_MOVE), _LARGEST_MOVE)
            z = asinh(moved)
            outcome, place = 0, _place(state)
            for edge in _EDGES:
                outcome += z - state > edge
            state = (1 - of_trend) * z + of_trend * trend
            trend = (1 - trend_kept) * z + trend_kept * trend
            below = min(int(place), STATES - 2)
            for k in range(below, below + 2):
                branch, weight = outcome * STATES + k, step_h * (1 - abs(place - k))
                pooled[0, branch] += weight
                pooled[1, branch] += weight * moved
                pooled[2, branch] += weight * _place(state)
                for away in range(len(_NEIGHBOURS)):
                    near = (hour[t] + away - len(_NEIGHBOURS) // 2) % HOURS
                    by_hour[near, branch] += weight * _NEIGHBOURS[away]
    return state_price, chance, move, next_state


@compiled
def _forget(counts: Floats) -> None:
    for row in range(len(counts)):
        for branch in range(BRANCHES):
            counts[row, branch] *= _COUNTS_KEPT


@compiled
def _place(state: float) -> float:
    return (min(max(state, -_REACH), _REACH) + _REACH) * ((STATES - 1) / (2 * _REACH))


@compiled
def _prior(of_trend: float) -> Floats:
    """`(3, branches)`: made-up hours in each branch, and their sums of moves and next states."""
    prior = np.empty((3, BRANCHES))
    for branch in range(BRANCHES):
        outcome, state = branch // STATES, _NODES[branch % STATES]
        z = _PRIOR_PERSISTENCE * state + _PRIOR_MOVE[outcome]
        prior[0, branch] = hours = _PRIOR_HOURS * _PRIOR_CHANCE[outcome]
        prior[1, branch] = hours * sinh(z)
        prior[2, branch] = hours * _place((1 - of_trend) * z + of_trend * state)
    return prior


@compiled
def _chances(by_hour: Floats, pooled: Floats, chance: Floats) -> None:
    """Fill `chance` with each hour's counts, drawn towards the `pooled` ones, as shares."""
    for k in range(STATES):
        branches, total = range(k, BRANCHES, STATES), 0.0
        for branch in branches:
            total += pooled[branch]
        borrowed = _POOLED_HOURS / total
        for hour in range(HOURS):
            total = _POOLED_HOURS
            for branch in branches:
                total += by_hour[hour, branch]
            each = 1 / total
            for branch in branches:
                chance[hour, branch] = each * (by_hour[hour, branch] + borrowed * pooled[branch])
