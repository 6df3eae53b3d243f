"""A plant, its markets and an engine: what every gate needs to state its problem."""

from __future__ import annotations

from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from solvers import chain
from solvers.arrays import Floats, Ints
from solvers.engine import Engine, retried
from solvers.kernel.delivery import follow
from solvers.markets.position import Position
from solvers.markets.venue import Venue
from solvers.problem.plan import STORED, Plan
from solvers.problem.plant import Plant
from solvers.problem.problem import Problem
from solvers.problem.terms import Budgets, EnergyTerms, SiteTerms, take
from solvers.problem.windows import Steps, Windows
from solvers.strategies.settings import Strategy


class Trader(NamedTuple):
    settings: Strategy
    plant: Plant
    engine: Engine
    venue: Venue
    start: Floats
    end: Floats
    """Those of a `Problem` of one window."""

    def clock(self) -> str:
        """The series on whose steps the auctions are planned. A ramp must hold at the finest."""
        limits = self.plant.limits
        return self.venue.finest(real_time=bool(limits and limits.ramps and self.venue.binds_days))

    def windows(self, steps: Steps) -> Windows:
        return steps.windows(self.settings.horizon_days, self.venue.market.sees_future)

    def period(self, windows: Windows, energy: EnergyTerms) -> Problem:
        """The period's windows one after the other, on the forecast site, without reserves."""
        site = (
            self.venue.site(int(windows.kept[-1]), foreseen=True) if self.venue.has_site else None
        )
        if site and windows.source is not None:
            site = take(site, windows.source)
        return Problem(self.plant, windows, self.start, self.end, energy, site)

    def done(self, position: Position) -> Problem:
        """The whole period as one window, on the site as it turned out."""
        steps, count = position.steps, len(position.steps.slot)
        windows = steps.windows("all", sees_future=True)
        anywhere = np.array([[self.plant.min_mwh], [self.plant.max_mwh]])
        return Problem(
            self.plant,
            windows,
            self.start,
            anywhere if position.gave_way or self.venue.has_site else self.end,
            EnergyTerms(np.zeros(count)),
            self.venue.site(count, foreseen=False),
            self.venue.period_offers(steps, foreseen=False),
            self.venue.backing(steps),
            budgets=chain.cycle_budgets(self.plant, windows),
        )

    def deliver(self, position: Position) -> None:
        """Carry out the plan as far as the site allows."""
        planned, position.gave_way = position.plan, True
        position.plan = follow(self.done(position), planned, position.output_mw)
        if self.venue.has_load:
            withheld_mw = (planned.net_mw - position.plan.net_mw).clip(0, planned.discharge_mw)
            position.totals["withheld_mwh"] = position.steps.step_h * float(withheld_mw.sum())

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
        steps: Steps,
        plan: Plan,
        windows: Windows,
        levels: tuple[Floats, Floats],
        energy: EnergyTerms,
        site: SiteTerms | None,
    ) -> Problem:
        """Parts of days, between two levels, with the plan's reserves and the rest of it kept."""
        at, bounds, plant = windows.source, windows.bounds, self.plant
        assert at is not None
        firsts, lasts, limits = at[bounds[:-1]], at[bounds[1:] - 1], plant.limits_at(steps.step_h)
        day = steps.day[firsts]
        start = plan.flows[:3, firsts - 1] * (firsts > steps.day_bounds[day])
        start[STORED] = levels[0]
        offers = self.venue.period_offers(steps, foreseen=True)
        problem = Problem(
            plant, windows, start, np.array([levels[1], levels[1]]), energy, site,
            tuple(take(own, at).held(plan.reserve_mw[r, at]) for r, own in enumerate(offers)),
            self.venue.backing(steps),
        )  # fmt: skip
        if limits.ramps:
            most_mw, stops = np.full((2, len(at)), inf), bounds[1:][lasts + 1 < len(steps.slot)]
            most_mw[:, stops - 1] = 0.0 if offers else chain.stopping_mw(problem)
            problem = problem._replace(most_mw=most_mw)
        if limits.cycles_per_day < inf or limits.depreciation_per_mwh:
            whole = Problem(
                plant, windows, start, start, EnergyTerms(plan.stored_mwh), None, offers
            )
            put, drawn = (_elsewhere(own, steps, day, windows) for own in whole.moved_mwh(plan))
        if limits.cycles_per_day < inf:
            left = (limits.cycles_per_day * plant.energy_mwh - drawn).clip(0)
            each = np.arange(len(windows))
            problem = problem._replace(budgets=Budgets(each, 0 * each, np.diff(bounds), left))
        if limits.depreciation_per_mwh:
            hours = steps.step_h * np.diff(steps.day_bounds)[day]
            problem = problem._replace(free_mwh=(limits.target_mwh_per_h * hours - put).clip(0))
        return problem

    def solve_or_keep(self, problem: Problem, plan: Plan, output_mw: Floats) -> tuple[Plan, bool]:
        """The problem's plan, or where it has none the old one as far as it can be followed."""
        found = self.engine.solve_nearest(problem).widened(len(problem.reserves))
        if not len(failed := problem.unsolved(found)):
            return found, False
        assert problem.windows.source is not None
        at = problem.windows.source[problem.windows.places(failed)[0]]
        kept = Plan(plan.flows[:, at])
        return retried(problem, found, lambda part: follow(part, kept, output_mw[at])), True

    def midnights(self, position: Position) -> Floats:
        """`(days + 1,)`: the level that the plan has at each."""
        planned = position.plan.stored_mwh[position.steps.day_bounds[1:] - 1]
        return np.concatenate([self.start[STORED], planned])


def _elsewhere(amounts: Floats, steps: Steps, day: Ints, windows: Windows) -> Floats:
    """`(windows,)`: the sum over each one's day, outside the window itself."""
    daily = np.add.reduceat(amounts, steps.day_bounds[:-1])
    return daily[day] - windows.totals(amounts[windows.source])
