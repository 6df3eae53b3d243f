"""What a plant's further limits add to its totals and columns."""

import numpy as np

from solvers.arrays import Floats
from solvers.problem.plant import Plant
from solvers.schedule import Schedule


def limit_accounts(
    plant: Plant, schedule: Schedule, step_h: float
) -> tuple[dict[str, float], dict[str, Floats]]:
    limits, totals, columns = plant.limits_at(step_h), {}, {}
    if limits.depreciation_per_mwh:
        put_mwh = step_h * plant.charge_efficiency * schedule.charge_mw
        all_mwh = float(put_mwh.sum())
        excess_mwh = max(all_mwh - limits.target_mwh_per_h * step_h * len(put_mwh), 0.0)
        cost = totals["profit_depreciation"] = 0.0 - limits.depreciation_per_mwh * excess_mwh
        columns["profit_depreciation"] = cost * put_mwh / (all_mwh or 1.0)
    if limits.inflow_mw:
        columns["spilled_mw"] = spilled_mw(plant, schedule, plant.initial_mwh, step_h)
        totals["spilled_mwh"] = step_h * float(columns["spilled_mw"].sum())
    return totals, columns


def spilled_mw(plant: Plant, schedule: Schedule, start_mwh: float, step_h: float) -> Floats:
    """`(steps,)`: the inflow that the energy balance shows was let go."""
    limits, stored = plant.limits_at(step_h), schedule.stored_mwh
    spilled = (
        plant.charge_efficiency * schedule.charge_mw
        - schedule.discharge_mw / plant.discharge_efficiency
        + (limits.inflow_mw - limits.outflow_mw)
        - plant.self_discharge_per_h * stored
        - np.diff(stored, prepend=start_mwh) / step_h
    )
    return np.where(spilled > 1e-8 * plant.max_mwh, np.minimum(spilled, limits.inflow_mw), 0.0)
