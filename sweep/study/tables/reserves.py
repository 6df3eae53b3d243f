"""The study's `[reserves.NAME]` tables."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import permutations
from math import inf
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, model_validator

from scenario_gen.data_file import Frames
from scenario_gen.errors import DataError
from scenario_gen.prices import SeriesSource
from scenario_gen.readers.source import Source
from scenario_gen.role import METERED, PUBLISHED_FORECAST, Role
from scenario_gen.table import Table
from scenario_gen.zones import zone_name
from solvers.markets.products import DAY_AHEAD, DAY_AHEAD_KNOWN_H, Reserve
from solvers.table import Amount, Fraction
from sweep.study.tables.extension import Extension
from sweep.study.tables.gate import gate_hours
from sweep.study.tables.reserve_presets import PRESETS

if TYPE_CHECKING:
    from scenario_gen.market import Market

Hours = Annotated[float, Field(ge=0, le=24)]
_KEPT_ENDING = r"_(open|called|call_price|forecast|mw)$"
"""Endings that mark a reserve's other series and columns, and that no name may have."""
_WINTER_S, _SUMMER_S = 1_736_942_400, 1_752_580_800
"""Noon UTC on 15 January and 15 July 2025."""
_COLUMN_ENDINGS = ("_mw", "_forecast", "_offered_mw", "_offer_price")


class ReserveTable(Table):
    """One reserve, or ancillary service, under a name of your choice. Any number may be stacked."""

    prices: Source = Field(description="Its prices, per MW and hour. They may be negative.")
    preset: str | None = Field(
        None,
        description="A market's product, whose rules fill in those not given.",
        json_schema_extra={"enum": [*PRESETS]},
    )
    direction: Literal["up", "down", "both"] | None = Field(
        None, description="Whether a call delivers more power, less, or either."
    )
    block_h: Annotated[float, Field(gt=0, le=24)] | None = Field(
        None, description="How long one offer holds; by default 1."
    )
    block_start_hour: Annotated[float, Field(ge=0, lt=24)] | None = Field(
        None, description="The hour of the local clock from which blocks count; by default 0."
    )
    sustain_h: Hours | None = Field(
        None, description="How long a full call must be sustainable; by default `block_h`."
    )
    sustain_down_h: Hours | None = Field(None, description="Replaces `sustain_h` downwards.")
    power_per_mw: Annotated[float, Field(ge=1, le=10)] | None = Field(
        None, description="The power set aside for each MW sold; by default 1."
    )
    recovery_power_per_mw: Annotated[float, Field(ge=0, le=10)] | None = Field(
        None, description="The power kept free in the opposite direction, for each MW sold."
    )
    qualify_h: Hours | None = Field(None, description="At most `energy_mwh` ÷ this may be sold.")
    max_mw: Amount | None = Field(
        None, description="The most that the market takes from this plant; by default any."
    )
    offers: Literal["always_accepted", "priced"] = Field(
        "always_accepted", description="A `priced` offer is refused above the marginal price."
    )
    pay: Literal["cleared", "as_bid"] | None = Field(
        None, description="What a priced offer earns: `prices` (the default), or its own price."
    )
    marginal_prices: Source | None = Field(
        None, description="The dearest accepted offers; by default `prices`."
    )
    price_share: Fraction = Field(1.0, description="The share of the price that offers realise.")
    deployed_share: Fraction | Source = Field(
        0.0, description="The share of the MW sold that is called. A series is not foreseen."
    )
    deployed_down_share: Fraction | Source | None = Field(
        None, description="Replaces `deployed_share` downwards."
    )
    undelivered_penalty_per_mwh: Amount = Field(
        0.0, description="Paid for called energy that the battery lacks."
    )
    deployed_price: float | Source | None = Field(
        None,
        description="What a MWh called upwards earns, and one called downwards costs. By default "
        "the real-time price, or else the day-ahead price.",
    )
    gate: str | None = Field(
        None,
        description='When offers are due on the day before, such as `"08:00"`; by default with '
        "the day-ahead auction.",
    )
    offered: bool = Field(True, description="`false` leaves it out, to compare with and without.")
    gaps: Literal["not_offered", "as_prices"] = Field(
        "not_offered",
        description="What a gap in its prices means: that it is not offered in that block, or "
        "what `prices.gaps` says.",
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.rule("direction") is None:
            raise ValueError('give direction, as "up", "down" or "both", or a preset')
        blocks = 24 / self.rule("block_h", 1)
        if abs(blocks - round(blocks)) > 1e-3:
            raise ValueError(f"block_h is {self.block_h:g}; give a length that divides the day")
        if self.gate is not None:
            gate_hours(self.gate)
        return self

    def rule(self, name: str, default: Any = None) -> Any:
        """A setting as it is given, or else as the preset has it."""
        if (given := getattr(self, name)) is not None:
            return given
        return PRESETS[self.preset].rules.get(name, default) if self.preset else default

    def product(self, name: str, timezone: str | None = None) -> Reserve:
        """On the study's clock, which by default is the preset's."""
        series, direction, gate = f"reserve_{name}", self.rule("direction"), self.rule("gate")
        block_h, price = 24 / round(24 / self.rule("block_h", 1)), self.rule("deployed_price")
        sustain_h, start_h = self.rule("sustain_h", block_h), self.rule("block_start_hour", 0.0)
        faces, seasons = (direction != "down", direction != "up"), [_WINTER_S, _SUMMER_S]
        gate_h, noon = DAY_AHEAD.gate_h if gate is None else gate_hours(gate) - 24, DAY_AHEAD.gate_h
        gate_h -= self._ahead_h(timezone, seasons)[0] if self.gate is None else 0.0
        starts = ((start_h - ahead) / block_h for ahead in self.block_shifts_h(timezone, seasons))
        up, down = self.deployed_share, self.deployed_down_share
        calls = [f"{series}_called" if isinstance(up, Source) else up] * 2
        if down is not None:
            calls[1] = f"{series}_called_down" if isinstance(down, Source) else down
        priced = self.offers == "priced"
        return Reserve(
            name=series,
            faces=faces,
            sustain_h=(sustain_h, self.rule("sustain_down_h", sustain_h)),
            block_h=block_h,
            block_start_h=start_h,
            crosses_midnight=any(abs(own - round(own)) > 1e-6 for own in starts),
            power_per_mw=self.rule("power_per_mw", 1.0),
            recovery_per_mw=self.rule("recovery_power_per_mw", 0.0),
            max_mw=self.rule("max_mw", inf),
            qualify_h=self.rule("qualify_h", 0.0),
            price_share=self.price_share,
            priced=priced,
            as_bid=self.rule("pay") == "as_bid",
            marginal=f"{series}_marginal" if priced and self.marginal_prices else None,
            called=(calls[0] if faces[0] else 0.0, calls[1] if faces[1] else 0.0),
            call_price=f"{series}_call_price" if isinstance(price, Source) else price,
            penalty_per_mwh=self.undelivered_penalty_per_mwh,
            gate_h=noon if noon < gate_h < DAY_AHEAD_KNOWN_H else gate_h,
            offered=self.offered,
            key=f"reserves.{name}",
        )

    def block_shifts_h(self, timezone: str | None, times_s: Sequence[int]) -> list[float]:
        """How far the clock of its blocks is ahead of the study's, at those times."""
        own_start = self.block_start_hour is not None or self.rule("block_h", 1) <= 1
        return self._ahead_h(None if own_start else timezone, times_s)

    def _ahead_h(self, timezone: str | None, times_s: Sequence[int]) -> list[float]:
        clock = PRESETS[self.preset].clock if self.preset else None
        if not (clock and timezone) or clock == timezone:
            return [0.0] * len(times_s)
        zones = ZoneInfo(clock), ZoneInfo(zone_name(timezone))
        clocks = (
            [datetime.fromtimestamp(s, z).replace(tzinfo=None) for z in zones] for s in times_s
        )
        return [(market - study).total_seconds() / 3600 for market, study in clocks]


def check_names(named: Mapping[str, ReserveTable]) -> None:
    for name in named:
        if not re.fullmatch(r"[\w-]+", name):
            raise ValueError(
                f"reserves.{name} cannot have that name, since its columns are named after it; "
                "use letters, digits and underscores, such as fcr or afrr_up"
            )
        if name == "band":
            raise ValueError(
                "reserves.band cannot have that name, since markets.reserve_band has the series "
                "reserve_band; choose another, such as fcr"
            )
        if ending := re.search(_KEPT_ENDING, name):
            raise ValueError(
                f"reserves.{name} cannot have that name, since the ending {ending[0]} is kept for "
                f"a reserve's own columns; leave it off, as in {name[: ending.start()] or 'fcr'}"
            )
    for short, long in permutations(named, 2):
        if long == f"{short}_marginal":
            raise ValueError(
                f"reserves.{long} would be taken for the marginal prices of reserves.{short}; "
                "rename it, or give its prices as that reserve's marginal_prices"
            )
        if long.startswith(f"{short}_") and (both := _taken(named, short) & _taken(named, long)):
            raise ValueError(
                f"reserves.{short} and reserves.{long} would both have a column {min(both)}; "
                "rename one of them"
            )


def _taken(named: Mapping[str, ReserveTable], name: str) -> set[str]:
    """The series and the columns of one reserve."""
    columns = {f"reserve_{name}{ending}" for ending in _COLUMN_ENDINGS}
    return columns | set(Reserves(named={name: named[name]}).series())


class Reserves(Extension):
    """All of a case's reserves."""

    named: dict[str, ReserveTable]
    timezone: str | None = Field(None, exclude=True)

    @property
    def has_size(self) -> bool:
        return any(own.max_mw for own in self.named.values())

    def series(self) -> dict[str, tuple[SeriesSource, Role]]:
        from scenario_gen.bounded import Bounded
        from scenario_gen.reserve_prices import Filled, Marginal, Open

        found: dict[str, tuple[SeriesSource, Role]] = {}
        for name, table in sorted(self.named.items()):
            reserve = table.product(name, self.timezone)
            # The end of yesterday lies in a block that today's auction is about to price.
            role = Role("reserve_price", lag_days=2 if reserve.crosses_midnight else 1)
            found[reserve.name] = table.prices, role
            if table.gaps == "not_offered":
                found[reserve.name] = Filled(table.prices, reserve.key), role
                found[f"{reserve.name}_open"] = Open(table.prices), PUBLISHED_FORECAST
            if reserve.marginal and table.marginal_prices:
                found[reserve.marginal] = Marginal(table.marginal_prices, table.prices), role
            for key, ending in ("deployed_share", "called"), ("deployed_down_share", "called_down"):
                if (series := f"{reserve.name}_{ending}") in reserve.called:
                    found[series] = Bounded(getattr(table, key), f"{reserve.key}.{key}", 1), METERED
            if isinstance(table.deployed_price, Source):
                found[str(reserve.call_price)] = table.deployed_price, Role("linked_price", 2)
        return found

    def forecasts(self, series: Collection[str]) -> tuple[str, ...]:
        usual, names = "real_time" if "real_time" in series else "day_ahead", []
        for reserve in self.products():
            names.append(reserve.name)
            price = usual if reserve.call_price is None else reserve.call_price
            if reserve.called[0] != reserve.called[1] and isinstance(price, str):
                names.append(price)
        return tuple(names)

    def products(self) -> tuple[Reserve, ...]:
        return tuple(own.product(name, self.timezone) for name, own in sorted(self.named.items()))

    def prepare(self, history: Market, frames: Frames) -> tuple[Reserve, ...]:
        import numpy as np

        hours, timezone, found = history.calendar.grid(60), history.calendar.timezone, []
        for name, table in sorted(self.named.items()):
            reserve = table.product(name, timezone)
            if reserve.crosses_midnight and history[reserve.name].role.lag_days < 2:
                raise DataError(
                    f"the blocks of {reserve.key} cross midnight in {timezone}, which the price "
                    "file supplies; set prices.timezone to confirm that clock, or to the market's"
                )
            if any(table.block_shifts_h(timezone, [_WINTER_S, _SUMMER_S])):
                times_s = hours.start_s[hours.bounds[history.first_day] :].tolist()
                shifts_h = np.array(table.block_shifts_h(timezone, times_s))
                reserve = replace(reserve, clock_shift_h=shifts_h)
            found.append(reserve)
        return tuple(found)
