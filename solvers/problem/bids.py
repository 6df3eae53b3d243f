"""The second problem: bids that keep every rule of a `Problem` in each of its price scenarios.

The answer is the expected `Plan` with further rows: the MW bought at each step's lowest scenario
price, at its next lowest and so on, and then likewise the MW sold.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats
from solvers.problem.plan import Plan
from solvers.problem.problem import Problem


class Bidding(NamedTuple):
    segments: int = 1
    """The most prices for each side and step. With 0, bids carry no price and always clear."""
    cvar_weight: float = 0.0
    """Maximise (1 − weight) × expected profit + weight × CVaR."""
    cvar_tail: float = 0.1


def outcomes(problem: Problem) -> tuple[Floats, Floats]:
    """The prices `(scenarios, laid out)`, and their probabilities in the first window."""
    assert problem.energy.scenarios is not None and problem.energy.weights is not None
    return problem.energy.scenarios, problem.energy.weights[:, 0]


def unconditional(problem: Problem, plan: Plan) -> Plan:
    """A plan as bids that every scenario accepts."""
    count = len(outcomes(problem)[0])
    bids = np.zeros((2 * count, problem.steps))
    bids[count - 1], bids[count] = plan.charge_mw, plan.discharge_mw
    return Plan(np.concatenate([plan.widened(len(problem.reserves)).flows, bids]), plan.gap)
