"""How long each project lasts, what capacity it has in each year, and when cells are bought."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sweep.finance.projects import Projects
from sweep.finance.rates import Array, yearly

# Rounding must add neither a sliver of a last year nor a renewal on the last day.
_INSTANT_YEARS = 1e-9
_LONGER_THAN_ANY_LIFE = 1e6


@dataclass(frozen=True)
class Ageing:
    """Arrays are `(years + 1, rows)`, with year 0 first, except for the first two."""

    life: Array
    """Years until the project ends, `(rows,)`."""
    optional_renewals: Array
    """How many times cells are bought where the project could end instead, `(rows,)`."""
    running: Array
    """The share of each year in which the plant runs."""
    capacity: Array
    """Mean capacity while it runs, as a share of rated energy."""
    renewed: Array
    """Cells bought in each year, as a share of rated energy."""
    renewed_timed: Array
    """The same, with each purchase shared between the year-ends around it, by nearness."""


def age(projects: Projects, most_renewals: Array | float = np.inf) -> Ageing:
    """Fade is linear in time and in cycles, and each renewal restores the rated energy.

    After `most_renewals` of those that are optional, the project ends when its cells are spent.
    """
    if projects.years:
        return _as_solved(projects)
    fade = projects["calendar_fade_per_year"] + projects["fade_per_cycle"] * projects.cycles
    floor = projects["end_of_life_capacity"]
    faded_after = _years_until(1 - floor, fade)
    cycled_after = _years_until(projects["cycle_life"], projects.cycles)
    spent_after = np.minimum(faded_after, cycled_after)
    augment, replace = projects.chose("renewal", "augment"), projects.chose("renewal", "replace")
    tops_up = augment & (floor == 0)

    interval = np.select(
        [replace, tops_up, augment],
        [spent_after, np.minimum(faded_after, 1), faded_after],
        _LONGER_THAN_ANY_LIFE,
    )
    limit = np.select([replace, augment], [np.inf, cycled_after], spent_after)
    limit = np.where(tops_up, limit, np.minimum(limit, (most_renewals + 1) * interval))
    life = np.minimum(projects["life_years"], limit)
    whole = np.maximum(np.round(life), 1)
    life = np.where(np.abs(life - whole) < _INSTANT_YEARS, whole, life)
    count = np.maximum(np.floor((life - _INSTANT_YEARS) / interval), 0)

    elapsed = np.minimum(projects.year, life)
    running = yearly(elapsed)
    # The cells' age is a sawtooth in time; `age_years` is twice the area under it.
    if count.any():
        renewals = np.minimum(np.floor((elapsed + _INSTANT_YEARS) / interval), count)
        age_years = renewals * interval**2 + (elapsed - renewals * interval) ** 2
        bought = yearly(renewals)
        timed = _timed(bought, yearly(renewals * (renewals + 1)) * (interval / 2), projects.year)
        # The last yearly top-up shrinks from all with a year left to none with half a year.
        forgone = tops_up * (count > 0) * np.clip(2 * (count + 1 - life / interval), 0, 1)
        if forgone.any():
            age_years += 2 * forgone * interval * np.maximum(elapsed - count * interval, 0)
            less = forgone * yearly((renewals == count) * 1.0)
            bought, timed = bought - less, timed - less
        size = np.where(augment, fade * interval, 1)
        bought, timed = bought * size, timed * size
    else:
        age_years, bought = elapsed**2, np.zeros_like(running)
        timed = bought
    lost = fade / 2 * yearly(age_years) / np.maximum(running, _INSTANT_YEARS)
    return Ageing(life, count * ~tops_up, running, np.maximum(1 - lost, 0), bought, timed)


def at_time(time: Array, year: Array) -> Array:
    """One payment at `time`, shared between the year-ends around it, by nearness."""
    return np.maximum(1 - np.abs(year - np.maximum(time, 1)), 0)


def _timed(events: Array, sum_of_times: Array, year: Array) -> Array:
    """`at_time` for any number of events in each year."""
    early = events[2:] * year[2:] - sum_of_times[2:]
    early *= early > 10 * _INSTANT_YEARS
    timed = events.copy()
    timed[2:] -= early
    timed[1:-1] += early
    return timed


def _as_solved(projects: Projects) -> Ageing:
    assert projects.years
    life = projects.years.life_years
    renewed = projects.by_year(1000 * projects.years.renewed_mwh)
    # The start of a year is the end of the one before.
    renewed = np.roll(renewed, -1, axis=0) / np.maximum(projects.energy_kwh, 1e-300)
    running = yearly(np.minimum(projects.year, life))
    capacity = projects.by_year(projects.years.capacity_share)
    return Ageing(life, np.zeros_like(life), running, capacity, renewed, renewed)


def _years_until(amount: Array, per_year: Array) -> Array:
    with np.errstate(divide="ignore", over="ignore"):
        return np.minimum(amount / per_year, _LONGER_THAN_ANY_LIFE)
