"""What happens on a path, and what the operator expects of it at each gate.

The study's forecast method foresees the day-ahead price and the output. Later gates refresh both:
the output by the latest error seen, and each price from the latest one published for its step.
"""

from __future__ import annotations

from collections.abc import Collection
from math import ceil
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats, Ints, resampled
from solvers.markets.products import Rules, Session, Site
from solvers.markets.view import MarketView
from solvers.problem.windows import Steps

SOURCES = ("wind", "solar")
RECENT_DAYS = 28
LAG_DAYS = 2
"""Averages for day `d` end with day `d − 2`, the last that is over at all of `d`'s gates."""
PUBLICATION_H = 1.0
"""An intraday session's prices are known this long after its gate."""
_LONGEST_LEAD_H = 39
"""From the step before noon to the end of a long next day."""


def forecast_names(series: Collection[str]) -> tuple[str, ...]:
    """Output that comes with a forecast of its own needs no other."""
    unforeseen = (name for name in SOURCES if name in series and f"{name}_forecast" not in series)
    return tuple(unforeseen)


def foreseen_share(market: MarketView, name: str, steps: int) -> Floats:
    """A plant's output as of the day-ahead gate."""
    if market.sees_future or f"{name}_forecast" in market.actual:
        known = name if market.sees_future else f"{name}_forecast"
        return resampled(market.actual[known].values, steps)
    return resampled(market.outlook(name).expected, steps).clip(0, 1)


class _Source(NamedTuple):
    """One plant's output, as shares of its capacity."""

    name: str
    actual: Floats
    foreseen: Floats
    """`(steps,)`: as of the day-ahead gate."""
    carry: Floats
    """`(days, leads)`: the share of an error that is still there so many steps later."""


class Beliefs:
    """All arrays are `(steps,)`, on the steps of the series `clock`. Plants share it."""

    def __init__(self, market: MarketView, clock: str) -> None:
        self._market, self.steps = market, market.actual[clock].steps
        self.day_ahead = resampled(market.actual["day_ahead"].values, len(self.steps.slot))
        self._sources = [self._source(name) for name in SOURCES if name in market.actual]
        self._expected: dict[tuple[str, tuple[str, ...]], Floats] = {}

        self._past = market.past[clock].steps if market.past else Steps.regular(0)
        self._slots = round(24 / self.steps.step_h)
        days = np.concatenate([self._past.day, self._past.days + self.steps.day])
        self._cells = days * self._slots + np.concatenate([self._past.slot, self.steps.slot])

    def actual(self, name: str) -> Floats:
        if name not in self._market.actual:
            return np.full(len(self.day_ahead), np.nan)
        return resampled(self._market.actual[name].values, len(self.day_ahead))

    def output_mw(self, site: Site, at: Ints, seen: Ints) -> Floats:
        """The output expected in the steps `at`, each knowing it up to the step `seen`, or -1."""
        total, lead = np.zeros(len(at)), np.where(seen < 0, 0, at - seen)
        for name, actual, foreseen, carry in self._sources:
            base = foreseen[at]
            change = carry[self.steps.day[at], lead] * (actual - foreseen)[seen]
            if name == "solar":  # an error by day says nothing about the night
                change = np.minimum(change, base)
            share = np.where(at == seen, actual[at], (base + change).clip(0, 1))
            total += getattr(site, f"{name}_mw") * share
        return total

    def intraday(self, session: Session, rules: Rules, gate_h: float) -> Floats:
        """A session's expected prices at that time; NaN where it is not expected to trade."""
        published = [
            other.series
            for other in rules.sessions
            if other.gate_h + PUBLICATION_H <= gate_h and other.series != session.series
        ]
        return self._expect(session.series, ("day_ahead", *published))

    def premium(self, name: str) -> Floats:
        """A price's expected excess over the day-ahead price; NaN where none is expected."""
        return self._expect(name, ("day_ahead",), with_base=False)

    def reserve_band(self) -> Floats:
        return np.nan_to_num(self._expect("reserve_band", ()))

    def _expect(self, name: str, bases: tuple[str, ...], with_base: bool = True) -> Floats:
        """The last of `bases` that has a price, plus `name`'s usual excess over that."""
        key = (f"{name} {with_base}", bases)
        if key not in self._expected:
            base = np.zeros(len(self._cells))
            for earlier in map(self._since_first_day, bases):
                base = np.where(np.isnan(earlier), base, earlier)
            excess, period = self._since_first_day(name) - base, slice(len(self._past.slot), None)
            known = self._market.sees_future or name not in self._market.actual
            usual = (excess if known else self._usual(excess))[period]
            self._expected[key] = usual + base[period] if with_base else usual
        return self._expected[key]

    def _since_first_day(self, name: str) -> Floats:
        before = np.full(len(self._past.slot), np.nan)
        if len(before) and name in self._market.past:
            before = resampled(self._market.past[name].values, len(before))
        return np.concatenate([before, self.actual(name)])

    def _usual(self, values: Floats) -> Floats:
        """Each step's mean at its time of recent days. NaN if mostly blank; 0 before any day."""
        days, blank = self._past.days + self.steps.days, np.isnan(values)

        def recently(weights: np.ndarray) -> Floats:
            daily = np.bincount(self._cells, weights, days * self._slots).reshape(days, -1)
            total = _total_so_far(daily)
            total[RECENT_DAYS:] -= total[:-RECENT_DAYS].copy()
            return total.ravel()[self._cells]

        priced = recently(~blank)
        mean = recently(np.nan_to_num(values)) / np.maximum(priced, 1)
        return np.where(recently(blank) > priced, np.nan, mean)

    def _source(self, name: str) -> _Source:
        market, actual = self._market, self.actual(name)
        foreseen = foreseen_share(market, name, len(actual))
        return _Source(name, actual, foreseen, _carry(actual - foreseen, self.steps))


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
