"""The marks of a case, from every area."""

from scenario_gen.market import Market
from sweep.planning.corrections.mark import Mark
from sweep.planning.corrections.money import finance_marks
from sweep.planning.corrections.prices import price_marks
from sweep.planning.corrections.trading import trading_marks
from sweep.study.schema import Case

_AREAS = (trading_marks, price_marks, finance_marks)
"""Their order, and that of the marks within each, is part of the keys."""


def marks(case: Case, history: Market) -> list[Mark]:
    """Of `history`, a mark may read the calendar, the period, and each series' step and role.

    It may not read values, which an old run folder is asked about without.
    """
    return [mark for area in _AREAS for mark in area(case, history) if mark.applies]
