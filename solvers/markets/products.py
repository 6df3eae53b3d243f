"""What is traded, and the site, as plain values. Times are clock hours into the day of delivery."""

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


@dataclass(frozen=True)
class Connection:
    export_limit_mw: float | None = None
    """None is any, except that a store behind a load alone does not export."""
    import_limit_mw: float = inf
    export_fee_per_mwh: float = 0.0
    import_fee_per_mwh: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Reserve:
    """Its prices are the series of its `name`, and its columns take that name too."""

    name: str
    faces: tuple[bool, bool]
    sustain_h: tuple[float, float] = (1.0, 1.0)
    """Upwards and downwards, as is `faces`."""
    block_h: float = 1.0
    block_start_h: float = 0.0
    power_per_mw: float = 1.0
    max_mw: float = inf
    price_share: float = 1.0
    called: float | str = 0.0
    call_price: float | str | None = None
    """Each is a number or the name of a series. None is the real-time price, else day-ahead."""
    gate_h: float = -inf
    offered: bool = True
    key: str = ""
    """The study's name for it."""

    @property
    def crosses_midnight(self) -> bool:
        blocks = self.block_start_h / self.block_h
        return abs(blocks - round(blocks)) > 1e-6


REGULATION = (
    Reserve(name="regulation_up", faces=(True, False), key="prices.regulation_up"),
    Reserve(name="regulation_down", faces=(False, True), key="prices.regulation_down"),
)
DAY_AHEAD_KNOWN_H = -11.0
"""Day-ahead prices are published by 13:00 on the day before."""
PUBLICATION_H = 1.0
"""An intraday session's prices are known this long after its gate."""
SOURCES = ("wind", "solar")
TIE = 1e-4
"""A cost for each MWh that is far below any price, and only decides between equal optima."""


class Energy(NamedTuple):
    """A market for energy: an auction, real time, or the settlement of imbalance."""

    name: str
    series: str
    gate_h: float
    """Negative on the day before."""
    from_h: float = 0.0
    to_h: float = 24.0
    part: str = "profit_intraday"
    """The part of profit that it pays."""


DAY_AHEAD = Energy("day_ahead", "day_ahead", -12.0, part="profit_da")
REAL_TIME = Energy("real_time", "real_time", 0.0, part="profit_rt")
IMBALANCE = Energy("imbalance", "day_ahead", 0.0, part="profit_imbalance")


@dataclass(frozen=True)
class Rules:
    sessions: tuple[Energy, ...] = ()
    """In the order of their gates."""
    needs_day_ahead_bid: bool = False
    balancing_share: float = 0.0
    downward_paid: bool = False
    surplus_penalty: float | None = None
    shortfall_penalty: float | None = None
    """None leaves it to the strategy."""
    least_imbalance: bool = False
