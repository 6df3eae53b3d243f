"""The first gate: day-ahead bids, with every reserve. They rest on forecasts alone.

Reserve auctions that close before it know no more than it does, so one plan serves them all.
"""

from __future__ import annotations

import numpy as np

from solvers import chain
from solvers.arrays import Floats, resampled
from solvers.engine import Engine
from solvers.kernel.delivery import follow
from solvers.markets.book import Book
from solvers.markets.position import Position
from solvers.markets.settlement import NO_MW
from solvers.problem.bids import Bidding
from solvers.problem.plan import RESERVES, STORED, Plan
from solvers.problem.problem import Problem
from solvers.problem.terms import EnergyTerms, take
from solvers.problem.windows import Steps
from solvers.strategies.balancing import offered_balancing
from solvers.strategies.price_maker import plan_with_impact
from solvers.strategies.trader import Trader


def first_gate(trader: Trader) -> Position:
    venue, settings = trader.venue, trader.settings
    prices, steps = venue.market.actual[venue.first]
    if settings.bidding:
        book, plan = bids(trader)
        bought_mw, sold_mw = book.clear(prices)
        flows = plan.flows.copy()
        flows[:STORED] = bought_mw, sold_mw
        return Position(Plan(flows, plan.gap), steps, 0.0, bought_mw, sold_mw, book)

    if trader.plant.limits and trader.plant.limits.ramps and venue.binds_days:
        steps = venue.steps(trader.clock())
    problem = _problem(trader, steps)
    if venue.impact or (venue.uncertain and venue.holds_no_position):
        return _in_turn(trader, problem, steps)
    return _position(trader, trader.engine.roll(problem, apart=venue.binds_days), steps)


def bids(trader: Trader) -> tuple[Book, Plan]:
    """Bids on the forecast's scenarios, and the plan that they are expected to lead to."""
    settings, venue, bidding = trader.settings, trader.venue, trader.settings.bidding
    assert bidding

    def make() -> tuple[Book, Plan]:
        problem = _problem(trader, venue.steps(venue.first))
        scenarios, weights = venue.market.outlook(venue.first).scenarios
        laid_out, lengths = problem.windows.lay_out(scenarios), np.diff(problem.windows.bounds)
        weights = weights.T.repeat(lengths, axis=1)
        energy = EnergyTerms((weights * laid_out).sum(axis=0), scenarios=laid_out, weights=weights)

        def solve(part: Problem) -> Plan:
            plan, lasts = trader.engine.bids(part, Bidding(*bidding)), part.windows.bounds[1:] - 1
            plan.flows[STORED] = plan.stored_mwh.clip(part.plant.min_mwh, part.plant.max_mwh)
            plan.flows[STORED, lasts] = plan.stored_mwh[lasts].clip(*part.end)
            return plan

        # Which bids clear is not known when the next day's are due, and nor is the power.
        plan = chain.roll(
            problem._replace(energy=energy), solve, apart=bidding[0] > 0 or venue.binds_days
        )
        rows = RESERVES + len(problem.reserves)
        book = Book.of_bids(plan.flows[rows:], scenarios, trader.plant, max(bidding[0], 1))
        return book, Plan(plan.flows[:rows], plan.gap)

    backing = venue.backing(venue.steps(venue.first))
    key = (
        trader.plant, trader.engine, venue.first, bidding, settings.horizon_days,
        trader.end.tobytes(), venue.reserves, venue.connection, backing, venue.binds_days,
    )  # fmt: skip
    if venue.reserves:  # when they are open and how far they are called may differ by path
        return venue.market.for_path(key, make)
    return venue.market.for_forecast(key, make)


def _problem(trader: Trader, steps: Steps) -> Problem:
    venue, windows = trader.venue, trader.windows(steps)
    energy = venue.kept(
        windows,
        lambda: EnergyTerms(windows.lay_out(venue.values(venue.first, len(steps.slot), True))),
    )
    problem = trader.period(windows, energy)
    if venue.reserves:
        offers = venue.kept(
            (windows, "offers"),
            lambda: tuple(own.where_paid(windows.bounds) for own in venue.offers(windows, steps)),
        )
        problem = problem._replace(reserves=offers, backing=venue.backing(steps))
    if venue.last == "imbalance":
        forecast = venue.values("day_ahead", len(venue.steps(trader.clock()).slot), foreseen=True)
        terms = offered_balancing(trader, forecast, len(steps.slot))
        problem = problem._replace(
            balancing=terms if windows.source is None else take(terms, windows.source)
        )
    return problem


def _position(trader: Trader, plan: Plan, steps: Steps) -> Position:
    venue, bought_mw, sold_mw = trader.venue, plan.charge_mw, plan.discharge_mw
    output_mw: Floats | float = 0.0
    if venue.generation or venue.binds_days:
        if venue.generation:
            output_mw = venue.output_mw(len(steps.slot), foreseen=True)
        award_mw = resampled(plan.marketed_mw(output_mw), len(venue.steps(venue.first).slot))
        award_mw = np.where(np.abs(award_mw) < NO_MW, 0.0, award_mw)
        bought_mw, sold_mw = (-award_mw).clip(0), award_mw.clip(0)
    return Position(plan, steps, output_mw, bought_mw, sold_mw)


def _in_turn(trader: Trader, period: Problem, steps: Steps) -> Position:
    """The first gate of a plant that moves the price, or starts from what its load left it."""
    venue, plant, windows, impact = trader.venue, trader.plant, period.windows, trader.venue.impact
    metered, actual = (
        venue.uncertain and venue.holds_no_position,
        venue.site(len(steps.slot), False),
    )
    assumed, withheld = np.zeros((2, period.steps))
    if impact:
        curves = impact.curves(len(steps.slot), plant.charge_mw, plant.discharge_mw)
        foreseen = curves[0 if venue.market.sees_future else 1]
        foreseen = foreseen if windows.source is None else foreseen.take(windows.source)

    def solve(part: Problem) -> Plan:
        places = part.windows.source
        assert places is not None
        if impact:
            plan, assumed[places] = plan_with_impact(
                trader.engine, part, impact, foreseen.take(places)
            )
        else:
            plan = trader.engine.solve_nearest(part)
        if not (metered and actual):
            return plan
        lost = np.isnan(plan.stored_mwh)
        known = Plan(np.nan_to_num(plan.flows), plan.gap)
        done = follow(
            part._replace(site=take(actual, windows.step[places])), known, 0.0, steer=False
        )
        done.flows[:, lost], withheld[places] = np.nan, known.net_mw - done.net_mw
        return done

    plan = chain.roll(
        period, solve, apart=venue.binds_days, ahead=not impact and type(trader.engine) is Engine
    )
    position = _position(trader, plan, steps)
    kept = windows.step < np.repeat(windows.kept[1:], np.diff(windows.bounds))
    if metered:
        withheld = withheld[kept & (withheld > 1e-9 * plant.discharge_mw)]
        position.totals["withheld_mwh"], position.gave_way = (
            steps.step_h * float(withheld.sum()),
            True,
        )
    if impact:
        position.impact_mw = plan.net_mw
        position.totals["expected_profit"] = steps.step_h * float(assumed[kept].sum())
    return position
