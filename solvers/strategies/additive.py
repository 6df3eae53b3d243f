"""Krishnamurthy's real-time stage: awards are delivered in full, and trades only add to them.

Each day ends where its bids expected, since the next day's bids start from there. A day whose
awards no schedule can deliver is re-dispatched freely, and counted in `undelivered_days`.
"""

from solvers.errors import SettingsError
from solvers.markets.view import MarketView
from solvers.schedule import Commitment
from solvers.strategies.base import Operator
from solvers.strategies.real_time import Awards, Delivery

FORECASTS = ("real_time",)


def check(operator: Operator, market: MarketView) -> None:
    if operator.plant.simultaneous != "allowed":
        raise SettingsError(
            'strategy.real_time = "additive" may buy in a step that has a sale to deliver, so it '
            'needs storage.simultaneous = "allowed"; set that, or use "net"'
        )


def deliver(operator: Operator, market: MarketView, awards: Awards) -> Delivery:
    expected = market.expected("real_time", 1)
    schedule, freed = operator.engine.dispatch_committed(
        operator.plant, expected, market.windows("real_time", 1), Commitment(*awards)
    )
    return Delivery(schedule, lambda: {"real_time_forecast": expected}, {"undelivered_days": freed})
