"""How long a study will take, from timing a few of its solves.

Each part is first tried on the start of history, with a forecast that needs no fit. Where that
shows it to be affordable, a few of its plants are then solved on real paths, as a worker would.
"""

from __future__ import annotations

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from time import perf_counter, thread_time

import numpy as np

from scenario_gen.calendar import Calendar, Floats, Ints
from scenario_gen.forecasts.base import Arrays, forecaster_type
from scenario_gen.forecasts.settings import Forecast
from scenario_gen.market import Market
from scenario_gen.paths.history import History
from scenario_gen.paths.settings import Scenarios
from solvers.route_log import logged
from sweep.planning.fits import Fits
from sweep.planning.parts import Members, Part, describe, members
from sweep.planning.project import Project
from sweep.planning.sample_cost import SampleCost, sample_cost
from sweep.planning.setup import MarketSetup, forecast_series
from sweep.planning.work import Work
from sweep.study.schema import Case
from sweep.worker.batch import Batch
from sweep.worker.path_source import FittedInputs, PathSource, make_operator, prepared_tables
from sweep.worker.solving import forget_source, solve_batch

RAY_START_SECONDS = 4.5
ROW_SECONDS = 5e-6
"""For finance and the tables, on a row or on a year of a life."""
FIT_SECONDS = {"lstm": 20.0, "": 0.5}
PATH_YEAR_SECONDS = 0.003
"""Rough costs where nothing was timed: a forecast's fit, and making and forecasting a path."""
MOST_PARTS = 12
"""Smaller parts than these are taken to be as slow as their mean."""
_ENOUGH_SECONDS, _AFFORDABLE_SECONDS = 0.1, 4.0
_QUICK_SOLVE_SECONDS, _SURELY_LONG_SECONDS = 0.005, 300.0


@dataclass(frozen=True)
class Estimate:
    core_seconds: float
    parts: tuple[Part, ...]
    fit_seconds: float = 0.0
    """The part of `core_seconds` that no sample saves."""

    def sampled(self, cost: SampleCost) -> float:
        return self.fit_seconds + cost.share * (self.core_seconds - self.fit_seconds) + cost.seconds


def pays_to_start_ray(core_seconds: float, workers: int) -> bool:
    return core_seconds * (1 - 1 / workers) > RAY_START_SECONDS


def quick_core_seconds(project: Project, work: Work, solves: Ints, fits: int) -> float:
    """Enough of an estimate to choose between this process and Ray.

    Only the close one sees that paths share their bids, and on quick solves it costs little.
    """
    found = estimate(project, work, solves, fits, closely=False)
    if work.study.design.solve == "sample" and (cost := sample_cost(project, work, solves)):
        return found.sampled(cost)
    rough = found.core_seconds
    if RAY_START_SECONDS < rough < min(_SURELY_LONG_SECONDS, _QUICK_SOLVE_SECONDS * solves.sum()):
        return estimate(project, work, solves, fits, closely=True).core_seconds
    return rough


def estimate(project: Project, work: Work, solves: Ints, fits: int, closely: bool) -> Estimate:
    """The time on one core for that many `solves` of each unit, and that many forecast fits."""
    parts, setup_of = members(project, work, solves), work.setups.of(work.units.case)
    timed = parts[: MOST_PARTS if closely else MOST_PARTS // 2]
    setups = [project.setups[setup_of[own.units[0]]] for own in timed]
    cases = [work.study.case(int(work.units.case[own.units[0]])) for own in timed]
    tried = [_row_seconds(*pair) for pair in zip(setups, cases, strict=True)]
    seconds, once = np.array([own for own, _ in tried]), np.zeros(len(timed))

    paths = np.zeros(len(project.setups), np.int64)
    np.maximum.at(paths, setup_of, solves)
    sources: dict[str, tuple[MarketSetup, int]] = {}
    for own, count in zip(project.setups, paths.tolist(), strict=True):
        if count > sources.get(own.source_key, (own, 0))[1]:
            sources[own.source_key] = own, count
    trial, costs = _Trial(project, work, setup_of), dict[str, tuple[float, float]]()
    for name in dict.fromkeys(map(_source_kind, setups)) if closely else ():
        alike = np.flatnonzero([_source_kind(own) == name for own in setups])
        with suppress(Exception):  # the run itself reports real faults
            if found := trial.run([timed[k] for k in alike], seconds[alike]):
                seconds[alike], once[alike], costs[name] = found

    total = sum(
        each * own.solves + first * len(own.units)
        for own, each, first in zip(timed, seconds.tolist(), once.tolist(), strict=True)
    )
    total *= sum(own.solves for own in parts) / max(sum(own.solves for own in timed), 1)
    for own, count in sources.values():
        rough = PATH_YEAR_SECONDS * _years(own), 0.0
        each, first = costs.get(_source_kind(own), rough) if costs else rough
        total += each * count + first
    method = "lstm" if any(own.case.forecast.method == "lstm" for own in setups) else ""
    fitting = fits * (
        trial.fit_seconds / len(trial.fitted) if trial.fitted else FIT_SECONDS[method]
    )
    described = (
        describe(work, own, each + first * len(own.units) / own.solves, log, len(parts) == 1)
        for own, each, first, (_, log) in zip(timed, seconds, once, tried, strict=True)
    )
    return Estimate(total + fitting, tuple(described), fitting)


def _source_kind(setup: MarketSetup) -> str:
    case = setup.case
    methods = case.scenarios.method, case.forecast.method, case.forecast.scenario_count
    return repr((methods, setup.inputs.digest, _years(setup)))


class _Trial:
    """Solves a few plants of each part on a few paths."""

    def __init__(self, project: Project, work: Work, setup_of: Ints) -> None:
        self.project, self.work, self.setup_of = project, work, setup_of
        self.fitted: dict[str, Arrays] = {}
        self.fit_seconds = 0.0

    def run(
        self, parts: list[Members], guesses: Floats
    ) -> tuple[Floats, Floats, tuple[float, float]] | None:
        """For each part, the seconds for a solve and those that a unit needs only once; and the
        same two for the paths that they share. None if that would take too long."""
        if guesses.sum() > _AFFORDABLE_SECONDS:
            return None
        project, setups = self.project, self.project.setups
        first = setups[self.setup_of[parts[0].units[0]]]
        same_source = np.array([own.source_key == first.source_key for own in setups])
        most = int(np.clip(0.5 / guesses.sum(), 2, 6))
        samples = []
        for own in parts:
            units = own.units[same_source[self.setup_of[own.units]]]
            samples.append(units[np.unique(np.linspace(0, len(units) - 1, most).astype(int))])
        units, part = np.concatenate(samples), np.arange(len(parts)).repeat(list(map(len, samples)))
        chosen = [setups[number] for number in self.setup_of[units]]
        if (fitted := self._fit(chosen)) is None:
            return None
        plants = [self.work.plant(case) for case in self.work.units.case[units].tolist()]
        shared, case = FittedInputs(first.inputs, project.generator(first)), first.case

        def timed(paths: Ints) -> Floats:
            """The seconds for a solve of each part, and then those for a path."""
            batch = Batch(
                first.source_key, case.seed, case.scenarios, case.forecast,
                {own.method_key: own.method for own in chosen},
                [(own.method_key, plant) for own, plant in zip(chosen, plants, strict=True)],
                paths, np.ones((len(paths), len(units)), bool), first.scaling,
            )  # fmt: skip
            began, wall = thread_time(), perf_counter()
            each = solve_batch(shared, fitted[first.source_key], batch).unit_seconds
            spent = thread_time() - began
            each *= spent / (perf_counter() - wall)
            skip = int(len(samples[0]) > 1)  # the first plant also waits for the path's forecast
            means = np.bincount(part[skip:], each[skip:]) / np.bincount(part[skip:])
            return np.append(means, max(spent - means[part].sum(), 0.0)) / len(paths)

        try:
            if guesses.sum() * most < _AFFORDABLE_SECONDS / 4:
                timed(np.arange(1))  # loads the kernels that the first days did not need
                forget_source()
            opening = later = timed(np.arange(1))
            if (paths := project.paths(first)) > 1:
                count = _ENOUGH_SECONDS * 3 / (opening[part].sum() + opening[-1])
                later = timed(np.arange(1, min(paths, 2 + int(count))))
                # Paths that share their bids are solved together, and the more the quicker.
                if (more := int(3 * _ENOUGH_SECONDS / (later[part].sum() + later[-1]))) > 3 * count:
                    later = timed(np.arange(min(paths, more + 1)))
        finally:
            forget_source()
        once = np.where(opening > 2 * later, opening - later, 0.0)
        return later[:-1], once[:-1], (later[-1], once[-1])

    def _fit(self, setups: list[MarketSetup]) -> dict[str, dict[str, Arrays]] | None:
        fits = Fits.of(setups)
        for name, job in fits.jobs.items():
            if name not in self.fitted:
                if (
                    self.fit_seconds > _AFFORDABLE_SECONDS
                    or setups[0].case.forecast.method == "lstm"
                ):
                    return None
                began = thread_time()
                self.fitted[name] = job()
                self.fit_seconds += thread_time() - began
        return fits.by_source(self.fitted)


def _years(setup: MarketSetup) -> float:
    """How many years of prices a row is solved on."""
    life, period = setup.case.lifetime, setup.inputs.years
    return life.years * min(period, 1) if life else period


def _row_seconds(setup: MarketSetup, case: Case) -> tuple[float, Counter[str]]:
    """Time ever longer starts of the period, until one is long enough to scale up."""
    period, days = setup.inputs.history.period_days, 2
    try:
        while True:
            days = min(days, period)
            with logged() as log:
                seconds = _trial(setup, case, days)
            # A call has a fixed cost, and days differ, so weeks are tried if possible.
            # The last trial is repeated, since it may have compiled a kernel.
            enough = 0.0 if days == period else _ENOUGH_SECONDS * (1 if days > 28 else 10)
            if seconds >= enough and (seconds := min(seconds, _trial(setup, case, days))) >= enough:
                return seconds * period / days * _years(setup) / setup.inputs.years, log
            days = int(days * min(max(1.5 * enough / (seconds + 1e-6), 2), 16))
    except Exception:  # a shortened period may be infeasible; the run itself reports real faults
        return 1.0, Counter()


def _trial(setup: MarketSetup, case: Case, days: int) -> float:
    """Time a row on history, with a forecast that needs no fit standing in for the study's."""
    inputs = replace(setup.inputs, history=_first_days(setup.inputs.history, days))
    count = min(case.forecast.scenario_count, inputs.history.first_day - 1)
    forecast = Forecast(method="perfect")
    if count >= 1 and not forecaster_type(case.forecast).sees_future:
        forecast = Forecast(method="recent_days", scenario_count=count)
    shared = FittedInputs(inputs, History(Scenarios(), inputs.history, {}))
    view = PathSource(shared, case.seed, Scenarios(), forecast, {}).view(inputs.history)
    view = replace(view, tables=prepared_tables(case.extensions(), inputs))
    operator = make_operator(case.strategy, case.solver, case.storage)
    for name in forecast_series(case, inputs.history):
        view.outlook(name)  # plants share it, so it is no part of a row's time
    started = thread_time()
    operator.operate(view)
    return thread_time() - started


def _first_days(history: Market, days: int) -> Market:
    stop = history.first_day + days
    series = {
        name: replace(own, values=own.values[: history.grid(name).bounds[stop]])
        for name, own in history.series.items()
    }
    calendar = Calendar(history.calendar.timezone, history.calendar.days[:stop])
    return replace(history, calendar=calendar, series=series)
