"""A class of the user's own as a bidder: it is asked for one day's orders at a time.

What the plant cannot deliver is left undelivered, and so is settled as imbalance. Orders that
would break a cycle cap, or offer a reserve that the plant could not hold, are refused.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Protocol

import numpy as np

from solvers import chain
from solvers.arrays import refine, resampled
from solvers.markets.bids import Bid, InTurn, Outcomes
from solvers.markets.book import Book
from solvers.markets.information import Information
from solvers.markets.positions import Positions
from solvers.markets.products import DAY_AHEAD
from solvers.markets.settlement import NO_MW
from solvers.problem.plan import Plan
from solvers.problem.problem import Problem
from solvers.problem.terms import take
from solvers.strategies import auctions, real_time
from solvers.strategies.gate import Gate, Task
from solvers.strategies.own_orders import broken_rule, checked, nearest_plan
from solvers.strategies.trader import Trader

BID, REBID = "bid", "rebid"
"""The class's method for the gates up to day-ahead, and its optional one for those after."""


class OwnClass(Protocol):
    """The user's class, and what only the study knows of its market."""

    @property
    def lag_days(self) -> Mapping[str, int]:
        """At the first gate of day `d`, a series is published to the end of day `d − lag`."""

    @property
    def forecasts(self) -> tuple[str, ...]: ...

    @property
    def rebids(self) -> bool: ...

    def times(self, step_h: float) -> Any:
        """The start of each step of the period."""

    def start(self, method: str) -> Callable[[Gate], object]:
        """That method of a new instance."""

    def fault(self, method: str, problem: str) -> Exception: ...


def own_gate(own: OwnClass, trader: Trader, known: Information, positions: Positions) -> InTurn:
    """Each gate has a new instance, which so cannot carry a later day's prices back."""
    return InTurn(_Asking(own, trader, known, positions).all_days)


class _Asking:
    def __init__(
        self, own: OwnClass, trader: Trader, known: Information, positions: Positions
    ) -> None:
        deadline, timetable = known.deadline, known.timetable
        self.own, self.trader, self.known, self.deadline = own, trader, known, deadline
        self.method = BID if deadline.hour <= DAY_AHEAD.gate_h else REBID
        self.ask, count = own.start(self.method), len(deadline.at)
        self.market = (deadline.energy or DAY_AHEAD).series
        self.order_h = max(timetable.series[self.market].step_h, deadline.steps.step_h)
        self.finer = round(self.order_h / deadline.steps.step_h)
        self.is_open, self.as_planned = np.ones(count, bool), True
        self.position_mw = positions.sold_mw(len(deadline.steps.slot))[deadline.at]
        self.orders = np.zeros((2, count))
        """Each place's MW, and its limit price."""
        if deadline.stage == "auction":
            self.problem = auctions.statement(trader, known, positions)
            self.is_open = auctions.is_open(known, positions)
        elif deadline.stage == "net":
            self.problem = real_time.statement(trader, known, positions)
        else:
            self.problem = trader.period(known)._replace(reserves=known.offers)

    def all_days(self, outcomes: Outcomes) -> Bid:
        problem, deadline, timetable = self.problem, self.deadline, self.known.timetable
        if deadline.revises:
            days = (problem.select(np.array([w])) for w in range(len(problem.windows)))
            plans = [
                self.one_day(outcomes, part, np.arange(*problem.windows.bounds[w : w + 2]))
                for w, part in enumerate(days)
            ]
            plan = Plan(np.hstack([own.flows for own in plans]), max(own.gap for own in plans))
            orders = self.orders
        else:
            plan = chain.roll(
                problem,
                lambda part: outcomes.metered(
                    part, self.one_day(outcomes, part, part.windows.source)
                ),
                apart=deadline.stage == "first" and timetable.fixes_midnights,
                ahead=False,
            )
            orders = self.orders[:, problem.windows.is_kept][:, :: self.finer]
        if deadline.stage == "net":  # real time pays for whatever is delivered
            return Bid(plan, as_planned=self.as_planned)
        net_mw, limit = np.where(np.abs(orders[0]) < NO_MW, 0.0, orders[0]), orders[1]
        book = Book.of_net(net_mw, None if np.isnan(limit).all() else limit)
        return Bid(plan, book, as_planned=self.as_planned)

    def one_day(self, outcomes: Outcomes, part: Problem, places: Any) -> Plan:
        known, steps, at = self.known, self.deadline.steps, self.deadline.at[places]
        day, finer = int(steps.day[at[0]]), self.finer
        count = int((at < steps.day_bounds[day + 1]).sum())
        first, today = int(at[0]), places[:count]
        source = self.deadline.windows.source
        stands_for = np.minimum((at if source is None else source[places]) - first, count)
        reserves = {own.name: own.price_share for own in known.timetable.reserves}
        task = Task(
            _copied(part), self.trader.engine, reserves, self.position_mw[today].copy(),
            self.is_open[today].copy(), stands_for,
        )  # fmt: skip
        published, forecasts = ({n: own.copy() for n, own in d.items()} for d in known.days[day])
        if self.method == REBID:  # as of this gate, on the steps that are on offer
            offers = zip(reserves.items(), part.reserves, strict=True)
            forecasts |= {name: own.price[:count] / (share or 1) for (name, share), own in offers}
            forecasts[self.market] = resampled(known.price[today], count // finer)
        times = self.own.times(self.order_h)[first // finer : (first + count) // finer]
        gate = Gate(self.market, times, published, forecasts, task)

        fault = partial(self.own.fault, self.method)
        if (orders := self.ask(gate)) is None and self.method == REBID:
            orders = gate.optimise()
        energy_mw, limit, offered = checked(orders, gate, part, list(reserves), fault)
        energy_mw = refine(energy_mw, count) * task.is_open
        self.orders[:, today] = energy_mw, refine(limit, count)
        awarded_mw = outcomes.awards(Book.of_net(*self.orders[:, today]), at[:count])
        for *given, plan in gate._optimised:
            cleared = np.isnan(limit).all() or np.array_equal(awarded_mw, energy_mw)
            same = np.array_equal(refine(given[0], count) * task.is_open, energy_mw)
            if cleared and same and np.array_equal(given[1], offered):
                return plan
        self.as_planned = False
        offered = np.reshape([refine(own, count) for own in offered], (-1, count))
        plan = nearest_plan(part, task.position_mw + awarded_mw, offered)
        if broken := broken_rule(part, plan, count):
            when = f"{times[broken[1] // finer]:%Y-%m-%d %H:%M}"
            raise fault(f"returned orders that break the rule {broken[0]} in the step at {when}")
        return plan


def _copied(problem: Problem) -> Problem:
    """The same terms in arrays of their own, which the user's code cannot spoil."""
    every = np.arange(problem.steps)
    return problem._replace(
        start=problem.start.copy(),
        energy=take(problem.energy, every),
        site=problem.site and take(problem.site, every),
        reserves=tuple(take(reserve, every) for reserve in problem.reserves),
    )
