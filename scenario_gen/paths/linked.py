"""Prices that keep their real premium over the day-ahead price."""

from math import lcm

import numpy as np

from scenario_gen.calendar import Floats


def follows_day_ahead(real: Floats, moved: Floats) -> Floats:
    """Move a price as far as the day-ahead price has `moved`. Blanks stay blank.

    Both cover the same time along their last axis, each in its own steps.
    """
    steps, day_ahead_steps = real.shape[-1], moved.shape[-1]
    fine = np.repeat(moved, lcm(steps, day_ahead_steps) // day_ahead_steps, axis=-1)
    return real + fine.reshape(*real.shape, -1).mean(axis=-1)
