"""A backtest of the range: fitted on the years before, does it hold a real year?"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from statistics import NormalDist

import numpy as np
import polars as pl

from scenario_gen.calendar import Floats
from scenario_gen.forecasts.settings import Forecast
from scenario_gen.market import Market
from scenario_gen.paths.base import generator_type
from scenario_gen.paths.period import NEARLY_A_YEAR_DAYS, with_period
from scenario_gen.paths.settings import Scenarios
from scenario_gen.paths.year_factors import USUAL_VOLATILITY
from sweep.launch.progress import Progress
from sweep.planning.project import Project
from sweep.planning.setup import MarketSetup
from sweep.planning.work import Work
from sweep.study.tables.lifetime import Lifetime
from sweep.validation.arbitrage import Plants
from sweep.validation.subjects import Row, grouped, labels, shapes_data, table
from sweep.validation.years import years_of
from sweep.worker.inputs import Inputs
from sweep.worker.life_source import LifeSource
from sweep.worker.path_source import FittedInputs, PathSource
from sweep.worker.scaling import Scaling

FITTED_YEARS = 2
"""The fewest on which a band is fitted."""
LEVELS = np.array([0.1, 0.5, 0.9])
NAIVE = np.exp(USUAL_VOLATILITY * np.array([NormalDist().inv_cdf(level) for level in LEVELS]))
"""The naive rule's quantiles, as multiples of the last year's profit."""
FIGURES = ("volatility", "real", "mean", "q10", "q90")
SCORES = ("q50", "pinball_loss", "naive_q10", "naive_q90", "naive_pinball_loss")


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
        if setup.scaling.curve:
            notes.append("The range is not backtested: the prices are a curve, not a record.")
            continue
        if len(years := whole_years(history)) <= FITTED_YEARS:
            notes.append(
                f"The range is not backtested: that takes {FITTED_YEARS + 1} whole years of data "
                f"up to the period's end, and there are {len(years)}."
            )
            continue
        fitted = own.model_copy(update={"year_volatility": "fitted"})
        for settings in [own] if own.year_volatility else [own, fitted]:
            found, lived = [], setup.scaling.in_a_life
            with progress.counting("backtested years", len(years) - FITTED_YEARS) as advance:
                for row in backtest(history, settings, plant, setup.case.seed, paths, lived):
                    found.append({**label, "band": str(settings.year_volatility or 0), **row})
                    advance(1)
            notes.append(_verdict(scored(found), label))
            rows += found
    if rows:
        notes.append(
            "The naive rule is the last year's profit times a lognormal with a median of 1 and a "
            f"deviation of {USUAL_VOLATILITY}. Pinball loss scores the 10, 50 and 90% quantiles of "
            "log profit, and lower is better. A true 10–90% range holds 8 years in 10."
        )
    return scored(rows), notes


def scored(rows: list[Row]) -> pl.DataFrame:
    """Rows of `backtest`, with whether each range held its year."""
    real = pl.col("real")
    return table(rows, ("band", "from"), (*FIGURES, *SCORES)).select(
        pl.exclude(SCORES),
        real.is_between("q10", "q90").alias("held"),
        *SCORES,
        naive_held=real.is_between("naive_q10", "naive_q90"),
    )


def _verdict(found: pl.DataFrame, label: Row) -> str:
    def loss(column: str) -> str:
        mean = found.select(pl.mean(column)).item()
        return "" if mean is None else f", with a pinball loss of {mean:.3f}"

    where = "".join(f" and {name} = {value}" for name, value in label.items())
    return (
        f"With year_volatility = {found['band'][0]}{where}, the 10–90% range held "
        f"{found['held'].sum()} of {len(found)} real years{loss('pinball_loss')}. The naive rule "
        f"held {found['naive_held'].sum()}{loss('naive_pinball_loss')}."
    )


def backtest(
    history: Market, settings: Scenarios, plant: Plants, seed: int, paths: int, lived: bool = False
) -> Iterator[Row]:
    """For each year after the first two: what the plant really earned day-ahead with perfect
    foresight, what it earns on paths fitted on all the days before, and the naive rule.

    `lived` draws the paths as the first year of a life.
    """
    history = replace(history, series={"day_ahead": history["day_ahead"]})
    years, days = whole_years(history)[FITTED_YEARS - 1 :], history.calendar.days
    earned = [plant.profits(with_period(history, year), "day_ahead")[0] for year in years]
    for (before, year), (last, real) in zip(pairwise(years), pairwise(earned), strict=True):
        period = with_period(history, year)
        fit = settings.model_copy(update={"fit_end": days[year.start - 1]})
        shared = FittedInputs(Inputs(period), generator_type(fit)(fit, period, {}))
        source = PathSource(shared, seed, fit, Forecast(method="perfect"), {}, Scaling(lived))
        lives = LifeSource(source, Lifetime()) if lived else None
        drawn = (lives.year(at, 0).path if lives else source.path(at) for at in range(paths))
        profits = [plant.profits(path, "day_ahead")[0] for path in drawn]
        own, naive = np.quantile(profits, LEVELS), last * len(year) / len(before) * NAIVE
        yield {
            "from": days[year.start].isoformat(),
            "volatility": source.year_factors.volatility if source.year_factors else 0.0,
            "real": real,
            "mean": float(np.mean(profits)),
            **dict(zip(("q10", "q50", "q90"), own.tolist(), strict=True)),
            "pinball_loss": _pinball_loss(own, real),
            "naive_q10": float(naive[0]),
            "naive_q90": float(naive[-1]),
            "naive_pinball_loss": _pinball_loss(naive, real),
        }


def _pinball_loss(quantiles: Floats, real: float) -> float | None:
    """Of the logs, which a profit of nothing lacks."""
    if min(real, *quantiles) <= 0:
        return None
    above = np.log(real / quantiles)
    return float(np.maximum(LEVELS * above, (LEVELS - 1) * above).mean())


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
        year_persistence=own.year_persistence,
    )


def _shapes_band(key: str) -> bool:
    return shapes_data(key) or key == "scenarios.method"
