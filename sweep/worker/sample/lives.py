"""Many lives of one plant aged side by side, by the rules of `Life`, on predicted stress."""

from __future__ import annotations

from collections.abc import Callable
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenario_gen.calendar import Floats, Ints
from solvers.ageing.cells import Renewal
from solvers.ageing.laws import Law, Linear

_ROUNDING = 1e-9
# Gauss-Legendre in the root of time, since new cells fade with that root.
_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_TIMES, _WEIGHTS = ((_ROOTS + 1) / 2) ** 2, _WEIGHTS * (_ROOTS + 1) / 2


class Course(NamedTuple):
    """`(lives, years)` each, but for `final`. Capacities are shares of the rated energy."""

    capacity: Floats
    running: Floats
    """The share of each year for which the plant runs; 0 once it has closed."""
    bought: Floats
    final: Floats
    """`(lives,)`: the capacity at the end."""


def age(law: Law, renewal: Renewal, count: int, stress: Callable[[int, Floats], Floats]) -> Course:
    """`stress` gives `(lives, kinds)` for a year, from 0, at each life's capacity."""
    capacity, running, bought = np.zeros((3, count, ceil(renewal.life_years)))
    cells, going = _Cells(law, stress(0, np.ones(count))), np.ones(count, bool)
    for at in range(capacity.shape[1]):
        year, longest = at + 1, np.full(count, min(renewal.life_years - at, 1.0))
        if renewal.allowed(year):
            spent = cells.capacity(longest) < renewal.end_of_life_capacity - _ROUNDING
            due = going & np.where(spent, renewal.due(year, -np.inf), renewal.due(year, np.inf))
            bought[:, at] = cells.renew(due, renewal.kind)
        floor = renewal.closing_capacity(year)
        expected = cells.years_above(floor, longest * going)
        going &= (expected > 0) | (year == 1)
        each = np.array([cells.capacity(time * expected) for time in _TIMES])
        capacity[:, at] = each[0] + _WEIGHTS @ (each - each[0])
        cells.yearly_stress = stress(at, capacity[:, at])
        running[:, at] = going * np.maximum(cells.years_above(floor, longest * going), 1 / 365)
        cells.age(running[:, at])
        going &= running[:, at] >= 1
    return Course(capacity, running, bought, cells.capacity(np.zeros(count)))


class _Cells:
    """`AgeingCells` for many lives. Each has a place for every purchase of any of them."""

    def __init__(self, law: Law, yearly_stress: Floats) -> None:
        self._law, self.yearly_stress = law, yearly_stress
        self._sizes, self._stress = np.ones((1, len(yearly_stress))), 0 * yearly_stress[None]
        self._purchases = np.zeros(len(yearly_stress), np.int64)

    def capacity(self, years: Floats, lives: Ints | slice = slice(None)) -> Floats:
        stress = self._stress[:, lives] + years[:, None] * self.yearly_stress[lives]
        return (np.maximum(1 - self._law.loss(stress), 0) * self._sizes[:, lives]).sum(axis=0)

    def years_above(self, floor: float, years: Floats) -> Floats:
        found = years.copy()
        ending = np.flatnonzero((years > 0) & (self.capacity(years) <= max(floor - _ROUNDING, 0)))
        low, high = np.zeros(len(ending)), years[ending]
        for _ in range(30 if len(ending) else 0):
            middle = (low + high) / 2
            above = self.capacity(middle, ending) > floor
            low, high = np.where(above, middle, low), np.where(above, high, middle)
        found[ending] = low.round(8) * (self.capacity(0 * low, ending) > floor + _ROUNDING)
        return found

    def age(self, years: Floats) -> None:
        self._stress = self._stress + years[:, None] * self.yearly_stress

    def renew(self, due: NDArray[np.bool_], kind: str) -> Floats:
        lost = np.maximum(1 - self.capacity(np.zeros(len(due))), 0)
        if kind == "replace" or isinstance(self._law, Linear):
            self._stress[:, due] = 0
            return np.where(due, 1.0 if kind == "replace" else lost, 0.0)
        self._purchases += due
        if self._purchases.max() == len(self._sizes):
            self._sizes = np.concatenate([self._sizes, 0 * self._sizes[:1]])
            self._stress = np.concatenate([self._stress, self._stress[:1]])
        place = self._purchases[due], np.flatnonzero(due)
        self._sizes[place], self._stress[place] = lost[due], 0
        return np.where(due, lost, 0.0)
