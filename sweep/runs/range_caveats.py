"""What must be said of how a period becomes a year or a life, and of the paths behind a range."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date

from scenario_gen.calendar import Calendar
from scenario_gen.market import Market
from scenario_gen.paths.period import period_years, season_weights
from sweep.runs.record import Data, Record
from sweep.study.schema import Case
from sweep.study.study import Study
from sweep.worker.scaling import Scaling

_MOST_CASES = 200


def range_caveats(record: Record, totals: set[str]) -> Iterator[str]:
    """`totals` are the names that the run's parts hold."""
    study = record.study
    firsts = record.work.setups.first_cases()[:_MOST_CASES].tolist()
    cases = [study.case(number) for number in firsts]
    curves = [view["curve"] for view in record.setup_views] or [False] * len(cases)
    for place, period in enumerate(map(_days, record.data)):
        if not study.gives("lifetime"):
            yield from _annual_figures(period, study, "annual_profit" in totals)
        for case, used, curve in zip(cases, record.setup_data, curves, strict=False):
            if used == place:
                yield from _years_of_a_life(period, case, curve)
    for case in cases:
        yield from _ageing(case, study)
    yield from record.spreads
    if study.gives("lifetime") and max(record.setup_paths) > 1:
        yield (
            f"Ranges of {'NPV, IRR and ' * study.gives('finance')}annual profit are those of the "
            "whole life. For a single year, see first_year_profit in the summary, and the table "
            "years."
        )
    synthetic = {"copula", "bootstrap"} & set(study.values("scenarios.method"))
    if synthetic and len(set(study.values("forecast.method")) - {"perfect"}) > 1:
        yield (
            "Synthetic paths join fortnights that did not follow each other, which costs "
            "recent_days 2 to 4 points of capture and fitted forecasts less, so a fitted "
            'forecast\'s lead is overstated. Compare forecasts with scenarios.method = "history".'
        )


def _annual_figures(period: Market, study: Study, restated: bool) -> Iterator[str]:
    by_season = season_weights(period) is not None
    if by_season and restated:
        yield "Some seasons come up more often in the period; annual profit counts each once."
    elif restated:
        yield (
            "The store starts with other energy than it ends with. That happens once, so annual "
            "profit leaves it out."
        )
    if len(period_years(period)) > 1:
        booked = ", which finance books in every year" if study.gives("finance") else ""
        yield (
            f"The period holds several years, and annual figures are their mean{booked}. "
            "Add [lifetime] to value each year in its turn."
        )


def _years_of_a_life(period: Market, case: Case, curve: bool) -> Iterator[str]:
    life, scaling = case.lifetime, Scaling.of_years(case, period, curve)
    if life is None or not scaling.in_order(case.scenarios):
        return
    spans, days = scaling.curve_years(period), period.calendar.days
    if life.years > len(spans):
        if spans[1:] and life.after_curve == "hold":
            yield f"The period gives {len(spans)} years of prices, and the last is held after it."
        else:
            years = f"{len(spans)} years" if spans[1:] else "one year"
            held = ' lifetime.after_curve = "hold" keeps the last instead.' * bool(spans[1:])
            yield (
                f"The period gives {years} of prices, which the life goes through repeatedly.{held}"
            )
        if spans[-1].stop < len(days):
            yield f"The days from {days[spans[-1].stop]} on are no whole year, and are not used."
    first, opens = life.first_year, days[spans[0].start]
    if first and first != opens.year and (curve or opens.year < first <= days[-1].year):
        yield (
            f"lifetime.first_year is {first}, but the life's first year has the prices from "
            f"{opens} on. To begin with others, set prices.start."
        )
    elif scaling.calendar_years and not first and opens != days[0]:
        yield f"The life begins on {opens}, with the curve's first whole calendar year."


def _ageing(case: Case, study: Study) -> Iterator[str]:
    if (life := case.lifetime) is None:
        return
    given = {*study.fixed, *study.axes.values()}
    if {"finance.life_years", "lifetime.years"} <= given:
        yield "finance.life_years has no effect, since lifetime.years takes its place."
    if life.law_name == "none":
        if not any(study.values("lifetime.ageing")):
            yield "The cells never age; set lifetime.ageing."
        return
    steered = any(study.values("storage.wear_cost_per_mwh"))
    if steered and all(study.values("storage.wear_cost_paid")):
        yield (
            "Ageing is paid for twice: as lost capacity, and as storage.wear_cost_per_mwh. If that "
            "cost only steers the dispatch, set storage.wear_cost_paid = false."
        )
    policy = life.policy()
    if life.renewal == "replace" and not (life.end_of_life_capacity or life.renewal_years):
        yield "No cells are ever replaced; set lifetime.end_of_life_capacity or renewal_years."
    if life.renewal != "none":
        for year in policy.named_years:
            if not policy.allowed(year):
                yield (
                    f"No cells are bought in year {year} of {life.years:g}: too little life is "
                    "left to repay them. See lifetime.renewal_payback_years."
                )


def _days(data: Data) -> Market:
    """A market of no series, which has the data's calendar and period."""
    calendar = Calendar(data["timezone"], map(date.fromisoformat, data["days"]))
    return Market(calendar, {}, data["first_day"])
