"""What came of operating one plant on one path."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Floats
from solvers.kernel.compiled import readonly
from solvers.kernel.sums import tally, worth
from solvers.limits.accounts import limit_accounts
from solvers.problem.plant import Plant
from solvers.schedule import Schedule

RESTING = 1e-6
"""A net flow below this share of the rating is a solver's rounding, and no change of mode."""
ENERGY_PARTS = {"day_ahead": "profit_da", "real_time": "profit_rt"}
Columns = Mapping[str, Floats]


@dataclass(frozen=True, eq=False)
class Operation:
    totals: dict[str, float]
    """A row of results. Keys that begin with `profit_` are the parts of `profit`."""
    steps: Callable[[], Columns]
    """Step-by-step columns over the period, each at its own step. Those that begin with `profit_`
    are money in that step; the rest are rates, prices or levels."""
    stored_mwh: Floats
    """`(steps,)`: the stored energy at the end of each step of `step_h` hours."""
    step_h: float


def settle(
    plant: Plant,
    schedule: Schedule,
    step_h: float,
    totals: Mapping[str, float],
    steps: Callable[[], Columns],
) -> Operation:
    """Add the plant's own costs and figures to a strategy's `profit_*` totals and columns."""
    charged, discharged, held, changes = tally(
        readonly(schedule.charge_mw),
        readonly(schedule.discharge_mw),
        readonly(schedule.stored_mwh),
        RESTING * max(plant.charge_mw, plant.discharge_mw),
    )
    wear, rent = step_h * plant.wear_cost_per_mwh, step_h * plant.holding_cost_per_mwh_h
    per_mwh = 1 / plant.energy_mwh if plant.energy_mwh else 0.0
    row = {
        "profit_da": 0.0,
        "profit_rt": 0.0,
        **totals,
        "profit_wear": 0.0 - wear * discharged,
        "profit_holding": 0.0 - rent * held,
        "charged_mwh": step_h * charged,
        "discharged_mwh": step_h * discharged,
        "cycles": step_h * discharged / plant.discharge_efficiency * per_mwh,
        "mode_changes": changes,
        "gap": max(schedule.gap, totals.get("gap", 0.0)),
        "rated_power_mw": plant.rated_power_mw,
        "rated_energy_mwh": plant.energy_mwh,
    }
    further: Columns = {}
    if plant.limits:
        further_totals, further = limit_accounts(plant, schedule, step_h)
        row |= further_totals

    def all_steps() -> Columns:
        return {
            **steps(),
            "charge_mw": schedule.charge_mw,
            "discharge_mw": schedule.discharge_mw,
            "stored_mwh": schedule.stored_mwh,
            "soc": schedule.stored_mwh * per_mwh,
            "profit_wear": 0.0 - wear * schedule.discharge_mw,
            "profit_holding": 0.0 - rent * schedule.stored_mwh,
            **further,
        }

    return Operation(row, all_steps, schedule.stored_mwh, step_h)


def revenue(prices: Floats, sold_mw: Floats, bought_mw: Floats, step_h: float) -> float:
    """Σ Δ·price·(sold − bought)."""
    return step_h * worth(readonly(prices), readonly(sold_mw), readonly(bought_mw))


def refine(values: Floats, steps: int) -> Floats:
    """Repeat a coarser series, such as hourly awards, onto `steps` finer steps."""
    return values if len(values) == steps else np.repeat(values, steps // len(values))
