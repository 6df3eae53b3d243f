"""The `hybrid` strategy's balancing energy, and what it expects imbalance to cost."""

import numpy as np

from solvers.arrays import Floats, resampled
from solvers.markets.settlement import penalties
from solvers.markets.venue import TIE
from solvers.problem.terms import BalancingTerms
from solvers.strategies.trader import Trader

IMBALANCE_TIE = 10 * TIE
"""Where imbalance is free, it is still the last resort."""


def balancing_gains(trader: Trader, day_ahead: Floats) -> Floats:
    """`(2, steps)`: what a MWh up and a MWh down should earn; NaN where none is expected."""
    beliefs = trader.venue.beliefs(trader.clock())
    up, down = (day_ahead + beliefs.premium(f"balancing_{way}") for way in ("up", "down"))
    return (
        np.array([up, down if trader.venue.rules.downward_paid else -down]) + beliefs.reserve_band()
    )


def ratings_mw(trader: Trader) -> Floats:
    """`(2, 1)`: up, and down."""
    return np.array([[trader.plant.discharge_mw], [trader.plant.charge_mw]])


def offered_balancing(trader: Trader, day_ahead: Floats, steps: int) -> BalancingTerms:
    """At an auction, `balancing_share` of the power is free to seek balancing prices."""
    gains = np.array([resampled(gain, steps) for gain in balancing_gains(trader, day_ahead)])
    offer_mw = trader.venue.rules.balancing_share * ratings_mw(trader) * ~np.isnan(gains)
    nothing = np.zeros(gains.shape)
    return BalancingTerms(offer_mw, np.nan_to_num(gains) - 2 * TIE, nothing, nothing)


def imbalance_costs(trader: Trader) -> Floats:
    """`(2, steps)`: what a MWh of surplus, and of shortfall, should lose on the day-ahead price."""
    beliefs = trader.venue.beliefs(trader.clock())
    expected = np.array(
        [-beliefs.premium("imbalance_surplus"), beliefs.premium("imbalance_shortfall")]
    )
    usual = np.outer(penalties(trader.venue), np.abs(beliefs.day_ahead))
    return np.where(np.isnan(expected), usual, expected).clip(0) + IMBALANCE_TIE
