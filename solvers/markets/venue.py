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
from solvers.markets.products import CURTAILING_TIE, SOURCES, GridTerms, Reserve
from solvers.markets.timetable import Style, Timetable
from solvers.markets.view import MarketView, remembered
from solvers.problem.terms import SiteTerms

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

        def make() -> SiteTerms:
            output_mw, load_mw = self.output_mw(steps, foreseen), self.load_mw(steps, foreseen)
            return self.site_with(output_mw, load_mw, self.grid(steps))

        return self.kept(("site", steps, foreseen), make)

    def grid(self, count: int) -> Floats:
        """`(5, steps)`: the tightest limits within each step, the fees, and curtailing's cost."""

        def make() -> Floats:
            timetable, connection = self.timetable, self.timetable.connection
            steps, found = timetable.with_count(count), self._terms(connection.terms, count)
            if timetable.keeps_behind_load:
                found[0] = 0.0
            if timetable.generation:
                found[:2] = found[:2].clip(max=timetable.generation.grid_limit_mw)
            for days, from_h, to_h, terms in connection.windows:
                edges = (np.array([[from_h], [to_h]]) / steps.step_h - steps.slot).clip(0, 1)
                within = edges[1] - edges[0] + (to_h <= from_h)
                within = within * np.frombuffer(days, bool)[steps.day]
                own = self._terms(terms, count)
                found[:2] = np.minimum(found[:2], np.where(within > 1e-9, own[:2], inf))
                found[2:] += within * own[2:]
            return np.vstack([found, CURTAILING_TIE * (2 - (steps.slot + 0.5) * steps.step_h / 24)])

        return self.kept(("grid", count), make)

    def _terms(self, terms: GridTerms, count: int) -> Floats:
        found = np.empty((4, count))
        for row, given in enumerate(terms):
            if isinstance(given, str):
                parts = by_step(self.market.actual[given].values, count)
                found[row] = parts.min(axis=1) if row < 2 else parts.mean(axis=1)
            else:
                found[row] = inf if given is None else given
        return found

    def site_with(self, output_mw: Floats, load_mw: Floats, grid: Floats) -> SiteTerms:
        """The load is served whatever the limits, and never obliges the store to act."""
        timetable, (export_mw, import_mw, export_fee, import_fee, curtailing) = self.timetable, grid
        most_mw, least_mw = (export_mw + load_mw[0]).clip(0), load_mw[2] - import_mw
        lenient = timetable.regulation_alone and not timetable.style.strict
        return SiteTerms(
            output_mw,
            load_mw[1],
            np.minimum(least_mw, np.minimum(output_mw, most_mw)),
            most_mw,
            np.full(len(most_mw), inf) if timetable.keeps_behind_load and lenient else most_mw,
            export_fee,
            import_fee,
            curtailing,
        )

    def call_price(self, reserve: Reserve, steps: int, foreseen: bool = False) -> Floats:
        usual = "real_time" if "real_time" in self.market.actual else "day_ahead"
        return self.values(
            usual if reserve.call_price is None else reserve.call_price, steps, foreseen
        )
