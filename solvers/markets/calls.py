"""Delivering calls as they come, and restoring the level in the next market that is open."""

from __future__ import annotations

import numpy as np

from solvers.arrays import Floats, Ints, refine, resampled
from solvers.kernel import calls
from solvers.kernel.layout import describe
from solvers.markets.book import Book
from solvers.markets.positions import Awards, Positions
from solvers.markets.products import DAY_AHEAD, REAL_TIME, Energy
from solvers.markets.publishing import information
from solvers.markets.timetable import Deadline
from solvers.markets.venue import Venue
from solvers.problem.plan import Plan
from solvers.problem.problem import Problem
from solvers.problem.terms import ReserveTerms
from solvers.problem.violations import headroom
from solvers.problem.windows import Steps, changes

_ON_POWER = ("power_headroom", "export_limit", "import_limit")


def call_steps(venue: Venue, steps: Steps) -> Steps:
    """Steps that fit those of a plan and of every series of calls."""
    timetable = venue.timetable
    series = (timetable.series[name] for own in timetable.reserves for name in own.call_series)
    return timetable.steps_of(steps.minutes, *(own.minutes for own in series))


def meet_calls(
    venue: Venue, problem: Problem, planned: tuple[Problem, Plan] | None, positions: Positions
) -> None:
    """Make `positions.plan`, which is one for `problem`, what is done under the real calls.

    `planned` is the last gate's problem and plan, where the site has turned out otherwise.
    """
    plant, plan, count = problem.plant, positions.plan, problem.steps
    asked = [
        np.array([venue.values(given, count) for given in own.called])
        for own in venue.timetable.reserves
    ]
    table = np.empty((calls.STEP_ROWS, count))
    table[: calls.ROOM_UP] = sum(
        share * mw for share, mw in zip(asked, plan.reserve_mw, strict=True)
    )
    table[calls.TRUE_UP :] = spare_mw = _spare_mw(problem, plan)
    table[calls.ROOM_UP : calls.TRUE_UP] = _spare_mw(*planned) if planned else spare_mw
    markets, market_of, trades = venue.kept("restoring", lambda: _trades(venue, positions.steps))
    for place, product in enumerate(markets):
        table[
            calls.TRUE_UP :, (market_of == place) & np.isnan(venue.values(product.series, count))
        ] = 0
    if venue.timetable.rules.needs_day_ahead_bid:
        _, bought_mw, sold_mw = positions.energy[DAY_AHEAD]
        table[calls.ROOM_UP :, (market_of > 0) & (refine(sold_mw - bought_mw, count) == 0)] = 0.0
    outside = problem.step_h * np.array(
        [problem.limits.inflow_mw, problem.limits.outflow_mw], float
    )
    result = calls.meet_calls(
        describe(plant, problem.step_h),
        outside,
        float(plant.initial_mwh),
        table,
        trades,
        plan.flows,
    )

    for place, product in enumerate(markets):
        if (ordered_mw := result[calls.ORDERED] * (market_of == place)).any():
            positions.energy[product] = _added(
                venue, product, positions.energy[product], ordered_mw
            )
    called_mw, failed_mw = table[: calls.ROOM_UP], result[calls.FAILED_UP :]
    failed = np.divide(failed_mw, called_mw, out=np.zeros((2, count)), where=failed_mw > 0)
    positions.calls = [(share * (1 - failed), share * failed) for share in asked]


def as_called(terms: ReserveTerms, shares: Floats) -> ReserveTerms:
    """A reserve with those calls, `(2, steps)`, and nothing left to stand behind."""
    return terms._replace(
        called=shares[0], called_down=shares[1], sustain_h=(0.0, 0.0), power_per_mw=0.0,
        recovery_per_mw=0.0,
    )  # fmt: skip


def _spare_mw(problem: Problem, plan: Plan) -> Floats:
    """`(2, steps)`: the power that restoring may use. What is kept beyond a full call is for it."""
    bare = (own._replace(power_per_mw=1.0, recovery_per_mw=0.0) for own in problem.reserves)
    problem, spare = problem._replace(reserves=tuple(bare)), np.full((2, problem.steps), np.inf)
    for rule, way, need, room in headroom(problem, plan):
        if (
            rule == "ramp"
        ):  # a step's change narrows the ramps on both its sides, as the next's does
            half = (room - need) / 2
            spare = np.minimum(spare, np.minimum(half, np.append(half[1:], np.inf)))
        elif rule in _ON_POWER:
            np.minimum(spare[way], room - need, out=spare[way])
    return spare.clip(0)


def _trades(venue: Venue, steps: Steps) -> tuple[list[Energy], Ints, Ints]:
    """The auctions that restore, each step's place among them, and the kernel's trades.

    A step is traded at its last gate, which knows most. In real time that is its own start.
    """
    timetable, each = venue.timetable, np.arange(len(steps.slot))
    markets, market_of, knows, trade = (
        list[Energy](),
        np.full(len(each), -1),
        each.copy(),
        each.copy(),
    )
    if timetable.remainder is not REAL_TIME and timetable.style.last != "step":
        for deadline in (own for own in timetable.deadlines if own.energy):
            assert deadline.energy
            at, closes, number = _open_steps(venue, deadline)
            finer = len(each) // len(deadline.steps.slot)
            at = (finer * at[:, None] + np.arange(finer)).ravel()
            market_of[at], knows[at] = len(markets), finer * closes.repeat(finer)
            trade[at] = finer * number.repeat(finer)
            markets.append(deadline.energy)
    firsts = np.flatnonzero(changes(trade) | changes(market_of))
    trades = np.array([knows[firsts], firsts, np.append(firsts[1:], len(each))])
    return markets, market_of, np.ascontiguousarray(trades[:, trades[0].argsort(kind="stable")])


def _open_steps(venue: Venue, deadline: Deadline) -> tuple[Ints, Ints, Ints]:
    """The steps that an auction trades, the step in which its gate closes, and each's trade."""
    steps, known = deadline.steps, information(venue, deadline)
    span = np.broadcast_to(known.span, len(deadline.at))
    if deadline.seen is None:
        at, span = np.arange(len(steps.slot)), span[deadline.windows.is_kept]
        closes = steps.first_in(round(deadline.hour / steps.step_h))[steps.day]
    else:
        open_ = ~np.isnan(known.price) & deadline.covered
        at, closes, span = deadline.at[open_], deadline.seen[open_] + 1, span[open_]
    return at, closes, at - at % span


def _added(venue: Venue, product: Energy, awards: Awards, more_mw: Floats) -> Awards:
    offered, bought_mw, sold_mw = awards
    more_mw = resampled(more_mw, len(sold_mw))
    priced = ~np.isnan(venue.values(product.series, len(sold_mw)))
    if offered.sell_price is None:
        offered = Book.of_net(offered.sell_mw[0] - offered.buy_mw[0] + more_mw)
    net_mw = sold_mw - bought_mw + more_mw * priced
    return Awards(offered, np.maximum(-net_mw, 0.0), np.maximum(net_mw, 0.0))
