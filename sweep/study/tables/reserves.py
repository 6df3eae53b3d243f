"""The study's `[reserves.NAME]` tables."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from itertools import permutations
from math import inf
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from scenario_gen.data_file import Frames
from scenario_gen.prices import SeriesSource
from scenario_gen.readers.source import Source
from scenario_gen.role import PUBLISHED_FORECAST, Role
from scenario_gen.table import Table
from solvers.markets.products import Reserve
from solvers.table import Amount, Fraction
from sweep.study.tables.extension import Extension
from sweep.study.tables.gate import gate_hours
from sweep.study.tables.reserve_presets import PRESETS

if TYPE_CHECKING:
    from scenario_gen.market import Market

Hours = Annotated[float, Field(ge=0, le=24)]
_KEPT_ENDING = r"_(open|called|call_price|forecast|mw)$"
"""Endings that mark a reserve's other series and columns, and that no name may have."""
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
    max_mw: Amount | None = Field(
        None, description="The most that the market takes from this plant; by default any."
    )
    price_share: Fraction = Field(1.0, description="The share of the price that offers realise.")
    deployed_share: Fraction | Source = Field(
        0.0, description="The share of the MW sold that is expected to be called, each way."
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

    def product(self, name: str) -> Reserve:
        series, direction, gate = f"reserve_{name}", self.rule("direction"), self.rule("gate")
        block_h, price = 24 / round(24 / self.rule("block_h", 1)), self.rule("deployed_price")
        sustain_h, share = self.rule("sustain_h", block_h), self.deployed_share
        return Reserve(
            name=series,
            faces=(direction != "down", direction != "up"),
            sustain_h=(sustain_h, self.rule("sustain_down_h", sustain_h)),
            block_h=block_h,
            block_start_h=self.rule("block_start_hour", 0.0),
            power_per_mw=self.rule("power_per_mw", 1.0),
            max_mw=self.rule("max_mw", inf),
            price_share=self.price_share,
            called=f"{series}_called" if isinstance(share, Source) else share,
            call_price=f"{series}_call_price" if isinstance(price, Source) else price,
            gate_h=-inf if gate is None else gate_hours(gate) - 24,
            offered=self.offered,
            key=f"reserves.{name}",
        )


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

    @property
    def has_size(self) -> bool:
        return any(own.max_mw for own in self.named.values())

    def series(self) -> dict[str, tuple[SeriesSource, Role]]:
        from scenario_gen.reserve_prices import Filled, Open, Shares

        found: dict[str, tuple[SeriesSource, Role]] = {}
        for name, table in sorted(self.named.items()):
            reserve = table.product(name)
            # The end of yesterday lies in a block that today's auction is about to price.
            role = Role("reserve_price", lag_days=2 if reserve.crosses_midnight else 1)
            found[reserve.name] = table.prices, role
            if table.gaps == "not_offered":
                found[reserve.name] = Filled(table.prices, reserve.key), role
                found[f"{reserve.name}_open"] = Open(table.prices), PUBLISHED_FORECAST
            if isinstance(table.deployed_share, Source):
                found[str(reserve.called)] = Shares(table.deployed_share), PUBLISHED_FORECAST
            if isinstance(table.deployed_price, Source):
                found[str(reserve.call_price)] = table.deployed_price, Role("linked_price", 2)
        return found

    def forecasts(self, series: Collection[str]) -> tuple[str, ...]:
        usual, names = "real_time" if "real_time" in series else "day_ahead", []
        for reserve in self.products():
            names.append(reserve.name)
            price = usual if reserve.call_price is None else reserve.call_price
            if reserve.called and isinstance(price, str) and not all(reserve.faces):
                names.append(price)
        return tuple(names)

    def products(self) -> tuple[Reserve, ...]:
        return tuple(table.product(name) for name, table in sorted(self.named.items()))

    def prepare(self, history: Market, frames: Frames) -> tuple[Reserve, ...]:
        return self.products()
