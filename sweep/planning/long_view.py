"""What a run keeps, and what it says, of how its prices move from year to year."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict
from math import ceil
from typing import Any

import numpy as np

from scenario_gen.market import Market
from scenario_gen.paths.base import PathGenerator
from scenario_gen.paths.multipliers import reserve_series
from scenario_gen.paths.period import year_of_day
from sweep.planning.setup import MarketSetup
from sweep.study.study import Study
from sweep.study.tables.outlook import own_level

_FALLEN = 0.95
"""Prices that come down to this share count as falling."""
_SPIKE = 50
"""A price of so many times the mean may be near the market's cap."""
_CRISIS_YEARS = {2021, 2022}


def long_views(setups: Sequence[MarketSetup]) -> list[dict[str, Any]]:
    """For each setup: the draws that are spread evenly, whether the period is a curve, and the
    reserves whose prices fall."""
    keys = [(setup.source_key, setup.scaling.curve, _years(setup)) for setup in setups]
    views = {key: _view(setup) for key, setup in dict(zip(keys, setups, strict=True)).items()}
    return [views[key] for key in keys]


def _view(setup: MarketSetup) -> dict[str, Any]:
    case, scaling = setup.case, setup.scaling
    strata = scaling.strata(case.seed, case.scenarios, setup.year_factors, _years(setup))
    return {"strata": strata and asdict(strata), "curve": scaling.curve, "falling": _falling(setup)}


def _years(setup: MarketSetup) -> int:
    life = setup.case.lifetime
    return ceil(life.years) if life else int(year_of_day(setup.inputs.history)[-1]) + 1


def _falling(setup: MarketSetup) -> list[str]:
    """The reserves whose prices the fleet, their column of the outlook or a curve brings down."""
    names, trend, years = reserve_series(setup.inputs.history), setup.trend, _years(setup)
    if trend is None or not names:
        return []
    found = []
    if fleet := trend.saturation:
        lowest = fleet.ratios[:years].max() ** -fleet.fleet.reserve_elasticity
        found += fleet.reserves * bool(lowest < _FALLEN)
    spans = [own.history for own in setup.periods()]
    for name in names:
        start = own_level(spans[0], name)
        if trend.outlook and name in trend.outlook.columns:
            stated = trend.outlook.columns[name][:years]
            highest = max(start if name in trend.outlook.levels else 1.0, stated[0])
            found += [name] * bool(stated.min() < _FALLEN * highest)
        elif setup.scaling.curve and own_level(spans[-1], name) < _FALLEN * start:
            found.append(name)
    return found


def spreads(
    study: Study, setups: Sequence[MarketSetup], generator: Callable[[MarketSetup], PathGenerator]
) -> list[str]:
    """What the range over paths includes, and what it leaves out."""
    setups = list({setup.source_key: setup for setup in setups}.values())
    varied = [setup for setup in setups if setup.year_factors]
    said = [*_each_sentence_once(_paths(own, generator(own)) for own in setups), _levels(setups)]
    for left_out in (generator(own).left_out for own in setups if not own.year_factors):
        where = "Where year_volatility is 0, " * bool(varied)
        said.append(where + left_out[:1].lower() + left_out[1:] if where else left_out)
    if varied:
        said.append(_factors(study, varied, len(varied) == len(setups)))
    if any(own.scaling.elasticity_sd(own.case.scenarios) for own in setups):
        said.append("Each life draws its own fleet.reserve_elasticity, so the range includes that.")
    return list(dict.fromkeys(filter(None, said)))


def _each_sentence_once(texts: Iterable[str]) -> Iterator[str]:
    seen: set[str] = set()
    for text in texts:
        sentences = re.split(r"(?<=\.) (?=[A-Z])", text)
        yield " ".join(own for own in sentences if own not in seen)
        seen.update(sentences)


def _paths(setup: MarketSetup, generator: PathGenerator) -> str:
    if not setup.scaling.curve or generator.keeps_dates:
        return generator.spread
    return (
        "The prices are taken as a curve: each year is drawn from its own days, and keeps its "
        f"level and shape. The spread includes {generator.drawn}."
    )


def _levels(setups: Sequence[MarketSetup]) -> str:
    if not (found := [own.levels for own in setups if own.levels]):
        return ""
    evened = "The fitted years are brought to one level, so only their shapes and spikes differ. "
    evened *= all(own.year_factors for own in setups if own.levels)
    return (
        f"{evened}Prices start from the "
        f"market's latest level, {_span(own.start for own in found)} times that of all the fitted "
        "years, and later years drift back to that."
        + " Reserves keep their latest ratio to it."
        * any(own.reserves for own in found)
    )


def _span(values: Iterable[float]) -> str:
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(f"{own:.2f}" for own in (ordered[0], ordered[-1])))


def _factors(study: Study, setups: Sequence[MarketSetup], in_all: bool) -> str:
    volatility = _span(own.year_factors.volatility for own in setups if own.year_factors)
    trend = any(study.values("finance.price_escalation_per_year")) or any(map(_has_trend, setups))
    seen = any(_CRISIS_YEARS & _drawn_years(setup) for setup in setups)
    left = ["any trend"] * (not trend) + ["a crisis like Europe's of 2021 and 2022"] * (not seen)
    return (
        f"{'The' if in_all else 'With year_volatility, the'} range includes years unlike the data: "
        f"each year's prices have a random factor, with a yearly volatility of {volatility}."
        + f" It leaves out {', and '.join(left)}."
        * bool(left)
    )


def _has_trend(setup: MarketSetup) -> bool:
    life = setup.case.lifetime
    stated = life and (life.outlook or setup.case.fleet or len(setup.periods()) > 1)
    return bool(stated or setup.scaling.curve)


def _drawn_years(setup: MarketSetup) -> set[int]:
    history, scenarios = setup.inputs.history, setup.case.scenarios
    days = history.calendar.days
    if setup.scaling.in_order(scenarios):
        return {day.year for day in days[history.first_day :]}
    first, last = scenarios.fit_start or days[0], scenarios.fit_end or days[-1]
    return {day.year for day in days if first <= day <= last}


def long_view_notes(study: Study, setups: Sequence[MarketSetup]) -> list[str]:
    """Doubts about an outlook or a fleet, and the keys of a life that the data leaves idle."""
    lives = list({own.source_key: own for own in setups if own.case.lifetime}.values())
    notes = [note for setup in lives for note in _doubts(setup)]
    if study.gives("lifetime.first_year") and not any(map(_reads_first_year, setups)):
        notes.append(
            "lifetime.first_year has no effect: no outlook, fleet or curve is dated by it."
        )
    if "hold" in study.values("lifetime.after_curve") and not any(map(_outlives_curve, setups)):
        notes.append("lifetime.after_curve has no effect: the life outlasts no curve of years.")
    persistent = (own.levels or own.year_factors for own in setups)
    if study.gives("scenarios.year_persistence") and not any(persistent):
        notes.append("scenarios.year_persistence has no effect: there is no year_volatility.")
    for name in ("prices.price_cap_per_mwh", "prices.price_floor_per_mwh"):
        if study.gives(name) and not any(setup.scaling.bounds for setup in setups):
            notes.append(f"{name} has no effect: it bounds scaled prices, and none are scaled.")
    uncapped = (own for own in setups if own.year_factors and not own.case.prices.price_cap_per_mwh)
    if any(map(_has_spikes, {setup.inputs.history for setup in uncapped})):
        notes.append(
            "Random factors can lift the data's spikes above what the market allows; set "
            "prices.price_cap_per_mwh."
        )
    return list(dict.fromkeys(notes))


def _has_spikes(history: Market) -> bool:
    prices = (own.values for own in history.series.values() if own.role.kind == "price")
    return any(np.nanmax(own) > _SPIKE * np.nanmean(np.abs(own)) for own in prices)


def _doubts(setup: MarketSetup) -> Iterator[str]:
    trend, history, years = setup.trend, setup.inputs.history, _years(setup)
    assert trend
    if trend.outlook:
        yield from trend.outlook.doubts(history, years)
    if (fleet := trend.saturation) is None:
        return
    if fleet.fleet.build_out and (least := fleet.ratios[:years].min()) < _FALLEN:
        yield (
            f"{fleet.fleet.build_out.file} falls to {least:.0%} of fleet.now_mw, which raises "
            "prices. It should hold the whole fleet, and not each year's additions."
        )
    if stated := [name for name in reserve_series(history) if name not in fleet.reserves]:
        names = ", ".join(name.removeprefix("reserve_") for name in stated)
        yield f"[fleet] leaves the prices of {names} alone, since the outlook states them."
    if fleet.reserves and len(setup.periods()) > 1:
        yield (
            "[fleet] takes the reserve prices of every year of the period as those of a fleet of "
            "now_mw, and lowers them from there."
        )


def _reads_first_year(setup: MarketSetup) -> bool:
    life = setup.case.lifetime
    dated = life and "first_year" in life.keys_read()
    return bool(dated or setup.case.fleet or setup.scaling.first_year)


def _outlives_curve(setup: MarketSetup) -> bool:
    return 1 < len(setup.periods()) < _years(setup)
