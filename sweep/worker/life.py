"""One plant through the years of one path."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from math import ceil
from statistics import fmean
from typing import Any

import numpy as np

from solvers.ageing.cells import AgeingCells
from solvers.ageing.laws import Law, Use
from solvers.markets.settlement import Operation
from solvers.markets.view import MarketView
from sweep.study.tables.lifetime import Lifetime
from sweep.worker.batch import BY_YEAR, LIFE_YEARS
from sweep.worker.figures import ROWS
from sweep.worker.inputs import Inputs
from sweep.worker.unit import Unit, profit_of

_KEPT_BY_YEAR = (
    *("charged_mwh", "discharged_mwh", "cycles", "added_profit", "capacity_share", "renewed_mwh"),
)
_OVER_YEARS: dict[str, Callable[[list[float]], float]] = {"sum": sum, "max": max, "mean": fmean}


class Life:
    """Call `live` with each year's market until the life is `over`, and then take its `row`."""

    def __init__(self, unit: Unit, lifetime: Lifetime, law: Law) -> None:
        self._unit, self._law, self._availability = unit, law, lifetime.availability
        self._renewal = lifetime.policy()
        self._rated_mwh = unit.operator.plant.energy_mwh
        self._cells: AgeingCells
        self._years: list[dict[str, float]] = []
        self._length = 0.0
        self.over = False

    def live(self, view: MarketView, inputs: Inputs, checked: bool = False) -> Operation | None:
        """Solve the next year, whose prices are `view`. None if the cells are already spent.

        The year's mean capacity is needed before its dispatch is known, so it is worked out from
        the dispatch of the year before. The year's own dispatch then ages the cells.
        """
        year, renewal, law = len(self._years) + 1, self._renewal, self._law
        unit = self._unit if year == 1 and inputs.whole_years else self._unit.repeating
        fixed_stress, repeats = law.idle_stress, self._availability / inputs.years
        if year == 1:
            stress = fixed_stress
            if stress is None:
                stress = law.stress(use_of(unit, unit.operate(view), 1.0, repeats))
            self._cells = AgeingCells(law, stress)
        cells, bought = self._cells, 0.0
        longest = min(renewal.life_years - (year - 1), 1.0)
        if renewal.allowed(year) and renewal.due(year, float(cells.capacity(longest))):
            bought = cells.renew(renewal.kind)

        floor = renewal.closing_capacity(year)
        if not (running := cells.years_above(floor, longest)) and year > 1:
            self.over = True
            return None
        capacity = cells.mean_capacity(running)
        operation = unit.operate(view, capacity, checked)
        if fixed_stress is None:
            cells.yearly_stress = law.stress(use_of(unit, operation, capacity, repeats))
            running = cells.years_above(floor, longest)
        running = max(running, 1 / 365)
        cells.age(running)

        flows = year_flows(operation.totals, running / inputs.years, self._availability)
        self._years.append(
            {**flows, "capacity_share": capacity, "renewed_mwh": bought * self._rated_mwh}
        )
        self._length += running
        self.over = running < 1 or year >= renewal.life_years
        return operation

    def row(self) -> dict[str, Any]:
        """The life's totals, and some of them for each year, padded with NaN."""
        row: dict[str, Any] = {LIFE_YEARS: self._length}
        padding = [np.nan] * (ceil(self._renewal.life_years) - len(self._years))
        for name in dict.fromkeys(name for year in self._years for name in year):
            values = [year.get(name, 0.0) for year in self._years]
            if name != "capacity_share":
                row[name] = _OVER_YEARS[ROWS[name].over_years](values)
            if is_kept_by_year(name):
                row[BY_YEAR + name] = values + padding
        row["mode_changes"] = round(row["mode_changes"])
        first = self._years[0]
        row["first_year_profit"] = first.get("added_profit", profit_of(first))
        row["final_capacity_share"] = float(self._cells.capacity(0.0))
        return row


def year_flows(totals: Mapping[str, Any], scale: Any, availability: float) -> dict[str, Any]:
    """A period's totals, or arrays of them, as those of the year, less what outages cost."""
    flows = {n: scale * own if ROWS[n].over_years == "sum" else own for n, own in totals.items()}
    if availability < 1:
        own = flows.get("added_profit", profit_of(flows))
        flows["profit_outage"] = (availability - 1) * own + 0.0
        flows |= {n: availability * flows[n] for n in flows if ROWS[n].of_the_store}
    return flows


def use_of(unit: Unit, operation: Operation, capacity: float, repeats: float) -> Use:
    plant = unit.operator.plant
    return Use(
        stored_mwh=operation.stored_mwh,
        initial_mwh=capacity * plant.initial_mwh,
        step_h=operation.step_h,
        rated_mwh=plant.energy_mwh,
        capacity_share=capacity,
        cycles=operation.totals["cycles"],
        repeats=repeats,
    )


def is_kept_by_year(total: str) -> bool:
    return total in _KEPT_BY_YEAR or ROWS[total].part_of_profit
