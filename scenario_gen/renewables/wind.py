"""A wind turbine's output. Numbers in brackets are the equations of Gaspar's thesis."""

from collections.abc import Sequence
from math import log

import numpy as np

from scenario_gen.calendar import Floats


def speed_at_hub(
    speed_m_per_s: Floats, measured_at_m: float, hub_height_m: float, roughness_m: float
) -> Floats:
    """The logarithmic wind profile, (4.1)."""
    return speed_m_per_s * log(hub_height_m / roughness_m) / log(measured_at_m / roughness_m)


def turbine_share(speed_m_per_s: Floats, power_curve: Sequence[tuple[float, float]]) -> Floats:
    """Output as a share of the curve's peak: linear between its points, and 0 outside them."""
    speeds, powers = np.array(power_curve, dtype=np.float64).T
    return np.interp(speed_m_per_s, speeds, powers / powers.max(), left=0.0, right=0.0)
