"""The optimisations that strategies ask for. A window that has no solution comes back as NaN."""

from dataclasses import dataclass

import numpy as np

from solvers import chain, routes
from solvers.kernel.delivery import fullest_mwh
from solvers.problem.bids import Bidding
from solvers.problem.plan import STORED, Plan
from solvers.problem.problem import Problem, Solve


@dataclass(frozen=True)
class Engine:
    """Solves each problem by its fastest exact route."""

    time_limit_s: float = 60.0

    def solve(self, problem: Problem) -> Plan:
        return routes.solve(problem, self.time_limit_s)

    def bids(self, problem: Problem, bidding: Bidding) -> Plan:
        return routes.bids(problem, bidding, self.time_limit_s)

    def roll(self, problem: Problem, apart: bool = False) -> Plan:
        """A period's plan, as `chain.roll` gives it. Raises `InfeasibleError` if there is none."""
        return routes.roll(problem) or chain.roll(problem, self.solve_nearest, apart, ahead=True)

    def solve_nearest(self, problem: Problem) -> Plan:
        """Where the site keeps the store from its end, it may end nearer its start instead."""
        plan = self.solve(problem)
        return retried(problem, plan, self._solve_eased) if problem.site else plan

    def _solve_eased(self, problem: Problem) -> Plan:
        (low, high), fullest = problem.end, fullest_mwh(problem)
        high = np.where(fullest < low, fullest, np.maximum(high, problem.start[STORED]))
        return self.solve(problem._replace(end=np.stack([np.minimum(low, fullest), high])))


def retried(problem: Problem, plan: Plan, solve: Solve) -> Plan:
    """A plan whose windows without a solution are solved in another way."""
    if not len(failed := problem.unsolved(plan)):
        return plan
    other, reserves = solve(problem.select(failed)), len(problem.reserves)
    flows = np.array(plan.widened(reserves).flows)
    flows[:, problem.windows.places(failed)[0]] = other.widened(reserves).flows
    return Plan(flows, max(plan.gap, other.gap))
