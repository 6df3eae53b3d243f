"""The prices of each year of a life."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from scenario_gen.market import Market
from scenario_gen.paths.multipliers import multiply
from solvers.markets.view import MarketView
from sweep.study.tables.extension import Extension
from sweep.study.tables.lifetime import Lifetime
from sweep.worker.inputs import Inputs
from sweep.worker.path_source import FittedInputs, PathSource, prepared_tables
from sweep.worker.trend import Trend

YEAR_STRIDE = 1_441_440
"""Year `y` of path `i` is drawn as path `i + y × this`, so year 0 keeps its random stream. It
exceeds the most paths, and any number of real years up to 16 can be dealt out evenly in it."""
_OUTPUT = {"wind", "wind_forecast", "solar", "solar_forecast"}


class YearMarket(NamedTuple):
    path: Market
    view: MarketView
    inputs: Inputs
    """Those of a study of this one year."""


class LifeSource:
    """Each year is made as a one-year study would make it, and is then moved: to the market's
    level, by the outlook and the fleet, and by its random factor."""

    def __init__(self, source: PathSource, lifetime: Lifetime) -> None:
        inputs, scaling, scenarios = source.shared.inputs, source.scaling, source.scenarios
        self._whole = source
        self._trend = Trend.of(lifetime, scaling, scenarios, inputs)
        self._spans = scaling.life_spans(inputs, scenarios)
        self._holds = lifetime.after_curve == "hold"
        self._farm_fade = lifetime.generation_fade_per_year
        self._sources: dict[int, PathSource] = {}
        self._tables: dict[tuple[int, str], dict[str, Any]] = {}
        self._draws: tuple[int, list[float], float] = (-1, [], 0.0)

    def year(self, index: int, year: int) -> YearMarket:
        """A year of a path, both counted from 0."""
        spans, whole = len(self._spans), self._whole
        source = self._source(min(year, spans - 1) if self._holds else year % spans)
        generator = source.shared.generator
        if len(source.memory) > source.MOST_REMEMBERED:
            source.memory.clear()
        factor, shock = self._draws_of(index, year)

        def moved(market: Market) -> Market:
            if whole.levels:
                market = whole.levels.apply(market, year, evened=whole.year_factors is not None)
            market = multiply(self._trend.apply(market, year, shock), factor)
            if self._farm_fade:
                left, held = (1 - self._farm_fade) ** year, _OUTPUT & market.series.keys()
                market = market.with_values({own: left * market[own].values for own in held})
            return market

        path, view = source.moved(index + year * YEAR_STRIDE * generator.is_random, moved)
        return YearMarket(path, view, source.shared.inputs)

    def with_tables(
        self, market: YearMarket, method_key: str, extensions: Mapping[str, Extension]
    ) -> MarketView:
        if not extensions:
            return market.view
        if (key := (market.inputs.history.first_day, method_key)) not in self._tables:
            self._tables[key] = prepared_tables(extensions, market.inputs)
        return replace(market.view, tables=self._tables[key])

    def _draws_of(self, index: int, year: int) -> tuple[float, float]:
        """The year's factor, and the life's shock to the fleet's elasticity."""
        if self._draws[0] != index or len(self._draws[1]) <= year:
            if (strata := self._whole.strata(25 * (year // 25 + 1))) is None:
                return 1.0, 0.0
            self._draws = index, strata.factors(index).tolist(), strata.elasticity_shock(index)
        return self._draws[1][year], self._draws[2]

    def _source(self, span: int) -> PathSource:
        whole, inputs = self._whole, self._spans[span]
        if inputs is whole.shared.inputs:
            return whole
        if span not in self._sources:
            fitted = whole.shared.generator
            settings, history = fitted.settings, inputs.history
            if whole.scaling.curve and not fitted.keeps_dates:
                own_year = {"fit_start": history.calendar.days[history.first_day]}
                settings = settings.model_copy(update=own_year)
            generator = type(fitted)(settings, history, inputs.frames(settings))
            self._sources[span] = replace(whole, shared=FittedInputs(inputs, generator), memory={})
        return self._sources[span]
