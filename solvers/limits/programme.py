"""One horizon with all its limits as a HiGHS programme. `solvers.models.limits` names its rules."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.impact.pieces import Pieces
from solvers.limits.problem import Capacity, Plan, Problem
from solvers.lp.highs import LEAN, solve
from solvers.lp.programme import Programme
from solvers.problem.plant import Mode

_SHORT = 200
"""Up to this many steps, presolve costs more than it saves, and so does what `LEAN` turns off."""


def solve_programme(problem: Problem, time_limit_s: float) -> Plan:
    """Most optima need no binaries, so the relaxation is tried first."""
    short = len(problem.prices) <= _SHORT
    if not problem.limits.minimums:
        relaxed = _Model(problem, whole=False)
        solution = solve(
            relaxed.programme.numbers(), 0, time_limit_s, presolve="off" if short else "on"
        )
        plan = relaxed.plan(solution.values, solution.gap)
        if _is_attained(problem, plan, solution.objective):
            return plan
    model = _Model(problem, whole=True)
    solution = solve(model.programme.numbers(), 0, time_limit_s, **(LEAN if short else {}))
    return model.plan(solution.values, solution.gap)


def _is_attained(problem: Problem, plan: Plan, objective: float) -> bool:
    if problem.plant.simultaneous == "never" and (plan.charge_mw * plan.discharge_mw).any():
        return False
    if problem.pieces is None:
        return True
    impact = problem.step_h * problem.pieces.at(plan.net_mw, problem.rounding).sum()
    return problem.profit(plan) + impact >= objective - 1e-9 * abs(objective)


class _Side(NamedTuple):
    """Charging or discharging. `power` and `on` begin with the step before the horizon."""

    mode: Mode
    rating_mw: float
    power: Ints
    on: Ints | None


class _Model:
    def __init__(self, problem: Problem, whole: bool) -> None:
        self.problem, self.whole, self.programme = problem, whole, Programme()
        plant, limits, step_h = problem.plant, problem.limits, problem.step_h
        self.shape = problem.prices.shape
        earned = step_h * (problem.prices - plant.wear_cost_per_mwh)
        self.sides = (
            self._side(
                limits.charge, plant.charge_mw, problem.start.charge_mw, -step_h * problem.prices
            ),
            self._side(limits.discharge, plant.discharge_mw, problem.start.discharge_mw, earned),
        )
        self.charge, self.discharge = (side.power[1:] for side in self.sides)
        self._add_store()
        self.charging: Ints | None = None
        self._add_simultaneous_rule()
        self._add_cycling()
        if problem.load_mw is not None:
            self._at_most(problem.load_mw, (self.discharge, 1), (self.charge, -1))
        self.up, self.down = self._offers(problem.up), self._offers(problem.down)
        self._add_headroom()
        self._add_ramps(self.sides[0], self.down, self.up)
        self._add_ramps(self.sides[1], self.up, self.down)
        if problem.pieces is not None:
            self._add_impact(problem.pieces)

    def plan(self, values: Floats, gap: float) -> Plan:
        plant, rounding = self.problem.plant, self.problem.rounding

        def power(columns: Ints | None, most_mw: float = inf) -> Floats:
            found = np.zeros(self.shape) if columns is None else values[columns]
            return np.where(found > rounding, np.minimum(found, most_mw), 0.0)

        flows = []
        for side in self.sides:
            running = 1.0 if side.on is None else values[side.on[1:]].round()
            flows.append(running * power(side.power[1:], side.rating_mw))
        stored = np.clip(values[self.stored[1:]], plant.min_mwh, plant.max_mwh) + 0.0
        return Plan(flows[0], flows[1], stored, power(self.up), power(self.down), gap)

    def _at_most(self, most: Floats | float, *terms: tuple[Ints | None, float]) -> None:
        """A row for each step. Terms without columns are left out."""
        rows = self.programme.rows(self.shape, high=most)
        for columns, factor in terms:
            if columns is not None:
                self.programme.add(rows, columns, factor)

    def _series(
        self,
        before: float,
        within: tuple[float, float],
        finally_within: tuple[float, float],
        gain: Floats | float = 0.0,
        integer: bool = False,
    ) -> Ints:
        """A column for each step, led by one that is fixed at the value before the horizon."""
        fields = np.empty((3, self.shape[0] + 1))
        fields[0], fields[1], fields[2, 1:] = *within, gain
        fields[:, 0], fields[:2, -1] = (before, before, 0.0), finally_within
        return self.programme.columns(fields.shape[1:], fields[0], fields[1], fields[2], integer)

    def _side(self, mode: Mode, rating_mw: float, before_mw: float, gain: Floats) -> _Side:
        problem, last_mw = self.problem, rating_mw
        if problem.must_stop:
            last_mw = min(last_mw, max(problem.step_h * mode.ramp_down_mw_per_h, mode.min_mw))
        power = self._series(before_mw, (0.0, rating_mw), (0.0, last_mw), gain)
        if not problem.limits.minimums:
            return _Side(mode, rating_mw, power, None)
        on = self._series(float(before_mw > 0), (0.0, 1.0), (0.0, 1.0), integer=True)
        self._at_most(0.0, (power[1:], 1), (on[1:], -rating_mw))
        self._at_most(0.0, (power[1:], -1), (on[1:], mode.min_mw))
        return _Side(mode, rating_mw, power, on)

    def _add_store(self) -> None:
        problem, plant, step_h = self.problem, self.problem.plant, self.problem.step_h
        self.stored = self._series(
            problem.start.stored_mwh,
            (plant.min_mwh, plant.max_mwh),
            problem.end,
            -step_h * plant.holding_cost_per_mwh_h,
        )
        # The row's range is the inflow that may be spilled.
        outflow_mwh = step_h * problem.limits.outflow_mw
        rows = self.programme.rows(
            self.shape, -outflow_mwh, step_h * problem.limits.inflow_mw - outflow_mwh
        )
        self.programme.add(rows, self.stored[1:], plant.leak(step_h))
        self.programme.add(rows, self.stored[:-1], -1.0)
        self.programme.add(rows, self.charge, -step_h * plant.charge_efficiency)
        self.programme.add(rows, self.discharge, step_h / plant.discharge_efficiency)

    def _add_simultaneous_rule(self) -> None:
        plant, (pumps, turbines) = self.problem.plant, self.sides
        if plant.simultaneous == "allowed" or not plant.charge_mw * plant.discharge_mw:
            return
        if pumps.on is not None and turbines.on is not None:
            self._at_most(1.0, (pumps.on[1:], 1), (turbines.on[1:], 1))
        elif plant.simultaneous == "never":
            self.charging = charging = self.programme.columns(self.shape, 0, 1, integer=self.whole)
            self._at_most(0.0, (self.charge, 1), (charging, -plant.charge_mw))
            self._at_most(plant.discharge_mw, (self.discharge, 1), (charging, plant.discharge_mw))
        else:
            ratio = plant.discharge_mw / plant.charge_mw
            self._at_most(plant.discharge_mw, (self.charge, ratio), (self.discharge, 1))

    def _add_cycling(self) -> None:
        problem, plant, programme = self.problem, self.problem.plant, self.programme
        for first, stop, drawn_mwh in problem.budgets:
            per_mw = problem.step_h / plant.discharge_efficiency
            programme.add(programme.rows((1,), high=drawn_mwh), self.discharge[first:stop], per_mw)
        if rate := problem.limits.depreciation_per_mwh:
            row = programme.rows((1,), high=problem.free_mwh)
            programme.add(row, self.charge, problem.step_h * plant.charge_efficiency)
            programme.add(row, programme.columns((1,), gain=-rate), -1.0)

    def _offers(self, capacity: Capacity | None) -> Ints | None:
        """`(steps,)`: the column of the capacity offered in each step."""
        if capacity is None:
            return None
        gain = self.problem.step_h * capacity.block_prices
        offers = self.programme.columns(gain.shape, high=np.where(gain > 0, inf, 0.0), gain=gain)
        return offers.repeat(capacity.block)

    def _add_headroom(self) -> None:
        problem, plant, step_h = self.problem, self.problem.plant, self.problem.step_h
        if self.up is not None:
            self._add_power_headroom(self.up, self.sides[1], self.sides[0])
            drawn = step_h / plant.discharge_efficiency
            self._at_most(-plant.min_mwh, (self.up, drawn), (self.stored[1:], -1))
            if problem.strict_headroom and problem.load_mw is not None:
                self._at_most(problem.load_mw, (self.up, 1), (self.discharge, 1), (self.charge, -1))
        if self.down is not None:
            self._add_power_headroom(self.down, self.sides[0], self.sides[1])
            put = step_h * plant.charge_efficiency
            self._at_most(plant.max_mwh, (self.down, put), (self.stored[1:], 1))
            if problem.strict_headroom and problem.down:
                flows = (self.down, put), (self.charge, put), (self.discharge, -put)
                paid = problem.down.block_prices.repeat(problem.down.block) > 0
                self._at_most(
                    np.where(paid, problem.fullest_mwh, inf), (self.stored[:-1], 1), *flows
                )

    def _add_power_headroom(self, offers: Ints, raised: _Side, lowered: _Side) -> None:
        flows = (offers, 1), (raised.power[1:], 1), (lowered.power[1:], -1)
        if raised.on is None or lowered.on is None:
            self._at_most(raised.rating_mw, *flows)
        else:
            running = (raised.on[1:], -raised.rating_mw), (lowered.on[1:], lowered.mode.min_mw)
            self._at_most(0.0, *flows, *running)

    def _add_ramps(self, side: _Side, raising: Ints | None, lowering: Ints | None) -> None:
        """`raising` and `lowering` are the offers whose call would move this side's power."""
        later, earlier = slice(1, None), slice(None, -1)
        for ramp, higher, lower, called in (
            (side.mode.ramp_up_mw_per_h, later, earlier, raising),
            (side.mode.ramp_down_mw_per_h, earlier, later, lowering),
        ):
            if ramp < inf:
                most_mw = self.problem.step_h * ramp
                jump_mw = max(side.mode.min_mw - most_mw, 0.0)
                change = (side.power[higher], 1), (side.power[lower], -1), (called, 1)
                running = None if side.on is None else side.on[lower]
                self._at_most(most_mw + jump_mw, *change, (running, jump_mw))

    def _add_impact(self, pieces: Pieces) -> None:
        """A step's volume is a mix of its pieces' ends, all from one concave run of pieces."""
        programme, step_h = self.programme, self.problem.step_h
        ends_mw = np.stack([pieces.low_mw, pieces.high_mw])
        gain = step_h * (pieces.base + pieces.slope * ends_mw)
        weights = programme.columns(ends_mw.shape, gain=gain)
        programme.add(programme.rows(self.shape, 1.0, 1.0)[pieces.step], weights, 1.0)
        selling = pieces.low_mw + pieces.high_mw > 0
        # Under `never`, each side's pieces carry that side's power alone.
        sides = 2 if self.problem.plant.simultaneous == "never" else 1
        volume = programme.rows((sides, *self.shape), 0.0, 0.0)
        programme.add(volume[selling * (sides - 1), pieces.step], weights, ends_mw)
        programme.add(volume[0], self.charge, 1.0)
        programme.add(volume[-1], self.discharge, -1.0)
        if self.charging is not None:
            mode = programme.rows(self.shape, 1.0, 1.0)
            programme.add(mode[pieces.step[selling]], weights[:, selling], 1.0)
            programme.add(mode, self.charging, 1.0)
        if self.whole:
            run = pieces.concave_runs()
            shape = (int(run[-1]) + 1,)
            chosen = programme.rows(shape, 0.0, 0.0)
            programme.add(chosen[run], weights, 1.0)
            programme.add(chosen, programme.columns(shape, high=1.0, integer=True), -1.0)
