"""The first gate of a strategy of the user's own: asking for orders, and clearing them.

What the plant cannot deliver is left undelivered, and so is settled as imbalance. Orders that
would break a cycle cap, or offer a reserve that the plant could not hold, are refused.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, Protocol

import numpy as np

from solvers import chain
from solvers.arrays import Floats
from solvers.kernel.delivery import carried_out
from solvers.markets.position import Position
from solvers.markets.view import MarketView
from solvers.problem.plan import CHARGE, CURTAILED, DISCHARGE, RESERVES, Plan
from solvers.problem.problem import Problem
from solvers.problem.terms import EnergyTerms, take
from solvers.problem.violations import excesses
from solvers.problem.windows import Steps
from solvers.strategies.gate import Gate, Orders, short_name
from solvers.strategies.trader import Trader


class Bidder(Protocol):
    """The user's class, and what only the study knows of its market."""

    @property
    def lag_days(self) -> Mapping[str, int]:
        """At the gate of day `d`, a series is published to the end of day `d − lag`."""

    @property
    def times(self) -> Any:
        """The start of each day-ahead step of the period."""

    def start(self) -> Callable[[Gate], object]:
        """The `bid` of a new instance."""

    def fault(self, problem: str) -> Exception: ...


def own_gate(trader: Trader, foreseen: tuple[str, ...]) -> Position:
    venue, steps = trader.venue, trader.venue.steps("day_ahead")
    market, windows, bidder = venue.market, trader.windows(steps), venue.market.tables["strategy"]
    period = trader.period(
        windows, EnergyTerms(market.expected("day_ahead", trader.settings.horizon_days))
    )
    period = period._replace(reserves=venue.offers(windows, steps), backing=venue.backing(steps))
    names = [reserve.name for reserve in venue.reserves]
    shares = {reserve.name: reserve.price_share for reserve in venue.reserves}
    series = market.for_path("since the first day", lambda: _since_first_day(market))
    bid, award_mw = bidder.start(), np.zeros(len(steps.slot))

    def solve(part: Problem) -> Plan:
        assert part.windows.source is not None
        day = int(windows.bounds.searchsorted(part.windows.source[0]))
        first, stop = steps.day_bounds[day : day + 2].tolist()
        source = (windows.step if windows.source is None else windows.source)[part.windows.source]
        published = {
            name: values[: bounds[max(before + day + 1 - bidder.lag_days[name], 0)]].copy()
            for name, (values, bounds, before) in series.items()
        }
        forecasts = {
            name: market.outlook(name)
            .expected[slice(*venue.steps(name).day_bounds[day : day + 2])]
            .copy()
            for name in (*foreseen, *names)
        }
        stands_for = np.minimum(source - first, stop - first)
        copied = _copied(part)
        gate = Gate(
            bidder.times[first:stop],
            published,
            forecasts,
            copied,
            shares,
            stands_for,
            trader.engine,
        )
        energy_mw, limit, offered = _checked(bid(gate), gate, names, bidder)
        prices = market.actual["day_ahead"].values[first:stop]
        clears = np.where(energy_mw > 0, prices >= limit, prices <= limit) | np.isnan(limit)
        award_mw[first:stop] = energy_mw * clears
        return _delivered(part, award_mw[first:stop], offered, gate, bidder)

    plan = chain.roll(period, solve, apart=venue.binds_days, ahead=False)
    output_mw = venue.output_mw(len(award_mw), foreseen=True)
    return Position(plan, steps, output_mw, (-award_mw).clip(0), award_mw.clip(0), gave_way=True)


def _since_first_day(market: MarketView) -> dict[str, tuple[Floats, np.ndarray, int]]:
    """Each series with the days before the period: its values, its midnights, and those days."""
    found = {}
    for name, (values, steps) in market.actual.items():
        earlier, before = market.past.get(name, (values[:0], Steps.regular(0)))
        bounds = np.concatenate([before.day_bounds[:-1], len(earlier) + steps.day_bounds])
        found[name] = np.concatenate([earlier, values]), bounds, before.days
    return found


def _copied(problem: Problem) -> Problem:
    """The same terms in arrays of their own, which the user's code cannot spoil."""
    every = np.arange(problem.steps)
    return problem._replace(
        start=problem.start.copy(),
        energy=take(problem.energy, every),
        site=problem.site and take(problem.site, every),
        reserves=tuple(take(reserve, every) for reserve in problem.reserves),
    )


def _checked(
    orders: object, gate: Gate, reserves: list[str], bidder: Bidder
) -> tuple[Floats, Floats, Floats]:
    """The energy, its limit prices with NaN for none, and `(reserves, steps)` offers."""
    steps, when = len(gate.times), f" (for {gate.times[0]:%Y-%m-%d})"

    def array(name: str, given: Any, finite: bool = True) -> Floats:
        try:
            values = np.array(given, dtype=np.float64)
        except (TypeError, ValueError):
            raise bidder.fault(f"returned a {name} that is no array of numbers{when}") from None
        if values.shape != (steps,):
            raise bidder.fault(
                f"returned {name} in the shape {values.shape}; give ({steps},){when}"
            )
        if (bad := ~np.isfinite(values) if finite else np.isnan(values)).any():
            what = "NaN" if np.isnan(values[bad][0]) else "infinity"
            raise bidder.fault(f"returned {what} in {name} at step {bad.argmax()}{when}")
        return values

    if not isinstance(orders, Orders):
        raise bidder.fault(f"returned {type(orders).__name__}, and no sweep.Orders{when}")
    offered, limit = np.zeros((len(reserves), steps)), np.full(steps, np.nan)
    places = {own: r for r, name in enumerate(reserves) for own in (name, short_name(name))}
    if not isinstance(offers := {} if orders.reserve_mw is None else orders.reserve_mw, Mapping):
        raise bidder.fault(f"returned a reserve_mw that is no dictionary of names and MW{when}")
    for name, given in offers.items():
        if name not in places:
            known = ", ".join(map(short_name, reserves)) or "none"
            raise bidder.fault(f"offered {name!r}, but the reserves on offer are: {known}{when}")
        offered[places[name]] = array(f"reserve_mw[{name!r}]", given)
    if orders.limit_price is not None:
        limit = array("limit_price", orders.limit_price, finite=False)
    return array("energy_mw", orders.energy_mw), limit, offered


def _delivered(
    problem: Problem, award_mw: Floats, offered: Floats, gate: Gate, bidder: Bidder
) -> Plan:
    """The plan that comes nearest to the awards. Beyond the day, it rests."""
    steps, site = len(award_mw), problem.site
    flows = np.zeros((RESERVES + len(offered), problem.steps))
    flows[RESERVES:, :steps] = offered
    for plan in gate._plans:
        plan = plan.widened(len(offered))
        same = np.array_equal(plan.marketed_mw(problem.output_mw)[:steps], award_mw)
        if same and np.array_equal(plan.reserve_mw[:, :steps], offered):
            break
    else:
        net_mw = award_mw - (site.output_mw[:steps] if site else 0.0)
        flows[CHARGE, :steps], flows[DISCHARGE, :steps] = (-net_mw).clip(0), net_mw.clip(0)
        plan = carried_out(problem, Plan(flows), 0.0, flows[RESERVES:], 0.0, steer=False)
        if site:  # output that was not sold and that the store did not take is shed
            unsold = plan.flow_mw(site.output_mw)[:steps] - np.maximum(
                award_mw, site.least_mw[:steps]
            )
            plan.flows[CURTAILED, :steps] += unsold.clip(
                0, site.output_mw[:steps] - plan.curtailed_mw[:steps]
            )
    for rule, excess in excesses(problem, plan):
        missed = np.atleast_2d(excess)[:, :steps].max(axis=0) > 1e-6 * problem.size
        if rule != "final_energy" and missed.any():
            when = f"{gate.times[int(missed.argmax())]:%Y-%m-%d %H:%M}"
            raise bidder.fault(f"returned orders that break the rule {rule} in the step at {when}")
    return plan
