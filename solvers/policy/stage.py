"""The real-time stage in which the plant offers a curve before each step."""

import numpy as np

from solvers.arrays import Floats
from solvers.kernel.compiled import readonly
from solvers.markets.view import MarketView
from solvers.policy.chain import learn
from solvers.policy.offers import trade
from solvers.policy.store import Store
from solvers.problem.final_soc import check_reachable
from solvers.problem.plant import Plant
from solvers.problem.windows import Windows
from solvers.schedule import Schedule
from solvers.strategies import net
from solvers.strategies.base import Operator
from solvers.strategies.day_ahead import LONGEST_DAYS
from solvers.strategies.real_time import Awards, Delivery

FORECASTS: tuple[str, ...] = ()
"""None: it learns from the prices that it has seen."""


def check(operator: Operator, market: MarketView) -> None:
    check_reachable(operator.plant, operator.end, _windows(operator, market))


def deliver(operator: Operator, market: MarketView, awards: Awards) -> Delivery:
    """Awards are settled in money whatever the plant does, so they do not change its offers."""
    if market.sees_future:
        return net.deliver(operator, market, awards)
    plant, prices = operator.plant, market.actual["real_time"].values
    windows = _windows(operator, market)
    moved_mwh, stored_mwh, bid, offer = trade(
        Store.of(plant, operator.end, windows.step_h),
        market.for_path("policy", lambda: learn(market)),
        readonly(prices),
        readonly(np.arange(len(prices)) if windows.source is None else windows.source),
        readonly(windows.bounds),
        readonly(windows.kept),
        float(plant.initial_mwh),
    )
    flows = _flows(plant, moved_mwh / windows.step_h, prices)
    return Delivery(
        Schedule(*flows, stored_mwh),
        lambda: {"real_time_buy_price": bid, "real_time_sell_price": offer},
    )


def _windows(operator: Operator, market: MarketView) -> Windows:
    """One for each day, as the chain is learnt anew each day."""
    horizon = operator.settings.horizon_days
    days = LONGEST_DAYS if horizon == "all" else horizon
    return market.actual["real_time"].steps.windows(days, sees_future=False)


def _flows(plant: Plant, into_store_mw: Floats, prices: Floats) -> tuple[Floats, Floats]:
    """Charge and discharge at the grid.

    A plant that may do both at once also bids its spare power, at the negative price below which
    being paid for its losses covers their wear.
    """
    charge = np.maximum(into_store_mw, 0) / plant.charge_efficiency
    discharge = np.maximum(-into_store_mw, 0) * plant.discharge_efficiency
    if plant.simultaneous == "never" or not (plant.charge_mw and plant.discharge_mw):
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
