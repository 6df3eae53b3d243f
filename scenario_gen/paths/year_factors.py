"""Years unlike the fitted ones: a random factor on each year's prices, with a mean of 1.

With volatility σ and persistence ρ, a year's deviation is x[y] = ρ·x[y-1] + σ·ε[y], from x[0] = 0.
One factor serves energy and reserves. Separate ones would add profit, as a plant takes the better.
"""

from __future__ import annotations

from dataclasses import dataclass
from datetime import timedelta
from math import inf, sqrt

import numpy as np

from scenario_gen.calendar import Floats
from scenario_gen.market import Market
from scenario_gen.paths.levels import Levels, fitted_years
from scenario_gen.paths.multipliers import daily_spread
from scenario_gen.paths.settings import Scenarios

USUAL_VOLATILITY = 0.45
"""About the yearly log change of a battery's day-ahead value, over many markets."""
USUAL_WEIGHT = 6
"""The usual volatility counts as this many observed changes, since a few years cannot fix one."""
LARGEST_CHANGE = 0.9
"""A larger log change counts as this: one storm says little about the years to come."""
START_ERROR = 0.3
"""The deviation of the log of a starting level that is worked out from the latest days."""


@dataclass(frozen=True)
class YearFactors:
    volatility: float
    persistence: float
    widest: float = inf
    """The deviation at which that of later years stops growing."""
    start_error: float = 0.0

    @classmethod
    def of(
        cls, settings: Scenarios, history: Market, levels: Levels | None = None, curve: bool = False
    ) -> YearFactors | None:
        """None where every year's factor is 1.

        Paths that are brought to one of `levels` keep their spikes, so the factors stand for the
        changes of level alone. A `curve` is a forecast, whose years show no volatility.
        """
        given, kept = settings.year_volatility, settings.year_persistence
        if not given:
            return None
        if given != "fitted":
            return cls(given, kept)
        logs = np.log(levels.whole if levels else _yearly_spreads(settings, history, curve))
        changes = np.abs(np.diff(logs)).clip(max=LARGEST_CHANGE)
        usual, count = USUAL_WEIGHT * USUAL_VOLATILITY**2, USUAL_WEIGHT + len(changes)
        volatility, widest = sqrt((usual + float(changes @ changes)) / count), inf
        if len(changes) and kept < 1:
            widest = sqrt((usual / (1 - kept**2) + len(logs) * float(logs.var())) / count)
        return cls(volatility, kept, max(widest, volatility), START_ERROR * bool(levels))

    def deviations(self, years: int) -> Floats:
        """`(years,)`: the standard deviation of each year's log factor."""
        kept = self.persistence ** (2 * np.arange(years))
        variance = self.volatility**2 * np.cumsum(kept) + self.start_error**2 * kept
        return np.minimum(np.sqrt(variance), max(self.widest, sqrt(variance[0])))


def _yearly_spreads(settings: Scenarios, history: Market, curve: bool) -> list[float]:
    end = history.calendar.days[history.first_day] - timedelta(1) if curve else settings.fit_end
    daily = daily_spread(history.clock("day_ahead"))
    years = (year for year in fitted_years(history, settings.fit_start, end) if year.whole)
    return [mean for year in years if (mean := daily[year.days].mean()) > 0]
