"""Which route takes a problem. A feature decides how fast it is solved, and never whether.

A route may decline, by returning None. It may also leave out rules that it cannot follow, such as
ramps and cycle caps: an answer that happens to keep them is optimal, and the other windows go on to
the next route. The last takes everything.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from solvers.arrays import Ints
from solvers.errors import InfeasibleError
from solvers.kernel import rolling, stages, step_curves, two_prices
from solvers.kernel.bands import price_bands
from solvers.kernel.bids import window
from solvers.kernel.compiled import readonly
from solvers.lp import solving
from solvers.lp.bids import best_bids
from solvers.problem.bids import Bidding, outcomes, unconditional
from solvers.problem.objective import excess_mwh
from solvers.problem.plan import RESERVES, Plan
from solvers.problem.plant import NO_LIMITS
from solvers.problem.problem import Problem
from solvers.problem.trades import by_whole_trades
from solvers.problem.violations import violations
from solvers.route_log import note

Route = Callable[[Problem], Plan | None]
KERNELS: dict[str, Route] = {
    "levels": rolling.solve,
    "two prices": two_prices.solve,
    "step curves": step_curves.solve,
    "search": stages.solve,
}
_LEFT_OUT = {"ramp", "cycle_cap"}
"""Where one kernel breaks only these rules, the later ones would too."""
_KEPT = 1e-8
"""A rule missed by less than this share of the plant's size is kept."""


def routes(time_limit_s: float) -> dict[str, Route]:
    """By name, the quickest first."""
    return {
        **{name: partial(_with_depreciation, kernel) for name, kernel in KERNELS.items()},
        "lanes": solving.in_lanes,
        "HiGHS LP": partial(solving.relaxation, time_limit_s=time_limit_s),
    }


def solve(problem: Problem, time_limit_s: float) -> Plan:
    if problem.continued is None:
        return _solve(problem, time_limit_s)
    return by_whole_trades(problem, partial(_solve, time_limit_s=time_limit_s))


def _solve(problem: Problem, time_limit_s: float) -> Plan:
    if _is_plain(problem):
        plan = rolling.plain(problem)
        # Only under `never` can the kernel give up on a window that has a plan.
        if problem.plant.simultaneous != "never" or not len(problem.unsolved(plan)):
            note("levels", len(problem.windows))
            return plan
    flows = np.empty((RESERVES + len(problem.reserves), problem.steps))
    left, part, gap = np.arange(len(problem.windows)), problem, 0.0
    hopeless: Iterable[str] = ()
    for name, route in routes(time_limit_s).items():
        if name in hopeless or (found := route(part)) is None:
            continue
        found, gap = found.widened(len(problem.reserves)), max(gap, found.gap)
        broken = _broken(name, part, found)
        still = np.unique(np.concatenate(list(broken.values()))) if broken else left[:0]
        note(name, len(left) - len(still))
        if not broken and part is problem:
            return found
        problem.windows.put(left, found.flows, flows)
        if not broken:
            return Plan(flows, gap)
        if name in KERNELS and broken.keys() <= _LEFT_OUT:
            hopeless = KERNELS
        left = left[still]
        part = problem.select(left)
    note("HiGHS MILP", len(left))
    found = solving.exactly(part, time_limit_s)
    problem.windows.put(left, found.flows, flows)
    return Plan(flows, max(gap, found.gap))


def _broken(route: str, problem: Problem, plan: Plan) -> dict[str, Ints]:
    """The windows that a route's plan leaves to the next, by the rule that they break."""
    if route in ("lanes", "two prices") and not problem.balancing:  # these leave no rule out
        return {"unproved": own} if len(own := problem.unsolved(plan)) else {}
    broken = violations(problem, plan, _KEPT)
    if route == "HiGHS LP":  # where the relaxation has no solution, nothing has
        left = {rule: np.setdiff1d(own, problem.unsolved(plan)) for rule, own in broken.items()}
        return {rule: own for rule, own in left.items() if len(own)}
    return broken


def roll(problem: Problem) -> Plan | None:
    """A whole period in one call of the kernel, for a plain store."""
    plan = rolling.roll(problem) if _is_plain(problem) else None
    note("levels", len(problem.windows) if plan else 0)
    return plan


def _is_plain(problem: Problem) -> bool:
    energy = problem.energy
    if problem.site or problem.reserves or problem.balancing or problem.most_mw is not None:
        return False
    if problem.budgets or (
        problem.least_mw is not None and problem.plant.simultaneous != "allowed"
    ):
        return False
    one_price = energy.buying is None and energy.impact is None and problem.continued is None
    return one_price and (not problem.plant.limits or problem.limits == NO_LIMITS)


def _with_depreciation(kernel: Route, problem: Problem) -> Plan | None:
    """Depreciation is the larger of nothing and a cost on every MWh, so try each of the two."""
    plan, energy = kernel(problem), problem.energy
    if plan is None or problem.free_mwh is None:
        return plan
    over = ~(excess_mwh(problem, plan) <= problem.rounding)
    if not over.any():
        return plan
    if problem.balancing or np.any(problem.output_mw):
        return None
    # Raising both prices and the wear by the cost leaves it on charging alone.
    plant = problem.plant
    cost = problem.limits.depreciation_per_mwh * plant.charge_efficiency
    buying = None if energy.buying is None else energy.buying + cost
    worn = kernel(
        problem._replace(
            plant=replace(plant, wear_cost_per_mwh=plant.wear_cost_per_mwh + cost),
            energy=energy._replace(selling=energy.selling + cost, buying=buying),
        )
    )
    if worn is None:
        return None
    lengths = np.diff(problem.windows.bounds)
    under = excess_mwh(problem, worn) < -problem.rounding
    worn_flows = np.where(under.repeat(lengths), np.nan, worn.flows)
    return Plan(np.where(over.repeat(lengths), worn_flows, plan.flows))


def bids(problem: Problem, bidding: Bidding, time_limit_s: float) -> Plan:
    return by_whole_trades(problem, partial(_bids, bidding=bidding, time_limit_s=time_limit_s))


def _bids(problem: Problem, bidding: Bidding, time_limit_s: float) -> Plan:
    """Windows in which no price on a bid can be of use are solved together, for the mean price."""
    prices, bounds = outcomes(problem)[0], problem.windows.bounds
    band = np.zeros(prices.shape, np.int64)
    if bidding.segments:
        same_end = (problem.end[0] == problem.end[1]) & (not problem.limits.inflow_mw)
        price_bands(readonly(prices), readonly(bounds), same_end, band)
    priced = problem.windows.totals(band.sum(axis=0) + bidding.cvar_weight) > 0
    rows = RESERVES + len(problem.reserves) + 2 * len(prices)
    flows, gap = np.full((rows, problem.steps), np.nan), 0.0
    if len(which := np.flatnonzero(~priced)):
        plan = unconditional(part := problem.select(which), solve(part, time_limit_s))
        flows[:, problem.windows.places(which)[0]], gap = plan
    if priced.any() and _is_plain(problem) and problem.least_mw is None and not bidding.cvar_weight:
        due = priced.sum()
        window.solve(problem, bidding.segments, band, priced, flows, time_limit_s)
        note("bid simplex", due - priced.sum())
    note("HiGHS bids", priced.sum())
    for w in np.flatnonzero(priced):
        own = slice(*bounds[w : w + 2])
        with suppress(InfeasibleError):
            plan = best_bids(problem.select(np.array([w])), bidding, band[:, own], time_limit_s)
            flows[:, own], gap = plan.flows, max(gap, plan.gap)
    return Plan(flows, gap)
