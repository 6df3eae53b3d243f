"""A problem's columns, to which the other files of this package add their rules."""

from __future__ import annotations

from collections.abc import Callable
from math import inf

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Floats, Ints
from solvers.lp.programme import Programme
from solvers.problem.plan import BALANCING_UP, CURTAILED, RESERVES, STORED
from solvers.problem.problem import Problem
from solvers.problem.terms import UP, ReserveTerms
from solvers.problem.windows import changes

Sum = list[tuple[Ints, Floats | float]]
"""A linear expression for each step: columns, each with its factor."""


def _anything(factor: Floats | float) -> bool:
    return bool(factor.any() if isinstance(factor, np.ndarray) else factor)


def scaled(terms: Sum, factor: Floats | float) -> Sum:
    return [(columns, own * factor) for columns, own in terms]


class Model:
    """Each window is an instance, so they must be alike: see `solvers.lp.solving.alike`.

    Columns are `(stores, steps)` and data is `(windows, 1, steps)`. There is one store, except for
    bids, which have one for each way in which they can clear. Stores that clear alike in a step
    share a *cell*, and so their charge and discharge.
    """

    def __init__(
        self, problem: Problem, whole: bool, cell: Ints | None = None, weights: ArrayLike = 1.0
    ) -> None:
        self.problem, self.whole, self.windows = problem, whole, len(problem.windows)
        self.steps = problem.steps // self.windows
        self.cell = np.arange(self.steps)[None] if cell is None else cell
        self.shape, self.cells = self.cell.shape, (int(self.cell.max()) + 1,)
        self.programme, self._weights = Programme(self.windows), np.reshape(weights, (-1, 1))
        self.earnings: Sum = []
        """Each store's share of the objective, before its weight."""

        self.cell_step = np.empty(self.cells, np.int64)
        self.cell_step[self.cell] = np.arange(self.steps)
        self.cell_power = tuple(self._power(side) for side in range(2))
        self.charge, self.discharge = (columns[self.cell] for columns in self.cell_power)
        self.level = self._level()
        """`(stores, steps + 1)`, led by the level before the window."""
        self.stored = self.level[:, 1:]
        self.net: Sum = [(self.discharge, 1.0), (self.charge, -1.0)]
        self.offers = [self._offers(reserve) for reserve in problem.reserves]
        self._sums: dict[object, Sum] = {}
        self.curtailed: Sum = []
        self.balancing: tuple[Sum, Sum] = [], []
        self.running: list[Ints] = []
        """Where there are minimum powers: whether each cell charges, and whether it discharges."""
        self.charging: Ints | None = None
        self.implied: list[tuple[int, Ints]] = []
        """Columns whose lower (0) or upper (1) bounds some row enforces anyway."""
        self.cuts: list[Ints] = []
        """Rows that follow from `never`, and serve only to tighten its relaxation."""

    def each(self, values: Floats | float) -> Floats:
        """Laid-out values as `(windows, 1, steps)`, or as one row if all windows have the same."""
        if np.ndim(values) == 0:
            return np.full((1, 1, self.steps), values)
        shaped = np.asarray(values).reshape(self.windows, 1, self.steps)
        alike = self.windows > 1 and shaped[0, 0, 0] == shaped[-1, 0, 0]
        return shaped[:1] if alike and (shaped == shaped[0]).all() else shaped

    def rows(self, terms: Sum, low: ArrayLike = -inf, high: ArrayLike = inf) -> Ints:
        """Bound an expression, in a row for each of its columns."""
        shape = np.broadcast(*(columns for columns, _ in terms), 0).shape
        self.add(rows := self.programme.rows(shape, low, high), terms)
        return rows

    def rating_is_implied(self, side: int) -> None:
        if self.problem.most_mw is None:
            self.implied.append((1, self.cell_power[side]))

    def add(self, rows: Ints, terms: Sum) -> None:
        for columns, factor in terms:
            self.programme.add(rows, columns, factor)

    def earn(self, terms: Sum, rate: Floats | float) -> None:
        """Add an expression to the objective, at a rate of money an hour."""
        for columns, factor in scaled(terms, self.problem.step_h * rate):
            if _anything(factor):
                columns = columns.repeat(self.shape[0] // len(columns), axis=0)
                self.earnings.append((columns, factor))
                self.programme.earn(columns, self._weights * factor)

    def facing(self, way: int, factor: Callable[[ReserveTerms, int], Floats | float]) -> Sum:
        """The offers of the reserves, each times its factor in one direction."""
        if (key := (way, factor)) not in self._sums:
            factors = (factor(reserve, way) for reserve in self.problem.reserves)
            self._sums[key] = [
                (offers, self.each(own) if isinstance(own, np.ndarray) else own)
                for offers, own in zip(self.offers, factors, strict=True)
                if _anything(own)
            ]
        return self._sums[key]

    def called(self, way: int) -> Sum:
        return self.facing(way, ReserveTerms.calls)

    def set_aside(self, way: int) -> Sum:
        return self.facing(way, ReserveTerms.set_aside)

    def held_back(self, way: int) -> Sum:
        plant = self.problem.plant
        losses = 1 / plant.discharge_efficiency if way == UP else plant.charge_efficiency
        return scaled(self.facing(way, ReserveTerms.sustained), losses)

    @property
    def tightens(self) -> bool:
        """Whether to add `cuts`. HiGHS finds its own for a MILP."""
        relaxed = not (self.whole or self.running or self.problem.energy.impact)
        return relaxed and self.problem.plant.simultaneous == "never" and self.shape[0] == 1

    @property
    def flow(self) -> Sum:
        """The site's flow, less its output."""
        return self.net + scaled(self.curtailed, -1.0)

    def flows(self, values: Floats) -> Floats:
        """`(rows of Plan, solutions, stores, steps)` from `(solutions, columns)`, less rounding."""
        plant = self.problem.plant
        flows = np.zeros((RESERVES + len(self.offers), len(values), *self.shape))
        for side, rating_mw in enumerate((plant.charge_mw, plant.discharge_mw)):
            flows[side] = np.minimum(values.take(self.cell_power[side][self.cell], 1), rating_mw)
            if self.running:
                flows[side] *= values[:, self.running[side][self.cell]].round()
        for row, terms in (CURTAILED, self.curtailed), *enumerate(self.balancing, BALANCING_UP):
            for columns, _ in terms:
                flows[row] += values[:, columns]
        for row, columns in enumerate(self.offers, RESERVES):
            flows[row] = values.take(columns, 1)
        np.putmask(flows, flows <= self.problem.rounding, 0.0)
        flows[STORED] = values.take(self.stored, 1).clip(plant.min_mwh, plant.max_mwh) + 0.0
        return flows

    def _power(self, side: int) -> Ints:
        problem, plant = self.problem, self.problem.plant
        low: ArrayLike = 0.0
        high: ArrayLike = (plant.charge_mw, plant.discharge_mw)[side]
        if problem.least_mw is not None:
            low = self.each(problem.least_mw[side])[:, 0, self.cell_step]
        if problem.most_mw is not None:
            high = np.minimum(high, self.each(problem.most_mw[side])[:, 0, self.cell_step])
        return self.programme.columns(self.cells, low, high)

    def _level(self) -> Ints:
        """Its last column's bounds are the rule `final_energy`."""
        problem, plant = self.problem, self.problem.plant
        ends = np.concatenate([problem.start[STORED:], problem.end])
        ends = ends[:, :1] if (ends == ends[:, :1]).all() else ends
        bounds = np.empty((2, ends.shape[1], 1, self.steps + 1))
        bounds[0], bounds[1] = plant.min_mwh, plant.max_mwh
        bounds[:, :, 0, 0], bounds[:, :, 0, -1] = ends[0], ends[1:]
        return self.programme.columns((self.shape[0], self.steps + 1), bounds[0], bounds[1])

    def _offers(self, reserve: ReserveTerms) -> Ints:
        """`(1, steps)`. A block has one column, which is the rule `offer_holds_for_its_block`."""
        new = changes(reserve.block[: self.steps])
        starts = np.flatnonzero(new)
        low = np.maximum.reduceat(self.each(reserve.least_mw)[:, 0], starts, axis=1)
        high = np.minimum.reduceat(self.each(reserve.most_mw)[:, 0], starts, axis=1)
        return self.programme.columns(starts.shape, low, high)[None, new.cumsum() - 1]
