"""What a plan is worth to its problem, worked out from the flows alone."""

import numpy as np

from solvers.arrays import Floats
from solvers.problem.plan import Plan
from solvers.problem.problem import Problem
from solvers.problem.terms import DOWN, UP, SiteTerms


def objective(problem: Problem, plan: Plan) -> Floats:
    """`(windows,)`"""
    plant, energy, site, balancing = problem.plant, problem.energy, problem.site, problem.balancing
    trade, called = plan.marketed_mw(problem.output_mw), problem.called_mw(plan.reserve_mw)
    if energy.position_mw is not None:
        trade = trade - energy.position_mw
    buying = energy.selling if energy.buying is None else energy.buying
    rate = np.where(trade > 0, energy.selling, buying) * trade
    rate -= plant.wear_cost_per_mwh * (plan.discharge_mw + called[UP])
    rate -= plant.holding_cost_per_mwh_h * plan.stored_mwh
    for reserve, offered_mw in zip(problem.reserves, plan.reserve_mw, strict=True):
        rate += reserve.price * offered_mw
    if energy.impact:
        # A solver may leave a volume a tolerance outside the piece that it chose.
        rate += energy.impact.at(plan.net_mw, 100 * problem.rounding)
    if site:
        rate -= fees(site, plan.flow_mw(site.output_mw) + called[UP] - called[DOWN])
        rate -= site.curtailment_cost * (plan.curtailed_mw - site.free_curtailment_mw).clip(0)
    if balancing:
        used = plan.balancing_mw
        better = balancing.offer_gain >= balancing.spare_gain
        offered = np.where(
            better, np.minimum(used, balancing.offer_mw), (used - balancing.spare_mw).clip(0)
        )
        rate += (balancing.offer_gain * offered + balancing.spare_gain * (used - offered)).sum(0)
        beyond = plan.discharge_mw - used[UP] - balancing.free_discharge_mw
        rate -= balancing.discharge_cost * beyond.clip(0)
    total = problem.step_h * problem.windows.totals(rate)
    if problem.free_mwh is not None:
        total -= problem.limits.depreciation_per_mwh * excess_mwh(problem, plan).clip(0)
    return total


def fees(site: SiteTerms, flow_mw: Floats | float) -> Floats:
    """The grid's fees an hour, at that flow."""
    exported = flow_mw - site.load_mw
    return np.where(exported > 0, site.export_fee, -site.import_fee) * exported


def excess_mwh(problem: Problem, plan: Plan) -> Floats:
    """`(windows,)`: the energy stored beyond the target cycling rate; negative below it."""
    assert problem.free_mwh is not None
    return problem.windows.totals(problem.moved_mwh(plan)[0]) - problem.free_mwh
