"""A plant with its strategy and an engine: what every gate needs to state its problem."""

from __future__ import annotations

from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from solvers import chain
from solvers.arrays import Floats
from solvers.engine import Engine, retried
from solvers.kernel.delivery import follow
from solvers.markets.information import Information
from solvers.markets.positions import Positions
from solvers.markets.products import TIE
from solvers.problem.plan import STORED, Plan
from solvers.problem.plant import Plant
from solvers.problem.problem import Problem
from solvers.problem.terms import BalancingTerms, EnergyTerms, ReserveTerms
from solvers.strategies.settings import Strategy


class Trader(NamedTuple):
    settings: Strategy
    plant: Plant
    engine: Engine
    start: Floats
    end: Floats
    """Those of a `Problem` of one window."""

    def period(self, known: Information) -> Problem:
        """The period's windows one after the other, with every reserve on offer."""
        deadline = known.deadline
        problem = Problem(
            self.plant, deadline.windows, self.start, self.end, EnergyTerms(known.price), known.site
        )
        if not known.offers and known.balancing_gains is None:
            return problem
        return problem._replace(
            reserves=known.paid_offers,
            backing=known.timetable.backing(deadline.steps),
            balancing=self.offered_balancing(known),
        )

    def day_by_day(self, days: int) -> Trader:
        """A trader whose yearly cap is spread evenly, so that no day's sales rest on another's."""
        limits = self.plant.limits
        if not limits or limits.cycles_per_year == inf:
            return self
        a_day = limits.cycles_per_year / max(stop - first for first, stop in chain.years(days))
        limits = limits._replace(
            cycles_per_day=min(limits.cycles_per_day, a_day), cycles_per_year=inf
        )
        return self._replace(plant=replace(self.plant, limits=limits))

    def again(
        self,
        known: Information,
        positions: Positions,
        levels: tuple[Floats, Floats],
        energy: EnergyTerms,
    ) -> Problem:
        """Parts of days, between two levels, with what is sold and the rest of the plan kept."""
        deadline, plan = known.deadline, positions.plan
        steps, windows = deadline.steps, deadline.windows
        firsts = deadline.at[windows.bounds[:-1]]
        start = plan.flows[:3, firsts - 1] * (firsts > steps.day_bounds[steps.day[firsts]])
        start[STORED] = levels[0]
        problem = Problem(
            self.plant, windows, start, np.array([levels[1], levels[1]]), energy, known.site,
            tuple(_unsold_opened(known, positions)), known.timetable.backing(steps),
        )  # fmt: skip
        whole = problem._replace(energy=EnergyTerms(plan.stored_mwh), reserves=known.period_offers)
        return chain.within_days(problem, steps, whole, plan)

    def solve_or_keep(
        self, problem: Problem, plan: Plan, output_mw: Floats | float
    ) -> tuple[Plan, bool]:
        """The problem's plan and True, or where it has none the old one as far as it can go."""
        found = self.engine.solve_nearest(problem).widened(len(problem.reserves))
        if not len(failed := problem.unsolved(found)):
            return found, True
        assert problem.windows.source is not None
        at = problem.windows.source[problem.windows.places(failed)[0]]
        kept = Plan(plan.flows[:, at])
        output_mw = output_mw[at] if isinstance(output_mw, np.ndarray) else output_mw
        return retried(problem, found, lambda part: follow(part, kept, output_mw)), False

    @property
    def ratings_mw(self) -> Floats:
        """`(2, 1)`: up, and down."""
        return np.array([[self.plant.discharge_mw], [self.plant.charge_mw]])

    def offered_balancing(self, known: Information) -> BalancingTerms | None:
        """At an auction, `balancing_share` of the power is free to seek balancing prices."""
        if (gains := known.balancing_gains) is None:
            return None
        offer_mw = known.timetable.rules.balancing_share * self.ratings_mw * ~np.isnan(gains)
        nothing = np.zeros(gains.shape)
        return BalancingTerms(offer_mw, np.nan_to_num(gains) - 2 * TIE, nothing, nothing)


def _unsold_opened(known: Information, positions: Positions) -> list[ReserveTerms]:
    """Hold what was sold, but open the blocks within a window whose auction is yet to close."""
    deadline, found = known.deadline, []
    bounds, sold = deadline.windows.bounds, positions.auctioned.reserve_mw
    for reserve, terms, sold_mw in zip(known.timetable.reserves, known.offers, sold, strict=True):
        held = terms.held(sold_mw if len(sold_mw) == bounds[-1] else sold_mw[deadline.at])
        if reserve.gate_h >= deadline.hour:
            starts, block = terms.starts(bounds), known.timetable.blocks(reserve, deadline.steps)
            inside = np.diff(starts, append=bounds[-1])
            open_ = (inside == np.bincount(block)[terms.block[starts]]).repeat(inside)
            held = terms._replace(
                least_mw=held.least_mw * ~open_,
                most_mw=np.where(open_, terms.most_mw, held.most_mw),
            ).where_paid(bounds)
        found.append(held)
    return found
