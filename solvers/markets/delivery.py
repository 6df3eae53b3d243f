"""Carrying out the last plan on the site as it turns out."""

from __future__ import annotations

import numpy as np

from solvers import chain
from solvers.arrays import Floats, resampled
from solvers.errors import SolveError
from solvers.kernel.delivery import follow
from solvers.markets.book import Book
from solvers.markets.calls import as_called, call_steps, meet_calls
from solvers.markets.offers import offers
from solvers.markets.positions import Awards, Offers, Positions
from solvers.markets.products import REAL_TIME
from solvers.markets.venue import Venue
from solvers.problem.plant import Plant
from solvers.problem.problem import Problem
from solvers.problem.terms import EnergyTerms
from solvers.problem.violations import ramp_room, violations


def period(venue: Venue, plant: Plant, positions: Positions, foreseen: bool = False) -> Problem:
    """The whole period as one window, on the site as it turned out."""
    steps, count = positions.steps, len(positions.steps.slot)
    windows = steps.windows("all", sees_future=True)
    reserves = offers(venue, steps)
    if positions.calls:
        reserves = tuple(map(as_called, reserves, (met for met, _ in positions.calls)))
    return Problem(
        plant,
        windows,
        np.array([[0.0], [0.0], [plant.initial_mwh]]),
        np.array([[plant.min_mwh], [plant.max_mwh]]),
        EnergyTerms(np.zeros(count)),
        venue.site(count, foreseen),
        reserves,
        venue.timetable.backing(steps),
    )


def deliver(venue: Venue, plant: Plant, positions: Positions) -> None:
    """Leave in `positions.plan` what the plant really does."""
    timetable, planned = venue.timetable, None
    _hold_awards(positions)
    # These have met the true site step by step already.
    stepwise = timetable.style.last == "step" or timetable.plans_at_midnight
    # On a site, or with ramps, a later gate's day may not join up with the next.
    apart = positions.revised and not timetable.style.last and (timetable.has_site or plant.ramp_h)
    if not stepwise and (timetable.uncertain or not positions.as_planned or apart):
        planned, positions.as_planned = positions.plan, False
        positions.plan = follow(period(venue, plant, positions), planned, positions.output_mw)
        if timetable.has_load:
            withheld_mw = (planned.net_mw - positions.plan.net_mw).clip(0, planned.discharge_mw)
            positions.totals["withheld_mwh"] = positions.steps.step_h * float(withheld_mw.sum())
    if plant.limits and plant.limits.ramps and (timetable.uncertain or not positions.as_planned):
        problem = period(venue, plant, positions)
        missed = [room < -1e-6 * problem.size for *_, room in ramp_room(problem, positions.plan)]
        positions.totals["ramp_breaches"] = int(np.any(missed, axis=0).sum()) if missed else 0
    if timetable.calls_surprise or positions.misses_calls:
        positions.steps, positions.as_planned = call_steps(venue, positions.steps), False
        count = len(positions.steps.slot)
        positions.plan = positions.plan.on_steps(count, plant.initial_mwh)
        known = planned and (
            period(venue, plant, positions, foreseen=True),
            planned.on_steps(count, plant.initial_mwh),
        )
        meet_calls(venue, period(venue, plant, positions), known, positions)
    if timetable.has_site and not positions.as_planned and _drains(plant):
        problem = period(venue, plant, positions)
        unserved = -problem.spilled_mwh(positions.plan.widened(len(problem.reserves)))
        positions.totals["unserved_mwh"] = float(unserved[unserved > 100 * problem.rounding].sum())
    if not stepwise and timetable.style.first is REAL_TIME:  # it is paid for what it delivers
        output_mw = venue.output_mw(len(positions.steps.slot), foreseen=False)
        book = Book.of_net(positions.plan.marketed_mw(output_mw))
        positions.energy[REAL_TIME] = Awards(book, book.buy_mw[0], book.sell_mw[0])


def _drains(plant: Plant) -> bool:
    """Whether a store at rest falls below its least level."""
    return bool(
        (plant.limits and plant.limits.outflow_mw) or plant.self_discharge_per_h * plant.min_mwh
    )


def _hold_awards(positions: Positions) -> None:
    """Hold no more than was awarded. An offer without a price is awarded in full."""
    for place, planned_mw in enumerate(positions.plan.reserve_mw):
        if offered := positions.reserves.get(place):
            np.minimum(planned_mw, resampled(offered.awarded_mw, len(planned_mw)), out=planned_mw)
        else:
            positions.reserves[place] = Offers(planned_mw, planned_mw)


def check_rules(venue: Venue, plant: Plant, end: Floats, positions: Positions) -> None:
    """Raise `SolveError` if what was done breaks a rule of the plant."""
    problem = period(venue, plant, positions)
    if not positions.calls:  # an unforeseen call is met whatever the caps
        problem = problem._replace(budgets=chain.cycle_budgets(plant, problem.windows))
    if positions.as_planned and not problem.site:
        problem = problem._replace(end=end)
    plan = positions.plan.widened(len(problem.reserves)) if problem.site else positions.plan
    broken = violations(problem, plan)
    if not positions.as_planned:  # an unforeseen limit cuts power at once, and offers midway
        broken.pop("offer_holds_for_its_block", None)
    if positions.totals.get("ramp_breaches") or positions.calls:
        broken.pop("ramp", None)
    if positions.calls:  # and a store that it leaves empty or full stops at once
        broken.pop("minimum_power", None)
    if positions.totals.get("unserved_mwh"):
        broken.pop("energy_balance", None)
    if broken:
        raise SolveError(
            f"the schedule breaks {' and '.join(broken)}, so its result is withheld; "
            'solver.engine = "pyomo" may solve it'
        )
