"""Telling each gate what is known at it. Whatever is not yet published comes from a forecast."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from solvers.arrays import Floats, Ints, refine, resampled
from solvers.markets.information import Day, Information
from solvers.markets.learning import price_chain, refreshed_output_mw
from solvers.markets.offers import expected_reserves
from solvers.markets.products import DAY_AHEAD_KNOWN_H, PUBLICATION_H, REAL_TIME, TIE, Energy
from solvers.markets.timetable import Deadline
from solvers.markets.venue import Venue
from solvers.markets.view import MINUTES, SPREAD, excess
from solvers.problem.terms import take
from solvers.problem.windows import Windows

IMBALANCE_TIE = 10 * TIE
"""Where imbalance is free, it is still the last resort."""


def information(venue: Venue, deadline: Deadline) -> Information:
    if deadline.stage == "step":  # a day has too many to keep
        return _within_day(venue, deadline)
    known = {"first": _ahead, "ahead": _ahead, "auction": _within_day}.get(
        deadline.stage, _real_time
    )

    def make() -> Information:
        days = list(_days(venue, deadline.hour)) if venue.timetable.style.day_by_day else ()
        return replace(known(venue, deadline), days=days) if days else known(venue, deadline)

    return venue.kept(deadline, make)


def _whole_days(venue: Venue, deadline: Deadline, price: Floats) -> Information:
    """With the site and the reserves as the first gate foresees them."""
    steps, windows = deadline.steps, deadline.windows
    site, reserves = venue.site(len(steps.slot), foreseen=True), expected_reserves(venue, steps)
    output_mw = site.output_mw if site and venue.timetable.generation else 0.0
    offers = tuple(own.terms for own in reserves)
    if windows.source is not None and not deadline.revises:
        site = site and take(site, windows.source)
        offers = tuple(
            take(own, windows.source)._replace(
                block=own.block[windows.step], most_mw=own.most_mw[windows.step]
            )
            for own in offers
        )
    return Information(
        venue.timetable, deadline, price, site, offers, output_mw, reserves=reserves,
        span=_span(venue, deadline, venue.timetable.style.first if deadline.hour < 0 else None),
    )  # fmt: skip


def _span(venue: Venue, deadline: Deadline, product: Energy | None) -> int | Ints:
    """A product's steps may be longer on some days than those of its series."""
    if not product or (name := f"{product.series}{MINUTES}") not in venue.market.actual:
        return deadline.trade_steps
    steps, (values, hours) = deadline.steps, venue.market.actual[name]
    minutes = np.minimum.reduceat(values, hours.day_bounds[:-1]).round().astype(np.int64)
    spans = np.where(minutes % 30 == 0, minutes // steps.minutes, 1).clip(deadline.trade_steps)
    return spans[steps.day[deadline.at]]


def _ahead(venue: Venue, deadline: Deadline) -> Information:
    timetable, market, windows = venue.timetable, venue.market, deadline.windows
    style, count = timetable.style, len(deadline.steps.slot)
    price = windows.lay_out(venue.values(style.first.series, count, foreseen=True))
    known = _whole_days(venue, deadline, price)
    if style.on_scenarios and deadline.energy:
        known = replace(known, scenarios=market.outlook(style.first.series).scenarios)
    if style.last == "step":
        day_ahead = venue.values("day_ahead", len(timetable.clock.slot), foreseen=True)
        gains = np.array([resampled(own, count) for own in _balancing_gains(venue, day_ahead)])
        known = replace(known, balancing_gains=windows.lay_out(gains))
    if (impact := venue.impact) and deadline.energy:
        curves = impact.actual if market.sees_future else impact.foreseen
        known = replace(known, impact=replace(impact, actual=curves, foreseen=curves))
    return known


def _within_day(venue: Venue, deadline: Deadline) -> Information:
    """A gate that closes during a step does not know that step's output. The step itself does."""
    timetable, steps, at, seen = venue.timetable, deadline.steps, deadline.at, deadline.seen
    assert seen is not None
    count, site, activated = len(steps.slot), None, None
    day_ahead, output_mw = venue.values("day_ahead", count), np.zeros(len(at))
    if timetable.has_site:
        load_mw = venue.load_mw(count, foreseen=True)[:, at]
        load_mw = np.where(at == seen, venue.load_mw(count, foreseen=False)[:, at], load_mw)
        output_mw = refreshed_output_mw(venue, steps, at, seen)
        site = venue.site_with(output_mw, load_mw, venue.grid(count)[:, at])
    costs = gains = None
    if timetable.style.last == "step":
        costs = venue.kept("imbalance", partial(_imbalance_costs, venue, day_ahead))[:, at]
        gains = venue.kept("balancing", partial(_balancing_gains, venue, day_ahead))[:, at]
        now = [venue.values(f"balancing_{way}", count)[at] for way in ("up", "down")]
        activated = ~np.isnan(np.where(at == seen, now, gains))
    price = day_ahead if deadline.stage == "step" else _next_prices(venue, deadline)
    reserves = expected_reserves(venue, steps)
    return Information(
        timetable, deadline, price[at], site,
        tuple(own.terms if len(at) == count else take(own.terms, at) for own in reserves),
        output_mw, day_ahead[at], None, costs, gains, activated, reserves=reserves,
        span=_span(venue, deadline, deadline.energy if deadline.stage == "auction" else None),
    )  # fmt: skip


def _next_prices(venue: Venue, deadline: Deadline) -> Floats:
    timetable, session, count = venue.timetable, deadline.energy, len(deadline.steps.slot)
    if not session and timetable.remainder is not REAL_TIME:
        sessions = timetable.rules.sessions
        session = next((own for own in sessions if own.gate_h >= deadline.hour), None)
    if session:
        return _session_prices(venue, session, deadline.hour)
    if timetable.style.last == "net":
        days = timetable.series["real_time"].windows(1, False)
        return resampled(_real_time_prices(venue, days), count)
    return venue.values("day_ahead" if timetable.remainder is REAL_TIME else np.nan, count)


def _session_prices(venue: Venue, session: Energy, hour: float) -> Floats:
    """The latest price that is published for each step, plus the session's usual excess over it."""
    published = dict.fromkeys(
        other.series
        for other in venue.timetable.rules.sessions
        if other.gate_h + PUBLICATION_H <= hour and other.series != session.series
    )
    bases, count = [*reversed(published), "day_ahead"], len(venue.timetable.clock.slot)
    if venue.market.sees_future:
        return venue.values(session.series, count)
    base = np.full(count, np.nan)
    for name in bases:
        base = np.where(np.isnan(base), venue.values(name, count), base)
    return base + _premium(venue, session.series, *bases)


def _real_time(venue: Venue, deadline: Deadline) -> Information:
    market, windows = venue.market, deadline.windows
    if deadline.stage == "additive":
        price = np.tile(market.outlook("real_time").expected, market.paths)
        return _whole_days(venue, deadline, price)
    if deadline.stage == "net":
        return _whole_days(venue, deadline, _real_time_prices(venue, windows))
    chain = market.for_path("policy", partial(price_chain, market))
    return replace(_whole_days(venue, deadline, windows.lay_out(chain.base)), chain=chain)


def _real_time_prices(venue: Venue, windows: Windows) -> Floats:
    """`(laid out,)`: the day-ahead price plus the forecast spread.

    Only a window's first day has cleared, so its later days use the day-ahead forecast.
    """
    market = venue.market
    actual = market.actual["real_time"].values
    if market.sees_future:
        return windows.lay_out(actual)
    day_ahead = windows.lay_out(refine(market.actual["day_ahead"].values, len(actual)))
    if windows.first_day is not None:
        foreseen = windows.lay_out(venue.values("day_ahead", len(actual), foreseen=True))
        day_ahead = np.where(windows.first_day, day_ahead, foreseen)
    return day_ahead + windows.lay_out(np.tile(market.outlook(SPREAD).expected, market.paths))


def _premium(venue: Venue, name: str, *bases: str) -> Floats:
    """A price's expected excess over the first base that has one; NaN where none is expected."""
    count = len(venue.timetable.clock.slot)
    if name in venue.market.actual and not venue.market.sees_future:
        return venue.values(excess(name, *bases), count, foreseen=True)
    return venue.values(name, count) - (venue.values(bases[0], count) if bases else 0.0)


def _balancing_gains(venue: Venue, day_ahead: Floats) -> Floats:
    up, down = (
        day_ahead + _premium(venue, f"balancing_{way}", "day_ahead") for way in ("up", "down")
    )
    band = np.nan_to_num(_premium(venue, "reserve_band"))
    return np.array([up, down if venue.timetable.rules.downward_paid else -down]) + band


def _imbalance_costs(venue: Venue, day_ahead: Floats) -> Floats:
    surplus, shortfall = (
        _premium(venue, f"imbalance_{own}", "day_ahead") for own in ("surplus", "shortfall")
    )
    expected = np.array([-surplus, shortfall])
    usual = np.outer(venue.timetable.penalties, np.abs(day_ahead))
    return np.where(np.isnan(expected), usual, expected).clip(0) + IMBALANCE_TIE


def _lag_days(venue: Venue, hour: float) -> dict[str, int]:
    """At that hour of day `d`, each series is published to the end of day `d − lag`."""
    timetable, lags = venue.timetable, dict(venue.market.tables["strategy"].lag_days)
    if hour >= 0:
        lags = {name: min(lag, 1) for name, lag in lags.items()}
    if hour >= DAY_AHEAD_KNOWN_H:
        lags["day_ahead"] = 0
        sessions = timetable.rules.sessions
        waiting = {own.series for own in sessions if own.gate_h + PUBLICATION_H > hour}
        lags |= {own.series: 0 for own in sessions if own.series not in waiting}
    closed = (own for own in timetable.reserves if own.gate_h + PUBLICATION_H <= hour)
    if hour >= DAY_AHEAD_KNOWN_H or any(own.priced for own in timetable.reserves):
        lags |= {own.name: int(own.crosses_midnight) for own in closed}
    return lags


def _days(venue: Venue, hour: float) -> Iterator[Day]:
    market, days = venue.market, venue.timetable.series["day_ahead"].days
    bidder, lags = market.tables["strategy"], _lag_days(venue, hour)
    whole = {name: market.since_first_day(name) for name in market.actual}
    names = [*bidder.forecasts, *(own.name for own in venue.timetable.reserves)]
    foreseen = {own: (market.outlook(own).expected, market.actual[own].steps) for own in names}
    for day in range(days):
        yield Day(
            {
                name: values[: steps.day_bounds[max(steps.days - days + day + 1 - lags[name], 0)]]
                for name, (values, steps) in whole.items()
            },
            {
                name: values[slice(*steps.day_bounds[day : day + 2])]
                for name, (values, steps) in foreseen.items()
            },
        )
