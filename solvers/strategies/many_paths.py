"""One set of bids on many short paths at once, as Krishnamurthy's Cases I and II need.

A day takes the kernel about a microsecond, and the calls around it a hundred. So where paths share
their forecast and each ends at the level it began, they are laid end to end and solved as one
period. Sums run in the order of `Operator.operate`, whose totals these equal to the last bit.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.arrays import Floats
from solvers.engine import Engine
from solvers.kernel.sums import row_totals
from solvers.markets.book import Book
from solvers.markets.settlement import RESTING
from solvers.markets.view import MarketView
from solvers.problem.windows import Windows
from solvers.strategies.first_gate import first_gate
from solvers.strategies.operator import Operator
from solvers.strategies.real_time import delivering


def can_operate_many(operator: Operator, market: MarketView) -> bool:
    trader = operator.trader(market)
    return (
        trader.venue.last == "additive"
        and type(operator.engine) is Engine
        and operator.settings.horizon_days == 1
        and (trader.end == operator.plant.initial_mwh).all()
        and set(market.actual) == {"day_ahead", "real_time"}
        and not market.tables
        and operator.plant.limits is None
    )


@dataclass(frozen=True, eq=False)
class Operations:
    totals: dict[str, NDArray[Any]]
    """`(paths,)` each: the columns of `Operation.totals`."""
    real_time_mw: Floats
    """`(paths, real-time steps)`: what is sold in real time, less what is bought."""


def operate_many(
    operator: Operator, market: MarketView, day_ahead: Floats, real_time: Floats
) -> Operations:
    """Operate on prices `(paths, steps)`. Of `market`, only the steps and the forecast are read."""
    trader, plant, paths = operator.trader(market), operator.plant, len(day_ahead)
    hours, steps = (market.actual[name].steps for name in ("day_ahead", "real_time"))
    position = first_gate(trader)
    book = position.book or Book.of_schedule(position.bought_mw, position.sold_mw)
    bought = _cleared(book.buy_mw, book.buy_price, day_ahead, np.less_equal)
    sold = _cleared(book.sell_mw, book.sell_price, day_ahead, np.greater_equal)
    profit_da = hours.step_h * row_totals(day_ahead * (sold - bought))

    width = real_time.shape[1]
    bought, sold = (mw.repeat(width // mw.shape[1], axis=1) for mw in (bought, sold))
    starts = (width * np.arange(paths)[:, None] + steps.day_bounds[:-1]).ravel()
    bounds = np.append(starts, paths * width)
    plan, _ = delivering(
        trader,
        Windows(steps.step_h, bounds, bounds),
        np.tile(market.expected("real_time", 1), paths),
        np.array([bought.ravel(), sold.ravel()]),
        np.full(len(bounds), plant.initial_mwh),
    )
    charge, discharge, stored = (flow.reshape(paths, width) for flow in plan.flows[:3])
    more_sold, more_bought = discharge - sold, charge - bought
    rating = max(plant.charge_mw, plant.discharge_mw)
    short = np.minimum(more_sold, more_bought) < -RESTING * rating
    undelivered = np.logical_or.reduceat(short, steps.day_bounds[:-1], axis=1)
    mode = np.sign(discharge - charge) * (np.abs(discharge - charge) > RESTING * rating)

    step_h, discharged = steps.step_h, row_totals(discharge)
    per_mwh = 1 / plant.energy_mwh if plant.energy_mwh else 0.0
    totals = {
        "profit_da": profit_da,
        "profit_rt": step_h * row_totals(real_time * (more_sold - more_bought)),
        "gap": np.full(paths, max(position.plan.gap, plan.gap)),
        "undelivered_days": undelivered.sum(axis=1),
        "profit_wear": 0.0 - step_h * plant.wear_cost_per_mwh * discharged,
        "profit_holding": 0.0 - step_h * plant.holding_cost_per_mwh_h * row_totals(stored),
        "charged_mwh": step_h * row_totals(charge),
        "discharged_mwh": step_h * discharged,
        "cycles": step_h * discharged / plant.discharge_efficiency * per_mwh,
        "mode_changes": ((np.diff(mode, axis=1, prepend=0) != 0) & (mode != 0)).sum(axis=1),
        "rated_power_mw": np.full(paths, plant.rated_power_mw),
        "rated_energy_mwh": np.full(paths, plant.energy_mwh),
    }
    return Operations(totals, more_sold - more_bought)


def _cleared(bid_mw: Floats, limits: Floats | None, prices: Floats, clears: np.ufunc) -> Floats:
    """`(paths, steps)` from bids `(segments, steps)`."""
    if limits is None:
        return np.broadcast_to(bid_mw[0], prices.shape)
    return (bid_mw[:, None] * clears(prices, limits[:, None])).sum(axis=0)
