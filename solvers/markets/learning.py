"""What is learnt from a path's past as its days go by."""

from __future__ import annotations

from math import ceil

import numpy as np

from solvers.arrays import Floats, Ints, refine, resampled
from solvers.kernel.policy.chain import Chain, learn
from solvers.markets.products import SOURCES
from solvers.markets.venue import Venue
from solvers.markets.view import MarketView
from solvers.problem.windows import Steps

LAG_DAYS = 2
"""Averages for day `d` end with day `d − 2`, the last that is over at all of `d`'s gates."""
_SPIKE_DAYS, _LARGEST_SPIKE = 120, 5.0
"""A spike counts up to this many times its day's dearest price, so that none rules a season."""
_CAUGHT = 0.25
"""The share of spikes that one more free MW adds. The plan's own free power catches most of them,
and the store's energy limits the rest: on ERCOT's prices, twice this share already earns less."""
_LONGEST_LEAD_H = 39
"""From the step before noon to the end of a long next day."""


def price_chain(market: MarketView) -> Chain:
    """How the real-time price moves around the day-ahead price."""
    prices, whole = market.since_first_day("real_time")
    day_ahead = refine(market.since_first_day("day_ahead").values, len(prices))
    return learn(day_ahead, prices, whole, market.actual["real_time"].steps.days)


def refreshed_output_mw(venue: Venue, steps: Steps, at: Ints, seen: Ints) -> Floats:
    """The output expected in the steps `at`, each knowing it up to the step `seen`, or -1."""
    count, total, lead = len(steps.slot), np.zeros(len(at)), np.where(seen < 0, 0, at - seen)

    def source(name: str) -> tuple[Floats, Floats, Floats]:
        actual, foreseen = (venue.share(name, count, own) for own in (False, True))
        return actual, foreseen, _carry(actual - foreseen, steps)

    for name in (name for name in SOURCES if name in venue.market.actual):
        key = "source", name, count
        actual, foreseen, carry = venue.market.for_path(key, lambda name=name: source(name))  # type: ignore[misc]
        base = foreseen[at]
        change = carry[steps.day[at], lead] * (actual - foreseen)[seen]
        if name == "solar":  # an error by day says nothing about the night
            change = np.minimum(change, base)
        share = np.where(at == seen, actual[at], (base + change).clip(0, 1))
        total += getattr(venue.timetable.generation, f"{name}_mw") * share
    return total


def _carry(error: Floats, steps: Steps) -> Floats:
    """`(days, leads)`: the regression of an error on the one so many steps earlier.

    It is learnt from the period's earlier days. Lead 0 stands for "nothing seen", and is 0.
    """
    leads = ceil(_LONGEST_LEAD_H / steps.step_h) + 1
    padded, carry = np.concatenate([np.zeros(leads), error]), np.zeros((steps.days, leads))
    for lead in range(1, leads):
        earlier = padded[leads - lead : -lead]
        joint, alone = (
            _total_so_far(np.add.reduceat(earlier * other, steps.day_bounds[:-1]))
            for other in (error, earlier)
        )
        np.divide(joint, alone, out=carry[:, lead], where=alone > 0)
    return carry.clip(0, 1)


def _total_so_far(daily: np.ndarray) -> Floats:
    """For each day, the sum of the days that are known at its gates."""
    total = np.zeros(daily.shape)
    total[LAG_DAYS:] = daily.cumsum(axis=0)[:-LAG_DAYS]
    return total


def by_day_and_hour(market: MarketView, name: str, minutes: int = 60) -> Floats:
    """`(days, slots)`: a series from its first day, before the period too, on the 24-hour clock."""

    def make() -> Floats:
        values, steps = market.since_first_day(name)
        slots = 1440 // steps.minutes
        table = np.full((steps.days, slots), np.nan)
        table[steps.day, steps.slot] = values
        for day, slot in np.argwhere(np.isnan(table)).tolist():  # the hour that spring skips
            table[day, slot] = np.nan_to_num(table[day, slot - 1] if slot else 0.0)
        return resampled(table.ravel(), steps.days * 1440 // minutes).reshape(steps.days, -1)

    return market.for_path(("clock", name, minutes), make)


def recent_mean(daily: Floats, days: int, lag: int) -> Floats:
    """For each day, the mean of that many days up to `lag` before it; 0 until there is one."""
    total = np.zeros(daily.shape)
    total[lag:] = daily.cumsum(axis=0)[:-lag]
    total[days:] -= total[:-days].copy()
    return (total.T / (np.arange(len(daily)) + 1 - lag).clip(1, days)).T


def worth_of_free_power(market: MarketView, steps: Steps) -> Floats:
    """`(2, steps)`: what a MW that is left unsold, each way, adds in real time over an hour.

    A day-ahead plan cannot see real-time prices beyond the day's dearest and cheapest hours. So
    this is a share of how far they have gone beyond them of late, at that hour of the day.
    """
    day_ahead = by_day_and_hour(market, "day_ahead")
    real_time = by_day_and_hour(market, "real_time", market.actual["real_time"].steps.minutes)
    dearest, cheapest = day_ahead.max(axis=1)[:, None], day_ahead.min(axis=1)[:, None]
    beyond = np.stack([real_time - dearest, cheapest - real_time], axis=1)
    beyond = beyond.clip(0, _LARGEST_SPIKE * np.abs(dearest)[:, None])
    hourly = beyond.reshape(len(beyond), 2, 24, -1).mean(axis=3)
    usual = recent_mean(hourly, _SPIKE_DAYS, LAG_DAYS)[-steps.days :]
    return _CAUGHT * usual[steps.day, :, steps.slot * steps.minutes // 60].T
