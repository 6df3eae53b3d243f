"""The prices of each year of a life."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from scenario_gen.market import Market
from scenario_gen.paths.year_factors import scaled
from solvers.markets.view import MarketView
from sweep.study.tables.extension import Extension
from sweep.study.tables.lifetime import Lifetime
from sweep.study.tables.outlook import Outlook
from sweep.worker.inputs import Inputs
from sweep.worker.path_source import FittedInputs, PathSource, prepared_tables

YEAR_STRIDE = 1_441_440
"""Year `y` of path `i` is drawn as path `i + y × this`, so year 0 keeps its random stream. It
exceeds the most paths, and any number of real years up to 16 can be dealt out evenly in it."""
_OUTPUT = {"wind", "wind_forecast", "solar", "solar_forecast"}


class YearMarket(NamedTuple):
    path: Market
    view: MarketView
    inputs: Inputs
    """Those of a study of this one year."""


def outlook_of(lifetime: Lifetime, inputs: Inputs) -> Outlook | None:
    if (file := lifetime.outlook) is None:
        return None
    return Outlook.of(inputs.frames(lifetime)[file], file.file, lifetime.first_year)


class LifeSource:
    """Each year is made as a one-year study would make it, and then moved by its multipliers."""

    def __init__(self, source: PathSource, lifetime: Lifetime) -> None:
        self._whole = source
        self._outlook = outlook_of(lifetime, source.shared.inputs)
        self._spans = source.shared.inputs.life_spans(source.shared.generator.settings)
        self._farm_fade = lifetime.generation_fade_per_year
        self._sources: dict[int, PathSource] = {}
        self._tables: dict[tuple[int, str], dict[str, Any]] = {}
        self._factors: tuple[int, Any] = (-1, ())

    def year(self, index: int, year: int) -> YearMarket:
        """A year of a path, both counted from 0."""
        source = self._source(year % len(self._spans))
        generator = source.shared.generator
        if len(source.memory) > source.MOST_REMEMBERED:
            source.memory.clear()

        def moved(market: Market) -> Market:
            if self._outlook:
                market = self._outlook.apply(market, year)
            if self._whole.year_factors:
                market = scaled(market, *self._factors_of(index, year))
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

    def _factors_of(self, index: int, year: int) -> list[float]:
        if self._factors[0] != index or len(self._factors[1]) <= year:
            years = 1 if year == 0 else 25 * (year // 25 + 1)
            self._factors = index, self._whole.factors(index, years).tolist()
        return self._factors[1][year]

    def _source(self, span: int) -> PathSource:
        whole, inputs = self._whole, self._spans[span]
        if inputs is whole.shared.inputs:
            return whole
        if span not in self._sources:
            fitted = whole.shared.generator
            generator = type(fitted)(
                fitted.settings, inputs.history, inputs.frames(fitted.settings)
            )
            self._sources[span] = replace(whole, shared=FittedInputs(inputs, generator), memory={})
        return self._sources[span]
