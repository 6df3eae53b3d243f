"""The corrections to the prices that a plant meets, and to how a period becomes a year."""

from scenario_gen.market import Market
from scenario_gen.paths.base import generator_type
from scenario_gen.paths.levels import fitted_years
from scenario_gen.paths.multipliers import reserve_series
from scenario_gen.paths.period import period_years, season_weights
from sweep.planning.corrections.mark import Mark
from sweep.study.schema import Case
from sweep.worker.scaling import Scaling, is_curve

_ONCE_LEFT_UNEVEN = 0.025
"""Release 0.2 did not weight a period that lay within this share of whole years."""
_ONE_YEAR_DAYS = 371
"""On a longer fit, release 0.2 gave paths their factors by the real year that they follow."""


def price_marks(case: Case, history: Market) -> list[Mark]:
    days = history.calendar.days
    years = ((days[-1] - days[history.first_day]).days + 1) / 365.25
    nearly_whole = years < 1 or abs(years - round(years)) <= _ONCE_LEFT_UNEVEN * years
    uneven = not case.lifetime and season_weights(history) is not None
    return [
        # The weighting has a place of its own in the keys.
        Mark("the annual figures of this period", "0.2" if nearly_whole else "0.1", uneven, False),
        *_year_marks(case, history),
    ]


def _year_marks(case: Case, history: Market) -> list[Mark]:
    scenarios, days = case.scenarios, history.calendar.days
    scaling = Scaling.of_years(case, history, is_curve(case, history))
    drawn, varied = not generator_type(scenarios).keeps_dates, bool(scenarios.year_volatility)
    years = fitted_years(history, scenarios.fit_start, scenarios.fit_end)
    first, last = scenarios.fit_start or days[0], scenarios.fit_end or days[-1]
    dealt = (min(last, days[-1]) - max(first, days[0])).days > _ONE_YEAR_DAYS
    levelled = scaling.may_level(scenarios) and (len(years) > 1 or (dealt and varied))
    fitted = scenarios.year_volatility == "fitted" and sum(year.whole for year in years) > 1
    shifted = scaling.calendar_years and scaling.curve_years(history) != period_years(history)
    return [
        Mark("the level of the years", "0.2", levelled),
        Mark("the range of later years", "0.2", fitted),
        Mark("the random factors on reserves", "0.2", varied and reserve_series(history)),
        Mark("the years of a curve", "0.2", scaling.curve and (drawn or shifted)),
        Mark("the standard errors", "0.2", varied, False),
    ]
