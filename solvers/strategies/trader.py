"""A plant with its strategy and an engine: what every gate needs to state its problem."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from solvers import allowances, chain
from solvers.arrays import Floats, Ints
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
    true_wear_per_mwh: float
    """The plant's own, without what was added to it to break ties."""

    def period(self, known: Information) -> Problem:
        """The period's windows one after the other, with every reserve on offer."""
        windows, energy = known.deadline.windows, self.energy(known)
        problem = Problem(self.plant, windows, self.start, self.end, energy, known.site)
        if not known.offers and known.balancing_gains is None:
            return problem
        return problem._replace(
            reserves=self.qualified(known, known.paid_offers),
            backing=known.timetable.backing(known.deadline.steps),
            balancing=self.offered_balancing(known),
        )

    def energy(self, known: Information) -> EnergyTerms:
        """At one price. A ramp needs every step, so a plant that has one trades their mean."""
        return EnergyTerms(known.price, span=1 if self.plant.ramp_h else known.span)

    def qualified(
        self, known: Information, offers: tuple[ReserveTerms, ...]
    ) -> tuple[ReserveTerms, ...]:
        """No more of each than the store's energy qualifies it for."""
        mwh, pairs = self.plant.capacity_share * self.plant.energy_mwh, known.timetable.reserves
        return tuple(
            terms._replace(most_mw=terms.most_mw.clip(max=mwh / own.qualify_h))
            if own.qualify_h
            else terms
            for own, terms in zip(pairs, offers, strict=True)
        )

    def rationed(self, known: Information, period: Problem) -> tuple[Problem, Floats | None]:
        """The period with any yearly cap as budgets for its days, and each day's."""
        limits, whole = self.plant.limits, len(period.windows) < known.deadline.steps.days
        if not limits or limits.cycles_per_year == inf or whole:
            return period, None
        return allowances.rationed(period, known.timetable.sees_future, self.engine.time_limit_s)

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
            tuple(_unsold_opened(self, known, positions)), known.timetable.backing(steps),
        )  # fmt: skip
        offers = tuple(own.terms for own in known.reserves)
        whole = problem._replace(energy=EnergyTerms(plan.stored_mwh), reserves=offers)
        return chain.within_days(problem, steps, whole, plan, positions.allowed_mwh)

    def solve_or_keep(
        self, problem: Problem, at: Ints, plan: Plan, output_mw: Floats | float
    ) -> tuple[Plan, bool]:
        """The problem's plan and True, or where it has none the old one as far as it can go."""
        found = self.engine.solve_nearest(problem).widened(len(problem.reserves))
        if not len(failed := problem.unsolved(found)):
            return found, True
        at = at[problem.windows.places(failed)[0]]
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


def _unsold_opened(trader: Trader, known: Information, positions: Positions) -> list[ReserveTerms]:
    """Hold what was sold, but open the blocks within a window whose auction is yet to close."""
    deadline, found = known.deadline, []
    bounds, sold = deadline.windows.bounds, positions.auctioned.reserve_mw
    unsold = any(own.gate_h >= deadline.hour for own in known.timetable.reserves)
    offers = trader.qualified(known, known.offers) if unsold else known.offers
    for reserve, terms, sold_mw in zip(known.timetable.reserves, offers, sold, strict=True):
        held = terms.held(sold_mw[deadline.places].copy())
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
