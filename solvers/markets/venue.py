"""A timetable on one path: what really happens there, and the site as the terms of a problem.

Only publishing, clearing, delivery and settlement see it.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from math import inf
from typing import Any, NamedTuple, TypeVar

import numpy as np

from solvers.arrays import Floats, by_step, resampled
from solvers.markets.impact import Impact
from solvers.markets.products import SOURCES, TIE, Reserve
from solvers.markets.timetable import Style, Timetable
from solvers.markets.view import MarketView, remembered
from solvers.problem.terms import ReserveTerms, SiteTerms
from solvers.problem.windows import Steps

Value = TypeVar("Value")


class Venue(NamedTuple):
    market: MarketView
    timetable: Timetable
    memory: dict[Hashable, Any]
    """What all plants share."""

    @classmethod
    def of(cls, style: Style, market: MarketView) -> Venue:
        timetable = Timetable.of(style, market)
        return cls(market, timetable, market.for_path(timetable, dict))

    def kept(self, key: Hashable, make: Callable[[], Value]) -> Value:
        return remembered(self.memory, key, make)

    @property
    def impact(self) -> Impact | None:
        return self.market.tables.get("price_impact")

    def values(self, given: float | str, steps: int, foreseen: bool = False) -> Floats:
        """A number, or the series of that name, on that many steps. One that is absent is NaN."""
        market = self.market
        if not isinstance(given, str):
            return np.full(steps, float(given))
        if foreseen:
            return resampled(market.outlook(given).expected, steps)
        if given not in market.actual:
            return np.full(steps, np.nan)
        return resampled(market.actual[given].values, steps)

    def share(self, source: str, steps: int, foreseen: bool) -> Floats:
        """A plant's output as a share of its capacity: as of the first gate, or as it turns out."""
        if not foreseen or self.market.sees_future:
            return self.values(source, steps)
        if f"{source}_forecast" in self.market.actual:
            return self.values(f"{source}_forecast", steps)
        return self.values(source, steps, foreseen=True).clip(0, 1)

    def output_mw(self, steps: int, foreseen: bool) -> Floats:
        def make() -> Floats:
            total, site = np.zeros(steps), self.timetable.generation
            for name in (name for name in SOURCES if name in self.market.actual):
                total += getattr(site, f"{name}_mw") * self.share(name, steps, foreseen)
            return total

        return self.kept(("output", steps, foreseen), make)

    def load_mw(self, steps: int, foreseen: bool) -> Floats:
        """`(3, steps)`: the lowest, the mean and the highest load within each step."""

        def make() -> Floats:
            market = self.market
            if not self.timetable.has_load:
                return np.zeros((3, steps))
            load = market.outlook("load").expected if foreseen else market.actual["load"].values
            parts = by_step(load, steps)
            return np.array([parts.min(axis=1), parts.mean(axis=1), parts.max(axis=1)])

        return self.kept(("load", steps, foreseen), make)

    def site(self, steps: int, foreseen: bool) -> SiteTerms | None:
        """The site over the period: as of the first gate, or as it turns out."""
        if not self.timetable.has_site:
            return None
        return self.kept(
            ("site", steps, foreseen),
            lambda: self.site_with(self.output_mw(steps, foreseen), self.load_mw(steps, foreseen)),
        )

    def site_with(self, output_mw: Floats, load_mw: Floats) -> SiteTerms:
        """The load is served whatever the limits, and never obliges the store to act."""
        timetable = self.timetable
        grid, generation = timetable.connection, timetable.generation
        both_mw = generation.grid_limit_mw if generation else inf
        behind_load = grid.export_limit_mw is None and timetable.has_load and not generation
        export_mw = (
            (0.0 if behind_load else inf) if grid.export_limit_mw is None else grid.export_limit_mw
        )
        most_mw = (min(export_mw, both_mw) + load_mw[0]).clip(0)
        least_mw = load_mw[2] - min(grid.import_limit_mw, both_mw)
        may_export = behind_load and timetable.regulation_alone and not timetable.style.strict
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

    def offers(self, steps: Steps) -> tuple[ReserveTerms, ...]:
        """The reserves over the period, as they can be offered and at their expected prices."""
        return self.kept(
            ("offers", steps.step_h),
            lambda: tuple(self._offer(own, steps) for own in self.timetable.reserves),
        )

    def _offer(self, reserve: Reserve, steps: Steps) -> ReserveTerms:
        count, block = len(steps.slot), self.timetable.blocks(reserve, steps)
        called = self.values(reserve.called, count)
        price = reserve.price_share * self.values(reserve.name, count, foreseen=True)
        if (sign := reserve.faces[0] - reserve.faces[1]) and called.any():
            price = price + sign * called * self.call_price(reserve, count, foreseen=True)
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
