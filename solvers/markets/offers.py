"""What each reserve is expected to pay and to call, from the days published by its gate."""

from __future__ import annotations

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.markets.information import Expected, Odds
from solvers.markets.learning import LAG_DAYS, by_day_and_hour, recent_mean, worth_of_free_power
from solvers.markets.products import Reserve
from solvers.markets.venue import Venue
from solvers.problem.terms import DOWN, UP, WAYS, ReserveTerms
from solvers.problem.windows import Steps, changes

CALL_DAYS, PRICE_DAYS = 28, 60
"""How many days' calls, and how many days' marginal prices, are learnt from."""
MARKUPS = np.concatenate([np.arange(-18, 11) / 20, [0.65, 0.8, 1.0, 1.5, 2.0]])
"""The prices that an offer may ask, as shares by which they exceed the latest mean price."""
SAME_PRICE = 1e-9
_SURPRISES = 2.0
"""Power is kept free to make good this many standard deviations of a day's calls within a day."""


def expected_reserves(venue: Venue, steps: Steps) -> tuple[Expected, ...]:
    """The reserves over the period, as the first gate sees them."""
    return venue.kept(
        ("reserves", steps.minutes),
        lambda: tuple(_expected(venue, own, steps) for own in venue.timetable.reserves),
    )


def offers(venue: Venue, steps: Steps) -> tuple[ReserveTerms, ...]:
    return tuple(own.terms for own in expected_reserves(venue, steps))


def marginal_prices(venue: Venue, reserve: Reserve, block: Ints) -> Floats:
    """`(blocks,)`: the dearest offer that is accepted in each."""
    prices = venue.values(reserve.name, len(block))
    if reserve.marginal:  # a synthetic path may draw it below the mean
        prices = np.maximum(prices, venue.values(reserve.marginal, len(block)))
    return np.bincount(block, prices) / np.bincount(block)


def _expected(venue: Venue, reserve: Reserve, steps: Steps) -> Expected:
    count, block = len(steps.slot), venue.timetable.blocks(reserve, steps)
    odds = _odds(venue, reserve, steps) if reserve.priced and reserve.as_bid else None
    if odds:
        pay = reserve.price_share * (odds.prices * odds.chances).max(axis=1)[block]
    else:
        pay = reserve.price_share * venue.values(reserve.name, count, foreseen=True)
    up, down = (_calls(venue, given, steps) for given in reserve.called)
    most_mw = np.full(count, reserve.max_mw)
    if (name := f"{reserve.name}_open") in venue.market.actual:
        closed = np.bincount(block, venue.values(name, count) < 1) > 0
        most_mw[closed[block]] = 0.0
    terms = ReserveTerms(
        pay, block, np.zeros(count), most_mw, up if reserve.faces[UP] else down, reserve.faces,
        reserve.sustain_h, reserve.power_per_mw, _recovery(venue, reserve, steps),
        down if all(reserve.faces) and reserve.called[UP] != reserve.called[DOWN] else None,
    )  # fmt: skip
    price = pay
    if reserve.called[UP] != reserve.called[DOWN]:
        price = price + (up - down) * venue.call_price(reserve, count, foreseen=True)
    if venue.timetable.style.last == "policy" and not venue.market.sees_future:
        worth = venue.kept(("free", steps), lambda: worth_of_free_power(venue.market, steps))
        price = price - sum(terms.set_aside(way) * worth[way] for way in WAYS)
    return Expected(terms._replace(price=price), pay, odds)


def _calls(venue: Venue, given: float | str, steps: Steps) -> Floats:
    """The share that is expected to be called: that of the same hour on recent days."""
    if not isinstance(given, str) or venue.market.sees_future:
        return venue.values(given, len(steps.slot))
    usual = recent_mean(by_day_and_hour(venue.market, given), CALL_DAYS, LAG_DAYS)[-steps.days :]
    return usual[steps.day, steps.slot * steps.minutes // 60]


def _recovery(venue: Venue, reserve: Reserve, steps: Steps) -> Floats | float:
    """The product's own rule, or more where calls are too uneven for that to restore the level."""
    if venue.market.sees_future or not reserve.call_series:
        return reserve.recovery_per_mw
    up, down = (
        by_day_and_hour(venue.market, own).mean(axis=1) if isinstance(own, str) else own
        for own in reserve.called
    )
    net = np.asarray(up - down)
    mean, square = (recent_mean(own, CALL_DAYS, LAG_DAYS)[-steps.days :] for own in (net, net**2))
    needed = _SURPRISES * np.sqrt((square - mean**2).clip(0)).round(6)
    needed = np.maximum(needed - (reserve.power_per_mw - 1) * all(reserve.faces), 0.0)
    if needed.max() <= reserve.recovery_per_mw:
        return reserve.recovery_per_mw
    return np.maximum(needed, reserve.recovery_per_mw)[steps.day]


def _odds(venue: Venue, reserve: Reserve, steps: Steps) -> Odds:
    """How often each markup on the latest day's mean price would have been accepted of late."""
    market, block = venue.market, venue.timetable.blocks(reserve, steps)
    if market.sees_future:
        prices = marginal_prices(venue, reserve, block)[:, None]
        return Odds(prices, np.ones(prices.shape))
    mean = by_day_and_hour(market, reserve.name, steps.minutes)
    marginal = np.maximum(
        mean, by_day_and_hour(market, reserve.marginal or reserve.name, steps.minutes)
    )
    starts, lag = np.flatnonzero(changes(block)), 1 + reserve.crosses_midnight
    slots = np.unique(steps.slot[starts])
    mean, marginal = mean[:, slots], marginal[:, slots]
    latest = np.zeros(mean.shape)
    latest[lag:] = mean[:-lag]
    asked = latest[..., None] + np.abs(latest)[..., None] * MARKUPS
    accepted = (asked <= (marginal + SAME_PRICE * np.abs(marginal))[..., None]).mean(axis=1)
    accepted[:lag] = MARKUPS <= 0  # until prices have moved, the latest is expected again
    chances = recent_mean(accepted, PRICE_DAYS, lag)
    day = len(mean) - steps.days + steps.day[starts]
    return Odds(asked[day, slots.searchsorted(steps.slot[starts])], chances[day])
