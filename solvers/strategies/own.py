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
from solvers.arrays import Floats, Ints, refine, resampled
from solvers.markets.bids import Bid, InTurn, Outcomes
from solvers.markets.book import Book
from solvers.markets.information import Information
from solvers.markets.positions import Positions
from solvers.markets.products import DAY_AHEAD
from solvers.markets.settlement import NO_MW
from solvers.markets.timetable import Deadline, Timetable
from solvers.problem.plan import Plan
from solvers.problem.problem import Problem
from solvers.problem.terms import Budgets, take
from solvers.strategies import auctions, real_time
from solvers.strategies.gate import DayProblem, Gate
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


def is_asked(own: OwnClass, timetable: Timetable, deadline: Deadline) -> bool:
    """The first plan's offers are priced as they stand, since nothing has happened in between."""
    if deadline.hour > DAY_AHEAD.gate_h:
        return own.rebids
    first = timetable.deadlines[0]
    return deadline is first or deadline.hour > first.hour or deadline.energy is not None


def own_gate(own: OwnClass, trader: Trader, known: Information, positions: Positions) -> InTurn:
    """Each gate has a new instance, which so cannot carry a later day's prices back."""
    return InTurn(_Asking(own, trader, known, positions).all_days)


class _Asking:
    def __init__(
        self, own: OwnClass, trader: Trader, known: Information, positions: Positions
    ) -> None:
        deadline = known.deadline
        self.own, self.trader, self.known, self.deadline = own, trader, known, deadline
        self.positions = positions
        self.method = BID if deadline.hour <= DAY_AHEAD.gate_h else REBID
        self.ask, count = own.start(self.method), len(deadline.at)
        product = deadline.energy or (DAY_AHEAD if self.method == BID else None)
        self.market = product.series if product else "reserves"
        self.finer = deadline.trade_steps
        self.order_h = self.finer * deadline.steps.step_h
        self.is_open, self.as_planned = np.ones(count, bool), True
        self.position_mw = positions.sold_mw(len(deadline.steps.slot))[deadline.at]
        self.orders = np.zeros((2, count))
        """Each place's MW, and its limit price."""
        self.allowed_mwh: Floats | None = None
        """Of a yearly cap. Each day's becomes what its orders use up."""
        if not deadline.revises:
            self.problem, self.allowed_mwh = trader.rationed(known, trader.period(known))
            self.problem = self.problem._replace(reserves=trader.qualified(known, known.offers))
        elif deadline.stage == "net":
            self.problem = real_time.statement(trader, known, positions)
        else:
            self.problem = auctions.statement(trader, known, positions)
        if deadline.stage == "auction":
            self.is_open = auctions.is_open(known, positions)

    def all_days(self, outcomes: Outcomes) -> Bid:
        problem, deadline, timetable = self.problem, self.deadline, self.known.timetable
        if deadline.revises:
            days = (problem.select(np.array([w])) for w in range(len(problem.windows)))
            plans = [
                self.one_day(outcomes, part, np.arange(*problem.windows.bounds[w : w + 2]))
                for w, part in enumerate(days)
            ]
            plan = Plan(np.hstack([own.flows for own in plans]), max(own.gap for own in plans))
            orders = self.orders[:, :: self.finer if self.method == BID else 1]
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
        return Bid(plan, book, as_planned=self.as_planned, allowed_mwh=self.allowed_mwh)

    def one_day(self, outcomes: Outcomes, part: Problem, places: Any) -> Plan:
        known, steps, at = self.known, self.deadline.steps, self.deadline.at[places]
        day, finer = int(steps.day[at[0]]), self.finer
        count = int((at < steps.day_bounds[day + 1]).sum())
        first, today = int(at[0]), places[:count]
        source = self.deadline.windows.source
        stands_for = np.minimum((at if source is None else source[places]) - first, count)
        reserves = {own.name: own.price_share for own in known.timetable.reserves}
        part, by_hand = self._within_year(part, day, count)
        task = DayProblem(
            _copied(part), self.trader.engine, reserves, self.position_mw[today].copy(),
            self.is_open[today].copy(), stands_for, self._standing(day, at),
        )  # fmt: skip
        published, forecasts = ({n: own.copy() for n, own in d.items()} for d in known.days[day])
        if self.method == REBID:  # as of this gate, on the steps that are on offer
            begins, stop = steps.day_bounds[day : day + 2]
            forecasts |= {
                name: resampled(forecasts[name], stop - begins)[first - begins :][:count]
                for name in reserves
            }
            forecasts[self.market] = resampled(known.price[today], count // finer)
        times = self.own.times(self.order_h)[first // finer : (first + count) // finer]
        gate = Gate(self.market, times, published, forecasts, task)

        fault = partial(self.own.fault, self.method)
        if (orders := self.ask(gate)) is None and self.method == REBID:
            orders = gate.optimise()
        energy_mw, limit, offered = checked(orders, gate, part, list(reserves), fault)
        energy_mw = refine(energy_mw, count) * task.is_open
        span = known.span if isinstance(known.span, int) else known.span[today]
        self.orders[:, today] = auctions.by_trade(energy_mw, span), refine(limit, count)
        awarded_mw = self.orders[0, today]
        if self.deadline.energy:
            awarded_mw = outcomes.awards(Book.of_net(*self.orders[:, today]), at[:count])
        for *given, plan in gate._optimised:
            cleared = np.isnan(limit).all() or np.array_equal(awarded_mw, self.orders[0, today])
            same = np.array_equal(refine(given[0], count) * task.is_open, energy_mw)
            if cleared and same and np.array_equal(given[1], offered):
                return plan
        self.as_planned = False
        offered = np.reshape([refine(own, count) for own in offered], (-1, count))
        plan = nearest_plan(by_hand, task.position_mw + awarded_mw, offered)
        if self.allowed_mwh is not None:
            self.allowed_mwh[day] = by_hand.moved_mwh(plan)[1][:count].sum()
        if broken := broken_rule(by_hand, plan, count):
            when = f"{times[broken[1] // finer]:%Y-%m-%d %H:%M}"
            raise fault(f"returned orders that break the rule {broken[0]} in the step at {when}")
        return plan

    def _standing(self, day: int, at: Ints) -> Plan | None:
        refused = self.positions.refused
        if self.deadline.stage != "ahead" or (refused is not None and refused[day]):
            return None
        return Plan(self.positions.plan.flows[:, at])

    def _within_year(self, part: Problem, day: int, count: int) -> tuple[Problem, Problem]:
        """The problem for `optimise`, and for orders by hand, which may use all the year's rest."""
        if (allowed := self.allowed_mwh) is None or not (budgets := part.budgets):
            return part, part
        plant, one = self.trader.plant, np.zeros(1, np.int64)
        years = chain.year_budgets(plant, len(allowed))
        left = next(total - allowed[first:day].sum() for first, stop, total in years if day < stop)
        left, today = max(left, 0.0), budgets.first == 0
        allowed[day] = min(allowed[day], left)
        drawn_mwh = np.where(today, budgets.drawn_mwh.clip(max=left), budgets.drawn_mwh)
        most = np.array([min(left, part.limits.cycles_per_day * plant.energy_mwh)])
        return (
            part._replace(budgets=budgets._replace(drawn_mwh=drawn_mwh)),
            part._replace(budgets=Budgets(one, one, one + count, most)),
        )


def _copied(problem: Problem) -> Problem:
    """The same terms in arrays of their own, which the user's code cannot spoil."""
    every = np.arange(problem.steps)
    return problem._replace(
        start=problem.start.copy(),
        energy=take(problem.energy, every),
        site=problem.site and take(problem.site, every),
        reserves=tuple(take(reserve, every) for reserve in problem.reserves),
    )
