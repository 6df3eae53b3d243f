"""What a price-maker's moving the price adds to its revenue."""

import numpy as np

from solvers.lp.model import Model


def impact_revenue(model: Model) -> None:
    """A step's volume is a mix of its pieces' ends, all from one concave run of pieces."""
    if not (pieces := model.problem.energy.impact):
        return
    programme, steps = model.programme, (model.steps,)
    ends_mw = np.stack([pieces.low_mw, pieces.high_mw])
    gain = model.problem.step_h * (pieces.base + pieces.slope * ends_mw)
    weights = programme.columns(ends_mw.shape, gain=gain)
    programme.add(programme.rows(steps, 1.0, 1.0)[pieces.step], weights, 1.0)
    selling = pieces.low_mw + pieces.high_mw > 0
    # Under `never`, each side's pieces carry that side's power alone.
    sides = 2 if model.problem.plant.simultaneous == "never" else 1
    volume = programme.rows((sides, *steps), 0.0, 0.0)
    programme.add(volume[selling * (sides - 1), pieces.step], weights, ends_mw)
    programme.add(volume[0], model.charge, 1.0)
    programme.add(volume[-1], model.discharge, -1.0)
    if model.charging is not None:
        mode = programme.rows(steps, 1.0, 1.0)
        programme.add(mode[pieces.step[selling]], weights[:, selling], 1.0)
        programme.add(mode, model.charging, 1.0)
    if model.whole:
        run = pieces.concave_runs()
        shape = (int(run[-1]) + 1,)
        chosen = programme.rows(shape, 0.0, 0.0)
        programme.add(chosen[run], weights, 1.0)
        programme.add(chosen, programme.columns(shape, high=1.0, integer=True), -1.0)
