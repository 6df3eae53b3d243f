"""The real-time stage in which the plant offers a curve before each step.

Awards are settled in money whatever the plant does, so they do not change its offers. It trades
within the power and the energy that its reserves and its site leave.
"""

from math import inf

import numpy as np

from solvers import chain
from solvers.arrays import Floats, refine
from solvers.kernel.compiled import readonly
from solvers.kernel.policy import store
from solvers.kernel.policy.chain import Chain, learn
from solvers.kernel.policy.offers import trade
from solvers.markets.position import Position
from solvers.markets.view import MarketView
from solvers.problem.plan import CURTAILED, RESERVES, Plan
from solvers.problem.plant import Plant
from solvers.problem.problem import Problem
from solvers.problem.terms import DOWN, UP, EnergyTerms, SiteTerms, take
from solvers.problem.windows import Steps
from solvers.strategies import real_time
from solvers.strategies.trader import Trader

_CELLS_WITH_RESERVES = 16


def policy(trader: Trader, position: Position) -> None:
    venue, plant = trader.venue, trader.plant
    if venue.market.sees_future:
        return real_time.net(trader, position)
    prices, steps = venue.market.actual["real_time"]
    if venue.reserves:
        problem = real_time.days_as_sold(trader, position, prices)
    else:
        windows = trader.windows(steps)
        problem = trader.period(windows, EnergyTerms(windows.lay_out(prices)))
    windows, site, sold = problem.windows, venue.site(len(prices), foreseen=False), problem.sold()
    assert sold is not None
    actual = foreseen = _rules(problem, sold, problem.site)
    if site and venue.uncertain:
        actual = _rules(problem, sold, take(site, windows.step))
    traded, spare, stored, bid, offer = trade(
        _store(plant, steps.step_h, bool(len(sold))), foreseen, actual,
        venue.market.for_path("policy", lambda: learnt(venue.market)),
        readonly(prices), readonly(windows.step if windows.source is None else windows.source),
        readonly(windows.bounds), readonly(windows.kept), float(plant.initial_mwh),
        _caps(plant, steps),
    )  # fmt: skip

    flows = np.zeros((RESERVES + len(sold) if site or len(sold) else 3, len(prices)))
    if plant.limits or site or len(sold):
        kept = windows.step < np.repeat(windows.kept[1:], np.diff(windows.bounds))
        forced, clipped = _forced_and_clipped(problem, sold, site and take(site, windows.step))[:2]
        traded = traded + forced[kept] + np.minimum(spare, clipped[kept])
        flows[RESERVES:] = sold[:, kept]
    flows[:3] = *_flows(plant, traded / steps.step_h, prices, problem), stored
    position.plan, position.steps = Plan(flows, position.plan.gap), steps
    if site:
        up_mw, down_mw = problem.set_aside_mw(sold)[:, kept]
        most_mw = np.minimum(site.most_mw, site.most_called_mw - up_mw)
        # Output is shed as far as the site may go at a negative price, and as it must at others.
        exports = prices - site.export_fee >= 0
        aim_mw = np.where(
            exports, most_mw, np.where(prices + site.import_fee >= 0, site.load_mw, -inf)
        )
        aim_mw = np.minimum(np.maximum(aim_mw, site.least_mw + down_mw), most_mw)
        flows[CURTAILED] = (position.plan.flow_mw(site.output_mw) - aim_mw).clip(0, site.output_mw)
        position.output_mw = site.output_mw
    position.gave_way |= bool(site or plant.limits or len(sold))
    position.columns.append(lambda: {"real_time_buy_price": bid, "real_time_sell_price": offer})


def learnt(market: MarketView) -> Chain:
    (prices, steps), before = market.actual["real_time"], Steps.regular(0)
    series = np.stack([refine(market.actual["day_ahead"].values, len(prices)), prices])
    if "real_time" in market.past and market.past["real_time"].steps.days:
        earlier, before = market.past["real_time"]
        past = np.stack([refine(market.past["day_ahead"].values, len(earlier)), earlier])
        series = np.concatenate([past, series], axis=1)
    return learn(series, steps, before)


def _store(plant: Plant, step_h: float, bounded: bool = False) -> store.Store:
    pace = min(
        plant.charge_mw * plant.charge_efficiency, plant.discharge_mw / plant.discharge_efficiency
    )
    if bounded:  # reserves leave a narrow band, which a few cells would miss
        pace = min(pace, (plant.max_mwh - plant.min_mwh) / _CELLS_WITH_RESERVES / step_h)
    amounts = (
        plant.max_mwh, step_h * pace, step_h * plant.self_discharge_per_h,
        plant.charge_efficiency, plant.discharge_efficiency,
        plant.wear_cost_per_mwh * plant.discharge_efficiency, step_h * plant.holding_cost_per_mwh_h,
    )  # fmt: skip
    return store.Store(*map(float, amounts))  # an integer among them would compile everything again


def _forced_and_clipped(problem: Problem, sold: Floats, site: SiteTerms | None) -> Floats:
    """MWh into the store, by step: what must be traded, and what output beyond the limit could add.

    Then the least and the most that can be traded, and the least that displaces no output.
    """
    plant, (up_mw, down_mw) = problem.plant, problem.set_aside_mw(sold)
    least, most = down_mw - plant.charge_mw, plant.discharge_mw - up_mw
    room = most
    if site:
        site_most = np.minimum(site.most_mw, site.most_called_mw - up_mw)
        # Where the output does not come, the connection wins over a reserve.
        least = np.maximum(
            least, np.minimum(site.least_mw + down_mw - site.output_mw, most.clip(0))
        )
        least = np.minimum(least, site.most_mw)
        most, room = np.minimum(most, site_most), np.minimum(most, site_most - site.output_mw)
        most = np.maximum(most, least)
    net = np.array([np.clip(0.0, least, most), np.clip(room, least, most), least, most])
    forced, willing, highest, lowest = -problem.step_h * np.where(
        net > 0, net / plant.discharge_efficiency, net * plant.charge_efficiency
    )
    return np.array([forced, (willing - forced).clip(0), lowest, highest, willing])


def _rules(problem: Problem, sold: Floats, site: SiteTerms | None) -> Floats:
    plant, limits, step_h = problem.plant, problem.limits, problem.step_h
    rules, lasts = np.zeros((store.RULES, problem.steps)), problem.windows.bounds[1:] - 1
    forced, clipped, lowest, highest, willing = _forced_and_clipped(problem, sold, site)
    rules[store.PUT], rules[store.TAKE] = highest - forced - clipped, forced - lowest
    rules[store.WILLING] = (forced - willing).clip(0)
    rules[[store.LOW, store.HIGH]] = problem.level_bounds(sold)
    rules[store.LOW, lasts], rules[store.HIGH, lasts] = problem.end
    called = step_h * problem.called_mw(sold)
    drawn = called[UP] / plant.discharge_efficiency
    rules[store.DRIFT] = (
        forced + called[DOWN] * plant.charge_efficiency - drawn - step_h * limits.outflow_mw
    )
    rules[store.SPARE] = clipped + step_h * limits.inflow_mw
    rules[store.CALLED] = drawn + (-forced).clip(0)
    if site:
        beside_mw = site.output_mw - site.load_mw
        rules[store.BUY_FEE] = np.where(beside_mw > 0, -site.export_fee, site.import_fee)
        rules[store.SELL_FEE] = np.where(beside_mw < 0, site.import_fee, -site.export_fee)
    return np.ascontiguousarray(rules.T)


def _caps(plant: Plant, steps: Steps) -> Floats:
    """`(2, days)`: the most energy drawn on each day, and in its year by its end."""
    limits, caps = plant.limits_at(steps.step_h), np.full((2, steps.days), inf)
    if limits.cycles_per_day < inf:
        caps[0] = limits.cycles_per_day * plant.energy_mwh
    if limits.cycles_per_year < inf:
        for first, stop in chain.years(steps.days):
            caps[1, first:stop] = limits.cycles_per_year * plant.energy_mwh / (stop - first)
            caps[1, first:stop] = caps[1, first:stop].cumsum()
    return caps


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
