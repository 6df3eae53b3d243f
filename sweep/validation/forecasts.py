"""A study's forecasts of its real history, each day's made from what was published by then."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from scenario_gen.forecasts.base import Forecaster, forecaster_type
from scenario_gen.forecasts.settings import Forecast
from scenario_gen.market import SPREAD, Market
from scenario_gen.scores import forecast_scores
from solvers.arrays import refine
from sweep.planning.project import Project
from sweep.planning.setup import MarketSetup, forecast_series
from sweep.planning.work import Work
from sweep.validation.arbitrage import TRADED, Plants
from sweep.validation.subjects import Fitter, Row, forecast_key, grouped, labels, shapes_data, table

PERSISTENCE = Forecast(method="recent_days", scenario_count=1)
"""The same time on the last day that was published in full."""
FIGURES = ("mae", "rmse", "crps", "relative_mae", "coverage_80", "perfect_share")


def score_forecasts(
    project: Project, work: Work, plants: Plants, fitter: Fitter
) -> tuple[pl.DataFrame, list[str]]:
    study, rows, notes = project.study, list[Row](), []
    groups = grouped(project, work, lambda s: (s.inputs.digest, s.case.seed, forecast_key(s)))
    data_labels = labels(study, list(groups), shapes_data)
    own_labels = labels(study, list(groups), _shapes_forecast)
    by_data: dict[tuple[str, int], dict[int, list[MarketSetup]]] = {}
    for case, setups in groups.items():
        by_data.setdefault((setups[0].inputs.digest, setups[0].case.seed), {})[case] = setups

    for cases in by_data.values():
        first = next(iter(cases))
        history = cases[first][0].inputs.history
        names = _series([setup for setups in cases.values() for setup in setups])
        # Perfect foresight needs no days before the period, but persistence does.
        lag = max((history[name].role.lag_days for name in names), default=0)
        history = replace(history, first_day=max(history.first_day, lag))
        if history.period_days < 1:
            notes.append("Forecasts are not scored, as persistence needs days before the period.")
            continue
        days = history.calendar.days
        notes.append(f"Forecasts are scored from {days[history.first_day]} to {days[-1]}.")
        baseline = forecaster_type(PERSISTENCE)(PERSISTENCE, history)
        found: list[Row] = []
        for case, setups in cases.items():
            settings = setups[0].case.forecast.model_copy(update={"sample": None})
            forecaster = replace(
                setups[0].forecaster(), settings=settings, fitted=fitter.fitted(setups)
            )
            label = {**_read(own_labels[case], study.axes, forecaster), "forecast": settings.method}
            for name in _series(setups):
                found += [label | row for row in _scores(forecaster, history, name, plants)]
        for name in names:
            base = [
                {"forecast": "persistence"} | r for r in _scores(baseline, history, name, plants)
            ]
            for row in [*(row for row in found if row["series"] == name), *base]:
                relative = row["mae"] / base[0]["mae"] if base[0]["mae"] else None
                rows.append({**data_labels[first], **row, "relative_mae": relative})
    return table(rows, ("forecast", "series"), FIGURES), notes


def _shapes_forecast(key: str) -> bool:
    return key.startswith("forecast.") and key not in ("forecast.method", "forecast.sample")


def _read(label: Row, axes: dict[str, str], forecaster: Forecaster) -> Row:
    """The label, blank where this method ignores the axis."""
    read = {name for name in label if axes[name].split(".")[1] in forecaster.keys}
    return {name: value if name in read else None for name, value in label.items()}


def _series(setups: Sequence[MarketSetup]) -> list[str]:
    """What they forecast, except series that are known in advance."""
    history = setups[0].inputs.history
    names = (name for setup in setups for name in forecast_series(setup.case, history))
    return [name for name in dict.fromkeys(names) if history[name].role.lag_days]


def _scores(forecaster: Forecaster, history: Market, name: str, plants: Plants) -> Iterator[Row]:
    """A row for each plant where the series is an energy price, and otherwise one."""
    prediction = forecaster.predict(history, name)
    scores = {"series": name, **forecast_scores(history, name, prediction)}
    if name == SPREAD:  # it is traded on once the day-ahead market has cleared
        cleared = refine(history.period("day_ahead"), len(prediction.expected))
        name, prediction = "real_time", replace(prediction, expected=cleared + prediction.expected)
    if name not in TRADED:
        yield scores
        return
    best = plants.profits(history, name)
    earned = best if forecaster.sees_future else plants.profits(history, name, prediction)
    for label, own, most in zip(plants.labels, earned, best, strict=True):
        yield {**label, **scores, "perfect_share": own / most if most > 0 else None}
