"""One plant with its method, and its row of results on a path."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from scenario_gen.calendar import Floats
from solvers.markets.figures import STEPS, TOTALS
from solvers.markets.settlement import Operation
from solvers.markets.view import MarketView
from solvers.solver import Solver
from solvers.storage import Storage
from solvers.strategies.operator import Operator
from solvers.strategies.settings import Strategy
from sweep.worker.batch import ANNUAL_FLOWS
from sweep.worker.inputs import Inputs
from sweep.worker.path_source import make_operator

_NET_OF_WEAR = ("added_profit", "expected_profit")


def profit_of(totals: Mapping[str, Any]) -> Any:
    return sum(totals[name] for name in TOTALS.parts(totals))


def without_wear(totals: Mapping[str, Any]) -> dict[str, Any]:
    """Totals, or columns, in which wear costs no money."""
    wear = totals["profit_wear"]
    net = {name: totals[name] - wear for name in _NET_OF_WEAR if name in totals}
    return {**totals, **net, "profit_wear": wear - wear}


@dataclass(frozen=True, eq=False)
class Unit:
    strategy: Strategy
    solver: Solver
    storage: Storage

    @cached_property
    def operator(self) -> Operator:
        return make_operator(self.strategy, self.solver, self.storage)

    @cached_property
    def repeating(self) -> Unit:
        """The unit as it starts every period after the first: at the least that one may end with.

        A store that starts full and may end empty sells that energy once, and not in each
        fortnight of a year.
        """
        strategy, storage = self.strategy, self.storage
        start = storage.min_soc if storage.initial_soc is None else storage.initial_soc
        end = start if strategy.final_soc == "initial" else strategy.final_soc
        least = 0.0 if end == "free" else end - strategy.final_soc_tolerance
        if (least := max(least, storage.min_soc)) == start:
            return self
        return Unit(
            strategy.model_copy(update={"final_soc": end}),
            self.solver,
            storage.model_copy(update={"initial_soc": least}),
        )

    def operate(
        self, view: MarketView, capacity_share: float = 1.0, checked: bool = False
    ) -> Operation:
        operation = self._aged(capacity_share).operate(view, checked)
        if self.storage.wear_cost_paid:
            return operation
        steps = operation.steps
        return replace(
            operation, totals=without_wear(operation.totals), steps=lambda: without_wear(steps())
        )

    def row(self, view: MarketView, inputs: Inputs, checked: bool = False) -> dict[str, float]:
        """The period's totals, with annual figures where those are not the totals ÷ years."""
        operation = self.operate(view, checked=checked)
        totals, weights = operation.totals, inputs.season_weights
        repeating = self if inputs.whole_years else self.repeating
        if repeating is self and weights is None:
            return totals
        typical = operation if repeating is self else repeating.operate(view)
        annual = _annual(typical, inputs)
        if "baseline_profit" in totals:
            baseline = totals["baseline_profit"] / inputs.years
            if weights is not None:
                baseline += view.for_path(
                    ("seasons without a store", self.strategy, id(view)),
                    lambda: self._seasonal_change_alone(view, inputs),
                )
            annual["annual_added_profit"] = annual["annual_profit"] - baseline
        return {**totals, **annual}

    def _seasonal_change_alone(self, view: MarketView, inputs: Inputs) -> float:
        """What weighting by season adds to the annual profit of the site without its store."""
        nothing = Storage(power_mw=0, energy_mwh=0)
        alone = Unit(self.strategy, self.solver, nothing).operate(view)
        return _annual(alone, inputs)["annual_profit"] - profit_of(alone.totals) / inputs.years

    def _aged(self, capacity_share: float) -> Operator:
        operator, strategy = self.operator, self.strategy
        if capacity_share == 1:
            return operator
        # These two are shares of the rated energy, which an aged store may no longer hold.
        ends = {
            name: capacity_share * value
            for name in ("final_soc", "final_soc_tolerance")
            if not isinstance(value := getattr(strategy, name), str) and value
        }
        if ends:
            operator = make_operator(strategy.model_copy(update=ends), self.solver, self.storage)
        return replace(operator, plant=operator.plant.aged(capacity_share))


def per_year(totals: Mapping[str, Any], years: float) -> dict[str, Any]:
    flows = {f"annual_{name}": totals[name] / years for name in ANNUAL_FLOWS}
    return {"annual_profit": profit_of(totals) / years, **flows}


def _annual(operation: Operation, inputs: Inputs) -> dict[str, float]:
    """The figures of a year that has each season once."""
    totals = operation.totals
    if (weights := inputs.season_weights) is None:
        return per_year(totals, inputs.years)
    bounds = inputs.history.grid("day_ahead").bounds[inputs.history.first_day :]
    bounds, steps = bounds - bounds[0], operation.steps()

    def weighted(values: Floats) -> float:
        by_day = np.add.reduceat(values, bounds[:-1] * len(values) // bounds[-1])
        return float((by_day * weights).sum())

    annual = {"annual_profit": sum(weighted(steps[c]) for c in STEPS.parts(steps))}
    for name, column in ANNUAL_FLOWS.items():
        whole = float(steps[column].sum())
        share = weighted(steps[column]) / whole if whole else 1 / inputs.years
        annual[f"annual_{name}"] = share * totals[name]
    return annual
