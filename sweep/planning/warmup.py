"""Where the period starts, when forecasts want days before it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from scenario_gen.calendar import Floats
from scenario_gen.data_file import Frames
from scenario_gen.errors import DataError
from scenario_gen.forecasts.base import forecaster_type
from scenario_gen.forecasts.trained import TrainedForecaster
from scenario_gen.market import Market
from scenario_gen.paths.base import generator_type
from scenario_gen.paths.settings import Scenarios
from sweep.planning.setup import forecast_series
from sweep.study.schema import Case
from sweep.worker.scaling import Scaling, is_curve

WORTH_HOURS = 2
"""The duration of the battery by which dropped days are valued."""


def after_warmup(history: Market, cases: Sequence[Case], code: Frames, starts: bool) -> Market:
    """Start once every forecast has the history that it wants, unless the study `starts` it.

    A life on a curve starts with the curve's first calendar year.
    """
    if scalings := [own for case in cases if (own := _of_a_curve(case, history))]:
        opens = min(own.curve_years(history)[0].start for own in scalings)
        history, starts = replace(history, first_day=opens), True

    def wanted(case: Case) -> int:
        forecaster = forecaster_type(case.forecast)(case.forecast, history, frames=code)
        return max(map(forecaster.warmup_days, forecast_series(case, history)))

    case = max(cases, key=lambda case: (wanted(case), case.forecast.method))
    needed, days, method = wanted(case), history.calendar.days, case.forecast.method
    if needed <= history.first_day:
        return history
    if starts:
        return replace(history, notes=(*history.notes, _early_start(history, case, needed)))
    if needed >= len(days):
        raise DataError(
            f"the {method} forecast needs {needed} days of history before the period, but the data "
            f"has only {len(days)} ({days[0]} to {days[-1]}); give more data or a later "
            f"prices.end, set prices.start = {days[0]} to make do with the days that there are, or "
            'set forecast.method = "perfect"'
        )
    note = f"The first {needed} days of data are history for the {method} forecast"
    if any(_loses_days(own.scenarios, days[needed]) for own in cases):
        worth = _dropped_worth(history, case, needed)
        note += f", and not valued. {worth}Set prices.start = {days[0]} to value them too."
    elif len(days) - needed < 365:
        note += f", so the period lacks their season. Set prices.start = {days[0]} to include it."
    else:
        note += ". Paths draw on them all the same."
    return replace(history, first_day=needed, notes=(*history.notes, note))


def _of_a_curve(case: Case, history: Market) -> Scaling | None:
    if case.lifetime is None or case.prices.start or not is_curve(case, history):
        return None
    return Scaling.of_years(case, history, curve=True)


def _loses_days(scenarios: Scenarios, opens: date) -> bool:
    """Whether no path holds the days before the period."""
    return generator_type(scenarios).keeps_dates or (scenarios.fit_start or date.min) >= opens


def _early_start(history: Market, case: Case, needed: int) -> str:
    days, found = history.calendar.days, history.first_day
    when = f"Before {days[needed]}" if needed < len(days) else "Throughout the period"
    trained = issubclass(forecaster_type(case.forecast), TrainedForecaster)
    return (
        f"The {case.forecast.method} forecast wants {needed} days of history, and the data has "
        f"{found or 'none'} before the period. {when} "
        f"{'weighted_days stands in for it, on' if trained else 'it rests on'} the days that "
        f"there are.{'' if found else ' On the first day it expects nothing worth a trade.'}"
    )


def _dropped_worth(history: Market, case: Case, dropped: int) -> str:
    worth = _day_worth(history, case)
    if worth.sum() <= 0:
        return ""
    lost, currency = worth[:dropped].sum(), case.prices.currency or history.currency
    return (
        f"At their prices they were worth roughly {lost / 1000:,.1f} {currency or ''}".rstrip()
        + f" per kW to a {WORTH_HOURS}-hour battery: {lost / worth.sum():.0%} of the worth of all "
        f"the data, in {dropped / len(worth):.0%} of its days. "
    )


def _day_worth(history: Market, case: Case) -> Floats:
    """`(days,)`, per MW: one cycle at the day's extremes, or the dearest reserve in each hour.

    It is the better of the two, and takes no solve, so that checking a study stays quick.
    """
    prices = np.sort(history.clock(case.strategy.first_market), axis=1)
    steps = max(prices.shape[1] * WORTH_HOURS // 24, 1)
    cycle = WORTH_HOURS * (prices[:, -steps:] - prices[:, :steps]).mean(axis=1)
    names = [table.product(name).name for name, table in case.reserves.items()]
    names += [name for name, own in history.series.items() if own.role.kind == "capacity_price"]
    reserves = [history.clock(name) for name in names]
    slots = np.lcm.reduce([1, *(own.shape[1] for own in reserves)])
    dearest = np.zeros((len(prices), slots))
    for own in reserves:
        dearest = np.fmax(dearest, own.repeat(slots // own.shape[1], axis=1))
    return np.maximum(cycle, 24 * dearest.mean(axis=1))
