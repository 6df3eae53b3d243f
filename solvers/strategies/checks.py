"""Refusing what cannot be done, before any work starts. No forecast is made here."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from solvers import chain
from solvers.errors import InfeasibleError, SettingsError, SolveError
from solvers.lp.solving import exactly
from solvers.markets.impact import check_impact
from solvers.markets.products import REAL_TIME, Reserve
from solvers.markets.timetable import Timetable
from solvers.markets.venue import Venue
from solvers.problem.final_soc import check_reachable
from solvers.problem.plant import Band, Plant
from solvers.problem.problem import Problem
from solvers.problem.terms import DOWN, UP, EnergyTerms, take
from solvers.problem.windows import LONGEST_DAYS, Steps
from solvers.strategies.combinations import check_combination, features
from solvers.strategies.trader import Trader

_SECONDS = 5.0
_BINDING = ("a load", "the grid", "ramps", "minimum powers", "inflow or outflow", "cycle caps")


def check(trader: Trader, venue: Venue) -> None:
    settings, plant, timetable = trader.settings, trader.plant, venue.timetable
    horizon = settings.horizon_days
    if (settings.bidding or settings.is_own) and (horizon == "all" or horizon > LONGEST_DAYS):
        what = "cvar_weight" if settings.bidding and not settings.bidding[0] else settings.name
        raise SettingsError(
            f"strategy.horizon_days is {horizon!r}, but {what} looks at most {LONGEST_DAYS} days "
            "ahead; give a number up to that"
        )
    if timetable.style.last == "additive" and plant.simultaneous != "allowed":
        raise SettingsError(
            'strategy.real_time = "additive" may buy in a step that has a sale to deliver, so it '
            'needs storage.simultaneous = "allowed"; set that, or use "net"'
        )
    check_combination(settings, plant, venue)
    _check_steps(timetable)
    for reserve in timetable.reserves:
        _check_reserve(trader, timetable, reserve)
    if venue.impact:
        check_impact(venue.impact, plant)
    _check_end(trader, timetable)
    _check_limits(trader, venue)


def _check_steps(timetable: Timetable) -> None:
    first = timetable.style.first.series
    auctions = {own.series: f"the intraday session {own.name}" for own in timetable.rules.sessions}
    others = {own.name: own.key for own in timetable.listed} | {"load": "prices.load"}
    traded = {first, *auctions, *(["real_time"] if timetable.remainder is REAL_TIME else [])}
    for name, key in (auctions | others).items():
        for other in traded if name in auctions else {first} if name in timetable.series else ():
            minutes = [round(60 * timetable.series[own].step_h) for own in (name, other)]
            if max(minutes) % min(minutes):
                raise SettingsError(
                    f"{key} has steps of {minutes[0]} minutes and "
                    f"{auctions.get(other, f'prices.{other}')} of {minutes[1]}; give series in "
                    "which one step is a multiple of the other"
                )


def _check_reserve(trader: Trader, timetable: Timetable, reserve: Reserve) -> None:
    plant, steps = trader.plant, timetable.finest(sessions=False)
    for name, hours in ("block_h", reserve.block_h), ("block_start_hour", reserve.block_start_h):
        minutes = timetable.series["real_time"].minutes if timetable.remainder is REAL_TIME else 1
        if abs(60 * hours / minutes - round(60 * hours / minutes)) > 1e-6:
            raise SettingsError(
                f"{reserve.key}.{name} is {hours:g}, which is no multiple of the {minutes}-minute "
                "step of prices.real_time; give a multiple, or prices at a finer step"
            )
    if reserve.key.startswith("prices."):
        return
    pinned = trader.settings.horizon_days == 1 and timetable.backing(steps).from_share == 0
    every_block = (
        pinned and np.bincount(timetable.blocks(reserve, steps)).max() * steps.step_h >= 12
    )
    (low, high), limits = trader.end[:, 0], plant.limits_at(steps.step_h)
    for way, rating_mw, stuck, state in (
        (UP, plant.discharge_mw, high <= plant.min_mwh, "empty"),
        (DOWN, plant.charge_mw, low >= plant.max_mwh, "full"),
    ):
        aligned = reserve.block_h == 24 or reserve.block_start_h % 12 == 0
        causes = {
            "it has no power in that direction": not rating_mw,
            "it has no energy between min_soc and max_soc": reserve.sustain_h[way]
            and plant.max_mwh == plant.min_mwh,
            f"every block touches midnight, when storage.initial_soc has it {state}": (
                reserve.sustain_h[way] and stuck and every_block and aligned
            ),
            "its calls need cycles, and the cap allows none": (
                way == UP
                and reserve.called[UP]
                and not min(limits.cycles_per_day, limits.cycles_per_year)
            ),
        }
        for cause in (cause for cause, holds in causes.items() if holds and reserve.faces[way]):
            raise SettingsError(
                f"the plant could never sustain {reserve.key}: {cause}. Change the plant, or set "
                f"{reserve.key}.offered = false"
            )


def _check_end(trader: Trader, timetable: Timetable) -> None:
    plant, end, steps = trader.plant, Band(*trader.end[:, 0]), timetable.series["day_ahead"]
    windows = steps.windows(trader.settings.horizon_days, timetable.sees_future)
    if plant.limits_at(windows.step_h).flows:
        return
    check_reachable(plant, end, windows)
    if timetable.generation:
        limit = timetable.generation.grid_limit_mw
        ratings = min(plant.charge_mw, limit), min(plant.discharge_mw, limit)
        try:
            check_reachable(
                replace(plant, charge_mw=ratings[0], discharge_mw=ratings[1]), end, windows
            )
        except SettingsError as error:
            raise SettingsError(f"with generation.grid_limit_mw at {limit:g}, {error}") from None


def why_infeasible(plant: Plant, venue: Venue) -> str:
    keys = " and ".join(_binding(plant, venue)) or "the plant's ratings"
    return (
        f"no schedule keeps {keys} while the store stays within its limits and reaches "
        'strategy.final_soc; ease one of them, or set final_soc = "free"'
    )


def _binding(plant: Plant, venue: Venue) -> list[str]:
    return [key for feature, key in features(plant, venue) if feature in _BINDING]


def _check_limits(trader: Trader, venue: Venue) -> None:
    """Look for any schedule through the first two horizons, or the start of a long one."""
    plant, timetable, horizon = trader.plant, venue.timetable, trader.settings.horizon_days
    steps, end = timetable.series[timetable.style.first.series], trader.end
    drains = (
        plant.self_discharge_per_h * plant.initial_mwh or plant.limits_at(steps.step_h).outflow_mw
    )
    if not _binding(plant, venue) or (not drains and end[0, 0] <= plant.initial_mwh <= end[1, 0]):
        return
    days = min(steps.days, LONGEST_DAYS + 1 if horizon == "all" else horizon + 1)
    if days > LONGEST_DAYS:
        days, horizon, end = LONGEST_DAYS, "all", np.array([[plant.min_mwh], [plant.max_mwh]])
    bounds = steps.day_bounds[: days + 1]
    windows = Steps(steps.step_h, bounds, steps.slot[: bounds[-1]]).windows(horizon, True)
    site = None if timetable.generation else venue.site(len(steps.slot), foreseen=False)
    energy = EnergyTerms(np.zeros(len(windows.step)))
    problem = Problem(plant, windows, trader.start, end, energy, site and take(site, windows.step))
    try:
        chain.roll(problem, partial(exactly, time_limit_s=_SECONDS))
    except InfeasibleError:
        raise SettingsError(why_infeasible(plant, venue)) from None
    except SolveError:  # a solve that ran out of time proves nothing
        pass
