"""The years that a period holds, and how to make a year of one that is no whole number of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise

import numpy as np

from scenario_gen.calendar import Calendar, Floats, Ints
from scenario_gen.market import Market

NEARLY_A_YEAR_DAYS = 330
"""A last part-year of this length is scaled up to a year. A shorter one lacks a whole season."""


def years_later(day: date, years: int) -> date:
    """The anniversary of a day. That of 29 February may be 1 March."""
    return date(day.year + years, day.month, 1) + timedelta(day.day - 1)


def year_of_day(history: Market) -> Ints:
    """`(days,)`: each day's year of the period, from 0. Days before the period count as year 0."""
    days = history.calendar.days
    first = days[history.first_day]
    turns = [years_later(first, n) for n in range(1, days[-1].year - first.year + 1)]
    return np.array(turns, "datetime64[D]").searchsorted(history.calendar.dates, "right")


def period_years(history: Market) -> list[range]:
    """The days of each year of the period. A period of under a year is the only one."""
    year, days = year_of_day(history), history.calendar.days
    edges = [history.first_day, *(np.flatnonzero(np.diff(year)) + 1).tolist(), len(days)]
    spans = [range(start, stop) for start, stop in pairwise(edges)]
    if len(spans) > 1 and (days[-1] - days[spans[-1].start]).days + 1 < NEARLY_A_YEAR_DAYS:
        spans.pop()
    return spans


def calendar_years(history: Market) -> list[range]:
    """The days of each calendar year that the period holds whole, or nearly so."""
    days, first = history.calendar.days, history.first_day
    turns = np.flatnonzero(np.diff(history.calendar.dates[first:].astype("datetime64[Y]"))) + 1
    spans = (range(*pair) for pair in pairwise([first, *(first + turns).tolist(), len(days)]))
    return [own for own in spans if (days[own[-1]] - days[own[0]]).days + 1 >= NEARLY_A_YEAR_DAYS]


def date_numbers(days: Sequence[date]) -> Ints:
    """A number for each date of the year. 29 February counts as the 28th."""
    return np.array([31 * day.month + min(day.day, 28 if day.month == 2 else 31) for day in days])


def last_year(history: Market) -> range:
    """The days of the period's last twelve months."""
    calendar = history.calendar
    opens = np.datetime64(years_later(calendar.days[-1] + timedelta(1), -1))
    return range(max(history.first_day, int(calendar.dates.searchsorted(opens))), len(calendar))


def with_period(history: Market, days: range) -> Market:
    """The history as a study of those days would read it: nothing after them, and all before."""
    if days.stop == len(history.calendar):
        same = days.start == history.first_day
        return history if same else replace(history, first_day=days.start)
    series = {
        name: replace(own, values=own.values[: history.grid(name).bounds[days.stop]])
        for name, own in history.series.items()
    }
    calendar = Calendar(history.calendar.timezone, history.calendar.days[: days.stop])
    return replace(history, calendar=calendar, series=series, first_day=days.start)


def season_weights(history: Market) -> Floats | None:
    """`(period days,)`: weights whose sum over the days is a year with each season once.

    A date that the period holds twice weighs a half. None where all dates come equally often, as
    in whole years and in a part of one.
    """
    days = history.calendar.days[history.first_day :]
    dates = date_numbers(days)
    plain = [own for own, day in zip(dates, days, strict=True) if (day.month, day.day) != (2, 29)]
    if len(set(np.unique(plain, return_counts=True)[1])) <= 1:
        return None
    return 365 / len(set(dates)) / np.bincount(dates)[dates]
