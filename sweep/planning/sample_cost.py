"""How long a study would take from a sample, before any year has shown how large that must be."""

from __future__ import annotations

from math import ceil
from typing import NamedTuple

import numpy as np

from scenario_gen.calendar import Ints
from sweep.planning.project import Project
from sweep.planning.sampled import FIRST_SIZE, worth_sampling, years_of
from sweep.planning.work import Work

_MISS, _MISS_IN_REAL_TIME = 0.02, 0.037
"""The share by which the proxies miss a year's profit: as on Germany's markets, and on ERCOT's."""
_YEAR_SECONDS, _PRICE_SECONDS = 8e-4, 4e-8
"""To draw a year and work out its proxies, and for each of its prices."""
_PLANT_SECONDS, _PREDICTION_SECONDS = 0.15, 2e-5
"""To fit a plant's model and measure its error, and to predict a year."""


class SampleCost(NamedTuple):
    size: int
    """The solved years of each plant that are assumed to be enough."""
    share: float
    """Of the exact solves, those that are still made."""
    seconds: float
    """On one core, for all that is not a solve."""


def sample_cost(project: Project, work: Work, solves: Ints) -> SampleCost | None:
    """For so many `solves` of each unit. None if no unit has enough years to be sampled."""
    design, units = work.study.design, work.units
    spiky = any("real_time" in own.inputs.history.series for own in project.setups)
    miss = _MISS_IN_REAL_TIME if spiky else _MISS
    size = max(FIRST_SIZE, 10 * ceil(0.12 * (miss / design.sample_error) ** 2))
    years = solves * years_of(work.study, units.case)
    if not (sampled := worth_sampling(np.full(len(years), size), years)).any():
        return None
    solved = np.where(sampled, size, years).sum() + design.exact_best * years.max()
    seconds = (_PLANT_SECONDS + _PREDICTION_SECONDS * years[sampled]).sum()
    most = np.zeros(len(project.setups))
    np.maximum.at(most, work.setups.of(units.case), years * sampled)
    drawing: dict[str, float] = {}
    for setup, count in zip(project.setups, most.tolist(), strict=True):
        prices = sum(len(own.values) for own in setup.periods()[0].history.series.values())
        each = _YEAR_SECONDS + _PRICE_SECONDS * prices
        drawing[setup.source_key] = max(drawing.get(setup.source_key, 0), count * each)
    return SampleCost(size, min(solved / years.sum(), 1), seconds + sum(drawing.values()))
