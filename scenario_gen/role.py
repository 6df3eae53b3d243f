"""What kind of thing a series is, and when it is published."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Role:
    kind: Literal["price", "capacity_price", "reserve_price", "linked_price", "quantity"]
    """How synthetic paths treat the series.

    `price`: drawn from the copula. `capacity_price`: likewise, and never negative.
    `reserve_price`: a capacity price that may be negative.
    `linked_price`: keeps its real premium over the day-ahead price. `quantity`: a load, an output
    or a forecast of one, carried unchanged from the real day behind the synthetic one.
    """
    lag_days: int
    """When bids for day `d` are due, the last day published in full is `d - lag_days`."""
    sparse: bool = False
    """Whether a blank means "no trade in this step", and so stays NaN instead of being a gap."""


DAY_AHEAD = Role("price", lag_days=1)
REAL_TIME = Role("price", lag_days=2)
REGULATION = Role("capacity_price", lag_days=1)
METERED = Role("quantity", lag_days=2)
PUBLISHED_FORECAST = Role("quantity", lag_days=0)
