"""How long each project lasts, what capacity it has in each year, and when cells are bought."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sweep.finance.projects import Projects
from sweep.finance.rates import Array

# Rounding must add neither a sliver of a last year nor a renewal on the last day.
_INSTANT_YEARS = 1e-9
_LONGER_THAN_ANY_LIFE = 1e6


@dataclass(frozen=True)
class Ageing:
    """Arrays are `(years + 1, rows)`, with year 0 first, except for `life`."""

    life: Array
    """Years until the project ends, `(rows,)`."""
    running: Array
    """The share of each year in which the plant runs."""
    capacity: Array
    """Mean capacity while it runs, as a share of rated energy."""
    renewed: Array
    """Cells bought, as a share of rated energy."""


def age(projects: Projects) -> Ageing:
    """Fade is linear in time and in cycles, and each renewal restores the rated energy."""
    if projects.years:
        life = projects.years.life_years
        renewed = 1000 * by_year(projects.years.renewed_mwh, life)
        return Ageing(
            life=life,
            running=yearly(np.minimum(np.arange(len(renewed))[:, None], life)),
            capacity=by_year(projects.years.capacity_share, life),
            renewed=np.roll(renewed, -1, axis=0) / np.maximum(projects.energy_kwh, 1e-300),
        )
    fade = projects["calendar_fade_per_year"] + projects["fade_per_cycle"] * projects.cycles
    floor = projects["end_of_life_capacity"]
    faded_after = _years_until(1 - floor, fade)
    cycled_after = _years_until(projects["cycle_life"], projects.cycles)
    spent_after = np.minimum(faded_after, cycled_after)
    augment, replace = projects.chose("renewal", "augment"), projects.chose("renewal", "replace")

    limit = np.select([replace, augment], [np.inf, cycled_after], spent_after)
    life = np.minimum(projects["life_years"], limit)
    whole = np.maximum(np.round(life), 1)
    life = np.where(np.abs(life - whole) < _INSTANT_YEARS, whole, life)
    interval = np.select(
        [replace, augment & (floor > 0), augment],
        [spent_after, faded_after, np.minimum(faded_after, 1)],
        _LONGER_THAN_ANY_LIFE,
    )

    elapsed = np.minimum(np.arange(np.ceil(life.max(initial=1)) + 1)[:, None], life)
    running = yearly(elapsed)
    renewals = np.floor(np.minimum(elapsed + _INSTANT_YEARS, life - _INSTANT_YEARS) / interval)
    renewals = np.maximum(renewals, 0)
    # The cells' age is a sawtooth in time; this is the area under it.
    age_years = (renewals * interval**2 + (elapsed - renewals * interval) ** 2) / 2
    mean_age = yearly(age_years) / np.maximum(running, _INSTANT_YEARS)
    return Ageing(
        life=life,
        running=running,
        capacity=np.maximum(1 - fade * mean_age, 0),
        renewed=yearly(renewals) * np.where(augment, fade * interval, 1),
    )


def by_year(solved: Array, life: Array) -> Array:
    """`(rows, years)` as `(years + 1, rows)`, with nothing in year 0."""
    table = np.zeros((int(np.ceil(life.max(initial=1))) + 1, len(life)))
    table[1 : solved.shape[1] + 1] = solved.T[: len(table) - 1]
    return table


def yearly(total: Array) -> Array:
    """Each year's addition to a running total."""
    added = total.copy()
    added[1:] -= total[:-1]
    return added


def _years_until(amount: Array, per_year: Array) -> Array:
    with np.errstate(divide="ignore", over="ignore"):
        return np.minimum(amount / per_year, _LONGER_THAN_ANY_LIFE)
