"""The corrections to the prices that a plant meets, and to how a period becomes a year."""

from scenario_gen.market import Market
from scenario_gen.paths.period import season_weights
from sweep.planning.corrections.mark import Mark
from sweep.study.schema import Case

_ONCE_LEFT_UNEVEN = 0.025
"""Release 0.2 did not weight a period that lay within this share of whole years."""


def price_marks(case: Case, history: Market) -> list[Mark]:
    days = history.calendar.days
    years = ((days[-1] - days[history.first_day]).days + 1) / 365.25
    nearly_whole = years < 1 or abs(years - round(years)) <= _ONCE_LEFT_UNEVEN * years
    uneven = not case.lifetime and season_weights(history) is not None
    return [
        # The weighting has a place of its own in the keys.
        Mark("the annual figures of this period", "0.2" if nearly_whole else "0.1", uneven, False),
    ]
