"""The threshold formulation on HiGHS, solved as an LP first.

The LP drops the binaries that limit the number of prices and that forbid buying and selling at
once. When its answer keeps those rules anyway, it is the MILP's optimum. Otherwise the binaries are
added and the MILP is solved.
"""

from __future__ import annotations

from contextlib import suppress
from time import monotonic

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.bids.bands import price_bands
from solvers.bids.problem import BidProblem, Offers
from solvers.errors import InfeasibleError, IntricateError, SolveError
from solvers.kernel.compiled import readonly
from solvers.kernel.rolling import dispatch
from solvers.lp.highs import LEAN, Solution, relative_gap, solve
from solvers.lp.programme import Programme
from solvers.problem.windows import Windows

NOTHING = 1e-9
"""A quantity below this share of the rating is the solver's rounding."""


def best_offers(problem: BidProblem, time_limit_s: float) -> Offers:
    if problem.segments == 0:
        band = np.zeros(problem.prices.shape, np.int64)
    else:
        same_end = problem.end.low_mwh == problem.end.high_mwh
        band = price_bands(readonly(problem.prices), same_end)
    if not problem.cvar_weight and not band.any():
        with suppress(IntricateError):
            return _unconditional(problem)

    deadline = monotonic() + time_limit_s
    model, relaxed = _Model(problem, band), None
    try:
        relaxed = solve(model.programme.numbers(), 0, time_limit_s, presolve="off")
        if model.keeps_rules(relaxed.values):
            return model.offers(relaxed)
        model.add_binaries()
        best = solve(model.programme.numbers(), 0, max(deadline - monotonic(), 1e-3), **LEAN)
    except InfeasibleError:
        raise
    except SolveError:  # out of time with nothing found
        best = None
    if best is not None and not best.gap:
        return model.offers(best)

    # Bids that always clear are always feasible, so stopping short never does worse than them.
    fallback = _unconditional(problem)
    worth = goal(problem, fallback)
    if best is not None and best.objective >= worth:
        return model.offers(best)
    bound = relaxed.objective if relaxed and not relaxed.gap else None
    return fallback._replace(gap=relative_gap(worth, bound))


def goal(problem: BidProblem, offers: Offers) -> float:
    """The objective that offers reach, worked out by clearing them in each scenario."""
    plant, prices, step_h = problem.plant, problem.prices, problem.step_h
    thresholds = np.sort(prices, axis=0).T
    bought = (offers.buy_mw * (prices[..., None] <= thresholds)).sum(axis=2)
    sold = (offers.sell_mw * (prices[..., None] >= thresholds)).sum(axis=2)
    moved = step_h * (bought * plant.charge_efficiency - sold / plant.discharge_efficiency)
    profit = step_h * (prices * (sold - bought) - plant.wear_cost_per_mwh * sold).sum(axis=1)
    stored = np.full(len(prices), float(problem.start_mwh))
    for move in moved.T:
        stored = (stored + move) / plant.leak(step_h)
        profit -= step_h * plant.holding_cost_per_mwh_h * stored
    order = np.argsort(profit)
    in_tail = np.diff(np.minimum(np.cumsum(problem.weights[order]), problem.cvar_tail), prepend=0)
    cvar = in_tail @ profit[order] / problem.cvar_tail
    return float((1 - problem.cvar_weight) * problem.weights @ profit + problem.cvar_weight * cvar)


def _unconditional(problem: BidProblem) -> Offers:
    count, steps = problem.prices.shape
    mean = (problem.weights[:, None] * problem.prices).sum(axis=0)
    window = Windows.single(steps, problem.step_h)
    schedule = dispatch(problem.plant, mean, window, problem.start_mwh, problem.end)
    buy, sell = np.zeros((2, steps, count))
    buy[:, -1], sell[:, 0] = schedule.charge_mw, schedule.discharge_mw
    return Offers(buy, sell, schedule.stored_mwh)


class _Model:
    """A *cell* is one band of prices in one step, and has a quantity to buy and one to sell.

    Scenarios that fall in the same cells throughout clear alike, so they share one store.
    """

    def __init__(self, problem: BidProblem, band: Ints) -> None:
        self.problem, self.band = problem, band
        plant, step_h, steps = problem.plant, problem.step_h, band.shape[1]
        self.step, self.level = np.nonzero(np.arange(band.max() + 1) <= band.max(axis=0)[:, None])
        stores, self.store_of = np.unique(band, axis=0, return_inverse=True)
        self.store_weights = np.bincount(self.store_of, problem.weights)

        prices = problem.prices[:, self.step]
        buys, sells = band[:, self.step] <= self.level, band[:, self.step] >= self.level
        buy_gain = -step_h * prices * buys
        sell_gain = step_h * (prices - plant.wear_cost_per_mwh) * sells
        rent, share = step_h * plant.holding_cost_per_mwh_h, 1 - problem.cvar_weight
        weights = share * problem.weights[:, None]

        self.programme = lp = Programme()
        cells = self.step.shape
        self.buy = lp.columns(cells, 0, plant.charge_mw, (weights * buy_gain).sum(axis=0))
        self.sell = lp.columns(cells, 0, plant.discharge_mw, (weights * sell_gain).sum(axis=0))
        low, high = np.full(steps, plant.min_mwh, float), np.full(steps, plant.max_mwh, float)
        low[-1], high[-1] = problem.end
        self.stored = lp.columns(
            stores.shape, low, high, -rent * share * self.store_weights[:, None]
        )

        given = np.zeros(steps)
        given[0] = problem.start_mwh
        energy_balance = lp.rows(stores.shape, given, given)
        lp.add(energy_balance, self.stored, plant.leak(step_h))
        lp.add(energy_balance[:, 1:], self.stored[:, :-1], -1.0)
        rows, at = energy_balance[:, self.step], stores[:, self.step]
        lp.add(rows, self.buy, -step_h * plant.charge_efficiency * (at <= self.level))
        lp.add(rows, self.sell, step_h / plant.discharge_efficiency * (at >= self.level))

        # Pairs of cells in one step such that a price in the first clears the second's bid.
        same_step = self.step[:, None] == self.step
        self.buy_pairs = np.nonzero(same_step & (self.level[:, None] <= self.level))
        self.sell_pairs = self.buy_pairs[::-1]
        if plant.simultaneous != "allowed" and plant.charge_mw and plant.discharge_mw:
            time_shared = lp.rows(cells, high=plant.charge_mw)
            self._add_cleared(time_shared, self.buy, self.buy_pairs, 1.0)
            ratio = plant.charge_mw / plant.discharge_mw
            self._add_cleared(time_shared, self.sell, self.sell_pairs, ratio)
        else:
            lp.add(lp.rows((steps,), high=plant.charge_mw)[self.step], self.buy, 1.0)
            lp.add(lp.rows((steps,), high=plant.discharge_mw)[self.step], self.sell, 1.0)

        if problem.cvar_weight:
            count = problem.weights.shape
            value_at_risk = lp.columns((1,), -np.inf, np.inf, problem.cvar_weight)
            penalty = problem.cvar_weight * problem.weights / problem.cvar_tail
            shortfall = lp.rows(count, low=0.0)
            lp.add(shortfall, lp.columns(count, gain=-penalty), 1.0)
            lp.add(shortfall, value_at_risk, -1.0)
            lp.add(shortfall[:, None], self.buy, buy_gain)
            lp.add(shortfall[:, None], self.sell, sell_gain)
            lp.add(shortfall[:, None], self.stored[self.store_of], -rent)

    def _add_cleared(self, rows: Ints, bids: Ints, pairs: tuple[Ints, ...], factor: float) -> None:
        self.programme.add(rows[pairs[0]], bids[pairs[1]], factor)

    def _quantities(self, values: Floats) -> tuple[Floats, Floats]:
        plant, buy, sell = self.problem.plant, values[self.buy], values[self.sell]
        return buy * (buy > NOTHING * plant.charge_mw), sell * (sell > NOTHING * plant.discharge_mw)

    def keeps_rules(self, values: Floats) -> bool:
        buy, sell = self._quantities(values)
        most = max(np.bincount(self.step, side > 0).max() for side in (buy, sell))
        if most > max(self.problem.segments, 1):
            return False
        lower, higher = self.buy_pairs
        return self.problem.plant.simultaneous != "never" or not (sell[lower] * buy[higher]).any()

    def add_binaries(self) -> None:
        lp, plant, cells = self.programme, self.problem.plant, self.step.shape
        if self.band.max() >= self.problem.segments > 0:
            for bids, rating in (self.buy, plant.charge_mw), (self.sell, plant.discharge_mw):
                used = lp.columns(cells, 0, 1, integer=True)
                only_at_used_prices = lp.rows(cells, high=0.0)
                lp.add(only_at_used_prices, bids, 1.0)
                lp.add(only_at_used_prices, used, -rating)
                segment_limit = lp.rows(self.band.shape[1:], high=self.problem.segments)
                lp.add(segment_limit[self.step], used, 1.0)
        if plant.simultaneous == "never":
            charging = lp.columns(cells, 0, 1, integer=True)
            charge_while_charging = lp.rows(cells, high=0.0)
            self._add_cleared(charge_while_charging, self.buy, self.buy_pairs, 1.0)
            lp.add(charge_while_charging, charging, -plant.charge_mw)
            discharge_otherwise = lp.rows(cells, high=plant.discharge_mw)
            self._add_cleared(discharge_otherwise, self.sell, self.sell_pairs, 1.0)
            lp.add(discharge_otherwise, charging, plant.discharge_mw)

    def offers(self, solution: Solution) -> Offers:
        """A cell's purchase stands at its dearest scenario, and its sale at its cheapest."""
        count, steps = self.band.shape
        bands, level = self.band[:, self.step], self.level
        buy, sell = np.zeros((2, steps, count))
        bought, sold = self._quantities(solution.values)
        buy[self.step, (bands <= level).sum(axis=0) - 1] = bought
        sell[self.step, (bands < level).sum(axis=0)] = sold
        stored = (self.store_weights[:, None] * solution.values[self.stored]).sum(axis=0)
        return Offers(buy, sell, stored, solution.gap)
