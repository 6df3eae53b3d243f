"""A store's cells through the years: their capacity, and when more are bought."""

from __future__ import annotations

from dataclasses import dataclass
from math import ceil
from typing import Literal

import numpy as np

from solvers.ageing.laws import Law, Linear
from solvers.arrays import Floats

_ROUNDING = 1e-9
# Gauss-Legendre in the root of time, since new cells fade with that root.
_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_TIMES, _WEIGHTS = ((_ROOTS + 1) / 2) ** 2, _WEIGHTS * (_ROOTS + 1) / 2


@dataclass(frozen=True)
class Renewal:
    """When cells are bought, which is always at the start of a year."""

    life_years: float
    kind: Literal["none", "augment", "replace"] = "none"
    end_of_life_capacity: float = 0.0
    named_years: tuple[int, ...] = ()
    payback_years: float = 0.0
    """No cells are bought with less of the life left than this."""

    def allowed(self, year: int) -> bool:
        """Whether cells may be bought at the start of that year, counted from 1."""
        left = self.life_years - (year - 1)
        named = not self.named_years or year in self.named_years
        return self.kind != "none" and year > 1 and named and 0 < left >= self.payback_years

    def due(self, year: int, capacity_at_end: float) -> bool:
        """`capacity_at_end` is what the year would end with if nothing were bought."""
        yearly = self.kind == "augment" and not self.end_of_life_capacity
        spent = capacity_at_end < self.end_of_life_capacity - _ROUNDING
        return self.allowed(year) and (bool(self.named_years) or yearly or spent)

    def closing_capacity(self, year: int) -> float:
        """The capacity at which the plant closes during that year."""
        later = range(year + 1, ceil(self.life_years) + 1)
        runs_on = self.kind == "augment" or any(map(self.allowed, later))
        return 0.0 if runs_on else self.end_of_life_capacity


class AgeingCells:
    """Cells bought together age together. Capacities are shares of the rated energy."""

    def __init__(self, law: Law, yearly_stress: Floats) -> None:
        self._law = law
        self.yearly_stress = yearly_stress
        """What the coming year is expected to bring."""
        self._sizes, self._stress = np.ones(1), np.zeros((1, len(yearly_stress)))

    def capacity(self, years: Floats | float) -> Floats:
        """The capacity after that much more time under `yearly_stress`."""
        stress = self._stress + np.multiply.outer(years, self.yearly_stress)[..., None, :]
        return (np.maximum(1 - self._law.loss(stress), 0) * self._sizes).sum(axis=-1)

    def mean_capacity(self, years: float) -> float:
        capacity = self.capacity(years * _TIMES)
        return float(capacity[0] + ((capacity - capacity[0]) * _WEIGHTS).sum())

    def years_above(self, floor: float, years: float) -> float:
        """How much of the coming `years` passes before the capacity falls to `floor`."""
        if self.capacity(years) > max(floor - _ROUNDING, 0):
            return years
        low, high = 0.0, years
        for _ in range(2):
            times = np.linspace(low, high, 65)
            above = self.capacity(times) - floor
            if above[0] <= _ROUNDING:
                return low
            last = np.flatnonzero(above[:-1] > 0)[-1]
            low, high = float(times[last]), float(times[last + 1])
        return round(low + (high - low) * float(above[last] / (above[last] - above[last + 1])), 8)

    def age(self, years: float) -> None:
        self._stress = self._stress + years * self.yearly_stress

    def renew(self, kind: str) -> float:
        """Restore the rated energy, and return the share of it that is bought."""
        lost = max(1 - float(self.capacity(0.0)), 0.0)
        new = np.zeros_like(self._stress[:1])
        # Linear fade is a share of the rated energy, whatever the cells' age.
        if kind == "replace" or isinstance(self._law, Linear):
            self._sizes, self._stress = np.ones(1), new
        else:
            self._sizes, self._stress = np.append(self._sizes, lost), np.vstack([self._stress, new])
        return 1.0 if kind == "replace" else lost
