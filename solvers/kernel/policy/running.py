"""Running the policy's curves through a period: a problem as the kernel's tables, and back.

The plant trades within the power and the energy that its reserves and its site leave.
"""

from __future__ import annotations

from math import inf

import numpy as np

from solvers.arrays import Floats
from solvers.kernel.compiled import readonly
from solvers.kernel.lanes.vectors import aligned
from solvers.kernel.policy import store
from solvers.kernel.policy.chain import Chain
from solvers.kernel.policy.offers import trade
from solvers.kernel.policy.values import WORK
from solvers.problem.plan import CURTAILED, RESERVES, Plan
from solvers.problem.plant import Plant
from solvers.problem.problem import Problem
from solvers.problem.terms import DOWN, UP, SiteTerms, take


def run_policy(
    problem: Problem, chain: Chain, caps: Floats, prices: Floats, site: SiteTerms | None,
    site_differs: bool,
) -> tuple[Plan, list[Floats], bool]:  # fmt: skip
    """What is done on the true site, each step's best bid and offer, and whether levels held."""
    plant, windows, sold = problem.plant, problem.windows, problem.sold()
    assert sold is not None
    real = problem._replace(site=site and take(site, windows.step))
    foreseen = _rules(problem, sold)
    traded, spare, stored, *limits = trade(
        _store(plant, problem.step_h, plain=not (site or problem.reserves)), foreseen,
        _rules(real, sold) if site_differs else foreseen, chain, readonly(prices),
        readonly(windows.step if windows.source is None else windows.source),
        readonly(windows.bounds), readonly(windows.kept), float(plant.initial_mwh), caps,
        *_space(int(np.diff(windows.bounds).max())),
    )  # fmt: skip

    flows = np.zeros((RESERVES + len(sold) if site or len(sold) else 3, len(prices)))
    kept = slice(None) if problem.steps == len(prices) else windows.is_kept
    if site or len(sold):
        forced, clipped = _forced_and_clipped(real, sold)[:2, kept]
        traded = traded + forced + np.minimum(spare, clipped)
    flows[RESERVES:] = sold[:, kept] if len(sold) else 0.0
    flows[:3] = *_flows(plant, traded / problem.step_h, prices, problem), stored
    if site:
        least_mw, most_mw = real.flow_bounds(sold)[:, kept]
        # Output is shed as far as the site may go at a negative price, and as it must at others.
        exports = prices - site.export_fee >= 0
        aim_mw = np.where(
            exports, most_mw, np.where(prices + site.import_fee >= 0, site.load_mw, -inf)
        )
        aim_mw = np.minimum(np.maximum(aim_mw, least_mw), most_mw)
        flows[CURTAILED] = (Plan(flows).flow_mw(site.output_mw) - aim_mw).clip(0, site.output_mw)
    outside = np.maximum(foreseen[kept, store.LOW] - stored, stored - foreseen[kept, store.HIGH])
    return Plan(flows), limits, bool(outside.max() <= problem.rounding)


def _space(steps: int) -> tuple[Floats, Floats]:
    """For the values of a window of that many steps. Lanes that no state uses stay zero."""
    values, work = aligned(steps * store.MOST_CELLS), aligned(WORK)
    values[:] = work[:] = 0.0
    return values, work


def _store(plant: Plant, step_h: float, plain: bool = False) -> store.Store:
    pace = min(
        plant.charge_mw * plant.charge_efficiency, plant.discharge_mw / plant.discharge_efficiency
    )
    amounts = (
        plant.max_mwh, step_h * pace, step_h * plant.self_discharge_per_h,
        plant.charge_efficiency, plant.discharge_efficiency,
        plant.wear_cost_per_mwh * plant.discharge_efficiency, step_h * plant.holding_cost_per_mwh_h,
        store.PLAIN_CELLS if plain else store.USUAL_CELLS,
    )  # fmt: skip
    return store.Store(*map(float, amounts))  # an integer among them would compile everything again


def _forced_and_clipped(problem: Problem, sold: Floats) -> Floats:
    """MWh into the store, by step: what must be traded, and what output beyond the limit could add.

    Then the least and the most that can be traded, and the least that displaces no output.
    """
    plant, site, (least, most) = problem.plant, problem.site, problem.net_bounds(sold)
    room = most
    if site:
        site_least, site_most = problem.flow_bounds(sold)
        # Where the output does not come, the connection wins over a reserve.
        least = np.maximum(least, np.minimum(site_least - site.output_mw, most.clip(0)))
        least = np.minimum(least, site.most_mw)
        most, room = np.minimum(most, site_most), np.minimum(most, site_most - site.output_mw)
        most = np.maximum(most, least)
    net = np.array([np.clip(0.0, least, most), np.clip(room, least, most), least, most])
    forced, willing, highest, lowest = -problem.step_h * np.where(
        net > 0, net / plant.discharge_efficiency, net * plant.charge_efficiency
    )
    return np.array([forced, (willing - forced).clip(0), lowest, highest, willing])


def _rules(problem: Problem, sold: Floats) -> Floats:
    plant, limits, step_h = problem.plant, problem.limits, problem.step_h
    rules, lasts = np.zeros((problem.steps, store.RULES)), problem.windows.bounds[1:] - 1
    columns, (forced, clipped, lowest, highest, willing) = (
        rules.T,
        _forced_and_clipped(problem, sold),
    )
    columns[store.PUT], columns[store.TAKE] = highest - forced - clipped, forced - lowest
    columns[store.WILLING] = np.maximum(forced - willing, 0.0)
    columns[store.LOW], columns[store.HIGH] = problem.level_bounds(sold)
    columns[store.LOW, lasts], columns[store.HIGH, lasts] = problem.end
    called = step_h * problem.called_mw(sold)
    drawn = called[UP] / plant.discharge_efficiency
    put = forced + called[DOWN] * plant.charge_efficiency
    columns[store.DRIFT] = put - drawn - step_h * limits.outflow_mw
    columns[store.SPARE] = clipped + step_h * limits.inflow_mw
    columns[store.CALLED] = drawn - np.minimum(forced, 0.0)
    if site := problem.site:
        beside_mw = site.output_mw - site.load_mw
        columns[store.BUY_FEE] = np.where(beside_mw > 0, -site.export_fee, site.import_fee)
        columns[store.SELL_FEE] = np.where(beside_mw < 0, site.import_fee, -site.export_fee)
    return rules


def _flows(
    plant: Plant, into_store_mw: Floats, prices: Floats, problem: Problem
) -> tuple[Floats, Floats]:
    """Charge and discharge at the grid.

    A plain plant that may do both at once also bids its spare power, at the negative price below
    which being paid for its losses covers their wear.
    """
    charge = np.maximum(into_store_mw, 0) / plant.charge_efficiency
    discharge = np.maximum(-into_store_mw, 0) * plant.discharge_efficiency
    limits = problem.limits
    bound = (
        problem.site or problem.reserves or min(limits.cycles_per_day, limits.cycles_per_year) < inf
    )
    if plant.simultaneous == "never" or bound or not (plant.charge_mw and plant.discharge_mw):
        return charge, discharge
    kept = plant.charge_efficiency * plant.discharge_efficiency
    if plant.simultaneous == "allowed":
        spare = np.minimum(plant.charge_mw - charge, (plant.discharge_mw - discharge) / kept)
    else:
        idle = 1 - charge / plant.charge_mw - discharge / plant.discharge_mw
        spare = idle / (1 / plant.charge_mw + kept / plant.discharge_mw)
    pays = prices * (1 - kept) + plant.wear_cost_per_mwh * kept < 0
    cycled = np.where(pays, np.maximum(spare, 0), 0.0)
    return charge + cycled, discharge + kept * cycled
