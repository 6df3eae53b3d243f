"""The one dispatch problem. `solvers.models` states its rules, and `violations` checks them."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvers.arrays import Flags, Floats, Ints
from solvers.problem.plan import Plan
from solvers.problem.plant import Limits, Plant
from solvers.problem.terms import (
    DOWN,
    UP,
    WAYS,
    Backing,
    BalancingTerms,
    Budgets,
    EnergyTerms,
    ReserveTerms,
    SiteTerms,
    take,
)
from solvers.problem.windows import Windows

ROUNDING = 1e-9
"""Power below this share of the plant's size is a solver's rounding."""


class Problem(NamedTuple):
    """Many windows at once, each optimised on its own. Their data lies end to end.

    For a period whose windows follow on from each other, see `solvers.chain`.
    """

    plant: Plant
    windows: Windows
    start: Floats
    """`(3, windows)`: charge, discharge and stored energy in the step before."""
    end: Floats
    """`(2, windows)`: the least and the most stored energy after the last step."""
    energy: EnergyTerms
    site: SiteTerms | None = None
    reserves: tuple[ReserveTerms, ...] = ()
    backing: Backing = Backing()
    balancing: BalancingTerms | None = None
    least_mw: Floats | None = None
    most_mw: Floats | None = None
    """`(2, laid out)` each: further bounds on charge and on discharge."""
    budgets: Budgets | None = None
    free_mwh: Floats | None = None
    """`(windows,)`: what may be put into the store without depreciation, where there is any."""

    @property
    def step_h(self) -> float:
        return self.windows.step_h

    @property
    def steps(self) -> int:
        return len(self.energy.selling)

    @property
    def limits(self) -> Limits:
        """The plant's further limits that can bind at this step."""
        return self.plant.limits_at(self.windows.step_h)

    @property
    def size(self) -> float:
        """What tolerances are shares of."""
        plant, output = self.plant, self.site.output_mw.max() if self.site else 0.0
        return max(plant.charge_mw, plant.discharge_mw, plant.max_mwh, float(output), 1e-9)

    @property
    def rounding(self) -> float:
        return ROUNDING * self.size

    @property
    def output_mw(self) -> Floats | float:
        return self.site.output_mw if self.site else 0.0

    @property
    def fullest_mwh(self) -> float:
        """The most that a step's trade may raise the level to, before leakage and outflow."""
        leak = self.plant.leak(self.step_h)
        return leak * self.plant.max_mwh + self.step_h * self.limits.outflow_mw

    def select(self, which: Ints) -> Problem:
        """The problem of some windows, whose numbers ascend."""
        if len(which) == len(self.windows):
            return self
        places, bounds = self.windows.places(which)
        budgets = self.budgets
        if budgets:
            renumbered = np.full(len(self.windows), -1)
            renumbered[which] = np.arange(len(which))
            budgets = budgets._replace(window=renumbered[budgets.window])
            budgets = take(budgets, np.flatnonzero(budgets.window >= 0))
        return self.on(places, Windows(self.step_h, bounds, bounds))._replace(
            start=self.start[:, which],
            end=self.end[:, which],
            budgets=budgets,
            free_mwh=None if self.free_mwh is None else self.free_mwh[which],
        )

    def on(self, places: Ints, windows: Windows) -> Problem:
        """The terms of those places, in other windows."""
        return self._replace(
            windows=windows,
            energy=take(self.energy, places),
            site=self.site and take(self.site, places),
            reserves=tuple(take(reserve, places) for reserve in self.reserves),
            balancing=self.balancing and take(self.balancing, places),
            least_mw=None if self.least_mw is None else self.least_mw[:, places],
            most_mw=None if self.most_mw is None else self.most_mw[:, places],
        )

    @property
    def continued(self) -> Flags | None:
        """`(laid out,)`: where a trade is that of the step before. None if nowhere."""
        span, bounds = self.energy.span, self.windows.bounds
        if span == 1 if isinstance(span, int) else span.max() == 1:
            return None
        return (np.arange(self.steps) - bounds[:-1].repeat(np.diff(bounds))) % span > 0

    def unsolved(self, plan: Plan) -> Ints:
        """The windows for which a plan has no solution."""
        return np.flatnonzero(np.isnan(plan.stored_mwh[self.windows.bounds[:-1]]))

    def before(self, plan: Plan) -> Floats:
        """`(3, laid out)`: charge, discharge and stored energy a step earlier."""
        earlier = np.roll(plan.flows[:3], 1, axis=1)
        earlier[:, self.windows.bounds[:-1]] = self.start
        return earlier

    def summed(
        self, reserve_mw: Floats, factor: Callable[[ReserveTerms, int], Floats | float]
    ) -> Floats:
        """`(2, laid out)`: the sum of `factor(reserve, way)` × offer over the reserves each way."""
        total = np.zeros((2, self.steps))
        for reserve, offered_mw in zip(self.reserves, reserve_mw, strict=True):
            for way in WAYS:
                if isinstance(own := factor(reserve, way), np.ndarray) or own:
                    total[way] += own * offered_mw
        return total

    def called_mw(self, reserve_mw: Floats) -> Floats:
        return self.summed(reserve_mw, ReserveTerms.calls)

    def set_aside_mw(self, reserve_mw: Floats) -> Floats:
        return self.summed(reserve_mw, ReserveTerms.set_aside)

    def held_back_mwh(self, reserve_mw: Floats) -> Floats:
        """`(2, laid out)`: the energy, and the room for energy, that a full call would use."""
        at_grid = self.summed(reserve_mw, ReserveTerms.sustained)
        return at_grid * [[1 / self.plant.discharge_efficiency], [self.plant.charge_efficiency]]

    def moved_mwh(self, plan: Plan) -> tuple[Floats, Floats]:
        """What each step puts into the store, and what it draws, calls included."""
        plant, in_mw, out_mw = self.plant, plan.charge_mw, plan.discharge_mw
        if self.reserves:
            called = self.called_mw(plan.reserve_mw)
            in_mw, out_mw = in_mw + called[DOWN], out_mw + called[UP]
        return (
            self.step_h * plant.charge_efficiency * in_mw,
            self.step_h / plant.discharge_efficiency * out_mw,
        )

    def spilled_mwh(self, plan: Plan) -> Floats:
        """`(laid out,)`: the inflow that the energy balance shows was let go."""
        (put, drawn), limits = self.moved_mwh(plan), self.limits
        outside = self.step_h * (limits.inflow_mw - limits.outflow_mw)
        kept = self.plant.leak(self.step_h) * plan.stored_mwh
        return self.before(plan)[2] + put - drawn + outside - kept

    def sold(self) -> Floats | None:
        """`(reserves, laid out)`, if no reserve is left to choose."""
        if any(
            own.least_mw is not own.most_mw and (own.least_mw < own.most_mw).any()
            for own in self.reserves
        ):
            return None
        return np.reshape([own.least_mw for own in self.reserves], (len(self.reserves), self.steps))

    def net_bounds(self, reserve_mw: Floats) -> Floats:
        """`(2, laid out)`: the least and the most net power that leave those reserves backed."""
        up_mw, down_mw = self.set_aside_mw(reserve_mw)
        return np.array([down_mw - self.plant.charge_mw, self.plant.discharge_mw - up_mw])

    def flow_bounds(self, reserve_mw: Floats) -> Floats:
        """Likewise for the site's flow, within the connection."""
        assert self.site
        site, (up_mw, down_mw) = self.site, self.set_aside_mw(reserve_mw)
        most_mw = np.minimum(site.most_mw, site.most_called_mw - up_mw)
        return np.array([site.least_mw + down_mw, most_mw])

    def level_bounds(self, reserve_mw: Floats) -> Floats:
        """`(2, laid out)`: the levels after each step that leave those reserves backed."""
        held = self.held_back_mwh(reserve_mw)
        if self.backing.from_share == 0:
            following = np.roll(held, -1, axis=1)
            following[:, self.windows.bounds[1:] - 1] = 0.0
            held = np.maximum(held, following)
        return np.stack([self.plant.min_mwh + held[UP], self.plant.max_mwh - held[DOWN]])

    def starts_backed(self, reserve_mw: Floats, slack: float) -> Flags:
        """`(windows,)`: whether the level before each backs its first step's reserves."""
        plant, level, firsts = self.plant, self.start[2], self.windows.bounds[:-1]
        up_mwh, down_mwh = (
            sum(
                own.sustained(way) * mw[firsts]
                for own, mw in zip(self.reserves, reserve_mw, strict=True)
            )
            for way in WAYS
        )
        return (level - up_mwh / plant.discharge_efficiency >= plant.min_mwh - slack) & (
            level + down_mwh * plant.charge_efficiency <= plant.max_mwh + slack
        )

    def backed_so_far(self, reserve: ReserveTerms, share: Floats) -> Floats:
        """How much of an offer has been backed since its block began, given `backed_share`."""
        own = share[[way for way in WAYS if np.any(reserve.set_aside(way))]].min(axis=0)
        starts = reserve.starts(self.windows.bounds)
        lower = 2.0 * np.arange(len(starts)).repeat(np.diff(starts, append=self.steps))
        so_far = np.minimum.accumulate(own - lower)  # each block lies below all those before
        return np.minimum(own, so_far + lower)

    def block_means(self, reserve: ReserveTerms, values: Floats) -> Floats:
        lengths = np.diff(starts := reserve.starts(self.windows.bounds), append=self.steps)
        return (np.add.reduceat(values, starts) / lengths).repeat(lengths)

    def through_blocks(self, reserve: ReserveTerms, values: Floats) -> Floats:
        """In each step, the least of `values` in its block."""
        if len(starts := reserve.starts(self.windows.bounds)) == self.steps:
            return values
        return np.minimum.reduceat(values, starts).repeat(np.diff(starts, append=self.steps))


Solve = Callable[[Problem], Plan]
