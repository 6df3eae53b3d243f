"""The engine that builds and solves a Pyomo model for every optimisation."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from solvers import chain
from solvers.arrays import Floats
from solvers.engine import Engine
from solvers.errors import InfeasibleError
from solvers.models.bids import bid_model, solved_bids
from solvers.models.solve import find_solver, solve
from solvers.models.solving import dispatch_model, solved_flows
from solvers.problem.bids import Bidding, outcomes
from solvers.problem.plan import RESERVES, Plan
from solvers.problem.problem import Problem


@dataclass(frozen=True)
class PyomoEngine(Engine):
    solver: str = "highs"

    def __post_init__(self) -> None:
        find_solver(self.solver)

    def solve(self, problem: Problem) -> Plan:
        return self._each(problem, 0, dispatch_model, solved_flows)

    def bids(self, problem: Problem, bidding: Bidding) -> Plan:
        rows = 2 * len(outcomes(problem)[0])
        return self._each(problem, rows, lambda own: bid_model(own, bidding), solved_bids)

    def roll(self, problem: Problem, apart: bool = False) -> Plan:
        return chain.roll(problem, self.solve_nearest, apart)

    def _each(
        self,
        problem: Problem,
        more_rows: int,
        build: Callable[[Problem], Any],
        read: Callable[[Any, Problem], Floats],
    ) -> Plan:
        flows = np.full((RESERVES + len(problem.reserves) + more_rows, problem.steps), np.nan)
        bounds, gap = problem.windows.bounds, 0.0
        for w in range(len(problem.windows)):
            model = build(own := problem.select(np.array([w])))
            with suppress(InfeasibleError):
                gap = max(gap, solve(model, self.solver, self.time_limit_s))
                flows[:, bounds[w] : bounds[w + 1]] = read(model, own)
        return Plan(flows, gap)
