"""Making one path, or one case's operation on it, again in this process, step by step."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import lcm
from typing import Any

import numpy as np
import polars as pl

from scenario_gen.calendar import Floats
from scenario_gen.market import Market
from solvers.errors import SolveError
from solvers.operation import refine
from sweep.errors import InputError, RunError, as_input_error
from sweep.planning.check import checked_project
from sweep.planning.fits import Fits
from sweep.planning.project import Project
from sweep.planning.setup import MarketSetup
from sweep.planning.work import Work
from sweep.runs.folder import Folder
from sweep.runs.record import utc_times
from sweep.runs.writer import load_fit
from sweep.study.axis_columns import axis_columns
from sweep.study.load import StudySource, base_of, load_study
from sweep.worker.path_source import FittedInputs, PathSource, make_operator, prepared_tables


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
            FittedInputs(setup.inputs, generator), case.seed, case.scenarios, case.forecast, fitted
        )

    def dispatch(self, number: int, path: int) -> pl.DataFrame:
        paths = int(self._work.paths(np.array([number]))[0])
        if not 0 <= path < paths:
            raise InputError(f"there is no path {path}; this case has paths 0 to {paths - 1}")
        case, setup = self.project.study.case(number), self.setup(number)
        with as_input_error():
            source = self.source(setup)
            market = source.path(path)
            view = replace(
                source.view(market), tables=prepared_tables(case.extensions(), setup.inputs)
            )
            try:
                steps = (
                    make_operator(case.strategy, case.solver, case.storage).operate(view).steps()
                )
            except SolveError as error:
                raise RunError(f"this case fails on path {path}: {error}") from None
        frame = step_frame(market, steps)
        day = pl.col("time").dt.convert_time_zone(market.calendar.timezone).dt.date()
        parts = [name for name in frame.columns if name.startswith("profit_")]
        return frame.select(
            "time",
            day.alias("day"),
            pl.exclude("time", *parts),
            pl.sum_horizontal(parts).alias("profit"),
            *parts,
        )

    def paths(self) -> Iterator[pl.DataFrame]:
        """Each path in turn. Axes that change the paths come first, as columns."""
        study = self.project.study
        sources: dict[tuple[int, ...], int] = {}
        follows = any(self.project.generator(s).follows_forecast for s in self.project.setups)
        shaping = ("seed", "prices.", "scenarios.", *(("forecast.",) if follows else ()))
        axes = {name: key for name, key in study.axes.items() if key.startswith(shaping)}
        for case in self._work.setups.first_cases().tolist():
            levels = tuple(study.level(case, study.columns[key].factor) for key in axes.values())
            sources.setdefault(levels, case)
        for case in sources.values():
            setup = self.setup(case)
            source, labels = (
                self.source(setup, forecasting=False),
                axis_columns(study, np.array([case])),
            )
            for index in range(self.project.paths(setup)):
                first = [pl.lit(labels[name]).first() for name in axes]
                frame = step_frame(source.path(index), {})
                yield frame.select(*first, pl.lit(index, pl.Int64).alias("path"), pl.all())


def step_frame(market: Market, columns: Mapping[str, Floats]) -> pl.DataFrame:
    """A path's series over the period and further columns, all at the finest step among them."""
    columns = {**{name: market.period(name) for name in market.series}, **columns}
    steps = lcm(*map(len, columns.values()))
    minutes = market["day_ahead"].step_minutes * len(market.period("day_ahead")) // steps
    times = market.calendar.grid(minutes).start_s[-steps:]
    fine = {
        name: refine(values, steps) * (len(values) / steps if name.startswith("profit_") else 1)
        + 0.0
        for name, values in columns.items()
    }
    return pl.DataFrame({"time": utc_times(times), **fine}, nan_to_null=True)


def each_path(
    study: StudySource, overrides: Mapping[str, Any] | None = None
) -> Iterator[pl.DataFrame]:
    with as_input_error():
        yield from Replay(*checked_project(load_study(study, overrides), base_of(study))).paths()


def scenarios(study: StudySource, *, overrides: Mapping[str, Any] | None = None) -> pl.DataFrame:
    """A study's paths over its period: `path`, `time`, and a column for each series."""
    return pl.concat(each_path(study, overrides))
