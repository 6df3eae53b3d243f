"""One horizon's bidding problem and its answer."""

from dataclasses import dataclass
from typing import NamedTuple

from solvers.arrays import Floats
from solvers.problem.plant import Band, Plant


@dataclass(frozen=True, eq=False)
class BidProblem:
    """Choose bids that keep the store feasible in every scenario."""

    plant: Plant
    prices: Floats
    """`(scenarios, steps)`"""
    weights: Floats
    """`(scenarios,)`: probabilities."""
    step_h: float
    start_mwh: float
    end: Band
    segments: int = 1
    """The most prices for each side and step. With 0, bids carry no price and always clear."""
    cvar_weight: float = 0.0
    """Maximise (1 − weight) × expected profit + weight × CVaR."""
    cvar_tail: float = 0.1


class Offers(NamedTuple):
    """Quantities `(steps, scenarios)`: column `k` is offered at a step's k-th lowest price."""

    buy_mw: Floats
    sell_mw: Floats
    stored_mwh: Floats
    """`(steps,)`: the expected stored energy."""
    gap: float = 0.0
