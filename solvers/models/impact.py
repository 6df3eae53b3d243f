"""A price-maker's revenue on the steps of its resilience curves: Brijs's (24) to (30)."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from solvers.models.model import net
from solvers.problem.problem import Problem


def impact_revenue(model: Any, problem: Problem) -> None:
    """What moving the price adds to the revenue.

    A piece has one net volume. With a charge and a discharge of its own, as in (27), a piece that
    is not chosen could carry equal amounts of both.
    """
    if not (pieces := problem.energy.impact):
        return
    model.pieces = pyo.RangeSet(0, len(pieces.step) - 1)
    model.chosen = pyo.Var(model.pieces, domain=pyo.Binary)
    model.volume = pyo.Var(model.pieces)
    of_step = {t: np.flatnonzero(pieces.step == t).tolist() for t in model.steps}

    @model.Constraint(model.steps)
    def one_piece_a_step(m: Any, t: int) -> Any:
        return pyo.quicksum(m.chosen[u] for u in of_step[t]) == 1

    @model.Constraint(model.steps)
    def pieces_carry_the_volume(m: Any, t: int) -> Any:
        return pyo.quicksum(m.volume[u] for u in of_step[t]) == net(m, t)

    @model.Constraint(model.pieces)
    def volume_from_piece_start(m: Any, u: int) -> Any:
        return m.volume[u] >= float(pieces.low_mw[u]) * m.chosen[u]

    @model.Constraint(model.pieces)
    def volume_to_piece_end(m: Any, u: int) -> Any:
        return m.volume[u] <= float(pieces.high_mw[u]) * m.chosen[u]

    rates = (
        float(pieces.base[u]) * model.chosen[u] + float(pieces.slope[u]) * model.volume[u]
        for u in model.pieces
    )
    model.earnings.append(problem.step_h * pyo.quicksum(rates))
