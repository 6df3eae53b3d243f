"""Checking a plan against each rule, under the name that the rule has in `solvers.models`."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.problem.plan import CHARGE, DISCHARGE, STORED, Plan
from solvers.problem.problem import Problem
from solvers.problem.terms import DOWN, UP, WAYS

Excesses = Iterator[tuple[str, Floats]]
"""A rule's name, and by how much each step misses it: `(..., laid out)`."""


def violations(problem: Problem, plan: Plan, tolerance: float = 1e-6) -> dict[str, Ints]:
    """The windows that miss each rule by more than that share of the plant's size, if any do."""
    slack, found = tolerance * problem.size, dict[str, Ints]()
    for name, excess in excesses(problem, plan):
        if not excess.max() <= slack:  # so that NaN fails
            places = np.nonzero(~(excess <= slack))[-1]
            windows = problem.windows.bounds.searchsorted(places, "right") - 1
            found[name] = np.union1d(found.get(name, windows), windows)
    return found


def excesses(problem: Problem, plan: Plan) -> Excesses:
    for rules in (_plant, _limits, _reserves, _site):
        yield from rules(problem, plan)


def backed_share(problem: Problem, plan: Plan) -> Floats:
    """`(2, laid out)`: the share of the reserves each way for which a plan leaves room."""
    share = np.ones((2, problem.steps))
    for _, way, need, room in headroom(problem, plan):
        if (short := np.minimum(need, need - room) > 100 * problem.rounding).any():
            share[way, short] = np.minimum(share[way], room / (need + ~short)).clip(0)[short]
    return share


def headroom(problem: Problem, plan: Plan) -> Iterator[tuple[str, int, Floats, Floats]]:
    """Each rule on reserves, with its direction, what the offers need, and the room there is."""
    plant, limits, backing, site = problem.plant, problem.limits, problem.backing, problem.site
    power, energy = problem.set_aside_mw(plan.reserve_mw), problem.held_back_mwh(plan.reserve_mw)
    net_mw, stored, before = plan.net_mw, plan.stored_mwh, problem.before(plan)[STORED]
    early = before + backing.from_share * (stored - before)
    ratings = np.array([[plant.discharge_mw], [plant.charge_mw]])
    reach = ratings
    if limits.minimums:
        running = plan.flows[[DISCHARGE, CHARGE]] > 0
        least = np.array([[limits.charge.min_mw], [limits.discharge.min_mw]])
        # A side with no minimum can stand ready at no power.
        running |= (least[::-1] == 0) & (~running[::-1] | (plant.simultaneous == "allowed"))
        reach = ratings * running - least * running[::-1]
    for way, sign, edge in (UP, 1, plant.min_mwh), (DOWN, -1, plant.max_mwh):
        yield "power_headroom", way, power[way], reach[way] - sign * net_mw
        yield "reserve_limit", way, power[way], backing.limit_share * ratings[way]
        room = np.minimum(sign * (stored - edge), sign * (early - edge))
        yield "energy_headroom", way, energy[way], room
    if backing.strict:
        room = problem.fullest_mwh - before + problem.step_h * plant.charge_efficiency * net_mw
        yield "room_when_discharge_is_cut", DOWN, energy[DOWN], room
    if site:
        flow_mw = plan.flow_mw(site.output_mw)
        yield "export_limit", UP, power[UP], site.most_called_mw - flow_mw
        yield "import_limit", DOWN, power[DOWN], flow_mw - site.least_mw
    for name, way, room in ramp_room(problem, plan):
        yield name, way, problem.step_h * power[way], room


def _plant(problem: Problem, plan: Plan) -> Excesses:
    plant, power, stored = problem.plant, plan.flows[:STORED], plan.stored_mwh
    ratings = np.array([[plant.charge_mw], [plant.discharge_mw]])
    least = 0.0 if problem.least_mw is None else problem.least_mw
    most = ratings if problem.most_mw is None else np.minimum(ratings, problem.most_mw)
    yield "power_bounds", np.maximum(least - power, power - most)
    yield "energy_bounds", np.maximum(plant.min_mwh - stored, stored - plant.max_mwh)
    spilled = problem.spilled_mwh(plan)
    yield (
        "energy_balance",
        np.maximum(-spilled, spilled - problem.step_h * problem.limits.inflow_mw),
    )
    last, missed = problem.windows.bounds[1:] - 1, np.zeros(problem.steps)
    missed[last] = np.maximum(problem.end[0] - stored[last], stored[last] - problem.end[1])
    yield "final_energy", missed
    if plant.simultaneous == "never":
        yield "one_mode_at_a_time", np.minimum(power[CHARGE], power[DISCHARGE])
    elif plant.simultaneous == "time_shared" and ratings.all():
        yield "one_mode_at_a_time", ((power / ratings).sum(axis=0) - 1) * ratings.min()


def _limits(problem: Problem, plan: Plan) -> Excesses:
    limits, power = problem.limits, plan.flows[:STORED]
    if limits.minimums:
        least = np.array([[limits.charge.min_mw], [limits.discharge.min_mw]])
        yield "minimum_power", np.minimum(power, least - power)
    for name, _, room in ramp_room(problem, plan):
        yield name, -room
    if budgets := problem.budgets:
        # The miss stands at the step in which the budget runs out.
        so_far = np.concatenate([[0.0], np.nan_to_num(problem.moved_mwh(plan)[1]).cumsum()])
        first, stop = problem.windows.bounds[budgets.window] + [budgets.first, budgets.stop]
        missed = np.zeros(problem.steps)
        spent = so_far.searchsorted(so_far[first] + budgets.drawn_mwh + problem.rounding) - 1
        excess = so_far[stop] - so_far[first] - budgets.drawn_mwh
        np.maximum.at(missed, spent.clip(first, stop - 1), excess)
        yield "cycle_cap", missed


def ramp_room(problem: Problem, plan: Plan) -> Iterator[tuple[str, int, Floats]]:
    """How much further each power could have changed, and which way of call would use that."""
    if not (limits := problem.limits).ramps:
        return
    before = problem.before(plan)
    for side, mode, raised_by in (CHARGE, limits.charge, DOWN), (DISCHARGE, limits.discharge, UP):
        for ramp, higher, lower, way in (
            (mode.ramp_up_mw_per_h, plan.flows[side], before[side], raised_by),
            (mode.ramp_down_mw_per_h, before[side], plan.flows[side], 1 - raised_by),
        ):
            if ramp < inf:
                most = np.maximum(problem.step_h * ramp, mode.min_mw * (lower == 0))
                yield "ramp", way, most - (higher - lower)


def _reserves(problem: Problem, plan: Plan) -> Excesses:
    for reserve, offered in zip(problem.reserves, plan.reserve_mw, strict=True):
        within = np.maximum(reserve.least_mw - offered, offered - reserve.most_mw)
        yield "offer_bounds", within
        yield "offer_holds_for_its_block", offered - problem.through_blocks(reserve, offered)
    if problem.reserves:
        for name, _, need, room in headroom(problem, plan):
            yield name, np.minimum(need, need - room)


def _site(problem: Problem, plan: Plan) -> Excesses:
    if site := problem.site:
        flow_mw, curtailed = plan.flow_mw(site.output_mw), plan.curtailed_mw
        yield "curtailment_bounds", np.maximum(-curtailed, curtailed - site.output_mw)
        yield "export_limit", flow_mw - site.most_mw
        yield "import_limit", site.least_mw - flow_mw
    if balancing := problem.balancing:
        used, most = plan.balancing_mw, balancing.offer_mw + balancing.spare_mw
        for way in WAYS:
            carrier = plan.flows[(DISCHARGE, CHARGE)[way]]
            yield "balancing_is_delivered", used[way] - np.minimum(carrier, most[way])
        yield "one_way_of_balancing", used.min(axis=0)
    if (continued := problem.continued) is not None:
        position = problem.energy.position_mw
        trade = plan.marketed_mw(problem.output_mw) - (0.0 if position is None else position)
        yield (
            "trade_holds_for_its_step",
            np.where(continued, np.abs(trade - np.roll(trade, 1)), 0.0),
        )
