"""A backtest of the range: fitted on two real years, does it hold the next one?"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
import polars as pl

from scenario_gen.forecasts.settings import Forecast
from scenario_gen.market import Market
from scenario_gen.paths.base import generator_type
from scenario_gen.paths.period import NEARLY_A_YEAR_DAYS, with_period
from scenario_gen.paths.settings import Scenarios
from sweep.launch.progress import Progress
from sweep.planning.project import Project
from sweep.planning.setup import MarketSetup
from sweep.planning.work import Work
from sweep.validation.arbitrage import Plants
from sweep.validation.subjects import Row, grouped, labels, shapes_data, table
from sweep.validation.years import years_of
from sweep.worker.inputs import Inputs
from sweep.worker.path_source import FittedInputs, PathSource

FITTED_YEARS = 2
FIGURES = ("volatility", "real", "mean", "q10", "q90")


def backtest_bands(
    project: Project, work: Work, plants: Plants, paths: int, progress: Progress
) -> tuple[pl.DataFrame, list[str]]:
    """The study's own band, and beside it the fitted one if the study has no yearly factors."""
    groups = grouped(project, work, lambda setup: (setup.inputs.digest, repr(_settings(setup))))
    plant = plants.first()
    rows: list[Row] = []
    notes = []
    for case, label in labels(project.study, list(groups), _shapes_band).items():
        setup = groups[case][0]
        history, own = setup.inputs.history, _settings(setup)
        if len(years := whole_years(history)) <= FITTED_YEARS:
            notes.append(
                f"The range is not backtested: that takes {FITTED_YEARS + 1} whole years of data "
                f"up to the period's end, and there are {len(years)}."
            )
            continue
        fitted = own.model_copy(update={"year_volatility": "fitted"})
        for settings in [own] if own.year_volatility else [own, fitted]:
            found = []
            with progress.counting("backtested years", len(years) - FITTED_YEARS) as advance:
                for row in backtest(history, settings, plant, setup.case.seed, paths):
                    found.append({**label, "band": str(settings.year_volatility or 0), **row})
                    advance(1)
            held = sum(row["q10"] <= row["real"] <= row["q90"] for row in found)
            notes.append(
                f"With year_volatility = {found[0]['band']}, the 10–90% range held "
                f"{held} of {len(found)} real years; a true one holds 8 in 10."
            )
            rows += found
    held_it = pl.col("real").is_between(pl.col("q10"), pl.col("q90"))
    return table(rows, ("band", "from"), FIGURES).with_columns(held=held_it), notes


def backtest(
    history: Market, settings: Scenarios, plant: Plants, seed: int, paths: int
) -> Iterator[Row]:
    """For each year after the first two: what the plant really earned day-ahead with perfect
    foresight, and what it earns on paths that were fitted on the two years before."""
    history = replace(history, series={"day_ahead": history["day_ahead"]})
    years, days = whole_years(history), history.calendar.days
    for earliest, year in zip(years, years[FITTED_YEARS:], strict=False):
        real = with_period(history, year)
        window = {"fit_start": days[earliest.start], "fit_end": days[year.start - 1]}
        fit = settings.model_copy(update=window)
        shared = FittedInputs(Inputs(real), generator_type(fit)(fit, real, {}))
        source = PathSource(shared, seed, fit, Forecast(method="perfect"), {})
        profits = [plant.profits(source.path(index), "day_ahead")[0] for index in range(paths)]
        yield {
            "from": days[year.start].isoformat(),
            "volatility": source.year_factors.energy_volatility if source.year_factors else 0.0,
            "real": plant.profits(real, "day_ahead")[0],
            "mean": float(np.mean(profits)),
            **dict(zip(("q10", "q90"), np.quantile(profits, [0.1, 0.9]).tolist(), strict=True)),
        }


def whole_years(history: Market) -> list[range]:
    """Calendar years, unless too few are whole and years counted back from the end are more."""
    numbers = [day.year for day in history.calendar.days]
    edges = [0, *(np.flatnonzero(np.diff(numbers)) + 1).tolist(), len(numbers)]
    counted_back = years_of(history, np.arange(len(numbers)))
    by_calendar, from_end = (
        [year for year in years if len(year) >= NEARLY_A_YEAR_DAYS]
        for years in (
            [range(*pair) for pair in pairwise(edges)],
            [range(year.days[0], year.days[-1] + 1) for year in counted_back],
        )
    )
    return by_calendar if len(by_calendar) > FITTED_YEARS else max(by_calendar, from_end, key=len)


def _settings(setup: MarketSetup) -> Scenarios:
    """The study's way of drawing years, or `copula` where its own cannot be fitted on a window."""
    own = setup.case.scenarios
    return Scenarios(
        method="copula" if generator_type(own).keeps_dates else own.method,
        year_volatility=own.year_volatility or None,
    )


def _shapes_band(key: str) -> bool:
    return shapes_data(key) or key == "scenarios.method"
