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

RECENT_DAYS = 28
LAG_DAYS = 2
"""Averages for day `d` end with day `d − 2`, the last that is over at all of `d`'s gates."""
_LONGEST_LEAD_H = 39
"""From the step before noon to the end of a long next day."""


def price_chain(market: MarketView) -> Chain:
    """How the real-time price moves around the day-ahead price."""
    (prices, steps), before = market.actual["real_time"], Steps.regular(0)
    series = np.stack([refine(market.actual["day_ahead"].values, len(prices)), prices])
    if "real_time" in market.past and market.past["real_time"].steps.days:
        earlier, before = market.past["real_time"]
        past = np.stack([refine(market.past["day_ahead"].values, len(earlier)), earlier])
        series = np.concatenate([past, series], axis=1)
    return learn(series, steps, before)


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


def expect(venue: Venue, name: str, bases: tuple[str, ...], with_base: bool = True) -> Floats:
    """The last of `bases` that has a price, plus `name`'s usual excess over that."""
    market, clock = venue.market, venue.timetable.clock
    steps = market.actual[clock].steps
    past = market.past[clock].steps if market.past else Steps.regular(0)
    slots = round(24 / steps.step_h)
    cells = np.concatenate([past.day, past.days + steps.day]) * slots
    cells += np.concatenate([past.slot, steps.slot])

    def since(name: str) -> Floats:
        before = np.full(len(past.slot), np.nan)
        if len(before) and name in market.past:
            before = resampled(market.past[name].values, len(before))
        return np.concatenate([before, venue.values(name, len(steps.slot))])

    def recently(weights: np.ndarray) -> Floats:
        days = past.days + steps.days
        total = _total_so_far(np.bincount(cells, weights, days * slots).reshape(days, -1))
        total[RECENT_DAYS:] -= total[:-RECENT_DAYS].copy()
        return total.ravel()[cells]

    def make() -> Floats:
        base = np.zeros(len(cells))
        for earlier in map(since, bases):
            base = np.where(np.isnan(earlier), base, earlier)
        usual, period = since(name) - base, slice(len(past.slot), None)
        if not (market.sees_future or name not in market.actual):
            blank = np.isnan(usual)
            priced = recently(~blank)
            mean = recently(np.nan_to_num(usual)) / np.maximum(priced, 1)
            usual = np.where(recently(blank) > priced, np.nan, mean)
        return usual[period] + base[period] if with_base else usual[period]

    return market.for_path((name, bases, with_base, clock), make)
