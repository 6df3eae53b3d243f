"""Making a period's day-ahead bids. They depend on the forecast alone, never on what happens."""

import numpy as np

from solvers.bids.book import Book
from solvers.bids.problem import BidProblem, Offers
from solvers.errors import SettingsError
from solvers.markets.view import MarketView
from solvers.strategies.base import Operator

LONGEST_DAYS = 7
"""The longest horizon for bids that are solved over scenarios."""


def check_horizon(operator: Operator, segments: int) -> None:
    settings = operator.settings
    too_long = settings.horizon_days == "all" or settings.horizon_days > LONGEST_DAYS
    if too_long and (segments or settings.cvar_weight):
        what = settings.name if segments else "cvar_weight"
        raise SettingsError(
            f"strategy.horizon_days is {settings.horizon_days!r}, but {what} looks at most "
            f"{LONGEST_DAYS} days ahead; give a number up to that"
        )


def make_book(operator: Operator, market: MarketView, name: str, segments: int) -> Book:
    """Bid on the series `name`, with up to `segments` prices a side; with 0, always accepted."""
    settings, plant = operator.settings, operator.plant
    if not segments and not settings.cvar_weight:
        expected = market.expected(name, settings.horizon_days)
        windows = market.windows(name, settings.horizon_days)
        return Book.of_schedule(operator.engine.dispatch(plant, expected, windows, operator.end))
    key = (
        plant, operator.engine, name, segments, operator.end,
        settings.horizon_days, settings.cvar_weight, settings.cvar_tail,
    )  # fmt: skip
    return market.for_forecast(key, lambda: _bid_on_scenarios(operator, market, name, segments))


def _bid_on_scenarios(operator: Operator, market: MarketView, name: str, segments: int) -> Book:
    settings, plant = operator.settings, operator.plant
    windows = market.windows(name, settings.horizon_days)
    scenarios, weights = market.outlook(name).scenarios
    laid_out = windows.lay_out(scenarios)
    buy, sell = np.empty((2, *scenarios.T.shape))
    stored, start_mwh, gap = np.empty(scenarios.shape[1]), plant.initial_mwh, 0.0
    for w in range(len(windows)):
        first, stop = windows.kept[w : w + 2]
        problem = BidProblem(
            plant=plant,
            prices=laid_out[:, windows.bounds[w] : windows.bounds[w + 1]],
            weights=weights[w],
            step_h=windows.step_h,
            start_mwh=start_mwh,
            end=operator.end,
            segments=segments,
            cvar_weight=settings.cvar_weight,
            cvar_tail=settings.cvar_tail,
        )
        offers = operator.engine.offers(problem)
        for whole, part in zip((buy, sell, stored), offers[:3], strict=True):
            whole[first:stop] = part[: stop - first]
        low, high = operator.end if settings.horizon_days == 1 else (plant.min_mwh, plant.max_mwh)
        start_mwh = stored[stop - 1] = min(max(float(stored[stop - 1]), low), high)
        gap = max(gap, offers.gap)
    return Book.of_offers(Offers(buy, sell, stored, gap), scenarios, plant, max(segments, 1))
