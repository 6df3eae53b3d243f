"""Following a plan on a site whose output or load turns out otherwise than was forecast.

The connection has the last word. Power is cut to what it and the store allow, and what is not
delivered stays in the store. The store never discharges more than was planned, so its caps hold.
"""

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.kernel.compiled import compiled, readonly
from solvers.kernel.layout import ETA_IN, ETA_OUT, HIGH, LEAK, LOW, MW_IN, MW_OUT, STEP_H, describe
from solvers.problem.plan import BALANCING_UP, CURTAILED, RESERVES, STORED, Plan
from solvers.problem.problem import Problem
from solvers.problem.terms import DOWN, UP
from solvers.problem.violations import backed_share

_LEAST, _MOST, _FLOOR, _CEILING, _SURE, _INFLOW, _UNSPILLED, _IMPORT = range(8)
"""The rows of a table of steps: net power, the levels to aim for, what else moves the level, and
the least net power that the connection allows where the store would otherwise run dry."""
_MARGIN = 0.005


def follow(
    problem: Problem, plan: Plan, planned_output: Floats | float, steer: bool = True
) -> Plan:
    """What is done on the problem's site. A reserve that lacks headroom is cut from then on.

    With `steer`, the store charges more or less than was planned where that keeps its reserves.
    """
    plan, rounds = plan.widened(len(problem.reserves)), 0
    spilled = problem.spilled_mwh(plan).clip(0, problem.step_h * problem.limits.inflow_mw)
    offered = plan.reserve_mw.copy()
    while True:
        done = carried_out(problem, plan, planned_output, offered, spilled, steer)
        if not problem.reserves or (share := backed_share(problem, done)).min() == 1:
            return done
        settled, rounds = True, rounds + 1
        for r, reserve in enumerate(problem.reserves):
            kept = problem.backed_so_far(reserve, share)
            done.reserve_mw[r] *= kept
            # Smaller calls change the level, so that is worked out again, with a margin that grows.
            if (cut := (kept < 1) & (reserve.any_calls * offered[r] > 0)).any():
                offered[r, cut] *= (kept[cut] - _MARGIN * 2**rounds).clip(0)
                settled = False
        if settled:
            return done


def carried_out(
    problem: Problem, plan: Plan, planned_output: Floats | float, offered: Floats,
    spilled: Floats | float, steer: bool,
) -> Plan:  # fmt: skip
    """The flows nearest to the plan's, with those reserves and that much inflow spilled."""
    plant, limits, site, step_h = problem.plant, problem.limits, problem.site, problem.step_h
    called = problem.called_mw(offered)
    table, sheds = np.empty((8, problem.steps)), plan.curtailed_mw > 0
    table[_LEAST], table[_MOST], table[_IMPORT] = -np.inf, np.inf, -np.inf
    if site:
        least_mw, most_mw = problem.flow_bounds(offered * steer)
        most_mw = most_mw.clip(0)
        table[_LEAST] = np.minimum(least_mw - site.output_mw, 0.0)
        table[_IMPORT] = np.minimum(site.least_mw - site.output_mw, 0.0)
        table[_MOST] = (most_mw - site.output_mw * ~sheds).clip(0)
    table[_FLOOR : _CEILING + 1] = problem.level_bounds(offered) if steer else [[-np.inf], [np.inf]]
    moved_mw = plant.charge_efficiency * called[DOWN] - called[UP] / plant.discharge_efficiency
    table[_SURE], table[_INFLOW] = (
        step_h * (moved_mw - limits.outflow_mw),
        step_h * limits.inflow_mw,
    )
    table[_UNSPILLED] = table[_INFLOW] - spilled
    modes = np.array(limits[:2]) * [1.0, step_h, step_h]
    flows = np.concatenate([plan.flows[:RESERVES], offered])
    _follow(
        describe(plant, step_h), modes, table, readonly(problem.windows.bounds),
        readonly(problem.start), problem.rounding, flows,
    )  # fmt: skip
    flows[CURTAILED] = flows[BALANCING_UP:RESERVES] = 0.0
    if site:
        cap_mw = np.where(sheds, np.minimum(most_mw, plan.flow_mw(planned_output)), most_mw)
        cap_mw = np.maximum(cap_mw, np.minimum(least_mw, site.most_mw))
        over_mw = (Plan(flows).flow_mw(site.output_mw) - cap_mw).clip(0, site.output_mw)
        flows[CURTAILED] = over_mw * (over_mw > problem.rounding)
    return Plan(flows, plan.gap)


@compiled
def _follow(
    plant: Floats, modes: Floats, table: Floats, bounds: Ints, start: Floats, tiny: float,
    flows: Floats,
) -> None:  # fmt: skip
    """Turn planned flows into those done. `modes` has each side's minimum, rise and fall."""
    per_in, per_out = plant[STEP_H] * plant[ETA_IN], plant[STEP_H] / plant[ETA_OUT]
    leak = plant[LEAK]
    for w in range(len(bounds) - 1):
        charge, discharge, level = start[0, w], start[1, w], start[STORED, w]
        for t in range(bounds[w], bounds[w + 1]):
            planned, move = flows[1, t] - flows[0, t], per_in * flows[0, t] - per_out * flows[1, t]
            net, sure = planned, level + table[_SURE, t]
            after = sure + table[_UNSPILLED, t] + move
            aim = min(max(after, leak * table[_FLOOR, t]), leak * table[_CEILING, t])
            if aim > after + tiny or aim < after - table[_UNSPILLED, t] - tiny:
                net = min(_net(move + aim - after, per_in, per_out), max(planned, 0.0))
            room, stock = leak * plant[HIGH] - sure, sure + table[_INFLOW, t] - leak * plant[LOW]
            if min(charge, discharge) == 0 and min(flows[0, t], flows[1, t]) == 0:
                net = min(
                    net, _braking(stock / per_out, modes[1], table[_SURE, t] + table[_INFLOW, t])
                )
                net = max(net, -_braking(room / per_in, modes[0], -table[_SURE, t]))
                net = min(net, _reach(discharge, charge, modes[1], modes[0]))
                net = max(net, -_reach(charge, discharge, modes[0], modes[1]))
            net = max(min(net, _net(-stock, per_in, per_out)), _net(room, per_in, per_out))
            least = max(min(table[_LEAST, t], _net(-stock, per_in, per_out)), table[_IMPORT, t])
            net = min(max(net, least, -plant[MW_IN]), table[_MOST, t], plant[MW_OUT])
            both = min(flows[0, t], flows[1, t]) > 0 and -stock - tiny <= move <= room + tiny
            within = table[_LEAST, t] - tiny <= planned <= table[_MOST, t] + tiny
            if not within or (abs(net - planned) > tiny and not both) or move < -stock - tiny:
                if abs(net) <= tiny or -modes[0, 0] + tiny < net < modes[1, 0] - tiny:
                    net = 0.0
                flows[0, t], flows[1, t] = max(-net, 0.0), max(net, 0.0)
            charge, discharge = flows[0, t], flows[1, t]
            after = sure + table[_UNSPILLED, t] + per_in * charge - per_out * discharge
            # More of the inflow is spilled, or less, to stay within the bounds.
            low, high = (
                after - table[_UNSPILLED, t],
                after - table[_UNSPILLED, t] + table[_INFLOW, t],
            )
            after = min(
                max(min(max(after, leak * table[_FLOOR, t]), leak * table[_CEILING, t]), low), high
            )
            flows[STORED, t] = level = min(max(after / leak, plant[LOW]), plant[HIGH])


@compiled
def _net(move: float, per_in: float, per_out: float) -> float:
    """The net power that moves the level that far."""
    return -move / (per_in if move > 0 else per_out)


@compiled
def _reach(power: float, opposite: float, mode: Floats, opposite_mode: Floats) -> float:
    """The most net power towards one side that the ramps allow in the next step."""
    if opposite > max(opposite_mode[2], opposite_mode[0]):
        return -max(opposite - opposite_mode[2], opposite_mode[0])
    return power + mode[1] if power else max(mode[0], mode[1])


@compiled
def _braking(steps_mw: float, mode: Floats, refill: float) -> float:
    """The most power that can ramp down to rest before the sum over its steps passes `steps_mw`."""
    fall = mode[2]
    if fall == np.inf or refill > 0 or steps_mw <= fall:
        return np.inf
    steps = np.ceil((np.sqrt(1 + 8 * steps_mw / fall) - 1) / 2)
    return max(steps_mw / steps + fall * (steps - 1) / 2, mode[0])


def fullest_mwh(problem: Problem) -> Floats:
    """`(windows,)`: the highest level at which each can end, charging all that the site allows."""
    plant, limits, site = problem.plant, problem.limits, problem.site
    assert site
    charge_mw = np.minimum(plant.charge_mw, site.output_mw - site.least_mw)
    put_mw = plant.charge_efficiency * charge_mw + limits.inflow_mw - limits.outflow_mw
    levels, bounds = problem.start[STORED].copy(), problem.windows.bounds
    for offset in range(np.diff(bounds).max()):
        live = bounds[:-1] + offset < bounds[1:]
        after = levels[live] + problem.step_h * put_mw[bounds[:-1][live] + offset]
        levels[live] = np.minimum(after / plant.leak(problem.step_h), plant.max_mwh)
    return levels.clip(plant.min_mwh)
