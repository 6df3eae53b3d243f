"""Turning a yearly cycle cap into an allowance for each day, by what its cycles would earn.

No day's allowance rests on what another really drew. So days stay independent, and a later market
spends the same allowances as the first.
"""

from __future__ import annotations

from dataclasses import replace
from math import inf

import numpy as np

from solvers import chain
from solvers.arrays import Floats, Ints
from solvers.engine import Engine
from solvers.kernel.rationing import ration
from solvers.problem.objective import objective
from solvers.problem.plan import STORED
from solvers.problem.problem import Problem
from solvers.problem.terms import Budgets, take
from solvers.problem.windows import Windows, ranges

_FINEST_SHARE = 1 / 256
"""Of a day's dearest price: cycles that earn less than this are not told apart."""
_DOUBT = 2.0
"""Forecasts overstate how days differ. So a day gives up its even share of the cycles only for
others that are expected to earn this many times as much."""
_HALVINGS = 7
"""With foresight, how often the interval around the year's price is halved."""


def rationed(period: Problem, sees_future: bool, time_limit_s: float) -> tuple[Problem, Floats]:
    """A period of one window a day with budgets in place of its yearly cap, and each day's."""
    plant, windows, limits = period.plant, period.windows, period.limits
    free = replace(plant, limits=limits._replace(cycles_per_year=inf))
    days, lengths = len(windows), np.diff(windows.bounds)
    totals = chain.year_budgets(plant, days)
    # A plan that looks ahead may charge for a sale that is never made. This much covers its return.
    held = min(plant.max_mwh - plant.min_mwh, totals[-1][2]) if windows.source is not None else 0.0
    alone = _single_days(period._replace(plant=free))
    demand, allowed = _Demand(alone, Engine(time_limit_s)), np.empty(days)
    for first, stop, total in totals:
        budget = total - held * (stop == days)
        allowed[first:stop] = demand.share(first, stop, budget, sees_future)
    allowed[-1] += held

    each, kept = np.arange(days), np.diff(windows.kept)
    found = [Budgets(each, 0 * each, kept, allowed)]
    if len(ahead := np.flatnonzero(lengths > kept)):
        count = windows.midnights.searchsorted(windows.kept[:-1] + lengths)[ahead] - ahead - 1
        later = count * allowed[ahead]
        if sees_future:
            later = allowed.cumsum()[ahead + count] - allowed.cumsum()[ahead]
        found.append(Budgets(ahead, kept[ahead], lengths[ahead], held + later))
    if daily := chain.cycle_budgets(free, windows):
        found.append(daily)
    joined = Budgets(*map(np.concatenate, zip(*found, strict=True)))
    budgets = take(joined, np.argsort(joined.window, kind="stable"))
    return period._replace(plant=free, budgets=budgets), allowed


def _single_days(period: Problem) -> Problem:
    """Each window's first day on its own, from the level at which it is likely to start."""
    windows, count = period.windows, len(period.windows)
    places, bounds = ranges(windows.bounds[:-1], windows.bounds[:-1] + np.diff(windows.kept))
    days = Windows(windows.step_h, bounds, bounds)
    start = period.start.repeat(count, axis=1)
    start[STORED, 1:] = start[STORED, 1:].clip(*period.end)
    problem = period.on(places, days)._replace(start=start, end=period.end.repeat(count, axis=1))
    if (limits := period.limits).depreciation_per_mwh:
        hours = windows.step_h * np.diff(bounds)
        problem = problem._replace(free_mwh=limits.target_mwh_per_h * hours)
    return problem._replace(budgets=chain.cycle_budgets(period.plant, days))


class _Demand:
    """What each day would draw and earn at some prices on its throughput.

    Those are powers of two, so that no day's depend on another's. They are tried only if some
    cycles must go.
    """

    def __init__(self, days: Problem, engine: Engine) -> None:
        self._days, self._engine = days, engine
        every = np.arange(len(days.windows))
        self._points = {0.0: np.nan_to_num(self._solved(0.0, every))}
        """By price: `(2, days)` MWh and money, with NaN for a day that was not tried at it."""

    def share(self, first: int, stop: int, budget: float, sees_future: bool) -> Floats:
        allowed = self._rationed(first, stop, budget, sees_future)
        if (allowed >= self._points[0.0][0, first:stop] * (1 - 1e-9)).all():
            return allowed
        if len(self._points) == 1:
            self._climb()
        for _ in range(_HALVINGS if sees_future else 0):
            prices, drawn = sorted(self._points), self._table()[:, 0, first:stop]
            if not 0 < (above := int((drawn.sum(axis=1) > budget).sum())) < len(prices):
                break
            price, differ = sum(prices[above - 1 : above + 1]) / 2, drawn[above - 1] - drawn[above]
            if not len(which := first + np.flatnonzero(differ > self._days.rounding)):
                break
            self._points[price] = self._solved(price, which)
        return self._rationed(first, stop, budget, sees_future)

    def _climb(self) -> None:
        days, plant = self._days, self._days.plant
        prices = sum((np.abs(own.price) for own in days.reserves), np.abs(days.energy.selling))
        dearest = np.maximum.reduceat(prices, days.windows.bounds[:-1]).clip(1e-6)
        # Beyond this no cycle pays, though a reserve that is seldom called may.
        most = dearest * (64 if days.reserves else 4) / plant.charge_efficiency
        price, drawn = 2 ** np.floor(np.log2(_FINEST_SHARE * dearest.min())), self._points[0.0][0]
        while (left := (drawn > days.rounding) & (price < 2 * most)).any():
            if len(which := np.flatnonzero(left & (price >= _FINEST_SHARE * dearest))):
                self._points[price] = self._solved(price, which)
                drawn = np.fmin(drawn, self._points[price][0])
            price *= 2
        each, lengths = np.arange(len(drawn)), np.diff(days.windows.bounds)
        self._days = days._replace(budgets=Budgets(each, 0 * each, lengths, 0.0 * drawn))
        if len(which := np.flatnonzero(drawn > days.rounding)):
            self._points[price] = self._solved(0.0, which)
        self._days = days

    def _solved(self, price: float, which: Ints) -> Floats:
        days, found = self._days.select(which), np.full((2, len(self._days.windows)), np.nan)
        worn = replace(days.plant, wear_cost_per_mwh=days.plant.wear_cost_per_mwh + price)
        plan = self._engine.solve_nearest(days._replace(plant=worn)).widened(len(days.reserves))
        found[:, which] = days.windows.totals(days.moved_mwh(plan)[1]), objective(days, plan)
        found[:, which[days.unsolved(plan)]] = np.nan
        return found

    def _table(self) -> Floats:
        """`(prices, 2, days)`. Where a day was not tried, it does as at the price before."""
        table = np.array([own for _, own in sorted(self._points.items())])
        for row in range(1, len(table)):
            table[row] = np.where(np.isnan(table[row]), table[row - 1], table[row])
        return table

    def _rationed(self, first: int, stop: int, budget: float, sees_future: bool) -> Floats:
        table = self._table()[:, :, :stop]
        if len(table) == 1:
            table = np.concatenate([table, 0 * table])
        lots, earned = (table[:-1] - table[1:]).transpose(1, 2, 0)
        worth = np.divide(earned, lots, out=np.zeros(lots.shape), where=lots > self._days.rounding)
        if not sees_future:
            even = table[:, 0].clip(max=budget / (stop - first)).T
            within = even[:, :-1] - even[:, 1:]
            lots, worth = np.hstack([within, lots - within]), np.hstack([_DOUBT * worth, worth])
        lots = np.where(lots > self._days.rounding, lots, 0.0).copy(order="C")
        places = np.flatnonzero(lots)
        # Rounded, so that equal days are served in their order whatever the plant's size.
        worth = worth.ravel()[places].astype(np.float32)
        order = places[np.argsort(-worth, kind="stable")]
        return ration(lots, order, table[-1, 0].copy(), first, float(budget), sees_future)
