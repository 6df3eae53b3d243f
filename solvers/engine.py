"""The optimisations that strategies ask for, each by its fastest exact route."""

from contextlib import suppress
from dataclasses import dataclass

from solvers.arrays import Floats
from solvers.bids.problem import BidProblem, Offers
from solvers.bids.threshold import best_offers
from solvers.errors import IntricateError
from solvers.kernel import rolling
from solvers.limits.horizons import roll
from solvers.limits.problem import Plan, Problem
from solvers.limits.routes import best_plan
from solvers.problem.plant import NO_LIMITS, Band, Plant
from solvers.problem.windows import Windows
from solvers.schedule import Commitment, Schedule


@dataclass(frozen=True)
class Engine:
    time_limit_s: float = 60.0

    def dispatch(self, plant: Plant, prices: Floats, windows: Windows, end: Band) -> Schedule:
        """The best schedule over the period for laid-out `prices`, each window ending in `end`."""
        if not plant.limits or plant.limits_at(windows.step_h) == NO_LIMITS:
            with suppress(IntricateError):
                return rolling.dispatch(plant, prices, windows, plant.initial_mwh, end)
        return self.dispatch_limited(plant, prices, windows, end)

    def dispatch_limited(
        self, plant: Plant, prices: Floats, windows: Windows, end: Band
    ) -> Schedule:
        plan = roll(plant, prices, windows, end, lambda problem, _: self.plan(problem))
        return Schedule(plan.charge_mw, plan.discharge_mw, plan.stored_mwh, plan.gap)

    def plan(self, problem: Problem) -> Plan:
        """The best plan for one horizon with further limits, regulation, a load or price impact."""
        return best_plan(problem, self.time_limit_s)

    def dispatch_committed(
        self, plant: Plant, prices: Floats, days: Windows, commitment: Commitment
    ) -> tuple[Schedule, int]:
        """The best schedule that delivers a commitment, and on how many days none could.

        Such a day is scheduled as if it had no commitment but its end.
        """
        return rolling.dispatch_committed(plant, prices, days, commitment)

    def offers(self, problem: BidProblem) -> Offers:
        return best_offers(problem, self.time_limit_s)
