"""The study's `[markets]` table."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, model_validator

from scenario_gen.data_file import Frames
from scenario_gen.errors import DataError
from scenario_gen.prices import SeriesSource
from scenario_gen.readers.source import Source
from scenario_gen.role import REGULATION, Role
from scenario_gen.table import Table
from solvers.markets.products import DAY_AHEAD_KNOWN_H, Energy, Rules
from solvers.table import Fraction
from sweep.study.tables.extension import Extension
from sweep.study.tables.gate import gate_hours

if TYPE_CHECKING:
    from scenario_gen.market import Market

_TRADED = Role("linked_price", lag_days=2, sparse=True)
_SETTLED = Role("linked_price", lag_days=2)
_ROLES = {
    "balancing_up": _TRADED,
    "balancing_down": _TRADED,
    "reserve_band": REGULATION,
    "imbalance_surplus": _SETTLED,
    "imbalance_shortfall": _SETTLED,
}
_IBERIAN = (
    ("18:45", True, 0),
    ("21:45", True, 0),
    ("01:45", False, 4),
    ("04:45", False, 7),
    ("08:45", False, 11),
    ("12:45", False, 15),
    ("18:45", False, 21),
)
"""Each session's gate, whether that is on the day before, and its first hour (Table 3.1)."""
_PLACEHOLDER = "{session}"
LONGEST_BLANK_DAYS = 14
"""A price that is blank for longer at either end of the period does not cover it."""


class IntradaySession(Table):
    prices: Source = Field(description="The session's prices. A blank step had no trade.")
    gate: str = Field(description='When bids are due, on the market\'s clock, such as `"21:45"`.')
    day_before: bool = Field(False, description="Whether the gate is on the day before delivery.")
    from_hour: float = Field(0.0, ge=0, lt=24, description="When delivery starts.")
    to_hour: float = Field(24.0, gt=0, le=24, description="When delivery ends.")

    @property
    def gate_h(self) -> float:
        return gate_hours(self.gate) - 24 * self.day_before

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.from_hour >= self.to_hour:
            raise ValueError("from_hour must be before to_hour")
        if self.gate_h >= self.from_hour:
            raise ValueError(
                f"the gate, {self.gate}, is not before delivery starts; give a later from_hour, "
                "or day_before = true"
            )
        if self.gate_h < DAY_AHEAD_KNOWN_H:
            raise ValueError(
                f"the gate, {self.gate} on the day before, comes before the day-ahead prices are "
                'known; give "13:00" or later'
            )
        return self


class Markets(Extension):
    """Intraday auctions, how imbalance is settled, and the `hybrid` strategy's balancing market."""

    timetable: Literal["iberian"] | None = Field(
        None, description="Preset intraday sessions: `iberian` is OMIE's until November 2019."
    )
    intraday: Source | None = Field(
        None,
        description="The prices of the `timetable`: OMIE's `marginalpibc` files, or any table, "
        "with `{session}` in `column` standing for 1 to 7.",
    )
    sessions: dict[str, IntradaySession] = Field(
        {}, description="Named intraday sessions, instead of a `timetable`."
    )
    intraday_needs_day_ahead_bid: bool = Field(
        False, description="Forbid intraday trades in a step that has no day-ahead bid."
    )

    balancing_up: Source | None = Field(
        None, description="The price of upward balancing energy. A blank step had no activation."
    )
    balancing_down: Source | None = Field(None, description="Likewise, downward.")
    reserve_band: Source | None = Field(
        None, description="A capacity price per MW·h, paid on the balancing energy delivered."
    )
    balancing_share: Fraction = Field(
        0.0,
        description="The share of the store's power that seeks balancing profit: 0 is Gaspar's "
        "Case I, and 0.15 Case II.",
    )
    downward_energy: Literal["bought", "paid"] = Field(
        "bought",
        description="Whether the plant buys downward energy at its price, or is paid that price "
        "to take it, as in Gaspar's thesis.",
    )

    surplus_penalty: Fraction = Field(
        0.2,
        description="Surplus is paid the day-ahead price less this share of its size. The default "
        "applies to `hybrid`; for other strategies it is 0.",
    )
    shortfall_penalty: float = Field(
        0.2, ge=0, le=5, description="Shortfall costs that price plus this share, likewise."
    )
    imbalance_surplus: Source | None = Field(
        None, description="The price paid for surplus, instead of `surplus_penalty`."
    )
    imbalance_shortfall: Source | None = Field(
        None, description="The price of shortfall, instead of `shortfall_penalty`."
    )

    real_time_goal: Literal["profit", "least_imbalance"] = Field(
        "profit",
        description="What `hybrid` seeks in each step. `least_imbalance` is the rule of Gaspar's "
        "thesis, which ignores wear and losses.",
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        fields = type(self).model_fields
        changed = {name for name, value in self if value != fields[name].default}
        if self.sessions and changed & {"timetable", "intraday"}:
            raise ValueError("give sessions, or timetable and intraday, but not both")
        if (self.timetable is None) != (self.intraday is None):
            raise ValueError(
                'timetable = "iberian" and intraday, its prices, go together; for another '
                "timetable, give each session as [markets.sessions.NAME]"
            )
        if self.intraday and (self.intraday.session or self.intraday.evening_before):
            raise ValueError("the timetable chooses intraday's session and evening_before")
        column = self.intraday.column if self.intraday else None
        if column and _PLACEHOLDER not in column and column.lower() not in ("spain", "portugal"):
            raise ValueError(
                f"intraday.column is {column!r}, but each session has its own prices; put "
                f"{_PLACEHOLDER} in place of its number, or give each as [markets.sessions.NAME]"
            )
        if self.intraday_needs_day_ahead_bid and not (self.sessions or self.timetable):
            raise ValueError("intraday_needs_day_ahead_bid needs a timetable or sessions")
        if not (self.balancing_up or self.balancing_down):
            for name in sorted(changed & {"balancing_share", "downward_energy", "reserve_band"}):
                raise ValueError(f"{name} needs the prices balancing_up or balancing_down")
        for side in ("surplus", "shortfall"):
            if {f"imbalance_{side}", f"{side}_penalty"} <= changed:
                raise ValueError(f"give imbalance_{side} or {side}_penalty, but not both")
        if (self.imbalance_surplus is None) != (self.imbalance_shortfall is None):
            raise ValueError(
                "imbalance_surplus and imbalance_shortfall go together; for a single imbalance "
                "price, give it as both"
            )
        return self

    @property
    def has_size(self) -> bool:
        return False

    def series(self) -> dict[str, tuple[SeriesSource, Role]]:
        found: dict[str, tuple[SeriesSource, Role]] = {
            session.series: (prices, _TRADED) for session, prices in self._sessions()
        }
        return found | {name: (own, _ROLES[name]) for name, own in self if own and name in _ROLES}

    def prepare(self, history: Market, frames: Frames) -> Rules:
        for name, (_, role) in self.series().items():
            if role.sparse:
                _check_covers_period(history, name)
        return Rules(
            tuple(session for session, _ in self._sessions()),
            self.intraday_needs_day_ahead_bid,
            self.balancing_share,
            self.downward_energy == "paid",
            self.surplus_penalty if "surplus_penalty" in self.model_fields_set else None,
            self.shortfall_penalty if "shortfall_penalty" in self.model_fields_set else None,
            self.real_time_goal == "least_imbalance",
        )

    def _sessions(self) -> list[tuple[Energy, Source]]:
        """In the order of their gates. Those with the same prices share one series."""
        named = _iberian(self.intraday) if self.intraday else self.sessions
        series: dict[Source, str] = {}
        found = []
        for name, own in sorted(named.items(), key=lambda pair: (pair[1].gate_h, pair[0])):
            shared = series.setdefault(own.prices, f"intraday_{name}")
            session = Energy(name, shared, own.gate_h, own.from_hour, own.to_hour)
            found.append((session, own.prices))
        return found


def _iberian(source: Source) -> dict[str, IntradaySession]:
    sessions = {}
    for number, (gate, day_before, from_hour) in enumerate(_IBERIAN, 1):
        # OMIE files the seventh session as the evening hours of the next day's first.
        change: dict[str, object] = {"session": (number - 1) % 6 + 1, "evening_before": number == 7}
        if source.column and _PLACEHOLDER in source.column:
            change = {"column": source.column.replace(_PLACEHOLDER, str(number))}
        prices = source.model_copy(update=change)
        sessions[str(number)] = IntradaySession(
            prices=prices, gate=gate, day_before=day_before, from_hour=from_hour
        )
    return sessions


def _check_covers_period(history: Market, name: str) -> None:
    """Blanks mean "no trade", so a file for the wrong year would otherwise pass in silence."""
    import numpy as np

    days, first = history.calendar.days, history.first_day
    priced = history.grid(name).day[~np.isnan(history[name].values)]
    priced, period = priced[priced >= first], f"the period, {days[first]} to {days[-1]}"
    if not len(priced):
        raise DataError(f"{name} does not overlap {period}; give its prices for those days")
    if max(priced[0] - first, len(days) - 1 - priced[-1]) > LONGEST_BLANK_DAYS:
        raise DataError(
            f"{name} has prices only from {days[priced[0]]} to {days[priced[-1]]} of {period}; "
            "give more of them, or set prices.start and prices.end"
        )
