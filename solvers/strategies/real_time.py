"""The real-time stages that plan a day at a time: `net`, and Krishnamurthy's `additive`.

What is delivered beyond the position is settled at the real-time price, whatever that position is.
So it does not enter their problems, but reserves that were sold do.
"""

import numpy as np

from solvers.arrays import Floats, refine, resampled
from solvers.engine import retried
from solvers.errors import InfeasibleError
from solvers.markets.position import Position
from solvers.markets.view import SPREAD, MarketView
from solvers.problem.plan import STORED, Plan
from solvers.problem.problem import Problem
from solvers.problem.terms import EnergyTerms
from solvers.problem.windows import Horizon, Windows
from solvers.strategies.trader import Trader


def net(trader: Trader, position: Position) -> None:
    """Plan again for the expected real-time price, given the cleared day-ahead prices."""
    market, steps = trader.venue.market, trader.venue.steps("real_time")
    output_mw = trader.venue.output_mw(len(steps.slot), foreseen=True)
    if trader.venue.reserves:
        problem = days_as_sold(trader, position, expected_prices(market, 1))
        plan, gave_way = trader.solve_or_keep(problem, position.plan, output_mw)
        position.gave_way |= gave_way
    else:
        prices = expected_prices(market, trader.settings.horizon_days)
        plan = trader.engine.roll(trader.period(trader.windows(steps), EnergyTerms(prices)))
    position.plan, position.steps = Plan(plan.flows, max(plan.gap, position.plan.gap)), steps
    position.output_mw = output_mw
    position.columns.append(lambda: {"real_time_forecast": expected_prices(market, 1)})


def days_as_sold(trader: Trader, position: Position, prices: Floats) -> Problem:
    """Put the position on the real-time steps, and state its days with their reserves held."""
    steps, midnights = trader.venue.steps("real_time"), trader.midnights(position)
    position.plan = position.plan.on_steps(len(prices), trader.plant.initial_mwh)
    position.steps = steps
    days = Windows.over(steps.day_bounds[:-1], steps.day_bounds[1:], steps.step_h)
    site, levels = trader.venue.site(len(prices), foreseen=True), (midnights[:-1], midnights[1:])
    return trader.again(steps, position.plan, days, levels, EnergyTerms(prices), site)


def expected_prices(market: MarketView, horizon: Horizon) -> Floats:
    """`(laid out,)`: the day-ahead price plus the forecast spread.

    Only a window's first day has cleared, so its later days use the day-ahead forecast.
    """

    def make() -> Floats:
        windows, actual = market.windows("real_time", horizon), market.actual["real_time"].values
        if market.sees_future:
            return windows.lay_out(actual)
        day_ahead = windows.lay_out(refine(market.actual["day_ahead"].values, len(actual)))
        if windows.first_day is not None:
            foreseen = windows.lay_out(resampled(market.outlook("day_ahead").expected, len(actual)))
            day_ahead = np.where(windows.first_day, day_ahead, foreseen)
        return day_ahead + market.expected(SPREAD, horizon)

    return market.for_path(("net", horizon), make)


def additive(trader: Trader, position: Position) -> None:
    """Awards are delivered in full, and trades only add to them: his (38) to (41)."""
    market, steps = trader.venue.market, trader.venue.steps("real_time")
    prices, midnights = market.expected("real_time", 1), trader.midnights(position)
    awards = np.array([refine(own, len(prices)) for own in (position.bought_mw, position.sold_mw)])
    plan, freed = delivering(trader, steps.windows(1, False), prices, awards, midnights)
    position.plan, position.steps = Plan(plan.flows, max(plan.gap, position.plan.gap)), steps
    position.totals["undelivered_days"] = freed
    position.columns.append(lambda: {"real_time_forecast": prices})


def delivering(
    trader: Trader, days: Windows, prices: Floats, awards: Floats, midnights: Floats
) -> tuple[Plan, int]:
    """The best plan that delivers `(2, steps)` bought and sold, and on how many days none could.

    Such a day is planned as if it had no awards. Each ends where its bids expected, since the next
    day's bids start from there.
    """
    start, end = np.zeros((3, len(days))), np.array([midnights[1:], midnights[1:]])
    start[STORED] = midnights[:-1]
    problem = Problem(trader.plant, days, start, end, EnergyTerms(prices), least_mw=awards)
    freed = len(problem.unsolved(plan := trader.engine.solve(problem)))
    plan = retried(problem, plan, lambda part: trader.engine.solve(part._replace(least_mw=None)))
    if freed and len(lost := problem.unsolved(plan)):
        raise InfeasibleError(f"no schedule keeps the plant's limits in horizon {lost[0] + 1}")
    return plan, freed
