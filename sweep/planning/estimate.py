"""How long a study will take, from timing a few of its days."""

from __future__ import annotations

from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scenario_gen.calendar import Calendar
from scenario_gen.forecasts.base import forecaster_type
from scenario_gen.forecasts.settings import Forecast
from scenario_gen.market import Market
from scenario_gen.paths.history import History
from scenario_gen.paths.settings import Scenarios
from sweep.planning.project import Project
from sweep.planning.setup import MarketSetup, forecast_series, kind
from sweep.worker.path_source import FittedInputs, PathSource, make_operator, prepared_tables

FIT_SECONDS = 0.5
PATH_YEAR_SECONDS = 0.003
"""Rough costs of what is not timed: a forecast's fit, and making and forecasting a path."""
_MOST_KINDS = 6
_ENOUGH_SECONDS = 0.05


def core_seconds(project: Project, rows: NDArray[Any], fits: int) -> float:
    """The time on one core for that many `rows` of each setup, and that many forecast fits."""
    kinds: dict[str, list[int]] = {}
    sources: dict[str, float] = {}
    for number in np.flatnonzero(rows).tolist():
        setup = project.setups[number]
        kinds.setdefault(kind(setup), []).append(number)
        sources[setup.source_key] = min(project.paths(setup), rows[number]) * _years(setup)
    groups = list(kinds.values())
    timed = groups[:: len(groups) // _MOST_KINDS + 1]
    seconds = sum(_row_seconds(project.setups[group[0]]) * rows[group].sum() for group in timed)
    share = sum(rows[group].sum() for group in timed) / rows.sum() if timed else 1.0
    return seconds / share + PATH_YEAR_SECONDS * sum(sources.values()) + FIT_SECONDS * fits


def _years(setup: MarketSetup) -> float:
    """How many years of prices a row is solved on."""
    life, period = setup.case.lifetime, setup.inputs.years
    return life.years * min(period, 1) if life else period


def _row_seconds(setup: MarketSetup) -> float:
    """Time ever longer starts of the period, until one is long enough to scale up."""
    period, days = setup.inputs.history.period_days, 2
    try:
        _trial(setup, 1)  # loads or compiles the kernel
        while (seconds := _trial(setup, min(days, period))) < _ENOUGH_SECONDS and days < period:
            days *= 6
    except Exception:  # a shortened period may be infeasible; the run itself reports real faults
        return 1.0
    return seconds * period / min(days, period) * _years(setup) / setup.inputs.years


def _trial(setup: MarketSetup, days: int) -> float:
    """Time a row on history, with a forecast that needs no fit standing in for the study's."""
    case, inputs = (
        setup.case,
        replace(setup.inputs, history=_first_days(setup.inputs.history, days)),
    )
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
    started = perf_counter()
    operator.operate(view)
    return perf_counter() - started


def _first_days(history: Market, days: int) -> Market:
    stop = history.first_day + days
    series = {
        name: replace(own, values=own.values[: history.grid(name).bounds[stop]])
        for name, own in history.series.items()
    }
    calendar = Calendar(history.calendar.timezone, history.calendar.days[:stop])
    return replace(history, calendar=calendar, series=series)
