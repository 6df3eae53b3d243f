"""The plants beside the store and the rules of their markets, as plain values."""

from dataclasses import dataclass
from math import inf
from typing import NamedTuple


@dataclass(frozen=True)
class Site:
    """The series `wind` and `solar` are shares of these capacities."""

    wind_mw: float = 0.0
    solar_mw: float = 0.0
    grid_limit_mw: float = inf
    """The most that the plants and the store together may export or import."""


class Session(NamedTuple):
    """An intraday auction. Times are clock hours from the midnight that opens the delivery day."""

    name: str
    series: str
    gate_h: float
    """Negative on the day before."""
    from_h: float = 0.0
    to_h: float = 24.0


@dataclass(frozen=True)
class Rules:
    sessions: tuple[Session, ...] = ()
    """In the order of their gates."""
    needs_day_ahead_bid: bool = False
    balancing_share: float = 0.0
    downward_paid: bool = False
    surplus_penalty: float = 0.2
    shortfall_penalty: float = 0.2
