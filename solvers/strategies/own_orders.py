"""Checking the orders that a class of the user's returns, and planning their delivery."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from solvers.arrays import Floats, resampled
from solvers.kernel.delivery import carried_out
from solvers.problem.plan import CHARGE, CURTAILED, DISCHARGE, RESERVES, Plan
from solvers.problem.problem import Problem
from solvers.problem.violations import excesses
from solvers.strategies.gate import Gate, Orders, short_name


def checked(
    orders: object, gate: Gate, problem: Problem, reserves: list[str],
    fault: Callable[[str], Exception],
) -> tuple[Floats, Floats, Floats]:  # fmt: skip
    """The energy, its limit prices with NaN for none, and `(reserves, steps)` offers.

    A reserve that the orders leave out stays at what has been sold of it.
    """
    steps, when = len(gate.times), f" (for {gate.times[0]:%Y-%m-%d})"

    def array(name: str, given: Any, finite: bool = True) -> Floats:
        try:
            values = np.array(given, dtype=np.float64)
        except (TypeError, ValueError):
            raise fault(f"returned a {name} that is no array of numbers{when}") from None
        if values.shape != (steps,):
            raise fault(f"returned {name} in the shape {values.shape}; give ({steps},){when}")
        if (bad := ~np.isfinite(values) if finite else np.isnan(values)).any():
            what = "NaN" if np.isnan(values[bad][0]) else "infinity"
            raise fault(f"returned {what} in {name} at step {bad.argmax()}{when}")
        return values

    if not isinstance(orders, Orders):
        raise fault(f"returned {type(orders).__name__}, and no sweep.Orders{when}")
    count, limit = len(gate._task.is_open), np.full(steps, np.nan)
    sold = [resampled(own.least_mw[:count], steps) for own in problem.reserves]
    offered = np.reshape(sold, (-1, steps))
    places = {own: r for r, name in enumerate(reserves) for own in (name, short_name(name))}
    if not isinstance(offers := {} if orders.reserve_mw is None else orders.reserve_mw, Mapping):
        raise fault(f"returned a reserve_mw that is no dictionary of names and MW{when}")
    for name, given in offers.items():
        if name not in places:
            known = ", ".join(map(short_name, reserves)) or "none"
            raise fault(f"offered {name!r}, but the reserves on offer are: {known}{when}")
        offered[places[name]] = array(f"reserve_mw[{name!r}]", given)
    if orders.limit_price is not None:
        limit = array("limit_price", orders.limit_price, finite=False)
    return array("energy_mw", orders.energy_mw), limit, offered


def nearest_plan(problem: Problem, sold_mw: Floats, offered: Floats) -> Plan:
    """The plan that comes nearest to delivering what is sold. Beyond those steps, it rests."""
    steps, site = len(sold_mw), problem.site
    flows = np.zeros((RESERVES + len(offered), problem.steps))
    flows[RESERVES:, :steps] = offered
    net_mw = sold_mw - (site.output_mw[:steps] if site else 0.0)
    flows[CHARGE, :steps], flows[DISCHARGE, :steps] = (-net_mw).clip(0), net_mw.clip(0)
    plan = carried_out(problem, Plan(flows), 0.0, flows[RESERVES:], 0.0, steer=False)
    if site:  # output that was not sold and that the store did not take is shed
        unsold = plan.flow_mw(site.output_mw)[:steps] - np.maximum(sold_mw, site.least_mw[:steps])
        left_mw = site.output_mw[:steps] - plan.curtailed_mw[:steps]
        plan.flows[CURTAILED, :steps] += unsold.clip(0, left_mw)
    return plan


def broken_rule(problem: Problem, plan: Plan, steps: int) -> tuple[str, int] | None:
    """The first rule that those steps of a plan break, and where. They may end at any level."""
    for rule, excess in excesses(problem, plan):
        missed = np.atleast_2d(excess)[:, :steps].max(axis=0) > 1e-6 * problem.size
        if rule not in ("final_energy", "trade_holds_for_its_step") and missed.any():
            return rule, int(missed.argmax())
    return None
