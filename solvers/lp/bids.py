"""Bids on scenarios, in the threshold formulation, on the rows of the dispatch problem.

A *cell* is one band of prices in one step. Its charge and discharge are what clears at those
prices, so a bid is the difference between neighbouring cells. The LP drops the binaries that limit
the number of prices and that forbid buying and selling at once. When its answer keeps those rules
anyway, it is the MILP's optimum.
"""

from __future__ import annotations

from time import monotonic

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.errors import InfeasibleError, SolveError
from solvers.lp import highs
from solvers.lp.model import Model, Sum, scaled
from solvers.lp.solving import with_rules
from solvers.problem.bids import Bidding, outcomes
from solvers.problem.plan import Plan
from solvers.problem.problem import Problem


def best_bids(problem: Problem, bidding: Bidding, band: Ints, time_limit_s: float) -> Plan:
    """Solve one window, whose scenarios fall into the bands of price `(scenarios, steps)`."""
    deadline, bound = monotonic() + time_limit_s, None
    try:
        if not problem.limits.minimums:
            relaxed = Bids(problem, bidding, band, whole=False)
            solution = relaxed.solve(time_limit_s, presolve="off")
            if relaxed.keeps_rules(solution.values):
                return relaxed.plan(solution)
            bound = None if solution.gap else solution.objective
        bids = Bids(problem, bidding, band, whole=True)
        best = bids.solve(max(deadline - monotonic(), 1e-3), **highs.LEAN)
        if not best.gap:
            return bids.plan(best)
    except InfeasibleError:
        raise
    except SolveError:  # out of time with nothing found
        best = None

    # Bids that always clear are quick to find, so stopping short never does worse than them.
    plain = Bids(problem, bidding, np.zeros_like(band), whole=True)
    fallback = plain.solve(max(time_limit_s, 10.0), **highs.LEAN)
    if best is not None and best.objective >= fallback.objective:
        return bids.plan(best)
    return plain.plan(fallback)._replace(gap=highs.relative_gap(fallback.objective, bound))


class Bids:
    """Scenarios that fall in the same cells throughout clear alike, so they share one store."""

    def __init__(self, problem: Problem, bidding: Bidding, band: Ints, whole: bool) -> None:
        self.problem, self.bidding, self.band = problem, bidding, band
        prices, weights = outcomes(problem)
        stores, store_of = np.unique(band, axis=0, return_inverse=True)
        self.chances = np.bincount(store_of, weights)
        self.first = np.concatenate([[0], np.cumsum(band.max(axis=0) + 1)])
        """`(steps + 1,)`: each step's cells begin here, with the cheapest."""

        unpriced = problem._replace(energy=problem.energy._replace(selling=np.zeros(problem.steps)))
        share = 1 - bidding.cvar_weight
        model = Model(unpriced, whole, self.first[:-1] + stores, share * self.chances)
        self.model, programme = with_rules(model), model.programme
        revenue = [(own[store_of], sign * problem.step_h * prices) for own, sign in model.net]
        for columns, gain in revenue:
            programme.earn(columns, share * weights[:, None] * gain)
        self._bids_are_not_negative()
        if whole and band.max() >= bidding.segments > 0:
            self._segment_limit()
        if bidding.cvar_weight:
            costs = [(columns[store_of], gain) for columns, gain in model.earnings]
            self._shortfall_below_value_at_risk(revenue + costs, weights)

    def _bids(self) -> list[Sum]:
        """What is bought in each cell beyond the next dearer, and sold beyond the next cheaper."""
        cell, step = np.arange(self.first[-1]), self.model.cell_step
        dearer, cheaper = cell + 1 < self.first[step + 1], cell > self.first[step]
        charge, discharge = self.model.cell_power
        return [
            [(charge, 1.0), (charge[cell + dearer], np.where(dearer, -1.0, 0.0))],
            [(discharge, 1.0), (discharge[cell - cheaper], np.where(cheaper, -1.0, 0.0))],
        ]

    def _bids_are_not_negative(self) -> None:
        for (own, _), (neighbour, _) in self._bids():
            if (inner := own != neighbour).any():
                self.model.rows([(own[inner], 1.0), (neighbour[inner], -1.0)], low=0.0)

    def _segment_limit(self) -> None:
        model, plant = self.model, self.problem.plant
        for bids, rating_mw in zip(
            self._bids(), (plant.charge_mw, plant.discharge_mw), strict=True
        ):
            used = model.programme.columns(model.cells, 0, 1, integer=True)
            model.rows([*bids, (used, -rating_mw)], high=0.0)
            rows = model.programme.rows((model.steps,), high=self.bidding.segments)
            model.programme.add(rows[model.cell_step], used, 1.0)

    def _shortfall_below_value_at_risk(self, profit: Sum, weights: Floats) -> None:
        programme, (_, weight, tail) = self.model.programme, self.bidding
        value_at_risk = programme.columns((1,), -np.inf, np.inf, weight)
        shortfall = programme.columns(weights.shape, gain=-weight * weights / tail)
        risk: Sum = [(shortfall[:, None], -1.0), (value_at_risk, 1.0)]
        self.model.add(programme.rows((len(weights), 1), low=0.0), profit + scaled(risk, -1.0))

    def solve(self, time_limit_s: float, **options: object) -> highs.Solution:
        return highs.solve(self.model.programme.numbers(), 0, time_limit_s, **options)

    def _quantities(self, values: Floats) -> Floats:
        """`(2, cells)`"""
        found = np.array([sum(values[own] * sign for own, sign in bids) for bids in self._bids()])
        return found * (found > self.problem.rounding)

    def keeps_rules(self, values: Floats) -> bool:
        prices_used = np.add.reduceat(1 * (self._quantities(values) > 0), self.first[:-1], axis=1)
        both = np.minimum(*(values[own] for own in self.model.cell_power)).max()
        wastes = self.problem.plant.simultaneous == "never" and both > self.problem.rounding
        return prices_used.max() <= max(self.bidding.segments, 1) and not wastes

    def plan(self, solution: highs.Solution) -> Plan:
        """A cell's purchase stands at its dearest scenario, and its sale at its cheapest."""
        step = self.model.cell_step
        bands, level = self.band[:, step], np.arange(len(step)) - self.first[step]
        buy, sell = np.zeros((2, *self.band.shape))
        bought, sold = self._quantities(solution.values)
        buy[(bands <= level).sum(axis=0) - 1, step] = bought
        sell[(bands < level).sum(axis=0), step] = sold
        flows = (self.model.flows(solution.values[None])[:, 0] * self.chances[:, None]).sum(axis=1)
        return Plan(np.concatenate([flows, buy, sell]), solution.gap)
