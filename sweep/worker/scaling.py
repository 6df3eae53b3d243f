"""What moves and bounds a study's prices, beside its `[scenarios]` and its outlook."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import date, timedelta

from scenario_gen.market import Market
from scenario_gen.paths.base import generator_type
from scenario_gen.paths.levels import Levels
from scenario_gen.paths.period import (
    NEARLY_A_YEAR_DAYS,
    calendar_years,
    last_year,
    period_years,
    with_period,
)
from scenario_gen.paths.settings import Scenarios
from scenario_gen.paths.strata import Strata
from scenario_gen.paths.year_factors import YearFactors
from sweep.study.schema import Case
from sweep.study.tables.fleet import Fleet
from sweep.worker.inputs import Inputs

_NOT_YET_REAL = timedelta(31)


def is_curve(case: Case, history: Market) -> bool:
    """Whether the period is a view of several years to come, and not a record of past ones.

    It is if it runs into the future, or if `[lifetime]` treats it so.
    """
    life, scenarios, days = case.lifetime, case.scenarios, history.calendar.days
    opens, closes = case.prices.start or days[0], days[-1]
    if (closes - opens).days + 1 < 365 + NEARLY_A_YEAR_DAYS:
        return False
    if not generator_type(scenarios).keeps_dates and (
        (scenarios.fit_start or opens) > opens or (scenarios.fit_end or closes) < closes
    ):
        return False
    if life and ("after_curve" in life.model_fields_set):
        return True
    begins_within = life and opens.year <= (life.first_year or 0) < closes.year
    return bool(begins_within) or closes > date.today() + _NOT_YET_REAL


@dataclass(frozen=True)
class Scaling:
    in_a_life: bool = False
    curve: bool = False
    calendar_years: bool = False
    """Whether a life takes the curve's years from 1 January, and not from the period's start."""
    first_year: int | None = None
    """The year of the curve with which a life begins, if not its first."""
    fleet: Fleet | None = None
    bounds: tuple[float, float] | None = None
    """The floor and the cap, where prices are scaled and the study gives either."""

    @classmethod
    def of(cls, case: Case, history: Market, curve: bool | None = None) -> Scaling:
        """`curve` is what `is_curve` said when the case was first run."""
        found = cls.of_years(case, history, is_curve(case, history) if curve is None else curve)
        bounds = case.prices.bounds if case.prices.bounds and found._scales(case, history) else None
        return replace(found, fleet=case.fleet, bounds=bounds)

    @classmethod
    def of_years(cls, case: Case, period: Market, curve: bool) -> Scaling:
        """Only how the period is cut into years, which takes no prices."""
        if (life := case.lifetime) is None or not curve:
            return cls(life is not None, curve)
        found = cls(True, True, calendar_years=case.prices.start is None)
        starts = [period.calendar.days[days.start].year for days in found.curve_years(period)]
        return replace(found, first_year=life.first_year) if life.first_year in starts else found

    def curve_years(self, history: Market) -> list[range]:
        """The days of each year that a life takes in turn, where it takes the period's."""
        years = (self.calendar_years and calendar_years(history)) or period_years(history)
        first = self.first_year or 0
        return [days for days in years if history.calendar.days[days.start].year >= first]

    def in_order(self, scenarios: Scenarios) -> bool:
        """Whether a life takes the period's years in turn. Otherwise all draw on the same days."""
        return self.curve or generator_type(scenarios).keeps_dates

    def life_spans(self, inputs: Inputs, scenarios: Scenarios) -> list[Inputs]:
        """The one-year studies that the years of a life take in turn."""
        history = inputs.history
        years = self.curve_years(history) if self.in_order(scenarios) else [last_year(history)]
        cuts = [with_period(history, days) for days in years]
        return [inputs if cut is history else replace(inputs, history=cut) for cut in cuts]

    def may_level(self, scenarios: Scenarios) -> bool:
        """Whether paths stand for the coming years, and not for those that they were fitted on."""
        ahead = self.in_a_life or bool(scenarios.year_volatility)
        return ahead and not self.in_order(scenarios)

    def levels(self, scenarios: Scenarios, history: Market) -> Levels | None:
        return Levels.of(scenarios, history) if self.may_level(scenarios) else None

    def elasticity_sd(self, scenarios: Scenarios) -> float:
        return self.fleet.drawn_sd(scenarios) if self.fleet else 0.0

    def strata(
        self, seed: int, scenarios: Scenarios, factors: YearFactors | None, years: int
    ) -> Strata | None:
        """None where a path draws neither factors nor an elasticity."""
        elastic = bool(self.elasticity_sd(scenarios))
        if factors is None:
            return Strata(seed, (0.0,) * years, 0.0, True) if elastic else None
        return Strata(seed, tuple(factors.deviations(years).tolist()), factors.persistence, elastic)

    def _scales(self, case: Case, history: Market) -> bool:
        scenarios = case.scenarios
        multiplied = scenarios.price_multiplier != 1 or scenarios.spread_multiplier != 1
        trend = case.fleet or (case.lifetime and case.lifetime.outlook)
        return bool(
            multiplied or scenarios.year_volatility or trend or self.levels(scenarios, history)
        )
