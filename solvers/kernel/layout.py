"""A plant at one step length, as the array that the compiled code reads."""

from functools import lru_cache

import numpy as np

from solvers.arrays import Floats
from solvers.problem.plant import Plant

NEVER, TIME_SHARED, ALLOWED = range(3)
RULES = {"never": NEVER, "time_shared": TIME_SHARED, "allowed": ALLOWED}

MOST_IN, MOST_OUT, LOW, HIGH, LEAK, HOLDING = range(6)
WEAR, ETA_IN, ETA_OUT, STEP_H, MW_IN, MW_OUT = range(6, 12)


@lru_cache(maxsize=1024)
def describe(plant: Plant, step_h: float) -> Floats:
    described = np.empty(12)
    described[MOST_IN] = plant.charge_mw * step_h * plant.charge_efficiency
    described[MOST_OUT] = plant.discharge_mw * step_h / plant.discharge_efficiency
    described[[LOW, HIGH]] = plant.min_mwh, plant.max_mwh
    described[LEAK] = plant.leak(step_h)
    described[HOLDING] = step_h * plant.holding_cost_per_mwh_h
    described[[WEAR, STEP_H]] = plant.wear_cost_per_mwh, step_h
    described[[ETA_IN, ETA_OUT]] = plant.charge_efficiency, plant.discharge_efficiency
    described[[MW_IN, MW_OUT]] = plant.charge_mw, plant.discharge_mw
    return described
