"""The ageing laws.

Each turns a year's use into *stress*: a few numbers that add up from year to year, and of whose sum
the lost capacity is a function.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from math import exp

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.kernel.cycles import half_cycles, rainflow

SECONDS_A_YEAR = 365 * 86_400
_ZERO_C, _REFERENCE_K = 273.15, 298.15


@dataclass(frozen=True, eq=False)
class Use:
    """How the cells were used in a period that stands for a year."""

    stored_mwh: Floats
    """`(steps,)`, at the end of each step."""
    initial_mwh: float
    step_h: float
    rated_mwh: float
    capacity_share: float
    cycles: float
    """Full cycles of the rated energy in the period, reserve calls included."""
    repeats: float = 1.0
    """How often a year holds the period's cycling."""

    def soc(self) -> Floats:
        """`(steps + 1,)`: the state of charge, as a share of the capacity that is left."""
        capacity_mwh = self.rated_mwh * self.capacity_share or 1.0
        return np.concatenate([[self.initial_mwh], self.stored_mwh]) / capacity_mwh

    def ripple(self, turns: Floats) -> tuple[float, float]:
        """The number and the depth of the cycles that the state of charge does not show.

        Calls up and down cancel within a step. They are taken as one shallow cycle an hour.
        """
        shown = -float(np.minimum(np.diff(turns), 0).sum())
        hidden = self.cycles / self.capacity_share - shown
        hours = self.step_h * len(self.stored_mwh)
        return hours, min(hidden / hours, 1.0) if hidden > 1e-6 * (1 + shown) else 0.0


class Law(ABC):
    @property
    def idle_stress(self) -> Floats | None:
        """A year's stress, where that does not depend on the use."""
        return None

    @abstractmethod
    def stress(self, use: Use) -> Floats:
        """`(kinds,)`: the stress of a year of this use."""

    @abstractmethod
    def loss(self, stress: Floats) -> Floats:
        """`(...)`: the share of capacity lost after the summed stress `(..., kinds)`."""


@dataclass(frozen=True)
class Linear(Law):
    per_year: float = 0.0
    per_cycle: float = 0.0

    @property
    def idle_stress(self) -> Floats | None:
        return None if self.per_cycle else np.array([self.per_year])

    def stress(self, use: Use) -> Floats:
        return np.array([self.per_year + self.per_cycle * use.cycles * use.repeats])

    def loss(self, stress: Floats) -> Floats:
        return stress[..., 0]


@dataclass(frozen=True, eq=False)
class Warranty(Law):
    """A supplier's table, read at the cells' age and at their mean cycles a year so far.

    Fewer cycles than the first column's earn no credit. Past the last column and the last year,
    the table is continued in a straight line.
    """

    years: Floats
    """`(years,)`, ascending from 0."""
    cycles_per_year: Floats
    """`(columns,)`, ascending."""
    capacity: Floats
    """`(years, columns)`"""

    @property
    def idle_stress(self) -> Floats | None:
        return np.array([1.0, 0.0]) if len(self.cycles_per_year) == 1 else None

    def stress(self, use: Use) -> Floats:
        return np.array([1.0, use.cycles * use.repeats])

    def loss(self, stress: Floats) -> Floats:
        age, table = stress[..., 0], self.capacity
        row, down = _between(self.years, age)

        def left(column: Ints | int) -> Floats:
            return table[row, column] + down * (table[row + 1, column] - table[row, column])

        if len(self.cycles_per_year) == 1:
            return 1 - left(0)
        column, across = _between(self.cycles_per_year, stress[..., 1] / np.maximum(age, 1e-12))
        return 1 - left(column) - across * (left(column + 1) - left(column))


@dataclass(frozen=True)
class Lfp(Law):
    """Naumann et al. (2018, 2020), for LFP cells. The stresses are the squares of two losses."""

    temperature_c: float = 25.0

    def stress(self, use: Use) -> Floats:
        soc, kelvin = use.soc(), self.temperature_c + _ZERO_C
        heat = 1.2571e-5 * exp(-17126 / 8.3144598 * (1 / kelvin - 1 / _REFERENCE_K))
        off = soc[1:] - 0.5
        calendar = heat**2 * np.mean((2.8575 * off * off * off + 0.60225) ** 2) * SECONDS_A_YEAR

        turns, steps = half_cycles(soc)
        depth = np.abs(np.diff(turns))
        cycling = self._half_cycle(depth, depth / (steps * use.step_h)).sum()
        count, shallow = use.ripple(turns)
        cycling += 2 * count * self._half_cycle(np.array(shallow), np.array(2 * shallow))
        return np.array([calendar, cycling * use.repeats])

    def loss(self, stress: Floats) -> Floats:
        return np.sqrt(stress).sum(axis=-1)

    @staticmethod
    def _half_cycle(depth: Floats, c_rate: Floats) -> Floats:
        off = depth - 0.6
        factor = (0.0630 * c_rate + 0.0971) * (4.0253 * off * off * off + 1.0923) / 100
        return factor**2 * depth / 2


@dataclass(frozen=True)
class Rainflow(Law):
    """Xu et al. (2018), for manganese oxide cells, on rainflow-counted cycles."""

    temperature_c: float = 25.0

    def stress(self, use: Use) -> Floats:
        soc, kelvin = use.soc(), self.temperature_c + _ZERO_C
        heat = exp(0.0693 * (kelvin - _REFERENCE_K) * _REFERENCE_K / kelvin)
        level = _soc_stress(soc[1:].mean())
        turns, _ = half_cycles(soc)
        depth, mean, counts = rainflow(turns)
        cycling = (counts * _depth_stress(depth) * _soc_stress(mean)).sum()
        count, shallow = use.ripple(turns)
        cycling += count * _depth_stress(np.array(shallow)) * level
        return np.array([heat * (4.14e-10 * SECONDS_A_YEAR * level + cycling * use.repeats)])

    def loss(self, stress: Floats) -> Floats:
        # The first term is the film that forms on a new anode, which takes 5.75% within months.
        return -0.0575 * np.expm1(-121 * stress[..., 0]) - 0.9425 * np.expm1(-stress[..., 0])


def _soc_stress(soc: Floats) -> Floats:
    return np.exp(1.04 * (soc - 0.5))


def _depth_stress(depth: Floats) -> Floats:
    """1 / (1.40e5·depth^−0.501 − 1.23e5), in a form that holds at a depth of 0."""
    root = depth**0.501
    return root / (1.40e5 - 1.23e5 * root)


def _between(points: Floats, values: Floats) -> tuple[Ints, Floats]:
    """Each value's interval, and how far along it lies: not below 0, but above 1 past the end."""
    place = np.clip(points.searchsorted(values, "right") - 1, 0, len(points) - 2)
    return place, np.maximum((values - points[place]) / (points[place + 1] - points[place]), 0)
