"""Following a plan behind a meter whose load turns out lower than was forecast."""

import numpy as np

from solvers.arrays import Floats
from solvers.limits.accounts import spilled_mw
from solvers.limits.problem import Capacity, Plan, Problem
from solvers.limits.regulation import headroom
from solvers.schedule import Schedule


def follow(problem: Problem, plan: Plan, load_mw: Floats) -> Plan:
    """The plan's first steps, with net discharge cut to their actual load.

    What is withheld stays in the store, so later charging stops when it is full, and capacity for
    which no headroom is left is not sold. The store never holds less than was planned.
    """
    steps = len(load_mw)
    if (plan.net_mw[:steps] <= load_mw + problem.rounding).all() and not problem.strict_headroom:
        return plan
    plant, limits, step_h = problem.plant, problem.limits, problem.step_h
    charge, discharge, stored, up, down = (np.array(part)[:steps] for part in plan[:5])
    level, leak = problem.start.stored_mwh, plant.leak(step_h)
    spills = spilled_mw(plant, Schedule(charge, discharge, stored), level, step_h)
    for t in range(steps):
        # The most that trading may add to the store, with all the inflow spilled.
        room_mw = (problem.fullest_mwh - level) / step_h
        net_mw = discharge[t] - charge[t]
        put_mw = plant.charge_efficiency * charge[t] - discharge[t] / plant.discharge_efficiency
        if net_mw > load_mw[t] or put_mw > room_mw:
            net_mw = max(min(net_mw, load_mw[t]), -room_mw / plant.charge_efficiency)
            charge[t], discharge[t] = max(-net_mw, 0.0), max(net_mw, 0.0)
            put_mw = plant.charge_efficiency * charge[t] - discharge[t] / plant.discharge_efficiency
        level += step_h * (put_mw + limits.inflow_mw - spills[t] - limits.outflow_mw)
        level = stored[t] = min(max(level / leak, plant.min_mwh), plant.max_mwh)

    most_up, most_down = headroom(problem, Plan.of_energy(charge, discharge, stored), load_mw)
    up = _held(np.minimum(up, most_up), problem.up)
    down = _held(np.minimum(down, most_down), problem.down)
    return Plan(charge, discharge, stored, up, down, plan.gap)


def _held(offered_mw: Floats, capacity: Capacity | None) -> Floats:
    """The capacity that lasts through each block."""
    block = capacity.block if capacity else 1
    return offered_mw.reshape(-1, block).min(axis=1).repeat(block)
