"""How a study's outlook and its fleet move prices from each year of a life to the next."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from scenario_gen.calendar import Floats
from scenario_gen.data_file import Frames
from scenario_gen.errors import DataError
from scenario_gen.market import Market
from scenario_gen.paths.base import generator_type
from scenario_gen.paths.multipliers import multiply, reserve_series, saturate
from scenario_gen.paths.settings import Scenarios
from sweep.finance.settings import MAX_YEARS
from sweep.study.tables.fleet import Fleet
from sweep.study.tables.lifetime import Lifetime
from sweep.study.tables.outlook import Outlook
from sweep.study.tables.year_table import over_a_life
from sweep.worker.inputs import Inputs
from sweep.worker.scaling import Scaling

_FARTHEST = 20, 1000
"""A fleet that is so many times smaller than today's, or larger, is in another unit."""


@dataclass(frozen=True, eq=False)
class Saturation:
    fleet: Fleet
    ratios: Floats
    """`(years of a life,)`: the fleet as a multiple of `now_mw`."""
    reserves: list[str]
    """Those that the outlook says nothing of."""
    spread_elasticity: float
    elasticity_sd: float

    def apply(self, path: Market, year: int, shock: float) -> Market:
        """`shock` is the life's own standard normal number."""
        ratio = float(self.ratios[year])
        elasticity = max(self.fleet.reserve_elasticity + self.elasticity_sd * shock, 0.0)
        path = multiply(path, 1.0, ratio**-self.spread_elasticity)
        return saturate(path, self.reserves, ratio**-elasticity)


@dataclass(frozen=True, eq=False)
class Trend:
    scenarios: Scenarios
    outlook: Outlook | None
    saturation: Saturation | None

    @classmethod
    def of(cls, life: Lifetime, scaling: Scaling, scenarios: Scenarios, inputs: Inputs) -> Trend:
        """Raises `DataError` where a file does not fit the life."""
        fleet, history = scaling.fleet, inputs.history
        frames = inputs.frames(life, *filter(None, [fleet]))
        files = filter(None, [life.outlook, fleet and fleet.build_out])
        opening = [year for file in files if (year := frames[file]["year"].min()) > MAX_YEARS]
        first_year = life.first_year or next(iter(opening), None)
        if scaling.curve:
            begins = history.calendar.days[scaling.curve_years(history)[0].start]
            if not life.first_year and begins.year >= max(opening, default=0):
                first_year = begins.year
            fitted_until = begins
        else:
            fits = not generator_type(scenarios).keeps_dates
            last = min((fits and scenarios.fit_end) or date.max, history.calendar.days[-1])
            fitted_until = last + timedelta(1)

        view = life.outlook
        outlook = Outlook.of(frames[view], view.file, first_year) if view else None
        if fleet is None:
            return cls(scenarios, outlook, None)
        until = fitted_until.year + (fitted_until.timetuple().tm_yday - 1) / 365
        ahead = max(first_year + 1 - until, 0.0) if first_year else 1.0
        saturation = Saturation(
            fleet,
            _fleet_ratios(fleet, frames, first_year, ahead),
            [n for n in reserve_series(history) if not (outlook and n in outlook.columns)],
            0.0 if outlook and "spread" in outlook.levels else fleet.spread_elasticity,
            scaling.elasticity_sd(scenarios),
        )
        return cls(scenarios, outlook, saturation)

    def apply(self, path: Market, year: int, shock: float = 0.0) -> Market:
        """A path at the prices of a year, counted from 0."""
        if self.outlook:
            path = self.outlook.apply(path, year, self.scenarios)
        return self.saturation.apply(path, year, shock) if self.saturation else path


def _fleet_ratios(fleet: Fleet, frames: Frames, first_year: int | None, ahead: float) -> Floats:
    """`(years of a life,)`: the fleet as a multiple of `now_mw`.

    The life's first year lies `ahead` years after the twelve months of `now_mw`.
    """
    if (file := fleet.build_out) is None:
        grown = (1 + (fleet.growth_per_year or 0)) ** (ahead + np.arange(MAX_YEARS))
        return np.minimum(grown, (fleet.limit_mw or np.inf) / fleet.now_mw)
    frame = frames[file]
    for row, (year, mw) in enumerate(frame.iter_rows()):
        if not fleet.now_mw / _FARTHEST[0] <= mw <= fleet.now_mw * _FARTHEST[1]:
            if mw < fleet.now_mw and year < (first_year or 0) and frame["mw"].max() >= fleet.now_mw:
                continue  # the fleet's early history
            raise DataError(
                f'{file.file}, row {row + 1} of the data (year {year}), "mw" is {mw:g}, '
                f"and fleet.now_mw is {fleet.now_mw:g}; give the whole fleet's power, in MW in both"
            )
    return over_a_life(frame, file.file, first_year)["mw"] / fleet.now_mw
