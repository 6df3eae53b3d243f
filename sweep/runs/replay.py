"""Making one path, or one case's operation on it, again in this process, step by step."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import ceil, lcm
from typing import Any

import numpy as np
import polars as pl

from scenario_gen.calendar import Floats
from scenario_gen.market import Market
from solvers.arrays import refine
from solvers.errors import SolveError
from solvers.markets.figures import STEPS
from solvers.markets.settlement import Operation
from sweep.planning.check import checked_project
from sweep.planning.fits import Fits
from sweep.planning.project import Project
from sweep.planning.setup import MarketSetup
from sweep.planning.work import Work
from sweep.runs.folder import Folder
from sweep.runs.record import utc_times
from sweep.runs.writer import load_fit
from sweep.study.axis_columns import axis_columns
from sweep.study.errors import InputError, RunError, as_input_error
from sweep.study.load import StudySource, base_of, load_study
from sweep.study.schema import Case
from sweep.study.tables.lifetime import PRICE_KEYS
from sweep.worker.life import Life
from sweep.worker.life_source import LifeSource
from sweep.worker.path_source import FittedInputs, PathSource, prepared_tables
from sweep.worker.sizes import at_one_mw, scaled
from sweep.worker.unit import Unit


class Replay:
    def __init__(self, project: Project, work: Work, folder: Folder | None = None) -> None:
        self.project, self._work, self._folder = project, work, folder

    def setup(self, case: int) -> MarketSetup:
        return self.project.setups[self._work.setups.of(np.array([case]))[0]]

    def source(self, setup: MarketSetup, forecasting: bool = True) -> PathSource:
        """Without `forecasting`, it serves only to make paths, and nothing is fitted needlessly."""
        case, generator = setup.case, self.project.generator(setup)
        fitted = {}
        if forecasting or generator.follows_forecast:
            fits = Fits.of([setup])
            results = {
                name: (self._folder and load_fit(self._folder, name)) or job()
                for name, job in fits.jobs.items()
            }
            fitted = fits.by_source(results)[setup.source_key]
        return PathSource(
            FittedInputs(setup.inputs, generator),
            case.seed,
            case.scenarios,
            case.forecast,
            fitted,
            setup.scaling,
        )

    def dispatch(self, number: int, path: int, year: int = 1) -> pl.DataFrame:
        paths = int(self._work.paths(np.array([number]))[0])
        if not 0 <= path < paths:
            raise InputError(f"there is no path {path}; this case has paths 0 to {paths - 1}")
        case, setup = self.project.study.case(number), self.setup(number)
        _check_year(case, year)
        with as_input_error():
            try:
                case, scale = at_one_mw(case)
                market, operation = _operate(case, self.source(setup), path, year)
                steps = scaled(operation.steps(), scale, STEPS)
            except SolveError as error:
                raise RunError(f"this case fails on path {path}: {error}") from None
        frame = step_frame(market, steps)
        day = pl.col("time").dt.convert_time_zone(market.calendar.timezone).dt.date()
        parts = STEPS.parts(frame.columns)
        return frame.select(
            "time",
            day.alias("day"),
            pl.exclude("time", *parts),
            pl.sum_horizontal(parts).alias("profit"),
            *parts,
        )

    def paths(self, year: int | None = None) -> Iterator[pl.DataFrame]:
        """Each path in turn, or each year of it. Axes that change the paths come first."""
        study = self.project.study
        sources: dict[tuple[int, ...], int] = {}
        follows = any(self.project.generator(s).follows_forecast for s in self.project.setups)
        shaping = ("seed", "prices.", "scenarios.", "fleet.", *(("forecast.",) if follows else ()))
        shaping += tuple(f"lifetime.{name}" for name in PRICE_KEYS)
        longest = max((s.case for s in self.project.setups), key=_life_years)
        _check_year(longest, 1 if year is None else year)
        years = range(_life_years(longest)) if year is None else [year - 1]
        axes = {name: key for name, key in study.axes.items() if key.startswith(shaping)}
        firsts = self._work.setups.first_cases().tolist()
        for case in sorted(firsts, key=lambda case: -_life_years(self.setup(case).case)):
            levels = tuple(study.level(case, study.columns[key].factor) for key in axes.values())
            sources.setdefault(levels, case)
        for case in sources.values():
            setup = self.setup(case)
            source = self.source(setup, forecasting=False)
            labels = axis_columns(study, np.array([case]))
            lives = LifeSource(source, setup.case.lifetime) if setup.case.lifetime else None
            for index in range(self.project.paths(setup)):
                first = [pl.lit(labels[name]).first() for name in axes]
                first.append(pl.lit(index, pl.Int64).alias("path"))
                for own in years:
                    market = lives.year(index, own).path if lives else source.path(index)
                    numbered = [pl.lit(own + 1, pl.Int64).alias("year")] if lives else []
                    yield step_frame(market, {}).select(*first, *numbered, pl.all())


def _life_years(case: Case) -> int:
    return ceil(case.lifetime.years) if case.lifetime else 1


def _check_year(case: Case, year: int) -> None:
    if not 1 <= year <= _life_years(case):
        why = f"the life has years 1 to {_life_years(case)}"
        raise InputError(
            f"there is no year {year}; {why if case.lifetime else 'the study has no [lifetime]'}"
        )


def _operate(case: Case, source: PathSource, path: int, year: int) -> tuple[Market, Operation]:
    unit, inputs = Unit(case.strategy, case.solver, case.storage), source.shared.inputs
    if (lifetime := case.lifetime) is None:
        market, view = source.market(path)
        tables = prepared_tables(case.extensions(), inputs)
        return market, unit.operate(replace(view, tables=tables))
    # A year's capacity follows from the dispatch of all the years before it.
    lives = LifeSource(source, lifetime)
    life = Life(unit, lifetime, lifetime.law(inputs.frames(lifetime)))
    for lived in range(year):
        own = lives.year(path, lived)
        seen = lives.with_tables(own, "", case.extensions())
        if life.over or (operation := life.live(seen, own.inputs)) is None:
            raise InputError(
                f"there is no year {year} on path {path}: the cells are spent in year {lived}"
            )
    assert operation
    return own.path, operation


def step_frame(market: Market, columns: Mapping[str, Floats]) -> pl.DataFrame:
    """A path's series over the period and further columns, all at the finest step among them."""
    columns = {**{name: market.period(name) for name in market.series}, **columns}
    steps = lcm(*map(len, columns.values()))
    minutes = market["day_ahead"].step_minutes * len(market.period("day_ahead")) // steps
    times = market.calendar.grid(minutes).start_s[-steps:]
    money = STEPS.parts(columns)
    fine = {
        name: refine(values, steps) * (len(values) / steps if name in money else 1) + 0.0
        for name, values in columns.items()
    }
    return pl.DataFrame({"time": utc_times(times), **fine}, nan_to_null=True)


def each_path(
    study: StudySource, overrides: Mapping[str, Any] | None = None, year: int | None = None
) -> Iterator[pl.DataFrame]:
    with as_input_error():
        replay = Replay(*checked_project(load_study(study, overrides), base_of(study)))
        yield from replay.paths(year)


def scenarios(
    study: StudySource, *, overrides: Mapping[str, Any] | None = None, year: int | None = None
) -> pl.DataFrame:
    """A study's paths over its period: `path`, `time`, and a column for each series.

    With `[lifetime]` there is also a column `year`.

    Args:
        study: A TOML file, or a dictionary with the same keys.
        overrides: Settings to replace, by dotted key. A list makes an axis.
        year: The one year of a life to give, from 1. By default all.

    >>> study = sweep.init("basic", "paths")
    >>> paths = sweep.scenarios(study, overrides={"scenarios.paths": 2})
    >>> paths.columns, paths.height
    (['path', 'time', 'day_ahead'], 17520)
    """
    return pl.concat(each_path(study, overrides, year))
