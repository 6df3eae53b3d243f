"""The engine that builds and solves a Pyomo model for every optimisation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from solvers.arrays import Floats
from solvers.bids.problem import BidProblem, Offers
from solvers.engine import Engine
from solvers.errors import InfeasibleError
from solvers.limits.problem import Plan, Problem
from solvers.models.bids import bid_model, solved_offers
from solvers.models.dispatch import add_awards, dispatch_model
from solvers.models.limits import horizon_model, solved_plan
from solvers.models.plant import solved_schedule
from solvers.models.solve import find_solver, solve
from solvers.problem.plant import Band, Plant
from solvers.problem.windows import Windows
from solvers.schedule import Commitment, Schedule


@dataclass(frozen=True)
class PyomoEngine(Engine):
    solver: str = "highs"

    def __post_init__(self) -> None:
        find_solver(self.solver)

    def solve(self, model: Any) -> float:
        """Solve any model in place, and return its gap."""
        return solve(model, self.solver, self.time_limit_s)

    def plan(self, problem: Problem) -> Plan:
        model = horizon_model(problem)
        return solved_plan(model, problem, self.solve(model))

    def dispatch(self, plant: Plant, prices: Floats, windows: Windows, end: Band) -> Schedule:
        if plant.limits:
            return self.dispatch_limited(plant, prices, windows, end)

        def window(w: int, steps: slice, start_mwh: float) -> Schedule:
            model = dispatch_model(plant, prices[steps], windows.step_h, start_mwh, end)
            return solved_schedule(model, self.solve(model))

        return _roll(plant, windows, window)

    def dispatch_committed(
        self, plant: Plant, prices: Floats, days: Windows, commitment: Commitment
    ) -> tuple[Schedule, int]:
        freed = []

        def day(d: int, steps: slice, start_mwh: float) -> Schedule:
            end = Band(float(commitment.end_mwh[d]), float(commitment.end_mwh[d]))
            model = dispatch_model(plant, prices[steps], days.step_h, start_mwh, end)
            add_awards(model, commitment.charge_mw[steps], commitment.discharge_mw[steps])
            try:
                gap = self.solve(model)
            except InfeasibleError:
                freed.append(d)
                model = dispatch_model(plant, prices[steps], days.step_h, start_mwh, end)
                gap = self.solve(model)
            return solved_schedule(model, gap)

        return _roll(plant, days, day), len(freed)

    def offers(self, problem: BidProblem) -> Offers:
        model = bid_model(problem)
        return solved_offers(model, problem, self.solve(model))


def _roll(
    plant: Plant, windows: Windows, solve_window: Callable[[int, slice, float], Schedule]
) -> Schedule:
    flows = np.empty((3, windows.kept[-1]))
    stored, gap = plant.initial_mwh, 0.0
    for w in range(len(windows)):
        first, stop = windows.kept[w : w + 2]
        schedule = solve_window(w, slice(*windows.bounds[w : w + 2]), stored)
        flows[:, first:stop] = np.array(schedule[:3])[:, : stop - first]
        stored, gap = float(flows[2, stop - 1]), max(gap, schedule.gap)
    return Schedule(flows[0], flows[1], flows[2], gap)
