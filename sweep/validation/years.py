"""The real days that a study's paths stand for, cut into years."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from scenario_gen.calendar import Calendar, Ints
from scenario_gen.market import Market
from scenario_gen.paths.base import generator_type
from scenario_gen.paths.period import date_numbers
from scenario_gen.paths.settings import Scenarios


@dataclass(frozen=True, eq=False)
class Year:
    days: Ints
    """Ascending places in the history's calendar."""
    calendar: Calendar

    def of(self, path: Market) -> Market:
        """These days of history, or of any of its paths, as a market of their own."""
        wanted = np.zeros(len(path.calendar), np.bool_)
        wanted[self.days] = True
        series = {
            name: replace(own, values=own.values[wanted[path.grid(name).day]])
            for name, own in path.series.items()
        }
        return Market(self.calendar, series)


def years_of(history: Market, days: Ints) -> list[Year]:
    """Counted back from the last of the days, so that only the earliest can be a part-year."""
    calendar = history.calendar
    last = calendar.days[days[-1]]
    age = np.array(
        [
            last.year - day.year - ((day.month, day.day) > (last.month, last.day))
            for day in (calendar.days[place] for place in days)
        ]
    )
    return [
        Year(own, Calendar(calendar.timezone, (calendar.days[place] for place in own)))
        for own in np.split(days, np.flatnonzero(np.diff(age)) + 1)
    ]


def real_days(history: Market, settings: Scenarios) -> Ints:
    """The fitted days in the period's seasons, or the period itself for paths without a fit."""
    period = np.arange(history.first_day, len(history.calendar))
    if "fit_start" not in generator_type(settings).keys:
        return period
    days, season = history.calendar.days, date_numbers(history.calendar.days)
    first, last = settings.fit_start or days[0], settings.fit_end or days[-1]
    fitted = np.flatnonzero([first <= day <= last for day in days])
    alike = fitted[np.isin(season[fitted], season[period])]
    return alike if len(alike) else fitted


def uneven_seasons(history: Market, days: Ints) -> bool:
    """Whether over a twentieth of the days would have to move to match the period's seasons."""
    season = date_numbers(history.calendar.days)
    real, period = (
        np.bincount(own, minlength=season.max() + 1) / len(own)
        for own in (season[days], season[history.first_day :])
    )
    return bool(np.abs(real - period).sum() / 2 > 0.05)
