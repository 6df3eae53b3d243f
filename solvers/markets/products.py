"""What is traded, and the site, as plain values. Times are clock hours into the day of delivery."""

from __future__ import annotations

from dataclasses import dataclass, field
from math import inf
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from solvers.arrays import Floats


@dataclass(frozen=True)
class Site:
    """The series `wind` and `solar` are shares of these capacities."""

    wind_mw: float = 0.0
    solar_mw: float = 0.0
    grid_limit_mw: float = inf
    """The most that the plants and the store together may export or import."""


class GridTerms(NamedTuple):
    """Limits and fees at the grid. Each is a number, the name of a series, or not given."""

    export_limit_mw: float | str | None = None
    import_limit_mw: float | str | None = None
    export_fee_per_mwh: float | str = 0.0
    import_fee_per_mwh: float | str = 0.0


class Window(NamedTuple):
    """Terms that hold at some hours of some days."""

    days: bytes
    """For each day of the period, whether they do."""
    from_h: float
    to_h: float
    """It is the earlier of the two where the hours wrap around midnight."""
    terms: GridTerms


class Connection(NamedTuple):
    """Without an export limit there is none, except that a store behind a load does not export."""

    terms: GridTerms = GridTerms()
    windows: tuple[Window, ...] = ()

    @property
    def has_series(self) -> bool:
        every = self.terms, *(window.terms for window in self.windows)
        return any(isinstance(own, str) for terms in every for own in terms)


@dataclass(frozen=True, kw_only=True)
class Reserve:
    """Its prices are the series of its `name`, and its columns take that name too."""

    name: str
    faces: tuple[bool, bool]
    sustain_h: tuple[float, float] = (1.0, 1.0)
    """Upwards and downwards, as is `faces`."""
    block_h: float = 1.0
    block_start_h: float = 0.0
    clock_shift_h: Floats | None = field(default=None, compare=False)
    """For each hour of the period, how far the clock of its blocks is ahead of the study's."""
    crosses_midnight: bool = False
    power_per_mw: float = 1.0
    recovery_per_mw: float = 0.0
    max_mw: float = inf
    qualify_h: float = 0.0
    price_share: float = 1.0
    priced: bool = False
    as_bid: bool = False
    marginal: str | None = None
    """The series of the dearest accepted offers, where that is not `name`."""
    called: tuple[float | str, float | str] = (0.0, 0.0)
    call_price: float | str | None = None
    """Each is a number or the name of a series. None is the real-time price, else day-ahead."""
    penalty_per_mwh: float = 0.0
    gate_h: float = -12.0
    """One that closes while day-ahead does, or before its prices are known, has day-ahead's."""
    offered: bool = True
    key: str = ""
    """The study's name for it."""

    @property
    def short_name(self) -> str:
        return self.key.partition(".")[2]

    @property
    def is_called(self) -> bool:
        return any(self.called)

    @property
    def call_series(self) -> list[str]:
        return [own for own in self.called if isinstance(own, str)]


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
CURTAILING_TIE = 1e-3
"""Curtailing costs twice this at the day's start, and this at its end. So output that would be shed
is stored as early as it can be, which is also safest if less of it comes."""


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
