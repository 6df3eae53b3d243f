"""The markets that are open to a plant on one path, and its site, as the terms of a problem."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from typing import Any, TypeVar

import numpy as np

from solvers.arrays import Floats, Ints, by_step, resampled
from solvers.markets.beliefs import SOURCES, Beliefs, foreseen_share
from solvers.markets.impact import Impact
from solvers.markets.products import REGULATION, Connection, Reserve, Rules, Site
from solvers.markets.view import MarketView
from solvers.problem.terms import Backing, ReserveTerms, SiteTerms, take
from solvers.problem.windows import Steps, Windows

TIE = 1e-4
"""A cost for each MWh that is far below any price, and only decides between equal optima."""
Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class Venue:
    """It serves every plant that is traded in one way on the path."""

    market: MarketView
    first: str = "day_ahead"
    """The energy market of the first gate."""
    last: str | None = None
    """The stage after the auctions: `net`, `additive`, `policy`, `imbalance`, or none."""
    limit_share: float | None = None
    throughout: bool | None = None
    strict: bool = False
    """How reserves are backed. None leaves it to their kind."""
    _memory: dict[Hashable, Any] = field(default_factory=dict, repr=False)

    def kept(self, key: Hashable, make: Callable[[], Value]) -> Value:
        if key not in self._memory:
            self._memory[key] = make()
        return self._memory[key]

    @cached_property
    def rules(self) -> Rules:
        return self.market.tables.get("markets", Rules())

    @cached_property
    def generation(self) -> Site | None:
        return self.market.tables.get("generation")

    @cached_property
    def connection(self) -> Connection:
        return self.market.tables.get("grid", Connection())

    @cached_property
    def impact(self) -> Impact | None:
        return self.market.tables.get("price_impact")

    @cached_property
    def listed(self) -> tuple[Reserve, ...]:
        """Every reserve that the study names, whether or not it is offered."""
        regulation = (own for own in REGULATION if own.name in self.market.actual)
        return (*regulation, *self.market.tables.get("reserves", ()))

    @cached_property
    def reserves(self) -> tuple[Reserve, ...]:
        return tuple(own for own in self.listed if own.offered)

    @cached_property
    def has_load(self) -> bool:
        return "load" in self.market.actual

    @cached_property
    def has_site(self) -> bool:
        return bool(self.generation or self.has_load or self.connection != Connection())

    @cached_property
    def uncertain(self) -> bool:
        """Whether the site can turn out otherwise than a plan expects."""
        return bool(self.generation or self.has_load) and not self.market.sees_future

    @cached_property
    def binds_days(self) -> bool:
        """Whether later gates must keep to each midnight's level, on which sales already rest."""
        trades_on = bool(self.rules.sessions) or self.last == "imbalance"
        return trades_on or bool(self.last and self.reserves)

    @cached_property
    def settles_in_real_time(self) -> bool:
        return self.first == "real_time" or self.last not in (None, "imbalance")

    @cached_property
    def holds_no_position(self) -> bool:
        """A store behind a load alone is paid for what it delivers, and plans each midnight."""
        bidding = {"generation", "markets", "reserves", "strategy"}
        return self.last is None and bidding.isdisjoint(self.market.tables)

    def steps(self, name: str) -> Steps:
        return self.market.actual[name].steps

    def finest(self, real_time: bool) -> str:
        """The auction with the shortest step, or the real-time market if that counts too."""
        names = [self.first, *(session.series for session in self.rules.sessions)]
        names += ["real_time"] if real_time and self.settles_in_real_time else []
        return min(names, key=lambda name: self.steps(name).step_h)

    def beliefs(self, clock: str) -> Beliefs:
        return self.market.for_path((Beliefs, clock), lambda: Beliefs(self.market, clock))

    def output_mw(self, steps: int, foreseen: bool) -> Floats:
        def make() -> Floats:
            total = np.zeros(steps)
            for name in (name for name in SOURCES if name in self.market.actual):
                share = resampled(self.market.actual[name].values, steps)
                share = foreseen_share(self.market, name, steps) if foreseen else share
                total += getattr(self.generation, f"{name}_mw") * share
            return total

        return self.kept(("output", steps, foreseen), make)

    def load_mw(self, steps: int, foreseen: bool) -> Floats:
        """`(3, steps)`: the lowest, the mean and the highest load within each step."""
        if not self.has_load:
            return np.zeros((3, steps))
        load = (
            self.market.outlook("load").expected if foreseen else self.market.actual["load"].values
        )
        parts = by_step(load, steps)
        return np.array([parts.min(axis=1), parts.mean(axis=1), parts.max(axis=1)])

    def site(self, steps: int, foreseen: bool) -> SiteTerms | None:
        """The site over the period: as of the first gate, or as it turns out."""
        if not self.has_site:
            return None
        return self.kept(
            ("site", steps, foreseen),
            lambda: self.site_with(self.output_mw(steps, foreseen), self.load_mw(steps, foreseen)),
        )

    def site_with(self, output_mw: Floats, load_mw: Floats) -> SiteTerms:
        """The load is served whatever the limits, and never obliges the store to act."""
        grid, both_mw = self.connection, self.generation.grid_limit_mw if self.generation else inf
        behind_load = grid.export_limit_mw is None and self.has_load and not self.generation
        export_mw = (
            (0.0 if behind_load else inf) if grid.export_limit_mw is None else grid.export_limit_mw
        )
        most_mw = (min(export_mw, both_mw) + load_mw[0]).clip(0)
        least_mw = load_mw[2] - min(grid.import_limit_mw, both_mw)
        may_export = behind_load and self._regulation_alone and not self.strict
        return SiteTerms(
            output_mw,
            load_mw[1],
            np.minimum(least_mw, np.minimum(output_mw, most_mw)),
            most_mw,
            np.full(len(most_mw), inf) if may_export else most_mw,
            grid.export_fee_per_mwh,
            grid.import_fee_per_mwh,
            TIE / 10,
        )

    @cached_property
    def _regulation_alone(self) -> bool:
        return all(own in REGULATION for own in self.reserves)

    def backing(self, steps: Steps) -> Backing:
        """A check at each step's end must also hold at the ends of the finest steps within it."""
        share = (
            (2.0 if self._regulation_alone else 1.0)
            if self.limit_share is None
            else self.limit_share
        )
        throughout = not self._regulation_alone if self.throughout is None else self.throughout
        finest = min(self.steps(self.finest(real_time=True)).step_h / steps.step_h, 1.0)
        return Backing(share, 0.0 if throughout else finest, self.strict)

    def offers(self, windows: Windows, steps: Steps) -> tuple[ReserveTerms, ...]:
        """The reserves at their forecast prices, laid out on windows of those steps."""
        return tuple(
            take(own, windows.step)._replace(price=windows.lay_out(own.price))
            for own in self.period_offers(steps, foreseen=True)
        )

    def period_offers(self, steps: Steps, foreseen: bool) -> tuple[ReserveTerms, ...]:
        """The reserves over the period. Without `foreseen` they have no prices."""
        return self.kept(
            ("offers", steps.step_h, foreseen),
            lambda: tuple(self._offer(own, steps, foreseen) for own in self.reserves),
        )

    def _offer(self, reserve: Reserve, steps: Steps, foreseen: bool) -> ReserveTerms:
        count, block = len(steps.slot), blocks(reserve, steps)
        called, price = self.values(reserve.called, count), np.zeros(count)
        if foreseen:
            price = reserve.price_share * self.values(reserve.name, count, foreseen)
            if (sign := reserve.faces[0] - reserve.faces[1]) and called.any():
                price = price + sign * called * self.call_price(reserve, count, foreseen)
        most_mw = np.full(count, reserve.max_mw)
        if (name := f"{reserve.name}_open") in self.market.actual:
            closed = np.bincount(block, self.values(name, count) < 1) > 0
            most_mw[closed[block]] = 0.0
        return ReserveTerms(
            price, block, np.zeros(count), most_mw, called,
            reserve.faces, reserve.sustain_h, reserve.power_per_mw,
        )  # fmt: skip

    def call_price(self, reserve: Reserve, steps: int, foreseen: bool = False) -> Floats:
        usual = "real_time" if "real_time" in self.market.actual else "day_ahead"
        return self.values(
            usual if reserve.call_price is None else reserve.call_price, steps, foreseen
        )

    def values(self, given: float | str, steps: int, foreseen: bool = False) -> Floats:
        """A number, or the series of that name, on that many steps."""
        if not isinstance(given, str):
            return np.full(steps, float(given))
        market = self.market
        return resampled(
            market.outlook(given).expected if foreseen else market.actual[given].values, steps
        )


def blocks(reserve: Reserve, steps: Steps) -> Ints:
    """`(steps,)`: each step's block. One of over an hour stretches or shrinks with the clock."""
    if reserve.block_h <= 1:
        hours = (np.arange(len(steps.slot)) + 0.5) * steps.step_h
    else:
        hours = np.maximum.accumulate(24 * steps.day + (steps.slot + 0.5) * steps.step_h)
    number = np.floor((hours - reserve.block_start_h) / reserve.block_h)
    return np.concatenate([[0], np.cumsum(np.diff(number) != 0)])
