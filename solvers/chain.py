"""Solving a period whose windows follow on from each other.

Each hands on its level, its power, the energy it stored and any reserve whose block runs past
midnight. To solve many windows in one call all the same, what each is handed is first guessed, and
those whose guess was wrong are solved again. The result is that of solving them in turn.
"""

from __future__ import annotations

from math import ceil, inf

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.errors import InfeasibleError
from solvers.problem.plan import RESERVES, STORED, Plan
from solvers.problem.plant import Plant
from solvers.problem.problem import Problem, Solve
from solvers.problem.terms import Budgets
from solvers.problem.windows import Steps, Windows, ranges

PUT, OFFERED = range(3, 5)
"""What a window hands on, after charge, discharge and level. `OFFERED` has a row a reserve."""
_SAME = 1e-10


def roll(period: Problem, solve: Solve, apart: bool = False, ahead: bool | None = None) -> Plan:
    """The plan for the kept steps, from a problem with one start and one end.

    With `apart`, no day's power depends on the day before. `ahead` says whether `solve` gets many
    windows at once on guesses; by default it does only where they are sure to be right.
    """
    chain = _Chain(period, apart)
    count, kept = len(period.windows), period.windows.kept
    used = np.full(chain.closing.shape, np.inf)
    failed, flows, gap = np.zeros(count, bool), np.empty((0, kept[-1])), 0.0
    width, waiting = count if (chain.independent if ahead is None else ahead) else 1, count
    while True:
        opening = chain.opening()
        stale = np.flatnonzero((np.abs(opening - used) > _SAME * period.size).any(axis=0))
        if len(lost := np.flatnonzero(failed[: stale[0] if len(stale) else count])):
            if not opening[OFFERED:, lost[0]].any():
                raise InfeasibleError(
                    f"no schedule keeps the plant's limits in horizon {lost[0] + 1}"
                )
            chain.withdraw_offers(lost[0] - 1)
            used[:, lost[0] - 1] = np.inf
            continue
        if not len(stale):
            return Plan(flows, gap)
        if ahead and len(flows):
            width = max(2 * (waiting - len(stale)), 1)
        which, waiting = stale[:width], len(stale)
        plan = solve(part := chain.select(which, opening[:, which]))
        if chain.independent and len(which) == count:
            missed = np.abs(plan.stored_mwh[chain.lasts] - chain.closing[STORED]).max()
            if missed <= _SAME * period.size:
                return plan
        if len(plan.flows) > len(flows):
            flows = np.pad(flows, ((0, len(plan.flows) - len(flows)), (0, 0)))
        plan = plan.widened(len(flows) - RESERVES) if len(plan.flows) < len(flows) else plan
        firsts, lengths = part.windows.bounds[:-1], np.diff(kept)[which]
        places, bounds = ranges(firsts, firsts + lengths)
        flows[:, ranges(kept[which], kept[which + 1])[0]] = plan.flows[:, places]
        used[:, which], gap = opening[:, which], max(gap, plan.gap)
        failed[which] = np.isnan(plan.stored_mwh[firsts])
        closing = chain.closing_of(part, plan, places, bounds)
        chain.closing[:, which] = np.where(failed[which], chain.closing[:, which], closing)


class _Chain:
    def __init__(self, period: Problem, apart: bool) -> None:
        plant, windows, limits = period.plant, period.windows, period.limits
        self.count, self.ramps = len(windows), limits.ramps and not apart
        self.lasts = windows.bounds[:-1] + np.diff(windows.kept) - 1
        """`(windows,)`: the place of each one's last kept step."""
        self.problem = period._replace(
            start=period.start.repeat(self.count, axis=1),
            end=period.end.repeat(self.count, axis=1),
            most_mw=self._stopping(period, apart),
            budgets=period.budgets or cycle_budgets(plant, windows),
        )
        self.runs_on = [
            np.append(False, own.block[self.lasts[:-1]] == own.block[windows.bounds[1:-1]])
            for own in period.reserves
        ]
        """For each reserve and window: whether its first block began in the window before."""
        self.closing = np.zeros((OFFERED + len(period.reserves), self.count))
        self.closing[STORED] = period.start[STORED].clip(*period.end)
        self.independent = (
            period.end[0, 0] == period.end[1, 0]
            and period.steps == windows.kept[-1]
            and not (self.ramps or limits.depreciation_per_mwh or np.any(self.runs_on))
        )
        self.hours = windows.step_h * np.diff(windows.bounds)

    def _stopping(self, period: Problem, apart: bool) -> Floats | None:
        """A window ends at a power from which the next can rest, so that it has a schedule."""
        if not period.limits.ramps:
            return None
        windows, most_mw = period.windows, np.full((2, period.steps), inf)
        ends = windows.bounds[1:] - 1
        most_mw[:, ends[windows.step[ends] + 1 < windows.kept[-1]]] = stopping_mw(period)
        if apart:
            midnight = np.isin(windows.step + 1, windows.midnights[1:-1])
            most_mw[:, midnight] = 0.0 if period.reserves else stopping_mw(period)
        return most_mw

    def opening(self) -> Floats:
        """What each window is handed. An allowance counts only as far as it could be used."""
        problem, plant, limits = self.problem, self.problem.plant, self.problem.limits
        opening = np.zeros(self.closing.shape)
        opening[:3, 0], opening[:, 1:] = problem.start[:, 0], self.closing[:, :-1]
        opening[:STORED] *= self.ramps
        put, opening[PUT] = opening[PUT].cumsum(), 0.0
        most_mwh = 3 * self.hours * max(plant.charge_mw, plant.discharge_mw)  # with calls
        if limits.depreciation_per_mwh:
            hours = problem.step_h * problem.windows.kept[:-1] + self.hours
            opening[PUT] = (limits.target_mwh_per_h * hours - put).clip(0, most_mwh)
        opening[OFFERED:] *= np.reshape(self.runs_on, (-1, self.count))
        return opening

    def select(self, which: Ints, opening: Floats) -> Problem:
        problem, limits = self.problem, self.problem.limits
        part = problem.select(which)
        places = np.arange(part.steps) if part is problem else problem.windows.places(which)[0]
        bounds, reserves = part.windows.bounds, list(part.reserves)
        for r, own in enumerate(reserves):
            if (runs_on := self.runs_on[r][which]).any():
                first_block = np.where(runs_on, own.block[bounds[:-1]], -1).repeat(np.diff(bounds))
                sold, sold_mw = (
                    own.block == first_block,
                    opening[OFFERED + r].repeat(np.diff(bounds)),
                )
                reserves[r] = own._replace(
                    least_mw=np.where(sold, sold_mw, own.least_mw),
                    most_mw=np.where(sold, sold_mw, own.most_mw),
                )
        return part._replace(
            windows=Windows(part.step_h, bounds, bounds, places),
            start=opening[:3],
            reserves=tuple(reserves),
            free_mwh=opening[PUT] if limits.depreciation_per_mwh else None,
        )

    def closing_of(self, part: Problem, plan: Plan, places: Ints, bounds: Ints) -> Floats:
        plan, lasts = Plan(plan.flows[: RESERVES + len(part.reserves)]), places[bounds[1:] - 1]
        put = np.add.reduceat(part.moved_mwh(plan)[0][places], bounds[:-1])
        return np.concatenate([plan.flows[:3, lasts], [put], plan.reserve_mw[:, lasts]])

    def withdraw_offers(self, window: int) -> None:
        """Sell nothing in a window's blocks that run on, since the next could not hold them."""
        reserves, own_places = list(self.problem.reserves), np.zeros(self.problem.steps, bool)
        own_places[slice(*self.problem.windows.bounds[window : window + 2])] = True
        for r, own in enumerate(reserves):
            if self.runs_on[r][window + 1]:
                last_block = own_places & (own.block == own.block[self.lasts[window]])
                reserves[r] = own._replace(most_mw=np.where(last_block, 0.0, own.most_mw))
        self.problem = self.problem._replace(reserves=tuple(reserves))


def within_days(
    problem: Problem, steps: Steps, whole: Problem, plan: Plan, allowed_mwh: Floats | None
) -> Problem:
    """Leave parts of days what the rest of `plan` does, which is one for the problem `whole`.

    `allowed_mwh` is each day's share of a yearly cap.
    """
    windows, limits = problem.windows, problem.limits
    at, bounds = windows.source, windows.bounds
    assert at is not None
    day = steps.day[at[bounds[:-1]]]
    if limits.ramps:
        most_mw = np.full((2, len(at)), inf)
        stops = bounds[1:][at[bounds[1:] - 1] + 1 < len(steps.slot)]
        most_mw[:, stops - 1] = 0.0 if problem.reserves else stopping_mw(problem)
        problem = problem._replace(most_mw=most_mw)
    capped = limits.cycles_per_day < inf or allowed_mwh is not None
    if not (capped or limits.depreciation_per_mwh):
        return problem
    put, drawn = np.zeros((2, len(windows)))
    if (np.diff(bounds) < np.diff(steps.day_bounds)[day]).any():
        moved = np.array(whole.moved_mwh(plan))
        daily = np.add.reduceat(moved, steps.day_bounds[:-1], axis=1)
        put, drawn = daily[:, day] - windows.totals(moved[:, at])
    if capped:
        most = (
            limits.cycles_per_day * problem.plant.energy_mwh if limits.cycles_per_day < inf else inf
        )
        left = (np.minimum(most, inf if allowed_mwh is None else allowed_mwh[day]) - drawn).clip(0)
        each = np.arange(len(windows))
        problem = problem._replace(budgets=Budgets(each, 0 * each, np.diff(bounds), left))
    if limits.depreciation_per_mwh:
        hours = steps.step_h * np.diff(steps.day_bounds)[day]
        problem = problem._replace(free_mwh=(limits.target_mwh_per_h * hours - put).clip(0))
    return problem


def year_budgets(plant: Plant, days: int) -> list[tuple[int, int, float]]:
    """Each year's first day, its stop, and the MWh that it may draw. A part-year has its share."""
    assert plant.limits
    whole = plant.limits.cycles_per_year * plant.energy_mwh
    return [
        (first, min(stop, days), whole * (min(stop, days) - first) / (stop - first))
        for first, stop in years(days)
    ]


def stopping_mw(problem: Problem) -> Floats:
    """`(2, 1)`: the most charge and discharge from which the ramps allow rest in one step."""
    modes = problem.limits.charge, problem.limits.discharge
    return np.array([[max(problem.step_h * own.ramp_down_mw_per_h, own.min_mw)] for own in modes])


def cycle_budgets(plant: Plant, windows: Windows) -> Budgets | None:
    """The caps on each window. Of a yearly one it has what accrues until its end."""
    limits, midnights, firsts = (
        plant.limits_at(windows.step_h),
        windows.midnights,
        windows.kept[:-1],
    )
    first_day = midnights.searchsorted(firsts)
    stop_day = midnights.searchsorted(firsts + np.diff(windows.bounds))
    found = []
    if limits.cycles_per_day < inf:
        day, _ = ranges(first_day, stop_day)
        window = np.arange(len(windows)).repeat(stop_day - first_day)
        found.append((window, day, day + 1, np.full(len(day), limits.cycles_per_day)))
    for opens, closes in years(len(midnights) - 1) if limits.cycles_per_year < inf else ():
        window = np.flatnonzero((opens < stop_day) & (closes > first_day))
        until = np.minimum(closes, stop_day[window])
        cycles = limits.cycles_per_year * (until - opens) / (closes - opens)
        found.append((window, np.maximum(opens, first_day[window]), until, cycles))
    if not found:
        return None
    order = np.argsort(np.concatenate([own[0] for own in found]), kind="stable")
    window, day, until, cycles = (np.concatenate(own)[order] for own in zip(*found, strict=True))
    first, stop = midnights[day] - firsts[window], midnights[until] - firsts[window]
    return Budgets(window, first, stop, cycles * plant.energy_mwh)


def years(days: int) -> list[tuple[int, int]]:
    """Each year's first day and the next one's. Leap days do not open a year of their own."""
    whole, rest = divmod(days, 365)
    if rest <= ceil(whole / 4):
        return [(days * year // whole, days * (year + 1) // whole) for year in range(whole)]
    return [(365 * year, 365 * (year + 1)) for year in range(whole + 1)]
