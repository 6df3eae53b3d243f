"""A study's synthetic paths against the history that they stand for, a year at a time.

Quantiles and autocorrelations of several years together differ from those of each year, so both
sides are cut into years, and the years' statistics are averaged.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from scenario_gen.market import Market
from scenario_gen.paths.base import generator_type
from scenario_gen.paths.settings import MULTIPLIERS, Scenarios
from scenario_gen.scores import series_statistics
from sweep.launch.progress import Progress
from sweep.planning.project import Project
from sweep.planning.setup import MarketSetup
from sweep.planning.work import Work
from sweep.validation.arbitrage import TRADED, Plants
from sweep.validation.subjects import Fitter, Row, forecast_key, grouped, labels, shapes_data, table
from sweep.validation.years import real_days, uneven_seasons, years_of
from sweep.worker.path_source import FittedInputs, PathSource

FIGURES = ("history", "synthetic", "ratio", "history_sd", "synthetic_sd")
NEARLY_WHOLE = 0.9
"""Shorter years count towards the mean, by their days, but not towards the deviation."""


class _Measured(NamedTuple):
    days: int
    labels: list[Row]
    values: list[float]


def compare_paths(
    project: Project, work: Work, plants: Plants, fitter: Fitter, most: int, progress: Progress
) -> tuple[pl.DataFrame, list[str]]:
    groups = {
        case: setups
        for case, setups in grouped(project, work, _paths_key).items()
        if setups[0].case.scenarios.method != "history"
    }
    rows: list[Row] = []
    notes = [] if groups else ["The only path is history, so no synthetic paths are compared."]
    for case, label in labels(project.study, list(groups), _shapes_paths).items():
        setup = groups[case][0]
        history, generator = setup.inputs.history, project.generator(setup)
        settings, count = setup.case.scenarios, min(most, max(map(project.paths, groups[case])))
        fitted = fitter.fitted([setup]) if generator.follows_forecast else {}
        shared = FittedInputs(setup.inputs, generator)
        source = PathSource(shared, setup.case.seed, Scenarios(), setup.case.forecast, fitted)

        days = real_days(history, settings)
        real = [_measure(year.of(history), plants) for year in years_of(history, days)]
        years = years_of(history, np.arange(history.first_day, len(history.calendar)))
        synthetic = []
        with progress.counting(f"{settings.method} paths", count) as advance:
            for path in map(source.path, range(count)):
                synthetic += [_measure(year.of(path), plants) for year in years]
                advance(1)
        for row in _compared(real, synthetic):
            rows.append({**label, "scenarios": settings.method, **row})

        first, last = (history.calendar.days[day] for day in days[[0, -1]])
        notes.append(
            f"{count:,} {settings.method} paths are compared with {len(days):,} real days from "
            f"{first} to {last}. {generator.spread}"
        )
        if uneven_seasons(history, days):
            notes.append(
                "History holds some of the period's seasons more often than others, which alone "
                "can move the ratios; set scenarios.fit_start so that it spans whole years."
            )
        if any(getattr(s.case.scenarios, key) != 1 for s in groups[case] for key in MULTIPLIERS):
            notes.append("Paths are compared before their multipliers are applied.")
        if any(own.case.scenarios.year_volatility for own in groups[case]):
            notes.append("Paths are compared before each year's random factor is applied.")
    return table(rows, ("scenarios", "series", "statistic"), FIGURES), notes


def _paths_key(setup: MarketSetup) -> Hashable:
    follows = generator_type(setup.case.scenarios).follows_forecast
    return setup.fit_key, setup.case.seed, forecast_key(setup) if follows else None


def _shapes_paths(key: str) -> bool:
    unused = ("method", "paths", "year_volatility", "year_persistence", *MULTIPLIERS)
    ignored = {"forecast.sample", *(f"scenarios.{own}" for own in unused)}
    return shapes_data(key) or (key.startswith(("scenarios.", "forecast.")) and key not in ignored)


def _measure(year: Market, plants: Plants) -> _Measured:
    found = _Measured(year.period_days, [], [])
    for name, series in year.series.items():
        if series.role.kind == "quantity" or series.role.sparse:
            continue
        for statistic, value in series_statistics(year, name).items():
            found.labels.append({"series": name, "statistic": statistic})
            found.values.append(value)
        if name in TRADED:
            for label, profit in zip(plants.labels, plants.profits(year, name), strict=True):
                found.labels.append({**label, "series": name, "statistic": "arbitrage_value"})
                found.values.append(365 * profit / year.period_days)
    return found


def _compared(real: Sequence[_Measured], synthetic: Sequence[_Measured]) -> Iterator[Row]:
    sides = zip(real[0].labels, _moments(real), _moments(synthetic), strict=True)
    for label, (history, history_sd), (mean, sd) in sides:
        figures = history, mean, mean / history if history else None, history_sd, sd
        yield {**label, **dict(zip(FIGURES, figures, strict=True))}


def _moments(years: Sequence[_Measured]) -> Iterator[tuple[float, float | None]]:
    """Each statistic's mean and standard deviation over the years in which it is defined."""
    days = np.array([year.days for year in years])
    for values in np.array([year.values for year in years]).T:
        known = ~np.isnan(values)
        whole = values[known & (days >= NEARLY_WHOLE * days.max())]
        yield (
            float(np.average(values[known], weights=days[known])) if known.any() else np.nan,
            float(whole.std(ddof=1)) if len(whole) > 1 else None,
        )
